"""Calling a user's log density: within its bounds, through its errors, and from compiled code."""

import ctypes
import math
import re
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from smbhviz.core.arrays import Array, floats
from smbhviz.core.compiled import Density

_DOUBLES = ctypes.POINTER(ctypes.c_double)
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, _DOUBLES, _DOUBLES, ctypes.c_int64, _DOUBLES)
# `math`, SciPy and others raise a plain ValueError or RuntimeError where NumPy would give NaN.
_NUMERICAL = re.compile(
    r"domain|^expected a (posi|nonneg|number)|\bnans?\b|\binfs?\b|finite|singular|converge"
    r"|interpolation range|different signs|<=? 0|must be (strictly )?(positive|non-?negative)",
    re.IGNORECASE,
)


def is_numerical(error: BaseException) -> bool:
    """Whether an error is about the point, and not a fault in the code."""
    if isinstance(error, ArithmeticError | np.linalg.LinAlgError):
        return True
    return isinstance(error, ValueError | RuntimeError) and bool(_NUMERICAL.search(str(error)))


@dataclass(frozen=True)
class UserFunction:
    function: Callable[[Array], float]
    gradient: Callable[[Array], Array] | None
    lower: Array
    upper: Array

    def value(self, x: Array) -> float:
        """NaN where the function raises a numerical error."""
        try:
            return self.raw_value(x)
        except Exception as error:
            if not is_numerical(error):
                raise
            return math.nan

    def raw_value(self, x: Array) -> float:
        value = self.function(x.copy())
        return value if isinstance(value, float) else np.asarray(value, dtype=float).item()

    def probe(self, x: Array) -> float:
        """−inf wherever there is no value. Probes go where no chain would, so no error counts."""
        if not np.all((self.lower <= x) & (x <= self.upper) & np.isfinite(x)):
            return -math.inf
        try:
            value = self.raw_value(x)
        except Exception:
            return -math.inf
        return -math.inf if math.isnan(value) else float(value)

    def differences(self, x: Array, here: float, steps: Array) -> Array:
        """The gradient by central differences, or one-sided ones at an edge."""
        slopes, moved = np.zeros(len(x)), x.copy()
        ends = (
            np.minimum(x + steps, self.upper).tolist(),
            np.maximum(x - steps, self.lower).tolist(),
        )
        for i, (middle, right, left) in enumerate(zip(x.tolist(), *ends, strict=True)):
            moved[i] = right
            if not math.isfinite(ahead := self.value(moved)):
                right, ahead = middle, here
            moved[i] = left
            if not math.isfinite(behind := self.value(moved)):
                left, behind = middle, here
            moved[i] = middle
            if right > left:  # The span as it was rounded, which matters at a large offset.
                slopes[i] = (ahead - behind) / (right - left)
        return slopes


class _PerThread(threading.local):
    """Chains on several threads share one function, and each must get its own errors."""

    pending: BaseException | None = None
    failed = 0


class Callback:
    """A `UserFunction` as a `Density`. It must outlive every use of that."""

    def __init__(self, function: UserFunction, steps: Array) -> None:
        self._function, self._steps, self._thread = function, steps, _PerThread()
        self._bounded = bool(np.isfinite([function.lower, function.upper]).any())
        self._pointer = _CALLBACK(self._call)
        self.density = Density(ctypes.cast(self._pointer, ctypes.c_void_p).value or 0, np.zeros(1))
        self.numerical_error = ""  # the latest

    def raise_pending(self) -> None:
        error, self._thread.pending = self._thread.pending, None
        if error is not None:
            raise error

    def failed_calls(self) -> int:
        count, self._thread.failed = self._thread.failed, 0
        return count

    def _call(self, position: Any, gradient: Any, wanted: int, data: Any) -> float:
        """Compiled code cannot unwind, so an error waits here until its batch is over."""
        dim = len(self._steps)
        value, slopes = math.nan, [math.nan] * dim
        try:
            if self._thread.pending is None:
                with np.errstate(all="ignore"):
                    value, slopes = self._evaluate(floats(position[:dim]), wanted) or (
                        value,
                        slopes,
                    )
        except BaseException as error:
            if is_numerical(error):
                self._thread.failed += 1
                self.numerical_error = (
                    f"{type(error).__name__}: {' '.join(str(error).split())[:80]}"
                )
            else:
                self._thread.pending = error
        if wanted:
            for i, slope in enumerate(slopes):
                gradient[i] = slope
        return value

    def _evaluate(self, x: Array, wanted: int) -> tuple[float, list[float]] | None:
        function = self._function
        if self._bounded:  # Only a sampler's own differences reach past a bound.
            x = np.minimum(np.maximum(x, function.lower), function.upper)
        if not math.isfinite(x.sum()):
            return None
        value = function.raw_value(x)
        if not (wanted and math.isfinite(value)):
            return value, [math.nan] * len(x)
        if function.gradient is None:
            return value, function.differences(x, value, self._steps).tolist()
        return value, np.asarray(function.gradient(x), dtype=float).reshape(len(x)).tolist()

"""A user's own log density, called back from the same compiled samplers."""

import ctypes
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from smbhviz.core.arrays import Array, floats, positive_inverse
from smbhviz.core.compiled import Density
from smbhviz.core.errors import InputError
from smbhviz.core.rules import shown
from smbhviz.physics.parameters import Parameter
from smbhviz.posterior.base import Posterior
from smbhviz.posterior.region import make_region
from smbhviz.posterior.target import Target

_DOUBLES = ctypes.POINTER(ctypes.c_double)
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, _DOUBLES, _DOUBLES, ctypes.c_int64, _DOUBLES)
_RESERVED_NAMES = {"chain", "draw"}


def curved(target: Target) -> Target:
    """The target with its precision measured at the centre."""
    hessian = target.hessian(1e-3 * np.sqrt(np.diag(target.covariance)))
    return replace(target, precision=np.where(np.isfinite(hessian), hessian, 0.0))


class LogDensity(Posterior):
    """Sample your own function: `LogDensity(lambda x: -x @ x / 2, start=[0, 0])`.

    `function` takes a NumPy vector and returns its log density, up to a constant. `start` is a
    likely point, best a peak. Without `gradient`, central differences stand in. `lower` and
    `upper` are hard bounds. `scale` gives rough widths where the curvature at `start` does not.
    """

    def __init__(
        self,
        function: Callable[[Array], float],
        start: Sequence[float] | Array,
        *,
        gradient: Callable[[Array], Array] | None = None,
        names: Sequence[str] | None = None,
        lower: Sequence[float] | float = -math.inf,
        upper: Sequence[float] | float = math.inf,
        scale: Sequence[float] | float | None = None,
    ) -> None:
        if not callable(function):
            raise InputError(f"function = {shown(function)} cannot be called")
        self.function, self._gradient = function, gradient
        self.reference = _vector("start", start, max(np.size(start), 1))
        dim = len(self.reference)
        self._region = make_region(_vector("lower", lower, dim), _vector("upper", upper, dim))
        self._scale = _vector("scale", 1.0 if scale is None else scale, dim)
        self._scale_given = scale is not None
        self.parameters = _parameters(names, dim)
        self._check_start()
        self._target: Target | None = None
        self._pending: BaseException | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_target": None, "_callback": None}

    def describe(self) -> dict[str, Any]:
        return {"kind": "custom", "function": getattr(self.function, "__name__", "function")}

    def log_density(self, x: Array) -> float:
        return self._value(floats(x))

    def target(self, coordinates: str = "plain", mode: int = 0) -> Target:
        if self._target is None:
            self._callback = _CALLBACK(self._call)
            density = Density(ctypes.cast(self._callback, ctypes.c_void_p).value or 0, np.zeros(1))
            guess = np.diag(self._scale**2)
            target = Target(density, self._region, self.reference, guess, guess)
            target = curved(replace(target, raise_pending=self._raise_pending))
            self._raise_pending()
            peaked = np.linalg.eigvalsh(target.precision)[0] > 1e-9 * np.min(self._scale**-2)
            if peaked and not self._scale_given:
                target = replace(target, covariance=positive_inverse(target.precision))
            self._target = target
        return self._target

    def _check_start(self) -> None:
        if not np.all((self._scale > 0) & np.isfinite(self._scale)):
            raise InputError(f"scale = {shown(self._scale)} must be positive")
        if not self._region.allows(self.reference):
            raise InputError(f"start = {shown(self.reference)} is not between lower and upper")
        value = self.function(floats(self.reference))
        if (
            np.size(value) != 1
            or np.asarray(value).dtype.kind not in "fi"
            or not np.isfinite(value)
        ):
            raise InputError(f"the log density at start is {shown(value)}, not one finite number")
        if self._gradient is not None:
            slope = self._gradient(floats(self.reference))
            if np.size(slope) != len(self.reference):
                raise InputError(f"the gradient at start is {shown(slope)}: not one number each")

    def _value(self, x: Array) -> float:
        try:
            return np.asarray(self.function(x), dtype=float).item()
        except (ArithmeticError, ValueError) as error:
            # `math` raises where NumPy gives NaN or inf, and a diverging trajectory goes there.
            if isinstance(error, ValueError) and not _is_domain_error(error):
                raise
            return math.nan

    def _slope(self, x: Array) -> Array:
        if self._gradient is not None:
            return np.ravel(self._gradient(x))
        steps = 1e-6 * self._scale
        rises = [self._value(x + shift) - self._value(x - shift) for shift in np.diag(steps)]
        return floats(rises) / (2 * steps)

    def _call(self, position: Any, gradient: Any, wanted: int, data: Any) -> float:
        """Compiled code cannot unwind, so an error waits here until its batch is over."""
        if self._pending is not None:
            return math.nan
        try:
            x = floats(position[: len(self.reference)])
            with np.errstate(all="ignore"):
                value = self._value(x.copy())
                if wanted:
                    slopes = self._slope(x) if math.isfinite(value) else np.full(len(x), np.nan)
                    for i, slope in enumerate(slopes.tolist()[: len(x)]):
                        gradient[i] = slope
            return value
        except BaseException as error:
            self._pending = error
            return math.nan

    def _raise_pending(self) -> None:
        error, self._pending = self._pending, None
        if error is not None:
            raise error


def _is_domain_error(error: ValueError) -> bool:
    return str(error).startswith(("math domain error", "expected a "))  # the second from 3.14


def _vector(name: str, values: Any, dim: int) -> Array:
    try:
        return floats(np.broadcast_to(floats(values), dim))
    except (TypeError, ValueError):
        raise InputError(f"{name} = {shown(values)} is not a list of {dim} numbers") from None


def _parameters(names: Sequence[str] | None, dim: int) -> tuple[Parameter, ...]:
    if names is None:
        return tuple(Parameter(f"x{i}", f"x_{i}") for i in range(dim))
    usable = {n for n in names if isinstance(n, str) and n.isidentifier()} - _RESERVED_NAMES
    if not len(names) == len(usable) == dim:
        raise InputError(
            f"names = {shown(names)} must be {dim} different identifiers, not chain or draw"
        )
    return tuple(Parameter(name, name) for name in names)

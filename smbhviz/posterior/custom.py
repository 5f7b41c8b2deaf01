"""A user's own log density, called back from the same compiled samplers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from smbhviz.core.arrays import Array, floats, positive_inverse
from smbhviz.core.errors import InputError, warn_user
from smbhviz.core.rules import shown
from smbhviz.physics.parameters import Parameter
from smbhviz.posterior.base import Posterior
from smbhviz.posterior.region import make_region
from smbhviz.posterior.survey import Survey, survey
from smbhviz.posterior.target import Target
from smbhviz.posterior.user_function import Callback, UserFunction

_RESERVED_NAMES = {"chain", "draw"}


def curved(target: Target) -> Target:
    """The target with its precision measured at the centre."""
    hessian = target.hessian(1e-3 * np.sqrt(np.diag(target.covariance)))
    return replace(target, precision=np.where(np.isfinite(hessian), hessian, 0.0))


class LogDensity(Posterior):
    """Sample your own function: `LogDensity(lambda x: -x @ x / 2, start=[0, 0])`.

    `function` takes a NumPy vector and returns its log density, up to a constant. `start` is any
    point where that is finite; if it is far from the mass, chains start uphill of it. Without
    `gradient`, central differences stand in. `lower` and `upper` are hard bounds, and the function
    is never called outside them. `scale` gives rough widths, in place of those that are measured.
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
        if not (gradient is None or callable(gradient)):
            raise InputError(f"gradient = {shown(gradient)} cannot be called")
        self.function = function
        self.reference = _vector("start", start, max(np.size(start), 1))
        dim = len(self.reference)
        bounds = _vector("lower", lower, dim), _vector("upper", upper, dim)
        self._region, self._given = make_region(*bounds), UserFunction(function, gradient, *bounds)
        self._scale = None if scale is None else _vector("scale", scale, dim)
        self.parameters = _parameters(names, dim)
        self._epsilon = self._check_start()
        self._slices: dict[tuple[int, ...], tuple[Array, Array]] = {}
        self._callback: Callback | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_callback": None}  # It holds an address in this process.

    @cached_property
    def _survey(self) -> Survey:
        found = survey(self._given, self.reference, self.names, self._epsilon)
        warn_user(found.warnings)
        return found

    @property
    def warnings(self) -> Sequence[str]:  # type: ignore[override]
        return self._survey.warnings

    @property
    def notes(self) -> list[str]:
        return list(self._survey.notes)

    @property
    def roughness(self) -> float:
        """How far the log density strays from a smooth function, as by rounding."""
        return self._survey.shape.roughness

    @property
    def numerical_error(self) -> str:
        """The latest that the function raised in this process, if any."""
        return self._callback.numerical_error if self._callback else ""

    def describe(self) -> dict[str, Any]:
        bounds = floats([self._region.lower, self._region.upper])
        return {
            "kind": "custom",
            "function": getattr(self.function, "__name__", "function"),
            "bounds": bounds.astype(str).tolist(),  # As text, because JSON has no infinity.
        }

    def log_density(self, x: Array) -> float:
        """The function's value: −inf outside the bounds, and NaN for a numerical error."""
        with np.errstate(all="ignore"):
            return self._given.value(floats(x)) if self._region.allows(floats(x)) else -math.inf

    def target(self, coordinates: str = "q", mode: int = 0) -> Target:
        return self._target_at(self._survey.shape.centre, self._survey.shape.covariance)

    def conditional(self, free: Array) -> Target:
        """Frozen parameters stay at `start`, even where the chains do not start there."""
        frozen = np.setdiff1d(np.arange(len(self.reference)), free)
        if np.array_equal(self._survey.shape.centre[frozen], self.reference[frozen]):
            return super().conditional(free)
        if (key := tuple(free)) not in self._slices:
            self._slices[key] = self._survey_slice(free)
        return self._target_at(*self._slices[key]).conditional(free)

    def _survey_slice(self, free: Array) -> tuple[Array, Array]:
        def embedded(x: Array) -> Array:
            full = floats(self.reference)
            full[free] = x
            return full

        whole = self._given
        part = UserFunction(
            lambda x: whole.function(embedded(x)), None, whole.lower[free], whole.upper[free]
        )
        names = [self.names[i] for i in free]
        shape = survey(part, self.reference[free], names, self._epsilon).shape
        covariance = np.diag(self._survey.shape.widths**2)
        covariance[np.ix_(free, free)] = shape.covariance
        return embedded(shape.centre), covariance

    def _target_at(self, centre: Array, covariance: Array) -> Target:
        callback = self._callback or Callback(self._survey.function, self._survey.shape.steps)
        self._callback = callback
        return Target(
            callback.density,
            self._region,
            floats(centre),
            positive_inverse(covariance),
            covariance if self._scale is None else np.diag(self._scale**2),
            raise_pending=callback.raise_pending,
            failed_calls=callback.failed_calls,
        )

    def _check_start(self) -> float:
        """Also returns the relative precision of the function's results."""
        if self._scale is not None and not np.all((self._scale > 0) & np.isfinite(self._scale)):
            raise InputError(f"scale = {shown(self._scale)} must be positive")
        if not self._region.allows(self.reference):
            raise InputError(f"start = {shown(self.reference)} is not between lower and upper")
        value = self.function(floats(self.reference))
        kind = np.asarray(value).dtype
        if np.size(value) != 1 or kind.kind not in "fi" or not np.isfinite(value):
            raise InputError(f"the log density at start is {shown(value)}, not one finite number")
        if self._given.gradient is not None:
            slope = self._given.gradient(floats(self.reference))
            if np.size(slope) != len(self.reference):
                raise InputError(f"the gradient at start is {shown(slope)}: not one number each")
        return float(np.finfo(kind if kind.kind == "f" else float).eps)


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

"""The binary's prior: flat in q inside wide bounds, with η ≤ 1/4 and three periodic angles."""

import math

import numpy as np

from smbhviz.core.arrays import Array, floats
from smbhviz.core.errors import InputError
from smbhviz.core.rules import shown
from smbhviz.physics.constants import AU, YEAR
from smbhviz.physics.parameters import COSINES, LN_DL, LN_MC, LN_MU, LN_TC, PHI, PHI_C, PSI
from smbhviz.posterior.region import Region, make_fold, make_region

_AXES = np.eye(9)
# η = (μ/M_c)^(5/2) ≤ 1/4. The slack keeps an equal-mass injection inside despite rounding.
ETA_WALL = [*(_AXES[LN_MU] - _AXES[LN_MC]), 0.4 * math.log(0.25) + 1e-12]


def default_bounds(injection: Array, end_time: float) -> Array:
    """Lower and upper q: masses and t_c within a factor of 10, the distance within 100."""
    reach = np.full(9, np.inf)
    reach[[LN_MC, LN_MU, LN_TC]] = math.log(10)
    reach[LN_DL] = math.log(100)
    bounds = floats([injection - reach, injection + reach])
    bounds[:, COSINES] = [[-1], [1]]
    # No sky position puts an earlier merger after the window. The likelihood does the rest.
    bounds[0, LN_TC] = math.log(max(end_time - AU, 1.0) / YEAR)
    return bounds


def prior_region(bounds: Array, centre: Array, phase_gauge: Array = _AXES[PHI_C]) -> Region:
    """Walls and folds in q. `phase_gauge` says which copy in φ_c counts as nearest."""
    folds = [
        make_fold(math.tau * _AXES[PHI], _AXES[PHI], centre),
        make_fold(math.pi / 2 * _AXES[PSI] + math.pi * _AXES[PHI_C], _AXES[PSI], centre),
        make_fold(math.pi * _AXES[PSI], _AXES[PSI], centre),  # for when φ_c is frozen
        make_fold(math.tau * _AXES[PHI_C], phase_gauge, centre),
    ]
    return make_region(bounds[0], bounds[1], [ETA_WALL], folds)


class PriorCube:
    """The prior as the image of the unit cube, with one period of each angle about `centre`."""

    def __init__(self, bounds: Array, centre: Array) -> None:
        reach = np.full(9, np.inf)
        reach[[PHI, PHI_C, PSI]] = math.pi, math.pi, math.pi / 4
        self._lower = np.maximum(bounds[0], centre - reach)
        self._upper = np.minimum(bounds[1], centre + reach)
        # With no limit the prior has no volume, and its density is taken as 1.
        self._proper, self.log_volume = np.all(np.isfinite([self._lower, self._upper])), 0.0
        if self._proper:
            sides = np.delete(self._upper - self._lower, [LN_MC, LN_MU])
            with np.errstate(divide="ignore"):
                self.log_volume = float(np.log([sum(self._mass_areas()), *sides]).sum())

    def transform(self, u: Array) -> Array:
        if not self._proper:
            raise InputError("prior_transform needs finite bounds on all but the periodic angles")
        if not np.all((u >= 0) & (u <= 1)):
            raise InputError(f"u = {shown(u)} is outside the unit cube")
        q = self._lower + u * (self._upper - self._lower)
        first, last = self._mu_room(self._lower[LN_MC]), self._mu_room(self._upper[LN_MC])
        slanted, level = self._mass_areas()
        area = u[..., LN_MC] * (slanted + level)
        room = np.sqrt(first**2 + 2 * np.minimum(area, slanted))
        along_wall = np.maximum(self._lower[LN_MU] + room - ETA_WALL[-1], self._lower[LN_MC])
        beyond = self._upper[LN_MC] - (slanted + level - area) / last
        q[..., LN_MC] = np.where(area < slanted, along_wall, beyond)
        q[..., LN_MU] = self._lower[LN_MU] + u[..., LN_MU] * self._mu_room(q[..., LN_MC])
        return q

    def _mu_room(self, ln_mc: Array | float) -> Array:
        """How far ln μ can rise above its lower bound, before its upper bound or η = 1/4."""
        low, high = self._lower[LN_MU], self._upper[LN_MU]
        return np.clip(ln_mc + ETA_WALL[-1], low, high) - low

    def _mass_areas(self) -> tuple[float, float]:
        """In (ln M_c, ln μ): under the slanted wall, and where μ has its whole range."""
        low, high = self._lower[LN_MC], self._upper[LN_MC]
        first, last = self._mu_room(low), self._mu_room(high)
        corner = np.clip(self._upper[LN_MU] - ETA_WALL[-1], low, high)
        return float(last**2 - first**2) / 2, float(last * (high - corner))


def off_the_poles(q: Array, margin: Array | float) -> Array:
    """q with cos θ and cos ι at least `margin` from ±1, where derivatives are singular."""
    q = floats(q)
    q[COSINES] = np.clip(q[COSINES], margin - 1, 1 - margin)
    return q

"""The binary's prior: flat in q inside wide bounds, with η ≤ 1/4 and three periodic angles."""

import math

import numpy as np

from smbhviz.core.arrays import Array, floats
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


def off_the_poles(q: Array, margin: Array | float) -> Array:
    """q with cos θ and cos ι at least `margin` from ±1, where derivatives are singular."""
    q = floats(q)
    q[COSINES] = np.clip(q[COSINES], margin - 1, 1 - margin)
    return q

"""One HMC iteration after another: draw a momentum, integrate, accept or reject."""

import math

import numpy as np

from smbhviz.core.arrays import Array
from smbhviz.core.compiled import jit
from smbhviz.posterior.region import fold
from smbhviz.samplers.gradients import CUBIC, calls_per_gradient, gives_density
from smbhviz.samplers.kernel import acceptance_probability, copy_into
from smbhviz.samplers.leapfrog import (
    DIVERGENT_ENERGY,
    MOMENTUM,
    POSITION,
    Dynamics,
    integrate,
    kinetic_energy,
)


@jit
def run_trajectories(
    dynamics: Dynamics,
    step_size: float,
    n_steps: int,
    jitter: float,
    x: Array,
    rng: np.random.Generator,
    positions: Array,
    stats: Array,
    path: Array,
) -> None:
    point = np.empty((3, x.size))
    for draw in range(len(stats)):
        copy_into(point[POSITION], x)
        for i in range(x.size):
            point[MOMENTUM, i] = rng.standard_normal()
        steps = n_steps
        if jitter > 0:
            steps = max(1, int(n_steps * (1 + jitter * (2 * rng.random() - 1)) + 0.5))
        kinetic = kinetic_energy(point)
        kept = path if draw == len(stats) - 1 else path[:0]
        start, end, steps = integrate(dynamics, step_size, steps, point, kept)
        error = (kinetic_energy(point) - end) - (kinetic - start)
        if not math.isfinite(error):
            error = math.inf
        probability = acceptance_probability(error)
        accepted = rng.random() < probability
        if accepted:
            copy_into(x, point[POSITION])
            # A fitted force is not periodic, so a folded move could not be reversed.
            if dynamics.force.method != CUBIC:
                fold(dynamics.region, x)
        copy_into(positions[draw], x)
        stat = stats[draw]
        stat["lp"] = end if accepted else start
        stat["energy"] = kinetic - start + (error if accepted else 0.0)
        stat["energy_error"], stat["acceptance_rate"] = error, probability
        stat["accepted"], stat["diverging"] = accepted, error > DIVERGENT_ENERGY
        stat["step_size"], stat["n_steps"] = step_size, steps
        ends = 0 if gives_density(dynamics.force) else 2
        stat["n_calls"] = (steps + 1) * calls_per_gradient(dynamics.force, x.size) + ends

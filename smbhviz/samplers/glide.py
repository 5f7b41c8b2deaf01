"""A short cut through the paper's million trajectories: many steps on the cubic force in one call.

It is the leapfrog's own arithmetic, compiled for nine coordinates and a diagonal scale, so the
loops unroll and the point stays in registers. A step that meets a wall is left to the leapfrog.
"""

from typing import NamedTuple

from numba import carray

from smbhviz.core.arrays import Array
from smbhviz.core.compiled import Pointer, density_of, scratch
from smbhviz.core.layout import Matrix, pack, unpack
from smbhviz.posterior.region import Region, contains
from smbhviz.samplers.cubic import USUAL_DIM, Cubic, evaluate_cubic
from smbhviz.samplers.gradients import CUBIC
from smbhviz.samplers.leapfrog import (
    GRADIENT,
    POSITION,
    RUNAWAY_KINETIC,
    Dynamics,
    copy_point,
    drift,
    kick,
    kinetic_energy,
)


class _Glide(NamedTuple):
    cubic: Array  # packed
    scale: Matrix
    lower: Array
    upper: Array
    slanted: Matrix


def with_glide(dynamics: Dynamics) -> Dynamics:
    """The same dynamics, with the short cut if it applies."""
    scale, region, force = dynamics.scale, dynamics.region, dynamics.force
    if not (force.method == CUBIC and dynamics.diagonal and len(scale) == USUAL_DIM):
        return dynamics
    slanted = region.walls[: region.n_slanted]
    numbers = _Glide(force.source.data, scale, region.lower, region.upper, slanted)
    return dynamics._replace(glide=density_of(_glide, pack(numbers)))


def _glide(start: Pointer, step_size: Pointer, n_steps: int, pointer: Pointer) -> float:
    """Move a phase point by up to so many steps, and return how many."""
    packed, scale, lower, upper, slanted = unpack(_Glide, pointer)
    cubic, region = unpack(Cubic, packed), Region(lower, upper, slanted, len(slanted), slanted)
    kept, point, time = carray(start, (3, USUAL_DIM)), scratch(3, USUAL_DIM), step_size[0]
    copy_point(point, kept)
    for step in range(n_steps):
        kick(scale, True, time / 2, point)
        drift(scale, True, time, point)
        evaluate_cubic(cubic, point[POSITION], point[GRADIENT], USUAL_DIM)
        kick(scale, True, time / 2, point)
        if not (contains(region, point[POSITION]) and kinetic_energy(point) < RUNAWAY_KINETIC):
            return step
        copy_point(kept, point)
    return n_steps

"""The No-U-Turn transition, with multinomial sampling (Betancourt, arXiv:1701.02434).

The trajectory doubles, forwards or backwards at random, until some balanced part of it turns
back on itself. Subtrees merge as the digits of a binary counter carry, so nothing recurses.
"""

import math

import numpy as np

from smbhviz.core.arrays import Array
from smbhviz.core.compiled import inner, jit
from smbhviz.posterior.region import fold
from smbhviz.samplers.adaptation import STEP_SIZE, update_tuner
from smbhviz.samplers.gradients import CUBIC, calls_per_gradient, gives_density
from smbhviz.samplers.kernel import acceptance_probability, copy_into
from smbhviz.samplers.leapfrog import (
    DIVERGENT_ENERGY,
    MOMENTUM,
    POSITION,
    Dynamics,
    copy_point,
    kinetic_energy,
    leapfrog,
    record,
    refresh,
)

# A span of trajectory: the momenta at its first and last points in order of building, and their
# sum over all its points.
_FIRST, _LAST, _SUM = range(3)


@inner
def _merge(older: Array, newer: Array) -> bool:
    """Extend `newer` back over `older`. Say whether the whole, or either with one point of the
    other, makes a U-turn: the last two catch a turn that falls on the seam."""
    a = b = c = d = e = f = 0.0
    for i in range(older.shape[1]):
        whole = older[_SUM, i] + newer[_SUM, i]
        early, late = older[_SUM, i] + newer[_FIRST, i], newer[_SUM, i] + older[_LAST, i]
        a, b = a + whole * older[_FIRST, i], b + whole * newer[_LAST, i]
        c, d = c + early * older[_FIRST, i], d + early * newer[_FIRST, i]
        e, f = e + late * older[_LAST, i], f + late * newer[_LAST, i]
        newer[_FIRST, i], newer[_SUM, i] = older[_FIRST, i], whole
    return not (a > 0 and b > 0 and c > 0 and d > 0 and e > 0 and f > 0)


@inner
def _carry(stack: Array, span: Array, momentum: Array, leaf: int) -> bool:
    """Add a subtree's next leaf, and say whether a finished part of the subtree has turned."""
    for part in range(3):
        copy_into(span[part], momentum)
    level = 0
    while (leaf >> level) & 1:
        if _merge(stack[level], span):
            return True
        level += 1
    copy_point(stack[level], span)
    return False


@jit
def run_trees(
    dynamics: Dynamics,
    tuner: Array,
    max_depth: int,
    x: Array,
    rng: np.random.Generator,
    positions: Array,
    stats: Array,
    path: Array,
) -> None:
    work, stack = np.empty((6, 3, x.size)), np.empty((max_depth + 1, 3, x.size))
    ends, chosen, candidate, span, tree = work[:2], work[2], work[3], work[4], work[5]
    step_cost = calls_per_gradient(dynamics.force, x.size) + (not gives_density(dynamics.force))
    stale, value = True, 0.0
    for draw in range(len(stats)):
        if stale:
            copy_into(chosen[POSITION], x)
            value = refresh(dynamics, chosen, True)
        for i in range(x.size):
            chosen[MOMENTUM, i] = tree[_SUM, i] = rng.standard_normal()
        start_energy = energy = kinetic_energy(chosen) - value
        kept = path if draw == len(stats) - 1 else path[:0]
        record(kept, 0, chosen, energy, 0)
        copy_point(ends[0], chosen)
        copy_point(ends[1], chosen)
        step_size, weight, acceptance = tuner[STEP_SIZE], 1.0, 0.0
        steps = depth = reach_back = reach_on = 0
        diverged = stopped = moved = False

        while depth < max_depth and not stopped:
            onward = rng.random() < 0.5
            sign, end, other = (1, ends[1], ends[0]) if onward else (-1, ends[0], ends[1])
            copy_into(tree[_FIRST], other[MOMENTUM])
            copy_into(tree[_LAST], end[MOMENTUM])
            new_weight = candidate_value = candidate_energy = 0.0
            for leaf in range(1 << depth):
                leaf_value = leapfrog(dynamics, sign * step_size, end, True)
                leaf_energy = kinetic_energy(end) - leaf_value
                steps, reach_on, reach_back = (
                    steps + 1,
                    reach_on + onward,
                    reach_back + (not onward),
                )
                record(kept, steps, end, leaf_energy, reach_on if onward else -reach_back)
                error = leaf_energy - start_energy
                if not -math.inf < error < DIVERGENT_ENERGY:
                    diverged = stopped = True  # It counts as a rejection, so ε shrinks.
                    break
                acceptance += acceptance_probability(error)
                leaf_weight = math.exp(min(-error, 600.0))
                new_weight += leaf_weight
                if rng.random() * new_weight < leaf_weight:
                    copy_point(candidate, end)
                    candidate_value, candidate_energy = leaf_value, leaf_energy
                if _carry(stack, span, end[MOMENTUM], leaf):
                    stopped = True
                    break
            if not stopped:
                depth += 1
                if rng.random() * weight < new_weight:  # favours the newer, farther half
                    copy_point(chosen, candidate)
                    value, energy, moved = candidate_value, candidate_energy, True
                weight += new_weight
                stopped = _merge(tree, span)
                copy_into(tree[_SUM], span[_SUM])

        copy_into(x, chosen[POSITION])
        stale = dynamics.force.method != CUBIC and fold(dynamics.region, x)
        update_tuner(tuner, acceptance / steps)
        copy_into(positions[draw], x)
        stat = stats[draw]
        stat["lp"], stat["energy"], stat["energy_error"] = value, energy, energy - start_energy
        stat["acceptance_rate"], stat["accepted"] = acceptance / steps, moved
        stat["diverging"], stat["tree_depth"], stat["step_size"] = diverged, depth, step_size
        stat["n_steps"], stat["n_calls"] = steps, steps * step_cost

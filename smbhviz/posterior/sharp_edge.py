"""The fast likelihood when each template ends at its own 7M.

A template differs from one cut where the injection is by a few samples e_j, added or taken
away. With r the residual without them, ln L gains Σ e_j ⟨δ_j|r⟩ − ½ Σ e_j e_k ⟨δ_j|δ_k⟩. That is
exact, and needs one table for all cuts within reach; beyond it the likelihood counts as zero.
"""

import math

import numpy as np
from numba import carray

from smbhviz.core.arrays import Array, floats
from smbhviz.core.compiled import Density, Pointer, density_of, inner
from smbhviz.physics import detector, inspiral, waveform
from smbhviz.physics.detector import ORBIT_COLUMNS
from smbhviz.physics.observation import Observation
from smbhviz.posterior.basis import NodeTables
from smbhviz.posterior.heterodyne import Heterodyne, smooth_part

# Columns of the edge table. ⟨δ_j|B⟩ fills the rest of each row.
_WINDOW, _KERNEL, _NOISE, _BASIS = 0, 1, 2, 4


class SharpHeterodyne(Heterodyne):
    def __init__(
        self, observation: Observation, tables: NodeTables, noise_norm: float, samples: Array
    ) -> None:
        super().__init__(observation, tables, noise_norm)
        impulse = np.zeros(observation.n_samples)
        impulse[0] = 1
        columns = [observation.window[samples], observation.weigh(impulse)[: len(samples)]]
        columns += [observation.weigh(observation.noise(channel))[samples] for channel in range(2)]
        open_ended = samples[-1] == observation.n_samples - 1
        header = floats([len(samples), observation.n_live - samples[0], open_ended])
        orbit = detector.orbit_table(samples * observation.dt)
        edge = np.column_stack([*columns, tables.edge])
        self.data = np.concatenate([self.data, header, orbit.ravel(), edge.ravel()])

    def density(self) -> Density:
        return density_of(_sharp_density, self.data)


@inner
def _first_cut_row(q: Array, order: float, orbit: Array, start: int) -> int:
    eta, _, tc, rate = inspiral.intrinsic(q)
    end = tc - inspiral.final_theta(order, eta) / rate
    _, sin, turn = waveform.sky_direction(q)
    row = start
    while row > 0 and detector.barycentre_time(orbit, row - 1, sin * turn) > end:
        row -= 1
    while row < len(orbit) and detector.barycentre_time(orbit, row, sin * turn) <= end:
        row += 1
    return row


@inner
def _edge_terms(
    edge: Array,
    first: int,
    sign: float,
    samples: Array,
    difference: Array,
    slope: Array,
    pull: Array,
) -> float:
    """What the edge adds to ln L. Updates `slope` and writes ∂ln L/∂(sample) to `pull`."""
    count, total = samples.shape[1] // 2, 0.0
    for channel in range(2):
        for j in range(count):
            samples[channel, 2 * j] *= sign * edge[first + j, _WINDOW]
        for j in range(count):
            sample, overlap, own = samples[channel, 2 * j], edge[first + j, _NOISE + channel], 0.0
            for i in range(difference.shape[1]):
                overlap -= edge[first + j, _BASIS + i] * difference[channel, i]
                slope[channel, i] -= edge[first + j, _BASIS + i] * sample
            for k in range(count):
                own += edge[abs(j - k), _KERNEL] * samples[channel, 2 * k]
            total += sample * (overlap - own / 2)
            pull[channel, 2 * j] = sign * edge[first + j, _WINDOW] * (overlap - own)
    return total


def _sharp_density(x: Pointer, out: Pointer, wanted: int, pointer: Pointer) -> float:
    q, gradient, order = carray(x, 9), carray(out, 9), pointer[1]
    value, difference, slope, nodes, node_chirp, at = smooth_part(q, pointer)
    rows, injected_cut, open_ended = int(pointer[at]), int(pointer[at + 1]), pointer[at + 2] > 0
    width, edge_at = _BASIS + slope.shape[1], at + 3 + rows * ORBIT_COLUMNS
    data = carray(pointer, edge_at + rows * width)
    orbit = data[at + 3 : edge_at].reshape(rows, ORBIT_COLUMNS)
    edge = data[edge_at:].reshape(rows, width)

    cut = _first_cut_row(q, order, orbit, injected_cut) if value > -math.inf else injected_cut
    if cut == 0 or (cut == rows and not open_ended):
        value, cut = -math.inf, injected_cut
    if wanted:
        gradient.fill(0.0)
    if cut != injected_cut:
        first, count = min(cut, injected_cut), abs(cut - injected_cut)
        moved = orbit[first : first + count]
        samples, chirp = waveform.amplitudes(q, order, moved)
        pull, sign = np.zeros((2, 2 * count)), 1.0 if cut > injected_cut else -1.0
        value += _edge_terms(edge, first, sign, samples, difference, slope, pull)
        if wanted:
            waveform.add_gradient(q, order, moved, chirp, pull, gradient)
    if wanted:
        waveform.add_gradient(q, order, nodes, node_chirp, slope, gradient)
    return value if math.isfinite(value) else -math.inf

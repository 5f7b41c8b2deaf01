"""Choosing how many nodes the fast likelihood needs, by checking it against the direct one."""

import math
from collections.abc import Callable, Iterable

from smbhviz.core.arrays import Array
from smbhviz.core.progress import Progress
from smbhviz.physics.observation import Observation
from smbhviz.physics.stretches import Stretches
from smbhviz.posterior.basis import MOST_NODES, Basis, node_tables
from smbhviz.posterior.heterodyne import Heterodyne
from smbhviz.posterior.sharp_edge import SharpHeterodyne, edge_of
from smbhviz.posterior.stretch_basis import StretchBasis
from smbhviz.posterior.target import Target

NODE_COUNTS = (12, 16, 20, 24, 32, 40, 48, 64, 80, 96, 128, 160, 192)
TOLERANCE = 1e-3  # in ln L, at set-up
LOUD_SNR = 100  # Below it a posterior can reach far beyond the probes.


class Builder:
    """The fast likelihood at any node count. Each reuses the work of the last."""

    def __init__(
        self, observation: Observation, stretches: Stretches | None, progress: Progress
    ) -> None:
        self._observation, self._progress = observation, progress
        self._basis = Basis(observation) if stretches is None else StretchBasis(stretches)
        self._edge = edge_of(observation, stretches) if observation.sharp else None

    def build(self, n_nodes: int) -> Heterodyne:
        observation, noise_norm = self._observation, self._basis.noise_norm
        tables = node_tables(observation, self._basis.products(n_nodes, self._progress))
        if self._edge is None:
            return Heterodyne(observation, tables, noise_norm)
        return SharpHeterodyne(observation, tables, noise_norm, self._edge)

    def back_up(self, likelihood: Heterodyne) -> None:
        """Put likelihoods with twice and four times its nodes behind one."""
        for n_nodes in sorted({min(times * likelihood.n_nodes, MOST_NODES) for times in (2, 4)}):
            likelihood.finer = self.build(n_nodes)
            likelihood = likelihood.finer


def agrees(target: Target, direct: Callable[[Array], float], probes: Iterable[Array]) -> bool:
    """Whether both likelihoods match at every probe.

    The error grows with the residual's length, so a probe far down the slope is allowed more.
    """
    top = target.log_density(target.centre)
    for q in probes:
        fast = target.log_density(q)
        if not abs(fast - direct(q)) < TOLERANCE * math.sqrt(max(1, (top - fast) / 20)):
            return False
    return True

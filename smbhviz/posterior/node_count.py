"""Choosing how many nodes the fast likelihood needs, by checking it against the direct one."""

import math
from collections.abc import Callable, Iterable, Iterator

from smbhviz.core.arrays import Array
from smbhviz.core.progress import Progress
from smbhviz.physics.observation import Observation
from smbhviz.physics.stretches import Stretches
from smbhviz.posterior.basis import Basis, node_tables
from smbhviz.posterior.heterodyne import Heterodyne
from smbhviz.posterior.sharp_edge import SharpHeterodyne, edge_of
from smbhviz.posterior.stretch_basis import StretchBasis
from smbhviz.posterior.target import Target

NODE_COUNTS = (12, 16, 20, 24, 32, 40, 48, 64, 80, 96, 128, 160, 192)
TOLERANCE = 1e-3  # in ln L, at set-up


def finer_likelihoods(
    observation: Observation, stretches: Stretches | None, progress: Progress
) -> Iterator[Heterodyne]:
    """The fast likelihood at each node count in turn. Each reuses the work of the last."""
    basis = Basis(observation) if stretches is None else StretchBasis(stretches)
    edge = edge_of(observation, stretches) if observation.sharp else None
    for n_nodes in NODE_COUNTS:
        tables = node_tables(observation, basis.products(n_nodes, progress))
        if edge is None:
            yield Heterodyne(observation, tables, basis.noise_norm)
        else:
            yield SharpHeterodyne(observation, tables, basis.noise_norm, edge)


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

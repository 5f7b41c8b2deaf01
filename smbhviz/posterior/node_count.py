"""Choosing how many nodes the fast likelihood needs, by checking it against the direct one."""

import math
from collections.abc import Callable, Iterable, Iterator

from smbhviz.core.arrays import Array
from smbhviz.core.progress import Progress
from smbhviz.physics.observation import Observation
from smbhviz.posterior.basis import Basis
from smbhviz.posterior.heterodyne import Heterodyne
from smbhviz.posterior.sharp_edge import SharpHeterodyne
from smbhviz.posterior.target import Target

NODE_COUNTS = (12, 16, 20, 24, 32, 40, 48, 64, 80, 96, 128, 160, 192)
TOLERANCE = 1e-3  # in ln L, at set-up


def finer_likelihoods(observation: Observation, progress: Progress) -> Iterator[Heterodyne]:
    """The fast likelihood at each node count in turn. Each reuses the work of the last."""
    basis = Basis(observation)
    noise_norm = sum(observation.norm_squared(observation.noise(c)[None]) for c in range(2))
    for n_nodes in NODE_COUNTS:
        tables = basis.tables(n_nodes, progress)
        if observation.sharp:
            yield SharpHeterodyne(observation, tables, noise_norm, basis.edge_samples)
        else:
            yield Heterodyne(observation, tables, noise_norm)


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

"""Statistics of the draws made with one choice of settings, so that none are ever mixed."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from smbhviz.core.arrays import Array
from smbhviz.live.buffers import Recent, Thinned
from smbhviz.live.plot_guides import Guides
from smbhviz.runs.chain import Draws, Trajectory
from smbhviz.runs.diagnostics import ENOUGH_ESS, smallest_ess
from smbhviz.samplers.kernel import Sampler

_KEPT = 4096
_RUNNING_AWAY = 10  # in energy


class Glimpse(NamedTuple):
    """What a trajectory that was drawn on screen says about the settings."""

    force_error: float
    energy_error: float
    excursion: float  # how far it went from its start, in σ of the least mobile parameter


def _divergence_points(draws: Draws) -> Array:
    """Where a trajectory's energy began to run away if its path was kept, or else its draw."""
    points, path = draws.values[draws.stats["diverging"]], draws.trajectory
    if path is not None and draws.stats["diverging"][-1]:
        with np.errstate(invalid="ignore"):
            sound = np.abs(path.energy - path.energy[0]) < _RUNNING_AWAY
        points[-1] = path.values[np.flatnonzero(sound)[-1] if sound.any() else 0]
    return points


class Statistics:
    def __init__(self, sampler: Sampler, guides: Guides, start: int) -> None:
        self.sampler, self.guides, self.start = sampler, guides, start
        dim = len(guides.centre)
        self.count = self.accepted = self.divergences = self.calls = self.steps = 0
        self.thinned, self._latest = Thinned(_KEPT, dim), Recent(_KEPT, dim)
        self.glimpses: deque[Glimpse] = deque(maxlen=10)
        self.diverged_at = Recent(200, dim)
        self.lowest, self.highest = guides.centre, guides.centre
        self._probability = 0.0
        self._sum, self._products, self._jumps = np.zeros(dim), np.zeros((dim, dim)), np.zeros(dim)
        self._ess = (0, 0.0)
        self.cautions = sampler.cautions(guides.posterior)

    def add(self, draws: Draws) -> None:
        values, stats = draws.values, draws.stats
        self._jumps += np.sum(
            np.diff(np.vstack([self._latest.last(1), values]), axis=0) ** 2, axis=0
        )
        self.count += len(values)
        self.accepted += int(stats["accepted"].sum())
        self.divergences += int(stats["diverging"].sum())
        self.calls += int(stats["n_calls"].sum(dtype=np.int64))
        self.steps += int(stats["n_steps"].sum(dtype=np.int64))
        self._probability += float(stats["acceptance_rate"].sum(dtype=float))
        offsets = values - self.guides.centre
        self._sum += offsets.sum(axis=0)
        self._products += np.einsum("ni,nj->ij", offsets, offsets)
        self.lowest = np.minimum(self.lowest, values.min(axis=0))
        self.highest = np.maximum(self.highest, values.max(axis=0))
        self.thinned.add(values)
        self.diverged_at.add(_divergence_points(draws))
        self._latest.add(values)
        if draws.trajectory is not None and np.isfinite(stats["energy_error"][-1]):
            self.glimpses.append(self._glimpse(draws.trajectory))

    def _glimpse(self, path: Trajectory) -> Glimpse:
        travelled = np.abs(path.values - path.values[0]).max(axis=0) / self.guides.sigma
        error = path.energy[np.argmax(path.step)] - path.energy[np.argmin(path.step)]
        return Glimpse(path.force_error(), error, travelled[self.guides.free].min())

    @property
    def acceptance(self) -> float:
        """As `Run.acceptance_rate` defines it."""
        accepted = self._probability if self.sampler.name == "nuts" else self.accepted
        return accepted / self.count if self.count else math.nan

    @property
    def mean(self) -> Array:
        return self.guides.centre + self._sum / max(self.count, 1)

    @property
    def covariance(self) -> Array:
        offset = self._sum / max(self.count, 1)
        return self._products / max(self.count, 1) - np.outer(offset, offset)

    @property
    def spread(self) -> Array:
        """The chain's σ over the Fisher σ, for each parameter."""
        return np.sqrt(np.maximum(np.diag(self.covariance), 0)) / self.guides.sigma

    def slowest(self) -> tuple[int, float]:
        """The free parameter that moves least, and its r.m.s. jump in σ."""
        jumps = np.sqrt(self._jumps / max(self.count - 1, 1)) / self.guides.sigma
        index = min(self.guides.free, key=lambda i: jumps[i])
        return index, float(jumps[index])

    def ess(self, fresh: bool = False) -> float:
        """The smallest bulk ESS. Unless `fresh`, it is remeasured only as the chain grows."""
        count, size = self._ess
        if count != self.count and (fresh or self.count > 1.3 * count or not size):
            latest = self._latest.last(_KEPT)[:, self.guides.free]
            size = smallest_ess(latest)
            if self.count > _KEPT:
                # A quick chain is judged by its latest draws, and a slow one by all, thinned.
                quick = size > ENOUGH_ESS
                thinned = self.thinned.rows[:, self.guides.free]
                size = size * self.count / _KEPT if quick else smallest_ess(thinned)
            self._ess = count, size = self.count, size
        return size * self.count / max(count, 1)

"""The No-U-Turn sampler and its warm-up."""

from typing import ClassVar

import numpy as np
import param

from smbhviz.core.arrays import Array
from smbhviz.core.limits import APP_MAX_DEPTH
from smbhviz.posterior.target import Target
from smbhviz.samplers import adaptation
from smbhviz.samplers import common_settings as common
from smbhviz.samplers.kernel import Batch, Kernel, Memory, Sampler
from smbhviz.samplers.leapfrog import Dynamics, empty_path, make_dynamics
from smbhviz.samplers.nuts_tree import run_trees
from smbhviz.samplers.pilot import PILOT_LENGTH, Pilot
from smbhviz.samplers.scalings import scale_matrix, stability_limit

DEFAULT_WARMUP = 1000


class NUTS(Sampler):
    """HMC that picks each trajectory's length itself, and by default needs no tuning.

    Warm-up tunes ε unless `step_size` is given, and re-estimates a "dense" or "chain-sigma"
    metric, starting from the Fisher matrix. A "cubic" gradient is trained before that.
    """

    name = param.String("nuts")
    title: ClassVar = "NUTS"
    description: ClassVar = (
        "NUTS doubles each trajectory, forwards or backwards, until it makes a U-turn."
    )

    step_size: float | None = common.step_size(None)
    scaling: str = common.scaling("dense")
    gradient: str = common.gradient("exact")
    delta: float = common.delta()
    max_depth: int = param.Integer(
        10,
        bounds=(1, 16),
        label="Depth limit",
        doc="The most times that a trajectory may double.",
        metadata={"advanced": True, "app_limit": APP_MAX_DEPTH},
    )
    target_accept: float = param.Number(
        0.85,
        bounds=(0.05, 0.999),
        label="Aim to accept",
        doc="The acceptance that warm-up aims for: higher means smaller ε.",
        metadata={"advanced": True},
    )
    warmup: int | None = common.warmup()
    coordinates: str = common.coordinates("linear")

    def kernel(self, target: Target, memory: Memory) -> Kernel:
        return NUTSKernel(self, target, memory)


class NUTSKernel(Kernel):
    def __init__(
        self, nuts: NUTS, target: Target, memory: Memory, learn_metric: bool = True
    ) -> None:
        super().__init__(target, memory)
        self._nuts = nuts
        untrained = nuts.gradient == "cubic" and "cubic" not in memory
        piloted = memory.setdefault("piloted", np.array([untrained], float))[0]
        self._pilot = Pilot(target, memory, PILOT_LENGTH, "cubic", nuts.delta) if piloted else None
        self._start = PILOT_LENGTH if piloted else 0
        tunes = nuts.step_size is None or nuts.scaling == "chain-sigma"
        length = (DEFAULT_WARMUP if tunes else 0) if nuts.warmup is None else nuts.warmup
        self.warmup = self._start + length
        learns = learn_metric and nuts.scaling in ("dense", "chain-sigma")
        self._edges = [self._start + e for e in adaptation.window_edges(length)] if learns else []
        self._dynamics: Dynamics | None = None
        memory.setdefault("metric", target.covariance)
        if "tuner" not in memory:
            scale = scale_matrix(nuts.scaling, target, memory["metric"])
            self._restart(
                nuts.step_size or min(stability_limit(target, scale) / 4, 0.5), length > 0
            )

    def _restart(self, step_size: float, tuning: bool) -> None:
        goal = self._nuts.target_accept if tuning and self._nuts.step_size is None else 0.0
        smallest = 1e-12
        if self.target.jumps:  # No step is small enough for them, so tuning must not chase one.
            scale = scale_matrix(self._nuts.scaling, self.target, self.memory["metric"])
            smallest = stability_limit(self.target, scale) / 8
        self.memory["tuner"] = adaptation.start_tuner(step_size, goal, smallest)

    def warmup_stage(self, done: int) -> str:
        return self._pilot.stage if self._pilot and done < self._start else "Tuning"

    def scale(self, done: int) -> Array:
        return self._pilot.scale if self._pilot and done < self._start else self._current().scale

    def _current(self) -> Dynamics:
        if self._dynamics is None:
            nuts, cubic = self._nuts, self.memory.get("cubic")
            scale = scale_matrix(nuts.scaling, self.target, self.memory["metric"])
            self._dynamics = make_dynamics(self.target, scale, nuts.gradient, nuts.delta, cubic)
        return self._dynamics

    def advance(
        self, x: Array, rng: np.random.Generator, done: int, count: int, keep_path: bool
    ) -> Batch:
        if self._pilot and done < self._start:
            return self._pilot.advance(x, rng, done, count)
        count = min([count, *(edge - done for edge in [*self._edges, self.warmup] if edge > done)])
        depth, dim = self._nuts.max_depth, self.target.dim
        batch = Batch.empty(count, dim, empty_path(2**depth if keep_path else 0, dim))
        run_trees(self._current(), self.memory["tuner"], depth, x, rng, *batch)
        if self._edges and self._edges[0] <= done < self._edges[-1]:
            self._learn_metric(batch.positions, done + count in self._edges)
        if done + count == self.warmup:
            margin = self.target.step_margin if self._nuts.step_size is None else 1.0
            self._restart(margin * adaptation.tuned_step_size(self.memory["tuner"]), tuning=False)
        return batch.trimmed()

    def _learn_metric(self, positions: Array, window_over: bool) -> None:
        memory = self.memory
        memory["window"] = np.concatenate([memory.get("window", positions[:0]), positions])
        if window_over:
            memory["metric"] = adaptation.blended_covariance(memory.pop("window"), memory["metric"])
            self._dynamics = None
            self._restart(adaptation.tuned_step_size(memory["tuner"]), tuning=True)

"""Two samplers on one posterior, kept level in iterations or in likelihood calls."""

import math
import time
from concurrent.futures import Future

from smbhviz.live import workers
from smbhviz.live.live_chain import LiveChain, Result
from smbhviz.posterior.base import Posterior
from smbhviz.runs.chain import Chain
from smbhviz.samplers.kernel import Sampler

OPENING_SPEED = 1.0
_TIMING_SECONDS = 0.03


class Side:
    def __init__(self, posterior: Posterior, sampler: Sampler, seed: int, by_calls: bool) -> None:
        self.live, self.sampler, self._by_calls = LiveChain(posterior, seed), sampler, by_calls
        self.seconds_each: float | None = None  # for an iteration, at full speed
        self.job: Future[Result] | None = None

    @property
    def spent(self) -> int:
        """Iterations or calls since warm-up."""
        statistics = self.live.statistics
        return 0 if statistics is None else statistics.calls if self._by_calls else statistics.count

    @property
    def cost(self) -> float:
        """What one iteration spends."""
        statistics = self.live.statistics
        return (
            max(self.spent / statistics.count, 0.1) if statistics and statistics.count else math.inf
        )

    def work(self, count: int, budget: float) -> Result:
        result = self.live.work(self.sampler, count, budget)
        if self.seconds_each is None and result.counts and result.draws and self.live.chain:
            self.seconds_each = _time_iteration(self.live.chain)
        return result

    def run_to(self, draws: int) -> None:
        while (missing := draws - self.live.history.count) > 0:
            self.live.commit(self.work(missing, math.inf))


def _time_iteration(chain: Chain) -> float:
    """Timed on a copy: pacing and drawing would swamp a cheap sampler's own cost."""
    copy, count = Chain(chain.posterior, chain.sampler, state=chain.state()), 1
    while True:
        started = time.thread_time()
        copy.advance(count)
        if (seconds := time.thread_time() - started) > _TIMING_SECONDS:
            return seconds / count
        count *= 3


class Comparison:
    def __init__(
        self, posterior: Posterior, samplers: tuple[Sampler, Sampler], seed: int, by_calls: bool
    ) -> None:
        self.by_calls = by_calls
        self.sides = tuple(Side(posterior, sampler, seed, by_calls) for sampler in samplers)
        self._goal, self._credit = 0.0, 1.0

    @property
    def busy(self) -> bool:
        return any(side.job or side.spent < self._goal for side in self.sides)

    def owe_iteration(self) -> None:
        self._raise_goal(1)

    def run_to(self, draws: int) -> None:
        """Here and now, until the dearer sampler has that many draws and the other is level."""
        for side in self.sides:
            side.run_to(1)  # which shows what each one costs
        cheaper, dearer = sorted(self.sides, key=lambda side: side.cost)
        dearer.run_to(draws)
        cheaper.run_to(round(dearer.spent / cheaper.cost))

    def _raise_goal(self, iterations: int) -> None:
        """By that many iterations of the dearer sampler."""
        dearest = max(side.cost for side in self.sides)
        self._goal += 1 if dearest == math.inf else math.ceil(iterations * dearest)

    def tick(self, speed: float, playing: bool, elapsed: float, budget: float) -> None:
        for side in self.sides:
            if side.job and side.job.done():
                job, side.job = side.job, None
                if job.exception():
                    self._goal = 0
                side.live.commit(job.result())
        if self.by_calls and self._goal == 1:  # The first iterations show what each one costs.
            self._goal = max(1, *(side.spent for side in self.sides))
        if playing:
            slowest = max(side.seconds_each or budget for side in self.sides)
            if speed == OPENING_SPEED:  # A handful of draws tells no two samplers apart.
                speed = max(10, min(side.live.history.count for side in self.sides))
            self._credit = min(self._credit + speed * elapsed, max(budget / slowest, 1))
            if not self.busy and self._credit >= 1:
                self._raise_goal(int(self._credit))
                self._credit %= 1
        for side in self.sides:
            behind = self._goal - side.spent
            if not side.job and (behind > 0 or side.live.latest is None):
                count = max(1, int(behind / side.cost)) if behind > 0 else 0
                side.job = workers.LIVE.submit(side.work, count, budget)

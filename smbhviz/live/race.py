"""Two samplers on one posterior, kept level in iterations or in likelihood calls."""

import math
import time
from concurrent.futures import Future

from smbhviz.live import workers
from smbhviz.live.track import Result, Track
from smbhviz.posterior.base import Posterior
from smbhviz.runs.chain import Chain
from smbhviz.samplers.kernel import Sampler

_TIMING_SECONDS = 0.03


class Lane:
    def __init__(self, posterior: Posterior, sampler: Sampler, seed: int, by_calls: bool) -> None:
        self.track, self.sampler, self._by_calls = Track(posterior, seed), sampler, by_calls
        self.seconds_each: float | None = None  # for an iteration, at full speed
        self.job: Future[Result] | None = None

    @property
    def spent(self) -> int:
        """Iterations or calls since warm-up."""
        segment = self.track.segment
        return 0 if segment is None else segment.calls if self._by_calls else segment.count

    @property
    def cost(self) -> float:
        """What one iteration spends."""
        segment = self.track.segment
        return max(self.spent / segment.count, 0.1) if segment and segment.count else math.inf

    def work(self, count: int, budget: float) -> Result:
        result = self.track.work(self.sampler, count, budget)
        if self.seconds_each is None and result.counts and result.draws and self.track.chain:
            self.seconds_each = _time_iteration(self.track.chain)
        return result


def _time_iteration(chain: Chain) -> float:
    """Timed on a copy: pacing and drawing would swamp a cheap sampler's own cost."""
    copy, count = Chain(chain.posterior, chain.sampler, state=chain.state()), 1
    while True:
        started = time.thread_time()
        copy.advance(count)
        if (seconds := time.thread_time() - started) > _TIMING_SECONDS:
            return seconds / count
        count *= 3


class Race:
    def __init__(
        self, posterior: Posterior, samplers: tuple[Sampler, Sampler], seed: int, by_calls: bool
    ) -> None:
        self.by_calls = by_calls
        self.lanes = tuple(Lane(posterior, sampler, seed, by_calls) for sampler in samplers)
        self._goal, self._credit = 0.0, 1.0

    @property
    def busy(self) -> bool:
        return any(lane.job or lane.spent < self._goal for lane in self.lanes)

    def owe_iteration(self) -> None:
        self._raise_goal(1)

    def _raise_goal(self, iterations: int) -> None:
        """By that many iterations of the dearer sampler."""
        dearest = max(lane.cost for lane in self.lanes)
        self._goal += 1 if dearest == math.inf else math.ceil(iterations * dearest)

    def tick(self, speed: float, playing: bool, elapsed: float, budget: float) -> None:
        for lane in self.lanes:
            if lane.job and lane.job.done():
                job, lane.job = lane.job, None
                if job.exception():
                    self._goal = 0
                lane.track.commit(job.result())
        if self.by_calls and self._goal == 1:  # The first iterations show what each one costs.
            self._goal = max(1, *(lane.spent for lane in self.lanes))
        if playing:
            slowest = max(lane.seconds_each or budget for lane in self.lanes)
            self._credit = min(self._credit + speed * elapsed, max(budget / slowest, 1))
            if not self.busy and self._credit >= 1:
                self._raise_goal(int(self._credit))
                self._credit %= 1
        for lane in self.lanes:
            behind = self._goal - lane.spent
            if not lane.job and (behind > 0 or lane.track.latest is None):
                count = max(1, int(behind / lane.cost)) if behind > 0 else 0
                lane.job = workers.LIVE.submit(lane.work, count, budget)

"""Pacing: turns elapsed time into leapfrog steps on screen, without holding up the server."""

import math
import time
from concurrent.futures import Future, wait

from smbhviz.live import workers
from smbhviz.live.live_chain import Arc, LiveChain, Result
from smbhviz.samplers.kernel import Sampler

FLAT_OUT = 1e6  # trajectories a second
_ANIMATED_UP_TO = 5  # Faster than this, arcs appear whole.
_DWELL = 1.3  # NUTS's finished arc stays for the rest of this many lengths, to show its U-turn.
_KICK, _VERDICT = 0.4, 0.9  # In slow motion, the lengths that pass before an arc and after it.
_TIME_TO_SPARE = 0.01  # A server with a larger budget waits for a trajectory, to save a frame.


class Player:
    """Nothing is computed ahead, so new settings always act on the very next trajectory."""

    def __init__(self, live: LiveChain) -> None:
        self.live = live
        self.flight: Arc | None = None  # the trajectory being travelled
        self.stop_at: float = math.inf  # draws after which `tick` makes no more
        self._cursor = 0.0
        self._unlanded: Result | None = None
        self._job: Future[Result] | None = None
        self._submitted = 0.0
        self._steps_owed = self._trajectories_owed = 0
        self._credit, self._slow = 1.0, False

    @property
    def shown(self) -> int:
        """How many of the flight's points have been reached."""
        return min(max(int(self._cursor), 0) + 1, len(self.flight.path.step)) if self.flight else 0

    @property
    def kicked(self) -> float:
        """How far the kick has gone, from 0 to 1. It takes time only in slow motion."""
        lead = _KICK * (len(self.flight.path.step) - 1) if self.flight else 0
        return 1 + min(self._cursor, 0) / lead if lead else 1.0

    @property
    def busy(self) -> bool:
        return bool(self._job or self._steps_owed or self._trajectories_owed)

    @property
    def waiting_seconds(self) -> float:
        return time.monotonic() - self._submitted if self._job else 0.0

    def owe_step(self) -> None:
        self._steps_owed += 1

    def owe_trajectory(self) -> None:
        """Travel to the end of the current trajectory, or through the next one."""
        if self._trajectories_owed and self.flight:
            self._land()  # A second press does not wait for the first.
        self._trajectories_owed += 1

    def settle(self) -> None:
        """Count whatever is under way, so that the live chain can be used directly."""
        self._land()
        if self._job:
            job, self._job = self._job, None
            self.live.commit(job.result())

    def tick(
        self, sampler: Sampler, speed: float, playing: bool, elapsed: float, budget: float
    ) -> None:
        """Move on by `elapsed` seconds. `budget` is the computing time for one frame."""
        animated = speed <= _ANIMATED_UP_TO or not playing
        self._slow = playing and speed < 1
        self._collect(animated)
        if self._unlanded and not self.live.is_current(self._unlanded, sampler):
            self._land()
        if self.flight:
            self._travel(speed, playing, elapsed)
        playing = playing and self.live.history.count < self.stop_at
        self._credit = min(self._credit + speed * elapsed, max(speed / 2, 1)) if playing else 1.0
        if self._job or self.flight:
            return
        if playing and speed > _ANIMATED_UP_TO:
            count = int(min(self._credit, self.stop_at - self.live.history.count))
            self._credit -= count
        else:
            count = int(playing or self.busy)
        if count or not self.live.is_current(self.live.latest, sampler):
            self._job = workers.LIVE.submit(self.live.work, sampler, count, budget)
            self._submitted = time.monotonic()
            if animated and budget > _TIME_TO_SPARE:
                wait([self._job], budget)
                self._collect(animated)

    def _collect(self, animated: bool) -> None:
        if not (self._job and self._job.done()):
            return
        job, self._job = self._job, None
        if job.exception():
            self._steps_owed = self._trajectories_owed = 0
        result = job.result()
        if animated and result.counts and result.draws and len(result.draws.values) == 1:
            self.flight, self._unlanded, self._cursor = self.live.begin(result), result, 0.0
            if self._slow and self.flight:
                self._cursor = -_KICK * (len(self.flight.path.step) - 1)
        else:
            self.live.commit(result)

    def _travel(self, speed: float, playing: bool, elapsed: float) -> None:
        assert self.flight
        steps = len(self.flight.path.step) - 1
        if playing or self._trajectories_owed:
            pace = speed if playing else min(max(speed, 1), _ANIMATED_UP_TO)
            dwell = _DWELL if self.flight.stat["tree_depth"] else 1
            length = steps * (1 + _VERDICT if self._slow else dwell)
            self._cursor += (length + self._slow * _KICK * steps) * pace * elapsed
            self._steps_owed = 0
            if self._cursor >= length:
                self._land()
        elif self._steps_owed:
            self._cursor, self._steps_owed = max(int(self._cursor), 0) + self._steps_owed, 0
            if self._cursor > steps:
                self._land()

    def _land(self) -> None:
        if self._unlanded:
            self.live.commit(self._unlanded)
            self._trajectories_owed = max(0, self._trajectories_owed - 1)
        self.flight = self._unlanded = None

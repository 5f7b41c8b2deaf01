"""One live chain. A worker thread computes each result, and the display's thread commits it."""

import time
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from smbhviz.core.arrays import Array
from smbhviz.core.formatting import rounded
from smbhviz.core.rules import metadata
from smbhviz.live.buffers import Recent
from smbhviz.live.plot_guides import Guides, make_guides
from smbhviz.live.start_point import read_start, start_values
from smbhviz.live.statistics import Statistics
from smbhviz.posterior.base import Posterior
from smbhviz.posterior.target import Target
from smbhviz.runs.chain import Chain, Draws, Trajectory
from smbhviz.runs.jumping import can_jump
from smbhviz.runs.record import Plan
from smbhviz.runs.run import Run
from smbhviz.runs.sampling import start_record
from smbhviz.samplers.kernel import STATS, Memory, Sampler
from smbhviz.samplers.scalings import stability_limit
from smbhviz.samplers.tempering import Ladder

HISTORY = 50_000  # draws that a live chain remembers
_ARCS = 8
_MOST_AT_ONCE = 20_000
_WITHOUT_ONE_TEST = ("nuts", "slice", "tempering")


class Warmup(NamedTuple):
    stage: str
    done: int
    total: int


class Result(NamedTuple):
    sampler: Sampler
    guides: Guides
    target: Target
    scale: Array
    limit: float  # the largest stable ε
    memory: Memory
    warmup: Warmup | None  # if it is still under way
    draws: Draws | None
    counts: bool  # whether the draws are past warm-up
    jumps: bool  # whether jumps across the sky were asked for
    jumping: bool  # and whether they are made
    hot_values: Array  # where tempering's hotter chains are
    ladder: Ladder | None
    uniform: float | None  # the random number that decided a lone draw


class Arc(NamedTuple):
    path: Trajectory
    stat: Any
    previous_momenta: Array | None  # where the last arc left them, if it came just before
    uniform: float | None = None


class LiveChain:
    def __init__(
        self, posterior: Posterior, seed: int, jumps: bool = False, start: str = ""
    ) -> None:
        self.posterior, self.seed, self.start = posterior, seed, start
        self.jumps = jumps  # across the sky; a change acts on the next iteration
        self.history = Recent(HISTORY, len(posterior.names))
        self.stats = Recent(HISTORY, dtype=STATS)  # of the draws that were made here
        self.arcs: deque[Arc] = deque(maxlen=_ARCS)
        self.marks: deque[tuple[int, str]] = deque(maxlen=40)  # where the settings changed
        self.latest: Result | None = None
        self.statistics: Statistics | None = None
        self.version = 0
        self.chain: Chain | None = None  # This and what follows belong to the worker.
        self._guides: Guides | None = None
        self._seconds, self._seconds_each = 0.0, np.inf
        self._untouched, self._jumps_in_use = True, jumps

    def work(self, sampler: Sampler, count: int, seconds: float = np.inf) -> Result:
        """Up to `count` iterations, or a stretch of warm-up, in about the time given."""
        chain, jumps = self._chain_for(sampler), self._jumps_in_use
        if self._guides is None or not np.array_equal(self._guides.free, chain.free):
            self._guides = make_guides(self.posterior, chain.free)
        warming, draws = chain.done < chain.warmup, None
        if count:
            affordable = _MOST_AT_ONCE if seconds == np.inf else seconds / self._seconds_each
            wanted = chain.warmup - chain.done if warming else count
            count = max(1, int(min(wanted, affordable, _MOST_AT_ONCE)))
            started, self._untouched = time.thread_time(), False
            draws = chain.advance(count, keep_trajectory=True)
            # Some clocks tick coarsely, so a batch may grow only eightfold at a time.
            floor = seconds / 8 if seconds < np.inf else 1.0
            spent = time.thread_time() - started
            self._seconds, self._seconds_each = self._seconds + spent, max(spent, floor) / count
        warmup = (
            Warmup(chain.stage, chain.done, chain.warmup) if chain.done < chain.warmup else None
        )
        limit, memory = stability_limit(chain.target, chain.scale), dict(chain.kernel.memory)
        return Result(
            sampler,
            self._guides,
            chain.target,
            chain.scale,
            limit,
            memory,
            warmup,
            draws,
            not warming,
            jumps,
            chain.jumps is not None,
            chain.hot_values,
            chain.ladder,
            _deciding_number(chain) if count == 1 else None,
        )

    def is_current(self, result: Result | None, sampler: Sampler) -> bool:
        """Whether a result was made with the settings that are now wanted."""
        return result is not None and (result.sampler, result.jumps) == (sampler, self.jumps)

    def _chain_for(self, sampler: Sampler) -> Chain:
        jumps, chain = self.jumps, self.chain
        if chain and (sampler, jumps) == (chain.sampler, self._jumps_in_use):
            return chain
        reach = "all" if jumps else None
        if chain is None or self._untouched:
            chain = Chain(self.posterior, sampler, self.seed, jumps=reach)
            if self.start and not chain.jumps:
                offsets = read_start(self.start, self.posterior.names)
                chain.move_to(start_values(self.posterior, chain.free, offsets))
        else:
            if sampler != chain.sampler:
                chain.switch(sampler, self.history.last(2000))
            if reach is None or can_jump(self.posterior, sampler):
                chain.set_jumps(reach)
        self.chain, self._jumps_in_use, self._seconds_each = chain, jumps, np.inf
        return chain

    def begin(self, result: Result) -> Arc | None:
        """Take up a result's settings, and return its last trajectory without counting it yet."""
        old, before, self.latest = self.statistics, self.latest, result
        if before is None or (before.sampler, before.jumps) != (result.sampler, result.jumps):
            if before is not None and self.history.count:
                self._mark(before, result)
            if old is not None and old.guides is not result.guides:
                self.arcs.clear()
            self.statistics = Statistics(result.sampler, result.guides, self.history.count)
            self.version += 1
        if result.draws is None or result.draws.trajectory is None:
            return None
        last = self.arcs[-1].path if self.arcs and len(result.draws.values) == 1 else None
        previous = None if last is None else last.momenta[last.chosen]
        return Arc(result.draws.trajectory, result.draws.stats[-1], previous, result.uniform)

    def commit(self, result: Result) -> None:
        if arc := self.begin(result):
            self.arcs.append(arc)
        if result.draws is not None and result.counts and self.statistics is not None:
            self.statistics.add(result.draws)
            self.history.add(result.draws.values)
            self.stats.add(result.draws.stats)
        self.version += 1

    def run(self, sampler: Sampler, count: int) -> None:
        """Make `count` draws here and now, after any warm-up."""
        goal = self.history.count + count
        while self.history.count < goal:
            self.commit(self.work(sampler, goal - self.history.count))

    def continue_from(self, sampler: Sampler, values: Array) -> None:
        """Take over draws that were made elsewhere. They show in the trace, not the statistics."""
        self._chain_for(sampler).move_to(values[-1])
        self._untouched = False
        self.history.add(values)
        self.marks.append((len(values), "live"))
        self.commit(self.work(sampler, 0))

    def to_run(self) -> Run:
        """The draws that were made here and are remembered, under the latest settings."""
        assert self.latest and self.statistics
        stats = self.stats.last(HISTORY)
        peaks, stays = ("all", False) if self.latest.jumping else ("injection", True)
        plan = Plan(len(stats), 1, self.seed, peaks, no_jumps=stays)
        record = start_record(self.posterior, self.latest.sampler, plan)
        record.warmup, record.stats = 0, stats[None]
        record.values = self.history.last(len(stats)).T[:, None].copy()
        record.states = (record.states[0]._replace(done=len(stats), memory=self.latest.memory),)
        record.seconds = self._seconds
        if self.statistics.count < len(stats):
            record.cautions.append(
                f"Only the last {self.statistics.count:,} draws were made with these settings."
            )
        return Run(record)

    def _mark(self, earlier: Result, later: Result) -> None:
        old, new = earlier.sampler, later.sampler
        before = old.to_dict()
        changes = [
            _describe(key, value, new)
            for key, value in new.to_dict().items()
            if before.get(key) != value
        ]
        changes += ["jumps on" if later.jumps else "jumps off"] * (later.jumps != earlier.jumps)
        if self.marks and self.marks[-1][0] == self.history.count:
            self.marks.pop()
        label = ", ".join(changes[:2]) if old.name == new.name else new.title
        self.marks.append((self.history.count, label))


def _deciding_number(chain: Chain) -> float | None:
    """A Metropolis test uses an iteration's last random number, so one step back gives it again."""
    if chain.sampler.name in _WITHOUT_ONE_TEST:
        return None
    generator = np.random.PCG64()
    generator.state = chain.state().generator  # type: ignore[assignment]
    return np.random.Generator(generator.advance(-1)).random()


def _describe(key: str, value: Any, sampler: Sampler) -> str:
    if key in ("free", "frozen"):
        return "free set"
    if isinstance(value, str):
        menu = getattr(sampler.settings()[key], "names", None) or {}
        return next((words for words, choice in menu.items() if choice == value), value)
    text = "auto" if value is None else rounded(value, 3) if isinstance(value, float) else value
    return f"{metadata(sampler.settings()[key], 'symbol', key)} = {text}"

"""One visitor's computations, kept in step with their state."""

import logging
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from smbhviz.core.errors import SmbhvizError, collected_warnings
from smbhviz.core.limits import APP_MAX_STEPS
from smbhviz.live import model_cache, workers
from smbhviz.live.comparison import Comparison
from smbhviz.live.live_chain import LiveChain
from smbhviz.live.player import Player
from smbhviz.live.surveyor import Findings, Surveyor
from smbhviz.live.workers import Job
from smbhviz.physics.options import ModelOptions
from smbhviz.physics.source import Source
from smbhviz.plots.live import Scene
from smbhviz.plots.style import Style
from smbhviz.posterior.base import Posterior
from smbhviz.posterior.model import Model
from smbhviz.posterior.toys import Toy
from smbhviz.runs.tuning import auto_tune
from smbhviz.samplers.hmc import HMC
from smbhviz.samplers.kernel import Sampler
from smbhviz.ui.state import State

_LOG = logging.getLogger("smbhviz")


def new_comparison(state: State, posterior: Posterior, sampler: Sampler) -> Comparison:
    # Both move the same parameters, or their plots could not be compared.
    rival = state.rival.replace(frozen=state.frozen, free=state.free)
    comparison = Comparison(posterior, (sampler, rival), state.seed, state.equal == "calls")
    for side in comparison.sides:
        side.live.jumps, side.live.start = state.jumps, state.start
    return comparison


class Session:
    def __init__(self, state: State, given: Posterior | None = None) -> None:
        self.state, self._given = state, given
        self.lock = state.lock
        self.wake: Callable[[], None] = lambda: None  # asks for a frame
        self.report: Callable[[], None] = lambda: None  # tells watchers what the chain has done
        self.message = ""  # what went wrong last
        self.changes = 0  # of the state, counted
        self.told_of_calm = False  # whether the browser has asked for reduced motion
        self.class_address = ""  # where students join, if the server knows
        self.posterior: Posterior | None = None
        self.player: Player | None = None
        self.comparison: Comparison | None = None
        self.building: Job[Model] | None = None
        self.tuning: Job[HMC] | None = None
        self.surveyor = Surveyor()
        self._belongings: dict[type, Any] = {}
        self._wanted: Any = None
        self._last_good = (Source(), ModelOptions())
        self._comparison_terms: Any = None
        self._failed = False
        self._sampler = state.current_sampler()
        self._stale = True
        state.param.watch(
            self._on_change, [key for key in State.param if key != "name"], precedence=1
        )

    def _on_change(self, *events: Any) -> None:
        self._stale, self._failed, self.message = True, False, ""
        self.changes += 1
        self.wake()

    @property
    def style(self) -> Style:
        return Style(self.state.dark, self.state.presenter)

    def act(self, action: Callable[[], object]) -> None:
        """Do what a visitor asked for, and show what comes of it."""
        with self.guarded(), collected_warnings() as said:
            self.message = ""
            action()
            self.message = " ".join(said) or self.message
        self.wake()

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Turn an error into a message on the page. It would end a periodic callback unseen."""
        with self.lock:
            try:
                yield
            except SmbhvizError as error:
                self.message = str(error)
            except Exception as error:
                _LOG.exception("Unexpected error")
                self.message = f"{type(error).__name__}: {error}"

    def keep(self, kind: type) -> Any:
        """A view's long-lived work, which outlasts the view when the page is restyled."""
        if kind not in self._belongings:
            self._belongings[kind] = kind(self)
        return self._belongings[kind]

    @property
    def sampler(self) -> Any:
        self.sync()
        return self._sampler

    def sync(self) -> None:
        """Start whatever the state now calls for."""
        if not self._stale:
            return
        state, self._stale = self.state, False
        self._sampler = state.current_sampler()
        wanted = (state.source, state.options) if state.target == "binary" else state.target
        if wanted != self._wanted:
            self._wanted = wanted
            self._request(wanted)
        if self.player and (self.player.live.seed, self.player.live.start) != (
            state.seed,
            state.start,
        ):
            self.reset()
        if self.player:
            self.player.live.jumps = state.jumps

    def _request(self, wanted: Any) -> None:
        if self.building:
            self.building.cancel()
        self.building, given = None, self._given
        if isinstance(wanted, str):
            self._adopt(given if wanted == "custom" else Toy(wanted))
        elif isinstance(given, Model) and (given.observed, given.options) == wanted:
            self._adopt(given)
        else:
            self._adopt(model_cache.cached_model(*wanted))
            if self.posterior is None:
                build = partial(model_cache.shared_model, *wanted)
                self.building = Job(build, "Preparing the likelihood")

    def _adopt(self, posterior: Posterior | None) -> None:
        self.posterior = posterior
        self.surveyor.close()
        if isinstance(posterior, Model):
            self._last_good = (posterior.observed, posterior.options)
        self.reset()

    def reset(self) -> None:
        """Start again from the injection and the seed."""
        self.player = (
            Player(LiveChain(self.posterior, self.state.seed, self.state.jumps, self.state.start))
            if self.posterior
            else None
        )
        self.comparison = self._comparison_terms = self.tuning = None
        self._failed = False
        self.report()
        self.wake()

    def toggle_play(self) -> None:
        self.state.playing = not self.state.playing

    def step(self) -> None:
        """Pause, and take one leapfrog step."""
        self.state.playing = False
        if self.state.tab == "compare":
            self.travel()
        elif self.player:
            self.player.owe_step()

    def travel(self) -> None:
        """Pause, and travel one whole trajectory."""
        self.state.playing = False
        if self.state.tab == "compare" and self.comparison:
            self.comparison.owe_iteration()
        elif self.player:
            self.player.owe_trajectory()

    def prepare(self, needs: Collection[str], wait: bool) -> None:
        """Set the chains up without a draw, so that they have a picture. `wait` for the model."""
        self.sync()
        posterior = self.ready_posterior() if wait else self.posterior
        if posterior is None or self.player is None:
            return
        idle = "chain" in needs and not self.player.busy
        chains = [(self.player.live, self._sampler)] if idle else []
        if "comparison" in needs:
            sides = self._current_comparison(posterior).sides
            chains += [(side.live, side.sampler) for side in sides if not side.job]
        for live, sampler in chains:
            if live.latest is None:
                live.commit(live.work(sampler, 0))

    def ready_posterior(self) -> Posterior:
        """The posterior that the state describes, once it is built."""
        self.sync()
        if self.building:
            self.building.future.exception()
            self._collect_model()
        assert self.posterior
        return self.posterior

    def settled_chain(self) -> LiveChain:
        """The live chain with nothing under way, for use from Python. This waits for the model."""
        self.ready_posterior()
        assert self.player
        self.player.settle()
        return self.player.live

    def _collect_model(self) -> None:
        if self.building and self.building.future.done():
            job, self.building = self.building, None
            if job.future.exception():
                source, options = self._last_good
                self.state.param.update(source=source, **options.attributes())
            self._adopt(job.future.result())

    def sky_findings(self) -> Findings | None:
        """What a survey finds of the binary's sky, once that is done. Asking starts it."""
        return self.surveyor.findings(self.posterior) if isinstance(self.posterior, Model) else None

    def start_tuning(self) -> None:
        if self.state.sampler == "nuts":
            self.state.param.update(step_size=None, warmup=None)
        elif self.player and isinstance(hmc := self.sampler, HMC):
            live = self.player.live
            terms = (
                live.posterior,
                hmc,
                APP_MAX_STEPS,
                live.latest.memory if live.latest else {},
            )
            self.tuning = Job(
                lambda _: workers.BACKGROUND.submit(auto_tune, *terms).result(), "Tuning ε and l"
            )

    def _collect_tuning(self) -> None:
        if self.tuning and self.tuning.future.done():
            job, self.tuning = self.tuning, None
            tuned = job.future.result()
            if self.state.sampler == "hmc" and self.state.scaling == tuned.scaling:
                self.state.param.update(step_size=tuned.step_size, n_steps=tuned.n_steps)

    def advance(self, needs: Collection[str], elapsed: float, budget: float) -> bool:
        """Move on what is on screen, "chain" or "comparison". Says whether there is more."""
        self._collect_model()
        self._collect_tuning()
        self.surveyor.collect()
        self.sync()
        state, busy = self.state, bool(self.building or self.tuning or self.surveyor.job)
        if self._failed or self.posterior is None or self.player is None:
            return busy
        if needs and state.jumps and self.sky_findings() is None and self.surveyor.job:
            return True  # A chain would survey the sky itself, on a thread that others need.
        self._failed = True  # until this has gone through; a change of settings tries again
        playing = state.playing and "chain" in needs
        self.player.tick(self._sampler, state.speed, playing, elapsed, budget)
        busy = busy or playing or self.player.busy
        if "comparison" in needs:
            comparison = self._current_comparison(self.posterior)
            comparison.tick(state.speed, state.playing, elapsed, budget)
            busy = busy or state.playing or comparison.busy
        self._failed = False
        return busy

    def _current_comparison(self, posterior: Posterior) -> Comparison:
        state = self.state
        terms = (self._sampler, state.rival, state.equal, state.jumps)
        if self.comparison is None or terms != self._comparison_terms:
            self.comparison = new_comparison(state, posterior, self._sampler)
            self._comparison_terms = terms
        return self.comparison

    def scene(self, live: LiveChain | None = None) -> Scene | None:
        """What to draw of a live chain, by default the main one. None until it has started."""
        player = self.player if live is None else None
        live = player.live if player else live
        if (
            live is None
            or live.statistics is None
            or live.posterior.names != tuple(self.state.names)
        ):
            return None
        columns = (self.state.names.index(self.state.x), self.state.names.index(self.state.y))
        return (
            Scene(live, columns, player.flight, player.shown, player.kicked)
            if player
            else Scene(live, columns)
        )

    def close(self) -> None:
        """Nobody is watching: cancel what runs in the background."""
        if self.building:
            self.building.cancel()
            self.building, self._wanted, self._stale = None, None, True
        for belonging in (self.surveyor, *self._belongings.values()):
            belonging.close()

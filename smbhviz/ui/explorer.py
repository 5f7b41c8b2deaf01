"""The live view as an object for notebooks and servers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import panel as pn

from smbhviz.core.arrays import Array, floats
from smbhviz.core.errors import InputError
from smbhviz.core.limits import MAX_DRAWS
from smbhviz.core.rules import match_word, read_integer, shown
from smbhviz.live.live_chain import HISTORY
from smbhviz.posterior.base import Posterior
from smbhviz.posterior.model import Model
from smbhviz.posterior.toys import Toy
from smbhviz.runs.run import Run
from smbhviz.samplers.kernel import Sampler
from smbhviz.ui.clock import Clock
from smbhviz.ui.screen import Screen
from smbhviz.ui.session import Session
from smbhviz.ui.state import State
from smbhviz.ui.views.catalogue import VIEWS
from smbhviz.ui.views.page import Page


class Explorer(State, pn.viewable.Viewer):
    """The whole app on a `Model`, `Toy` or `LogDensity`, by default the paper's binary.

    Keywords are the URL's keys, and each is a Param that can be read, set and watched:
    `explorer.step_size = 0.005`. Nothing runs until it is displayed, or after it has gone.
    """

    def __init__(
        self, model: Posterior | None = None, sampler: Sampler | str | None = None, **settings: Any
    ) -> None:
        if not isinstance(model, Posterior | None):
            raise InputError(f"cannot explore {shown(model)}: give a Model, Toy or LogDensity")
        super().__init__(None if isinstance(model, Model | Toy) else model)
        if isinstance(model, Model):
            self.param.update(source=model.source, **model.options.to_dict())
        elif model is not None:
            self.target = model.name if isinstance(model, Toy) else "custom"
        if isinstance(sampler, Sampler):
            settings = {"sampler": sampler.name, **sampler.to_dict(), **settings}
        elif sampler is not None:
            settings["sampler"] = sampler
        self.param.update(
            {key: settings.pop(key) for key in ("source", "rival") if key in settings}
        )
        self.apply(settings)
        self._session = Session(self, model)
        self._clock = Clock(self._session)
        _load_notebook_extension()

    def __panel__(self) -> pn.Column:
        return Screen(self._session, self._clock, Page, "720px").layout

    def view(self, name: str, height: int | None = None) -> pn.Column:
        """One part, animated, for a cell of its own: "controls", "status", "phase", "pair",
        "traces", "energy", "equations", "gradient", "live", "compare", "map", "source", "run",
        "lessons" or "glossary"."""
        kind = VIEWS[match_word(name, VIEWS, "view")]
        size = kind.height if height is None else f"{read_integer('height', height, 50, 5000)}px"
        return Screen(self._session, self._clock, kind, size).layout

    @property
    def running(self) -> bool:
        """Whether frames are being made just now."""
        return self._clock.running

    @property
    def chain(self) -> dict[str, Array]:
        """The latest 50,000 draws of each parameter. Set it, to such a mapping or to a `Run`, and
        the chain goes on from the last of them."""
        with self._session.lock:
            values = self._session.settled_chain().history.last(HISTORY)
        return dict(zip(self.names, values.T, strict=True))

    @chain.setter
    def chain(self, draws: Mapping[str, Array] | Run) -> None:
        if isinstance(draws, Run):
            draws = {name: values[0] for name, values in draws.posterior.items()}
        with self._session.lock:
            posterior = self._session.settled_chain().posterior
            values = _checked_draws(draws, posterior)
            self._session.reset()
            self._session.settled_chain().continue_from(self._session.sampler, values)

    @property
    def acceptance_rate(self) -> float:
        """Since the settings last changed; NaN before the first draw."""
        with self._session.lock:
            statistics = self._session.settled_chain().statistics
        return statistics.acceptance if statistics else np.nan

    def advance(self, draws: int = 1) -> None:
        """Make that many draws now, whether or not anything is displayed."""
        draws = read_integer("draws", draws, 0, MAX_DRAWS)
        with self._session.lock:
            self._session.settled_chain().run(self._session.sampler, draws)
        self._clock.wake()

    def reset(self) -> None:
        """Start again from the injection and the seed."""
        with self._session.lock:
            self._session.reset()


def _checked_draws(draws: Mapping[str, Array], posterior: Posterior) -> Array:
    try:
        values = np.column_stack([floats(draws[name]).ravel() for name in posterior.names])
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"chain needs equally many draws of {', '.join(posterior.names)}"
        ) from None
    with np.errstate(all="ignore"):
        usable = len(values) and np.isfinite(values).all()
        q, target = posterior.from_physical(values[-1]) if usable else None, posterior.target()
    if q is None or not (target.region.allows(q) and np.isfinite(target.log_density(q))):
        raise InputError(
            "chain must hold finite draws and end at a point that the posterior allows"
        )
    return values


def _load_notebook_extension() -> None:
    """Spare a notebook's user the `pn.extension()` call, and use no CDN."""
    if pn.state.curdoc is None and not pn.extension._loaded:
        pn.extension(inline=True)

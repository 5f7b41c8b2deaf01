"""The live view, or a comparison, as one HTML file that plays itself, offline."""

import base64
import gzip
import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from bokeh.embed import components
from bokeh.resources import Resources
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from smbhviz.live.commentary import comment
from smbhviz.live.live_chain import LiveChain
from smbhviz.plots.live import LivePlot, Scene
from smbhviz.plots.side_by_side import SideBySide
from smbhviz.plots.style import Style
from smbhviz.plots.subscripts import font_script
from smbhviz.posterior.base import Posterior
from smbhviz.ui import markup
from smbhviz.ui.session import new_comparison
from smbhviz.ui.state import State
from smbhviz.ui.stylesheet import css, static_text, variables
from smbhviz.ui.views.compare_tab import scores, verdict
from smbhviz.ui.views.plots import EnergyView, PairView, PhaseView, TracesView
from smbhviz.ui.views.status import status_line
from smbhviz.ui.wire import encoded

MAX_RECORDED_DRAWS = 1000
_FRAMES_A_SECOND, _MOST_FRAMES = 30, 1200
_RACE_RATE, _RACE_FRAMES = 6, 100


class _Film(NamedTuple):
    title: str
    cards: list[tuple[Sequence[LivePlot], Markup]]  # each one's plots, and its legend
    frames: list[dict[str, Any]]
    rate: float  # frames a second


def recording(state: State, posterior: Posterior, draws: int, view: str) -> str:
    """Chains of its own run from the seed, so those on show are left as they are."""
    style = Style(state.dark, state.presenter)
    film = RECORDED_VIEWS[view](state, posterior, draws, style)
    figures = {plot.figure.id: plot.figure for plots, _ in film.cards for plot in plots}
    script, places = components(figures)
    template = Environment(autoescape=True, undefined=StrictUndefined).from_string(
        static_text("recording.html")
    )
    return template.render(
        title=f"{film.title}: {draws} draws, seed {state.seed}",
        view=view,
        variables=variables(style),
        css=css("text status-line legend tables"),
        cards=[([places[p.figure.id] for p in plots], legend) for plots, legend in film.cards],
        libraries=[
            *Resources(mode="inline", components=["bokeh"]).js_raw,
            font_script(),
            static_text("frames.js"),
        ],
        plots=script,
        frames=base64.b64encode(gzip.compress(json.dumps(film.frames).encode(), mtime=0)).decode(),
        rate=film.rate,
    )


def _film_chain(state: State, posterior: Posterior, draws: int, style: Style) -> _Film:
    live = LiveChain(posterior, state.seed, state.jumps, state.start)
    cards = [view.plots(style) for view in (PhaseView, PairView, TracesView, EnergyView)]
    each = max(1, min(round(_FRAMES_A_SECOND / state.speed), _MOST_FRAMES // draws))
    frames = []
    for scene in _scenes(state, live, draws, each):
        changes = encoded(update for card in cards for plot in card for update in plot.draw(scene))
        status = status_line(comment(live), None, scene.statistics)
        frames.append({"changes": changes, "status": status})
    return _Film(
        state.algorithm.title,
        [(card, markup.legend(card[0].key_for(scene), card[0].about_for(scene))) for card in cards],
        frames,
        min(each * state.speed, 2 * _FRAMES_A_SECOND),
    )


def _film_comparison(state: State, posterior: Posterior, draws: int, style: Style) -> _Film:
    comparison, plots = new_comparison(state, posterior, state.algorithm), SideBySide(style)
    sides, frames = comparison.sides, []
    # It quickens, so that both the first steps and the outcome can be seen.
    for count in np.unique(np.geomspace(1, draws, _RACE_FRAMES).round()):
        comparison.run_to(int(count))
        scenes = [Scene(side.live, _columns(state)) for side in sides]
        status = markup.joined([verdict(sides), markup.table(scores(sides), "scores")])
        frames.append({"changes": encoded(plots.draw(comparison, scenes)), "status": status})
    cards: list[tuple[Sequence[LivePlot], Markup]] = [
        ((pair, trace), markup.legend(pair.key_for(scene), plots.about))
        for pair, trace, scene in zip(plots.pairs, plots.traces, scenes, strict=True)
    ]
    return _Film(" against ".join(side.sampler.title for side in sides), cards, frames, _RACE_RATE)


RECORDED_VIEWS = {"live": _film_chain, "compare": _film_comparison}


def _columns(state: State) -> tuple[int, int]:
    return state.names.index(state.x), state.names.index(state.y)


def _scenes(state: State, live: LiveChain, draws: int, each: int) -> Iterator[Scene]:
    """`each` for a draw: along its trajectory, and then with it counted. Warm-up is left out."""
    columns = _columns(state)
    live.commit(live.work(state.algorithm, 0))
    while live.latest and live.latest.warmup:
        live.commit(live.work(state.algorithm, 1))
    live.arcs.clear()
    yield Scene(live, columns)
    for _ in range(draws):
        result = live.work(state.algorithm, 1)
        if flight := live.begin(result):
            for shown in np.linspace(1, len(flight.path.step), each + 1)[1:-1]:
                yield Scene(live, columns, flight, round(shown))
        live.commit(result)
        yield Scene(live, columns)

"""The live view as one HTML file that plays itself, offline."""

import base64
import gzip
import json
from collections.abc import Iterator
from typing import Any

import numpy as np
from bokeh.embed import components
from bokeh.resources import Resources
from jinja2 import Environment, StrictUndefined

from smbhviz.live.commentary import comment
from smbhviz.live.live_chain import LiveChain
from smbhviz.plots.live import LivePlot, Scene
from smbhviz.plots.style import Style
from smbhviz.plots.subscripts import font_script
from smbhviz.posterior.base import Posterior
from smbhviz.ui import markup
from smbhviz.ui.state import State
from smbhviz.ui.stylesheet import css, static_text, variables
from smbhviz.ui.views.plots import EnergyView, PairView, PhaseView, TracesView
from smbhviz.ui.views.status import status_line
from smbhviz.ui.wire import encoded

MAX_RECORDED_DRAWS = 1000
_FRAMES_A_SECOND, _MOST_FRAMES = 30, 1200


def recording(state: State, posterior: Posterior, draws: int) -> str:
    """A chain of its own runs from the seed, so the one on show is left as it is."""
    style, live = (
        Style(state.dark, state.presenter),
        LiveChain(posterior, state.seed, state.jumps, state.start),
    )
    cards = [view.plots(style) for view in (PhaseView, PairView, TracesView, EnergyView)]
    plots = [plot for card in cards for plot in card]
    each = max(1, min(round(_FRAMES_A_SECOND / state.speed), _MOST_FRAMES // draws))
    frames = []
    for scene in _scenes(state, live, draws, each):
        frames.append(_frame(scene, plots))
    script, places = components({plot.figure.id: plot.figure for plot in plots})
    template = Environment(autoescape=True, undefined=StrictUndefined).from_string(
        static_text("recording.html")
    )
    return template.render(
        title=f"{state.algorithm.title}: {draws} draws, seed {state.seed}",
        variables=variables(style),
        css=css("text status-line legend"),
        cards=[
            (
                [places[p.figure.id] for p in card],
                markup.legend(card[0].key_for(scene), card[0].about_for(scene)),
            )
            for card in cards
        ],
        libraries=[
            *Resources(mode="inline", components=["bokeh"]).js_raw,
            font_script(),
            static_text("frames.js"),
        ],
        plots=script,
        frames=base64.b64encode(gzip.compress(json.dumps(frames).encode(), mtime=0)).decode(),
        rate=min(each * state.speed, 2 * _FRAMES_A_SECOND),
    )


def _scenes(state: State, live: LiveChain, draws: int, each: int) -> Iterator[Scene]:
    """`each` for a draw: along its trajectory, and then with it counted. Warm-up is left out."""
    columns = (state.names.index(state.x), state.names.index(state.y))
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


def _frame(scene: Scene, plots: list[LivePlot]) -> dict[str, Any]:
    changes = encoded(update for plot in plots for update in plot.draw(scene))
    return {"changes": changes, "status": status_line(comment(scene.live), None, scene.statistics)}

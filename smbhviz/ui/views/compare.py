"""Two samplers side by side, on linked axes."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from smbhviz.core.formatting import compact, rounded
from smbhviz.live.race import Lane
from smbhviz.plots.live import Scene, Update
from smbhviz.plots.pair import PairPlot
from smbhviz.plots.style import Style, fixed_range
from smbhviz.plots.trace import TracePlot
from smbhviz.runs.diagnostics import ENOUGH_ESS
from smbhviz.ui import fields
from smbhviz.ui.session import Session
from smbhviz.ui.state import RIVAL
from smbhviz.ui.views.base import CARD, TEXT_CARD, View, box, figure_pane, grid, show_key
from smbhviz.ui.views.controls import choice
from smbhviz.ui.views.sampler_fields import MAIN, MORE, sampler_choice, sampler_fields

_ROWS = ("", "draws", "ln L calls", "accepted", "ESS", "per 1,000 calls", "per second")
_MEANINGFUL_ESS = 15  # Any short chain scores a few, which would flatter the cheaper sampler.
_ABOUT = (
    "ESS is how many independent draws the slowest parameter is worth. It shows once it passes "
    f"{_MEANINGFUL_ESS} (raise the speed to get there), and is rough (≈) below {ENOUGH_ESS}. "
    "Seconds are at full speed, without warm-up."
)


class CompareView(View):
    uses: ClassVar = frozenset({"race"})
    height: ClassVar = "640px"

    def __init__(self, session: Session, style: Style) -> None:
        super().__init__(session, style)
        plane, line = ({"x_range": fixed_range(), "y_range": fixed_range()} for _ in range(2))
        self._pairs = [PairPlot(style, f"compare-{side}", side, plane) for side in "AB"]
        self._traces = [TracePlot(style, f"compare-trace-{side}", **line) for side in "AB"]
        self._form, self._key = self.form(), self.form("key")
        panes = [figure_pane(plot.figure) for plot in (*self._pairs, *self._traces)]
        plots = grid(
            *panes, columns="repeat(2, minmax(0, 1fr))", rows="minmax(0, 3fr) minmax(0, 2fr)"
        )
        self.layout = grid(
            grid(plots, self._key, columns="minmax(0, 1fr)", rows="minmax(0, 1fr) auto", css=CARD),
            box(self._form, css=TEXT_CARD),
            columns="minmax(0, 1fr) 22.5em",
            rows="minmax(420px, 1fr)",
            narrow="grid-template-columns: minmax(0, 1fr); grid-template-rows: 520px max-content;",
        )

    def write(self) -> None:
        state, race = self.state, self.session.race
        lanes = race.lanes if race else ()
        result = lanes[1].track.latest if lanes else None
        columns = [_column(side, lane) for side, lane in zip("AB", lanes, strict=False)]
        warmups = [lane.track.latest.warmup for lane in lanes if lane.track.latest]
        self._form.display(
            [
                fields.text("The main controls set A.", "muted"),
                sampler_choice(state.rival, RIVAL, "Sampler B"),
                *sampler_fields(state.rival, MAIN, result, RIVAL),
                choice(
                    state,
                    "equal",
                    "Keep equal",
                    {"iterations": "iterations", "calls": "likelihood calls"},
                ),
                *(fields.progress(w.stage, w.done / w.total) for w in warmups if w),
                fields.table([list(row) for row in zip(_ROWS, *columns, strict=True)])
                | {"key": "scores"},
                fields.text(_ABOUT, "muted small", key="about"),
                fields.details(
                    "More settings of B", *sampler_fields(state.rival, MORE, None, RIVAL)
                ),
            ]
        )
        if lanes and (scene := self.session.scene(lanes[0].track)):
            show_key(self._key, PairPlot.key_for(scene))

    def draw(self) -> Iterator[Update]:
        race = self.session.race
        scenes = (
            [scene for lane in race.lanes if (scene := self.session.scene(lane.track))]
            if race
            else []
        )
        if race is None or len(scenes) < 2:
            return
        end = 10 ** (np.ceil(6 * np.log10(max(20, *(lane.spent for lane in race.lanes)))) / 6)
        for side, lane, scene, pair, trace in zip(
            "AB", race.lanes, scenes, self._pairs, self._traces, strict=True
        ):
            yield from pair.set(pair.figure.title, "text", f"{side}: {lane.sampler.title}")
            yield from pair.draw(scene, scenes)
            yield from trace.set(
                trace.figure.xaxis[0],
                "axis_label",
                "likelihood calls" if race.by_calls else "iteration",
            )
            if trace.changed("landed", [one.landed for one in scenes]):
                yield from _draw_trace(trace, lane, scene, scenes)
                yield from trace.set_span(trace.figure.x_range, 0, end)


def _draw_trace(trace: TracePlot, lane: Lane, scene: Scene, both: list[Scene]) -> Iterator[Update]:
    values, stride = scene.segment.thinned.at_most(512)
    spans = np.array([one.span(scene.axes[0]) for one in both])
    spent = (1 + stride * np.arange(len(values))) * (lane.cost if len(values) else 1)
    yield from trace.show(scene.axes[0], spent, values, (spans.min(), spans.max()))


def _column(side: str, lane: Lane) -> list[str]:
    segment = lane.track.segment
    if not (segment and segment.count):
        return [side, *"–" * (len(_ROWS) - 1)]
    ess, seconds = segment.ess(), (lane.seconds_each or np.inf) * segment.count
    rates = (ess, 1000 * ess / max(segment.calls, 1), ess / seconds)
    scores = [
        "≈" * (ess < ENOUGH_ESS) + rounded(rate) if ess > _MEANINGFUL_ESS else "–" for rate in rates
    ]
    return [
        side,
        compact(segment.count),
        compact(segment.calls),
        f"{segment.acceptance:.0%}",
        *scores,
    ]

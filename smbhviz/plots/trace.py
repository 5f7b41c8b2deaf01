"""One parameter against iteration, with the injected value and the Fisher band."""

from collections.abc import Iterator
from typing import Any, ClassVar, Self

import numpy as np
from bokeh.models import ColumnDataSource, NumeralTickFormatter, Span

from smbhviz.core.arrays import Array
from smbhviz.plots.axes import Axis
from smbhviz.plots.live import LivePlot, Scene, Update
from smbhviz.plots.style import Style, fisher_band, fixed_range, new_figure

WINDOW = 500  # the latest draws that a trace shows
_BESIDE, _FULL_PILE = 0.2, 40  # the histogram's width as a share of the trace's, and its draws


class TracePlot(LivePlot):
    key: ClassVar = [
        ("line", "chain", "chain"),
        ("band", "forecast", "injected value ± 1σ"),
        ("dotted", "kick", "settings changed"),
    ]
    about: ClassVar = (
        "Each line is one parameter, draw after draw: noise is healthy, while a slow drift or a "
        "flat stretch is not. Beside it the draws pile up, against the green forecast."
    )

    def __init__(
        self,
        style: Style,
        name: str = "trace",
        which: int = 0,
        x_label: str = "iteration",
        **options: Any,
    ) -> None:
        """`which` of the scene's two parameters. Without `x_label` the axis is left to another."""
        super().__init__()
        options = {"x_range": fixed_range(), "y_range": fixed_range()} | options
        self.figure = plot = new_figure(style, name, x=x_label, y=" ", zoom=False, **options)
        plot.min_border_left = 92 if style.presenter else 74
        plot.xaxis.update(visible=bool(x_label), formatter=NumeralTickFormatter(format="0,0"))
        plot.yaxis.ticker.desired_num_ticks = 3
        self._which = which
        self._band = fisher_band(plot, style)
        self._truth = Span(location=0, syncable=False, **style.line("forecast", 1.3))
        plot.add_layout(self._truth)
        self._line, self._marks = self.source("line"), self.source("marks", "x", "y", "text")
        plot.vspan("x", source=self._marks, **style.line("kick", 1.5, line_dash=[2, 3]))
        plot.line("x", "y", source=self._line, **style.line("chain", 1.3))
        self._pile: ColumnDataSource | None = None
        if which == 0:
            look = style.text("kick", 12, text_baseline="top", x_offset=4, y_offset=2)
            plot.text("x", "y", "text", source=self._marks, **look)

    def with_histogram(self, style: Style) -> Self:
        """Beside the trace, in the same figure, since each figure costs the page time."""
        self._pile, self._bell = self.source("pile"), self.source("bell")
        self.figure.patch(
            "x", "y", source=self._pile, fill_color=style["chain"], fill_alpha=0.45, line_color=None
        )
        self.figure.line("x", "y", source=self._bell, **style.line("forecast", 1.5))
        return self

    def _draw_histogram(self, scene: Scene, base: float, room: float) -> Iterator[Update]:
        axis = scene.axes[self._which]
        edges, heights = np.linspace(*scene.span(axis), 31), np.linspace(*scene.span(axis), 91)
        draws = axis.of(scene.statistics.thinned.rows)
        # Until there are enough draws to fill the curve, the pile grows towards it.
        pile = np.histogram(draws, edges)[0] / max(len(draws), _FULL_PILE) / (edges[1] - edges[0])
        pile *= axis.sigma * np.sqrt(2 * np.pi)
        unit = 0.9 * room / max(pile.max(), 1.25)
        outline = np.concatenate([[0], np.repeat(pile, 2), [0]])
        yield self._pile, "data", {"x": base + unit * outline, "y": np.repeat(edges, 2)}
        bell = np.exp(-(((heights - axis.centre) / axis.sigma) ** 2) / 2)
        if self.changed("bell", (axis, base, unit, heights[0], heights[-1])):
            yield self._bell, "data", {"x": base + unit * bell, "y": heights}

    def draw(self, scene: Scene) -> Iterator[Update]:
        if not self.changed("landed", scene.landed):
            return
        axis, count = scene.axes[self._which], scene.live.history.count
        # The axis moves in strides, with room ahead, so that its ticks hold still to be read.
        end = next((n for n in (25, 50, 100, 250) if count < 0.85 * n), -(-(count + 75) // 50) * 50)
        start = max(0, end - WINDOW)
        values = scene.live.history.last(count - start)
        low, high = scene.span(axis)
        yield from self.show(axis, np.arange(1 - len(values), 1), values, (low, high), offset=count)
        room = _BESIDE * (end - start) * (self._pile is not None)
        yield from self.set_span(self.figure.x_range, start, end + room)
        if self._pile is not None:
            yield from self.set(self.figure.xaxis[0], "bounds", [start, end])
            yield from self.set(self.figure.xgrid[0], "bounds", [start, end])
            yield from self._draw_histogram(scene, end, room)
        marks = [mark for mark in scene.live.marks if mark[0] >= start]
        if self.changed("marks", (marks, high, end - start)):
            spaced = np.diff([at for at, _ in marks], append=np.inf) > (end - start) / 7
            texts = [text * bool(fits) for (_, text), fits in zip(marks, spaced, strict=True)]
            columns = {"x": [at + 0.5 for at, _ in marks], "y": [high] * len(marks), "text": texts}
            yield self._marks, "data", columns

    def show(
        self, axis: Axis, x: Array, values: Array, span: tuple[float, float], offset: int = 0
    ) -> Iterator[Update]:
        yield from self.set(self.figure.yaxis[0], "axis_label", axis.stacked_label)
        yield from self.set(self._truth, "location", axis.centre)
        yield from self.set(self._band, "bottom", axis.centre - axis.sigma)
        yield from self.set(self._band, "top", axis.centre + axis.sigma)
        yield from self.set_span(self.figure.y_range, *span)
        # Iterations pass what single precision counts exactly, so large ones travel as a list.
        x = x + offset
        yield self._line, "data", {"x": x.tolist() if offset > 2**24 else x, "y": axis.of(values)}

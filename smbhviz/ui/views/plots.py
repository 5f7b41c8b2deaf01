"""Each animated plot of the main chain, on a card with its key."""

from collections.abc import Iterator
from functools import partial
from typing import Any, ClassVar

from smbhviz.live.start_point import start_as_text
from smbhviz.plots.energy import EnergyPlot, GradientPlot
from smbhviz.plots.live import LivePlot, Update
from smbhviz.plots.pair import PairPlot
from smbhviz.plots.phase_space import PhasePlot
from smbhviz.plots.style import Style
from smbhviz.plots.trace import TracePlot
from smbhviz.ui import markup
from smbhviz.ui.session import Session
from smbhviz.ui.stylesheet import Text, box, figure_pane
from smbhviz.ui.views.base import View


def live_pane(plot: LivePlot) -> object:
    for renderer in plot.figure.renderers:  # Every message costs time for each model in the page.
        renderer.update(nonselection_glyph=None, muted_glyph=None)
    return figure_pane(plot.figure)


class PlotView(View):
    uses: ClassVar = frozenset({"chain"})
    looks: ClassVar = ""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._figures = box(f"share grid {self.looks}")
        self.make_plots()
        self._key = Text("legend", markup.legend(self._plots[0].key, self._plots[0].about))
        self.layout = box("share card", self._figures, self._key)

    @staticmethod
    def plots(style: Style) -> list[LivePlot]:
        raise NotImplementedError

    def make_plots(self) -> None:
        self._plots = self.plots(self.session.style)
        self.prepare(self._plots[0])
        self._figures.objects = [live_pane(plot) for plot in self._plots]

    def prepare(self, plot: Any) -> None:
        """Give a new plot what it needs of the session."""

    def write(self) -> None:
        if scene := self.session.scene():
            plot = self._plots[0]
            if plot.changed("legend", legend := (plot.key_for(scene), plot.about_for(scene))):
                self._key.show(markup.legend(*legend))

    def draw(self) -> Iterator[Update]:
        if scene := self.session.scene():
            for plot in self._plots:
                yield from plot.draw(scene)


class PhaseView(PlotView):
    @staticmethod
    def plots(style: Style) -> list[LivePlot]:
        return [PhasePlot(style)]


class PairView(PlotView):
    @staticmethod
    def plots(style: Style) -> list[LivePlot]:
        return [PairPlot(style)]

    def prepare(self, plot: Any) -> None:
        plot.let_drag(
            self.session.style, lambda place: self.session.act(partial(self._start_at, place))
        )

    def _start_at(self, place: dict[int, float]) -> None:
        self.state.start = start_as_text({self.state.names[i]: at for i, at in place.items()})
        self.session.reset()


class TracesView(PlotView):
    looks: ClassVar = "two-plots"

    @staticmethod
    def plots(style: Style) -> list[LivePlot]:
        traces = TracePlot(style, "trace-x", 0, x_label=""), TracePlot(style, "trace-y", 1)
        return [trace.with_histogram(style) for trace in traces]


class EnergyView(PlotView):
    @staticmethod
    def plots(style: Style) -> list[LivePlot]:
        return [EnergyPlot(style)]


class GradientView(PlotView):
    @staticmethod
    def plots(style: Style) -> list[LivePlot]:
        return [GradientPlot(style)]

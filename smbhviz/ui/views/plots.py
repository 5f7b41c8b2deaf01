"""Each animated plot of the main chain, on a card with its key."""

from collections.abc import Iterator
from typing import ClassVar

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
        self._key = Text("legend", markup.legend(self._plots[0].key))
        self.layout = box("share card", self._figures, self._key)

    @staticmethod
    def plots(style: Style) -> list[LivePlot]:
        raise NotImplementedError

    def make_plots(self) -> None:
        self._plots = self.plots(self.session.style)
        self._figures.objects = [live_pane(plot) for plot in self._plots]

    def write(self) -> None:
        if scene := self.session.scene():
            self._key.show(markup.legend(self._plots[0].key_for(scene)))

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


class TracesView(PlotView):
    looks: ClassVar = "two-plots"

    @staticmethod
    def plots(style: Style) -> list[LivePlot]:
        return [TracePlot(style, "trace-x", 0, x_label=""), TracePlot(style, "trace-y", 1)]


class EnergyView(PlotView):
    @staticmethod
    def plots(style: Style) -> list[LivePlot]:
        return [EnergyPlot(style)]


class GradientView(PlotView):
    @staticmethod
    def plots(style: Style) -> list[LivePlot]:
        return [GradientPlot(style)]

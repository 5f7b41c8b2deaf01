"""Each animated plot of the main chain, on a card with its key."""

from collections.abc import Iterator
from typing import ClassVar

from smbhviz.plots.energy import EnergyPlot, GradientPlot
from smbhviz.plots.live import LivePlot, Update
from smbhviz.plots.pair import PairPlot
from smbhviz.plots.phase_space import PhasePlot
from smbhviz.plots.style import Style
from smbhviz.plots.trace import TracePlot
from smbhviz.ui.session import Session
from smbhviz.ui.views.base import CARD, STACKED, View, figure_pane, grid, show_key


class _PlotView(View):
    uses: ClassVar = frozenset({"chain"})
    rows: ClassVar = "minmax(0, 1fr)"

    def __init__(self, session: Session, style: Style) -> None:
        super().__init__(session, style)
        self.plots = self.make_plots()
        self.key = show_key(self.form("key"), self.plots[0].key)
        panes = [figure_pane(plot.figure) for plot in self.plots]
        shape = {"columns": "minmax(0, 1fr)", "rows": f"{self.rows} auto"}
        self.layout = grid(*panes, self.key, **shape, css=f"{CARD}gap: 0;")

    def make_plots(self) -> list[LivePlot]:
        raise NotImplementedError

    def draw(self) -> Iterator[Update]:
        if scene := self.session.scene():
            for plot in self.plots:
                yield from plot.draw(scene)


class PhaseView(_PlotView):
    def make_plots(self) -> list[LivePlot]:
        return [PhasePlot(self.style)]


class PairView(_PlotView):
    def make_plots(self) -> list[LivePlot]:
        return [PairPlot(self.style)]

    def write(self) -> None:
        if scene := self.session.scene():
            show_key(self.key, PairPlot.key_for(scene))


class TracesView(_PlotView):
    rows: ClassVar = STACKED

    def make_plots(self) -> list[LivePlot]:
        return [
            TracePlot(self.style, "trace-x", 0, x_label=""),
            TracePlot(self.style, "trace-y", 1),
        ]


class EnergyView(_PlotView):
    def make_plots(self) -> list[LivePlot]:
        return [EnergyPlot(self.style)]


class GradientView(_PlotView):
    def make_plots(self) -> list[LivePlot]:
        return [GradientPlot(self.style)]

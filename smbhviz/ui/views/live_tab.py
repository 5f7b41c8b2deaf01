"""The first screen: phase space, the posterior, the traces and one small panel."""

from collections.abc import Iterator
from typing import ClassVar

from smbhviz.live import workers
from smbhviz.plots.live import Update
from smbhviz.plots.style import Style
from smbhviz.ui.session import Session
from smbhviz.ui.views.base import View, grid
from smbhviz.ui.views.equations import EquationsView
from smbhviz.ui.views.plots import EnergyView, GradientView, PairView, PhaseView, TracesView
from smbhviz.ui.views.status import StatusView
from smbhviz.ui.views.switcher import Switcher

_INSETS = {"energy": EnergyView, "equations": EquationsView, "gradient": GradientView}
_HALF = "minmax(0, 1fr)"


class LiveView(View):
    height: ClassVar = "680px"

    def __init__(self, session: Session, style: Style, with_message: bool = True) -> None:
        super().__init__(session, style)
        status = StatusView(session, style, with_message)
        plots: list[View] = [kind(session, style) for kind in (PhaseView, PairView, TracesView)]
        inset = Switcher(session, style, _INSETS, lambda: self.state.inset)
        self._parts: list[View] = [status, *plots, inset]
        self._turn = 0
        self._sampler: object = None
        stacked = f"grid-template-columns: {_HALF}; grid-template-rows: {_HALF} {_HALF};"
        phase, pair, traces = (plot.layout for plot in plots)
        upper = grid(phase, pair, columns=f"{_HALF} {_HALF}", rows=_HALF, narrow=stacked)
        lower = grid(
            traces,
            inset.layout,
            columns="minmax(0, 3fr) minmax(min(22em, 50%), 2fr)",
            rows=_HALF,
            narrow=stacked,
        )
        self.layout = grid(
            status.layout,
            upper,
            lower,
            columns=_HALF,
            rows="max-content minmax(220px, 11fr) minmax(200px, 9fr)",
            narrow="grid-template-rows: max-content 600px 480px;",
        )

    def parts(self) -> list[View]:
        return self._parts

    def draw(self) -> Iterator[Update]:
        """On a crowded server the plots take turns, and the phase space too at high speeds.
        New settings show in all at once."""
        phase, *others = self._parts[1:]
        self._turn += 1
        parts = [phase, *others]
        scene, before = self.session.scene(), self._sampler
        self._sampler = scene and scene.statistics.sampler
        if workers.crowded() and self.state.playing and before is self._sampler:
            fast = self.state.speed > 2
            parts = parts[self._turn % 2 :: 2] if fast else [phase, others[self._turn % 3]]
        for part in parts:
            yield from part.draw()

"""The first screen: phase space, the posterior, the traces and one small panel."""

from collections.abc import Iterator
from typing import ClassVar

from smbhviz.live import workers
from smbhviz.plots.live import Update
from smbhviz.ui.session import Session
from smbhviz.ui.stylesheet import box
from smbhviz.ui.views.base import View
from smbhviz.ui.views.equations import EquationsView
from smbhviz.ui.views.plots import EnergyView, GradientView, PairView, PhaseView, TracesView
from smbhviz.ui.views.status import StatusView
from smbhviz.ui.views.switcher import Switcher

_INSETS = {"energy": EnergyView, "equations": EquationsView, "gradient": GradientView}


class LiveView(View):
    height: ClassVar = 680

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        inset = Switcher(session, lambda: self.state.inset, lambda name: _INSETS[name](session))
        self._parts = [kind(session) for kind in (StatusView, PhaseView, PairView, TracesView)]
        self._parts.append(inset)
        self._turn = 0
        self._sampler: object = None
        status, phase, pair, traces, _ = self._parts
        upper, lower = box("grid halves", phase, pair), box("grid halves live-lower", traces, inset)
        self.layout = box("grid live", status, upper, lower)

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

"""What a view is."""

from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import panel as pn

from smbhviz.plots.live import Update
from smbhviz.ui import widgets
from smbhviz.ui.session import Session


class View(pn.viewable.Viewer):
    """A part of the page. Its widgets follow their Params by themselves. For the rest, each frame
    calls `update` and `draw`, and a few a second call `write`."""

    # Its size when it stands alone. With no height it fits its content; with no width, its place.
    height: ClassVar[int | None] = 380
    width: ClassVar[int | None] = None
    uses: ClassVar[frozenset[str]] = frozenset()  # what must advance while it shows
    layout: pn.Column

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self.state = session, session.state
        self._style = session.style

    def __panel__(self) -> pn.Column:
        return self.layout

    def parts(self) -> list["View"]:
        """The views inside this one that are showing."""
        return []

    def needs(self) -> set[str]:
        return set(self.uses).union(*(part.needs() for part in self.parts()))

    def busy(self) -> bool:
        return any(part.busy() for part in self.parts())

    def update(self) -> None:
        """Take up finished work and changes of layout."""
        if self._style != (style := self.session.style):
            self._style = style
            self.make_plots()
        for part in self.parts():
            part.update()

    def make_plots(self) -> None:
        """Make its figures afresh in the session's style: simpler than recolouring each glyph."""

    def write(self) -> None:
        """Bring its text up to date."""
        for part in self.parts():
            part.write()

    def draw(self) -> Iterator[Update]:
        for part in self.parts():
            yield from part.draw()

    def control(self, key: str, slider: bool = True) -> Any:
        """The control for one of the state's Params."""
        return widgets.control(self.session, self.state.param[key], slider=slider)

    def button(
        self, key: str, label: str, tip: str, action: Callable[[], object], looks: str = ""
    ) -> pn.widgets.Button:
        return widgets.button(self.session, key, label, tip, action, looks)

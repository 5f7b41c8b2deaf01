"""Views on a page or in a notebook cell, with the wire that animates them."""

from collections.abc import Callable, Iterator
from itertools import chain

from smbhviz.plots.live import Update
from smbhviz.plots.style import FONT, Style
from smbhviz.ui.address import to_query
from smbhviz.ui.clock import Clock
from smbhviz.ui.session import Session
from smbhviz.ui.views.base import View, box
from smbhviz.ui.wire import ADDRESS_BAR, Wire


class Screen:
    def __init__(
        self,
        session: Session,
        clock: Clock,
        build: Callable[[Session, Style], View],
        height: str,
        owns_address: bool = False,
    ) -> None:
        self._session, self._build, self._height = session, build, height
        self._owns_address, self._query = owns_address, ""
        self.wire = Wire(on_ready=lambda: clock.attach(self), on_gone=lambda: clock.detach(self))
        self.layout = box(css="overflow: auto;")
        self._restyle()
        self.view.write()

    def _restyle(self) -> None:
        """Build the view afresh: simpler than recolouring each glyph, and rare."""
        state = self._session.state
        self._style = style = Style(state.dark, state.presenter)
        self.view = self._build(self._session, style)
        self.wire.forget()
        variables = {f"--{role}": colour for role, colour in style.colours.items()}
        variables |= {"--size": style.font(13.5), "--font": FONT}
        scheme = {"color-scheme": "dark" if style.dark else "light", "background": style["page"]}
        styles = variables | scheme | {"height": self._height, "width": "100%"}
        self.layout.param.update(objects=[self.view.layout, self.wire], styles=styles)

    def needs(self) -> set[str]:
        return self.view.needs()

    def show(self, with_text: bool, busy: bool) -> bool:
        """Draw a frame, and say whether the view has work of its own under way."""
        state = self._session.state
        if Style(state.dark, state.presenter) != self._style:
            self._restyle()
        self.view.update()
        if with_text:
            self.view.write()
        updates = chain(self.view.written(), self._address() if with_text else (), self.view.draw())
        self.wire.send(updates, busy or self.view.busy())
        return self.view.busy()

    def _address(self) -> Iterator[Update]:
        if self._owns_address and self._query != (query := to_query(self._session.state)):
            self._query = query
            yield ADDRESS_BAR, "query", query

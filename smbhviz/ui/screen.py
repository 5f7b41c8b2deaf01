"""Views on a page or in a notebook cell, with the wire that animates them."""

import time
from collections.abc import Callable

import panel as pn

from smbhviz.ui import notebook
from smbhviz.ui.address import to_query
from smbhviz.ui.clock import Clock
from smbhviz.ui.session import Session
from smbhviz.ui.stylesheet import styled, variables
from smbhviz.ui.views.base import View
from smbhviz.ui.views.controls import SHORTCUTS
from smbhviz.ui.wire import Wire


class Screen:
    def __init__(
        self,
        session: Session,
        clock: Clock,
        build: Callable[[Session], View],
        height: int | None = None,
        whole_page: bool = False,
    ) -> None:
        """A `whole_page` fills the window, and has the address bar and the keyboard to itself."""
        self._session, self._whole_page, self._addressed = session, whole_page, -1
        self._style = session.style
        self._picture = notebook.SavedPicture() if notebook.in_notebook() else None
        self.wire = Wire(
            lambda: clock.attach(self),
            self._on_message,
            shortcuts=list(SHORTCUTS) if whole_page else [],
            picture=self._picture.name if self._picture else "",
        )
        with session.lock:
            self.view = view = build(session)
            if not self.wire.served:
                self._draw_first()
            view.write()
        size = {"sizing_mode": "stretch_width", "min_width": 280, "height": height or view.height}
        if view.width:
            size = {"sizing_mode": None, "width": view.width, "height": height}
        looks = styled("screen whole-page" if whole_page else "screen")
        self.layout = pn.Column(view, self.wire, styles=variables(self._style), **size, **looks)

    def _draw_first(self) -> None:
        """Show the chain as it stands. With no browser to come, wait for the view's work."""
        session, view, patient = self._session, self.view, notebook.runs_unattended()
        with session.guarded():
            session.prepare(view.needs(), wait=patient)
            view.update()
            while patient and view.busy():
                time.sleep(0.05)
                view.update()
            self.wire.start_with(view.draw())

    def _on_message(self, message: dict) -> None:
        if self._picture and "picture" in message:
            self._picture.update(message["picture"], message["width"])
        elif message.get("calm") and not self._session.told_of_calm:
            self._session.told_of_calm = True  # A later view must not pause what was then started.
            self._session.state.playing = False
        elif self._whole_page and message.get("key") in SHORTCUTS:
            self._session.act(lambda: SHORTCUTS[message["key"]](self._session))

    def needs(self) -> set[str]:
        return self.view.needs()

    def show(self, with_text: bool, busy: bool) -> bool:
        """Draw a frame, and say whether the view has work of its own under way."""
        if self._style != (style := self._session.style):
            self._style = style
            self.layout.styles = self.layout.styles | variables(style)
            self.wire.forget()
        self.view.update()
        address = {}
        if with_text:
            self.view.write()
            if self._whole_page and self._addressed != self._session.changes:
                self._addressed = self._session.changes
                address["query"] = to_query(self._session.state)
        retake = with_text and self._picture is not None
        self.wire.send(self.view.draw(), busy or self.view.busy(), retake, **address)
        return self.view.busy()

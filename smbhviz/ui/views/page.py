"""The whole app: tabs along the top, controls at the side, and a lesson when one is open."""

from functools import partial
from typing import Any, ClassVar

from smbhviz.plots.style import Style
from smbhviz.ui import fields
from smbhviz.ui.session import Session
from smbhviz.ui.views.base import View, box, grid
from smbhviz.ui.views.compare_tab import CompareView
from smbhviz.ui.views.controls import ControlsView
from smbhviz.ui.views.glossary import GlossaryView
from smbhviz.ui.views.lessons import LessonView
from smbhviz.ui.views.live_tab import LiveView
from smbhviz.ui.views.map_tab import MapView
from smbhviz.ui.views.run_tab import RunView
from smbhviz.ui.views.source_tab import SourceView
from smbhviz.ui.views.status import message_field
from smbhviz.ui.views.switcher import Switcher

_TABS: dict[str, tuple[str, str, Any]] = {
    "live": ("Live", "Watch one chain, step by step.", partial(LiveView, with_message=False)),
    "compare": ("Compare", "Race two samplers or settings side by side.", CompareView),
    "map": ("Tuning map", "See acceptance and efficiency for every ε and l.", MapView),
    "source": ("Source", "Edit the binary, and see and hear its signal.", SourceView),
    "run": ("Full run", "Sample at full speed, check convergence and save the draws.", RunView),
    "glossary": ("Glossary", "What the terms mean.", GlossaryView),
}
_WITHOUT_CONTROLS = ("source", "glossary")


class Page(View):
    shortcuts: ClassVar = False  # A notebook has its own uses for the keys.

    def __init__(self, session: Session, style: Style) -> None:
        super().__init__(session, style)
        state = self.state
        self._header = self.form("header")
        controls = Switcher(
            session,
            style,
            {True: partial(ControlsView, shortcuts=self.shortcuts)},
            lambda: state.tab not in _WITHOUT_CONTROLS,
            css="flex: 0 0 18.8em;",
            narrow="width: 18em;",
        )
        tabs = {name: kind for name, (_, _, kind) in _TABS.items()}
        main = Switcher(
            session,
            style,
            tabs,
            lambda: state.tab,
            css="flex: 1 1 0; overflow-y: auto;",
            narrow="grid-column: 2;",
        )
        lesson = Switcher(
            session,
            style,
            {True: LessonView},
            lambda: state.lesson is not None,
            css="flex: 0 0 min(24em, 30%);",
            narrow="grid-column: 1 / 3; height: 33dvh;",
        )
        self._parts: list[View] = [controls, main, lesson]
        body = box(
            *(part.layout for part in self._parts),
            css="flex-direction: row; gap: 8px; padding: 0 8px 8px;",
            narrow="display: grid; grid-template: minmax(0, 1fr) / max-content minmax(0, 1fr);",
        )
        header = box(self._header, css="background: var(--paper); padding: 0 0.9em;")
        self.layout = grid(
            header, body, columns="minmax(0, 1fr)", rows="max-content minmax(0, 1fr)"
        )

    def parts(self) -> list[View]:
        return self._parts

    def on_lessons(self, _: Any) -> None:
        self.state.lesson = None if self.state.lesson else 1
        if self.state.lesson:
            self.state.tab = "live"

    def on_flip(self, name: str) -> None:
        self.state.apply({name: not getattr(self.state, self.state.key(name))})

    def on_dismiss(self, _: Any) -> None:
        """Any event clears the message."""

    def write(self) -> None:
        state = self.state
        tabs = (
            fields.button(f"tab:{name}", title, tip, "tab", pressed=name == state.tab)
            for name, (title, tip, _) in _TABS.items()
        )
        switches = (
            fields.button(
                f"flip:{name}", name.title(), state.param[name].doc, pressed=getattr(state, name)
            )
            for name in ("presenter", "dark")
        )
        lessons = fields.button(
            "lessons",
            "Lessons",
            "Open or close the guided lessons.",
            "push",
            pressed=bool(state.lesson),
        )
        bar = fields.group("row", fields.text("smbhviz", "brand"), *tabs, lessons, *switches)
        self._header.display([bar, message_field(self.session)])
        super().write()


class FullPage(Page):
    shortcuts: ClassVar = True

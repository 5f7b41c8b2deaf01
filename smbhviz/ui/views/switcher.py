"""One of several views, each built when it is first wanted."""

from collections.abc import Callable, Mapping
from typing import Any

from smbhviz.plots.style import Style
from smbhviz.ui.session import Session
from smbhviz.ui.views.base import View, box


class Switcher(View):
    """Views that are out of sight stay in the page, so their plots keep what they were sent."""

    def __init__(
        self,
        session: Session,
        style: Style,
        kinds: Mapping[Any, Callable[[Session, Style], View]],
        chosen: Callable[[], Any],
        css: str = "",
        narrow: str = "",
    ) -> None:
        super().__init__(session, style)
        self._kinds, self._chosen = kinds, chosen
        self._views: dict[Any, View] = {}
        self._showing: Any = object()
        self.layout = box(css=css, narrow=narrow)
        self._switch()

    def parts(self) -> list[View]:
        return [self._views[self._showing]] if self._showing in self._views else []

    def update(self) -> None:
        self._switch()
        super().update()

    def _switch(self) -> None:
        if (name := self._chosen()) == self._showing:
            return
        self._showing = name
        if name in self._kinds and name not in self._views:
            self._views[name] = view = self._kinds[name](self.session, self.style)
            view.write()
            self.layout.append(view.layout)
        for key, view in self._views.items():
            view.layout.css_classes = [] if key == name else ["away"]
        self.layout.css_classes = [] if name in self._kinds else ["away"]

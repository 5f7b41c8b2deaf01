"""Carries each frame's changes to the browser as one small message.

Bokeh's own updates cost two messages for each column and queue without bound. Here the browser
says what it has painted, and no frame is made while it lags, is hidden, or has gone.
"""

import base64
import json
import time
from collections import deque
from collections.abc import Callable, Iterable
from types import SimpleNamespace
from typing import Any

import numpy as np
import panel as pn
from panel.custom import JSComponent
from panel.io.state import set_curdoc

from smbhviz.plots.live import Update
from smbhviz.ui.form import static_text

_LAG_SECONDS = 1.5  # The browser answers every 0.7 s, since each answer costs the server too.
_HEARTBEAT_SECONDS = 0.5
ADDRESS_BAR = SimpleNamespace(id="address")  # takes a "query", as a model takes a property


def _encode(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"f32": base64.b64encode(value.astype("<f4").tobytes()).decode()}
    if isinstance(value, dict):
        return {key: _encode(item) for key, item in value.items()}
    if isinstance(value, list) and value:
        if isinstance(value[0], np.ndarray):
            return [_encode(item) for item in value]
        if isinstance(value[0], float) and not np.isfinite(value).all():
            return _encode(np.array(value))  # JSON has no NaN.
    return value


class Wire(JSComponent):
    _esm = static_text("wire.js")

    def __init__(self, on_ready: Callable[[], None], on_gone: Callable[[], None]) -> None:
        super().__init__(width=0, height=0, margin=0)
        self._on_ready, self._on_gone = on_ready, on_gone
        self._latest: dict[str, dict[str, Any]] = {}
        self._unpainted: deque[tuple[int, float]] = deque()
        self._number, self._sent_at = 0, 0.0
        self._greeted = self._wants_everything = False

    @property
    def ready(self) -> bool:
        behind = self._unpainted and time.monotonic() - self._unpainted[0][1] > _LAG_SECONDS
        return self._greeted and not behind

    def send(self, updates: Iterable[Update], busy: bool) -> None:
        """While `busy`, an empty frame now and then checks that someone is still watching."""
        changes: dict[str, dict[str, Any]] = {}
        for model, attribute, value in updates:
            encoded = changes.setdefault(model.id, {})[attribute] = _encode(value)
            self._latest.setdefault(model.id, {})[attribute] = encoded
        whole, self._wants_everything, now = self._wants_everything, False, time.monotonic()
        if changes or whole or (busy and now - self._sent_at > _HEARTBEAT_SECONDS):
            self._number, self._sent_at = self._number + 1, now
            self._unpainted.append((self._number, now))
            changes = self._latest if whole else changes
            self._post(json.dumps({"number": self._number, "whole": whole, "changes": changes}))

    def _post(self, frame: str) -> None:
        """Under a hold Bokeh does the sending. Panel 1.9's own queue can strand a message."""
        document = pn.state.curdoc
        holding = document and document.session_context and not document.callbacks.hold_value
        if holding:
            document.hold("collect")
        try:
            self._send_msg(frame)
        finally:
            if holding:
                document.unhold()

    def forget(self) -> None:
        """The plots have been replaced."""
        self._latest = {}

    def _process_bokeh_event(self, doc: Any, event: Any) -> None:
        """Without Panel's busy indicator, whose upkeep costs more than a frame."""
        with set_curdoc(doc):
            self._process_event(event)

    def _handle_msg(self, data: Any) -> None:
        was_ready = self.ready
        if data.get("hello"):
            self._greeted = self._wants_everything = True
            self._unpainted = deque()
        else:
            self._unpainted = deque(f for f in list(self._unpainted) if f[0] > data["painted"])
        if self._wants_everything or not was_ready:
            self._on_ready()

    def _cleanup(self, root: Any = None) -> None:
        """Panel calls this when a tab's session ends or a notebook's output is cleared."""
        super()._cleanup(root)
        if not self._models:
            self._greeted = False
            self._on_gone()

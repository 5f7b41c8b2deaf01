"""Carries each frame's changes to the browser as one small message.

Bokeh's own updates cost two messages for each column and queue without bound. Here a frame now and
then asks the browser to say when it is painted, and none is made while that answer is overdue: the
browser then lags, is hidden, or has gone.
"""

import base64
import json
import math
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import param

from smbhviz.plots.live import Update
from smbhviz.plots.subscripts import font_script
from smbhviz.ui.messenger import LISTEN_JS, Messenger
from smbhviz.ui.private_hooks import SPARE_RESTYLING_JS
from smbhviz.ui.stylesheet import static_text

Changes = dict[str, dict[str, Any]]  # by the model's id, then by the property

# Frames go on meanwhile, and must: Panel can hold a message back until it sends the next.
_LAG_SECONDS = 1.5
# An answer costs the server as much as a frame, so a class's few frames ask by the clock instead.
_ASK_AFTER_FRAMES, _ASK_AFTER_SECONDS = 24, 2.5
_HEARTBEAT_SECONDS = 0.5
_SCRIPTS = ("frames.js", "hints.js", "refit.js", "connection.js", "picture.js", "wire.js")


def encoded(updates: Iterable[Update]) -> Changes:
    """As JSON can hold them, and static/frames.js reads them."""
    changes: Changes = {}
    for model, attribute, value in updates:
        changes.setdefault(model.id, {})[attribute] = _encode(value)
    return changes


def _encode(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"f32": base64.b64encode(value.astype("<f4").tobytes()).decode()}
    if isinstance(value, dict):
        return {key: _encode(item) for key, item in value.items()}
    if isinstance(value, list) and value:
        if isinstance(value[0], np.ndarray):
            return [_encode(item) for item in value]
        if isinstance(value[0], float) and not all(map(math.isfinite, value)):
            return _encode(np.array(value))  # JSON has no NaN.
    return value


class Wire(Messenger):
    first = param.String("{}", doc="The changes to paint before any frame comes, as JSON.")
    shortcuts = param.List(item_type=str, doc="The keys that work across the page.")
    picture = param.String(doc="The class of the notebook's output that keeps a picture, if any.")

    _esm = font_script() + LISTEN_JS + SPARE_RESTYLING_JS + "".join(map(static_text, _SCRIPTS))

    def __init__(
        self, on_ready: Callable[[], None], on_message: Callable[[dict], None], **params: Any
    ) -> None:
        """`on_message` gets what is not about frames: a "key", a "picture" or a wish for "calm"."""
        super().__init__(width=0, height=0, margin=0, **params)
        self._on_ready, self._on_message = on_ready, on_message
        self._latest: Changes = {}
        self._asked_in, self._asked_at, self._answered = 0, -math.inf, True
        self._number, self._sent_at = 0, 0.0
        self._greeted = self._wants_everything = False

    @property
    def ready(self) -> bool:
        behind = not self._answered and time.monotonic() - self._asked_at > _LAG_SECONDS
        return self._greeted and not behind

    def start_with(self, updates: Iterable[Update]) -> None:
        """A picture that needs no connection, for a notebook that is run with no browser."""
        self.first = json.dumps(self._remembered(updates))

    def send(
        self, updates: Iterable[Update], busy: bool, always: bool = False, **more: Any
    ) -> None:
        """While `busy`, an empty frame now and then checks that someone is still watching."""
        changes, now = self._remembered(updates), time.monotonic()
        whole, self._wants_everything = self._wants_everything, False
        if (
            changes
            or whole
            or always
            or more
            or (busy and now - self._sent_at > _HEARTBEAT_SECONDS)
        ):
            self._number, self._sent_at = self._number + 1, now
            changes = self._latest if whole else changes
            frame = {"number": self._number, "whole": whole, "changes": changes, **more}
            self.post(json.dumps(frame | {"asks": self._asks(now)}))

    def _asks(self, now: float) -> bool:
        """Whether the frame that is being sent should be answered."""
        due = (
            self._number - self._asked_in >= _ASK_AFTER_FRAMES
            or now - self._asked_at >= _ASK_AFTER_SECONDS
        )
        if asks := due and self._answered:
            self._asked_in, self._asked_at, self._answered = self._number, now, False
        return asks

    def forget(self) -> None:
        """The plots have been replaced."""
        self._latest = {}

    def _remembered(self, updates: Iterable[Update]) -> Changes:
        changes = encoded(updates)
        for model, values in changes.items():
            self._latest.setdefault(model, {}).update(values)
        return changes

    def _handle_msg(self, data: Any) -> None:
        was_ready = self.ready
        if data.get("hello"):
            if data.get("calm") and not self._greeted:
                self._on_message({"calm": True})
            self._greeted = self._wants_everything = True
            self._asked_at, self._answered = -math.inf, True
        elif "painted" in data:
            self._answered |= data["painted"] >= self._asked_in
        elif data.get("ping"):
            self.post("{}")
        else:
            self._on_message(data)
        if self._wants_everything or (self.ready and not was_ready):
            self._on_ready()

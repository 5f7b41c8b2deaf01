"""Controls and text, as the browser's own elements.

A page of Material widgets took seconds to build and to show, and a class opens thirty at once.
One light component that draws a list of fields does not.
"""

import base64
import io
import json
from collections.abc import Callable, Iterator, Sequence
from importlib.resources import files
from typing import Any, ClassVar

import param
from panel.custom import JSComponent

from smbhviz.core.errors import InputError
from smbhviz.core.rules import shown
from smbhviz.plots.live import Update
from smbhviz.ui.fields import Field

_CHUNK_BYTES = 3 * 2**18


def static_text(name: str) -> str:
    return (files("smbhviz.ui") / "static" / name).read_text(encoding="utf-8")


class Form(JSComponent):
    """Calls `on_event(key, value)` when the user does something."""

    fields = param.String("[]", doc="JSON, which Panel sends without looking through it.")
    look = param.String(doc="A class in form.css.")
    shortcuts = param.Boolean(False, doc="Whether its buttons' keys work across the page.")

    _esm = static_text("form.js")
    _stylesheets: ClassVar = [static_text("form.css")]

    def __init__(self, on_event: Callable[[str, Any], None], **params: Any) -> None:
        super().__init__(**{"sizing_mode": "stretch_width", "margin": 0} | params)
        self._on_event, self._unsent = on_event, False
        self._download: tuple[str, memoryview, int] | None = None
        self._upload: tuple[str, str, int, io.BytesIO] | None = None

    def display(self, fields: Sequence[Field | None]) -> None:
        text = json.dumps([field for field in fields if field])
        if text != self.fields:
            with param.discard_events(self):  # The change travels with the next frame.
                self.fields, self._unsent = text, True

    def unsent(self) -> Iterator[Update]:
        if self._unsent:
            self._unsent = False
            for model, _ in self._models.values():
                yield model.data, "fields", self.fields

    def download(self, name: str, content: memoryview) -> None:
        """Hand the browser a file, a piece each time that it asks."""
        self._download = (name, content, 0)
        self._send_piece()

    def receive(self, key: str, message: Any, limit: int) -> tuple[str, io.BytesIO] | None:
        """Take an event from a file field. Returns the name and content once all has come."""
        if "size" in message:
            name, size = str(message["name"]), int(message["size"])
            if size > limit:
                raise InputError(f"{shown(name)} has {size:,} bytes, over the limit of {limit:,}")
            self._upload = (key, name, size, io.BytesIO())
        if self._upload is None or self._upload[0] != key:
            return None
        _, name, size, content = self._upload
        written = content.write(base64.b64decode(message.get("data", "")))
        if content.tell() < size and (written or "size" in message):
            self._send_msg({"upload": key, "start": content.tell()})
            return None
        self._upload = None
        content.seek(0)
        return name, content

    def _send_piece(self) -> None:
        if self._download:
            name, content, start = self._download
            end = start + _CHUNK_BYTES
            self._download = (name, content, end) if end < len(content) else None
            data = base64.b64encode(content[start:end]).decode()
            self._send_msg(
                {"download": name, "start": start, "data": data, "last": not self._download}
            )

    def _handle_msg(self, data: Any) -> None:
        if data.get("more"):
            self._send_piece()
        else:
            self._on_event(str(data.get("key")), data.get("value"))

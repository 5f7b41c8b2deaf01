"""Every use of Panel's and BokehJS's undocumented parts.

Each only saves time or space, and does nothing once the part that it uses has gone, so the app
then runs as it does with SMBHVIZ_PRIVATE_HOOKS=0. docs/benchmarks.md measures both ways.
"""

import os
import sys
from collections.abc import Container
from typing import Any

import panel as pn
from bokeh.core.serialization import Serializer
from bokeh.model import Model

_ENABLED = os.environ.get("SMBHVIZ_PRIVATE_HOOKS") != "0"

# At every paint BokehJS rewrites a stylesheet for each part of a plot, though few have changed,
# and the browser then restyles them all. `spareRestyling` makes those of one view skip such writes.
SPARE_RESTYLING_JS = """
function spareRestyling(view) {
  for (const part of (ENABLED && view.parent?.views?.all_views?.()) || []) {
    if (part.model?.type == "GlyphRenderer") part.update_position = () => {}
    for (const sheet of [part.position, part.style, part.parent_style]) {
      if (!sheet?._update || Object.hasOwn(sheet, "_update")) continue
      const update = sheet._update.bind(sheet)
      sheet._update = (css) => sheet.el?.textContent !== css && update(css)
    }
  }
}
""".replace("ENABLED", str(_ENABLED).lower())


def undelayed(widget: Any) -> Any:
    """Panel's server waits 50 ms before it acts on a widget's new value. Frames pace it already."""
    if _ENABLED and hasattr(widget, "_debounce"):
        widget._debounce = 1
    return widget


def sending_text_alone(pane: pn.pane.HTML) -> pn.pane.HTML:
    """With each new text, Panel 1.9 sends new links to its stylesheets: in a notebook, to a CDN."""
    if _ENABLED and hasattr(pane, "_process_param_change") and hasattr(pane, "_update"):
        pane._update = lambda _, model: model.update(
            **pane._process_param_change({"object": pane.object})
        )
    return pane


class _LazySerializer(Serializer):
    """Looks a model up when it meets it."""

    def __init__(self, *, references: Container[Model] = (), **options: Any) -> None:
        super().__init__(**options)
        self._in_browser = references

    def has_ref(self, obj: Any) -> bool:
        return self.get_ref(obj) is not None

    def get_ref(self, obj: Any) -> Any:
        known = isinstance(obj, Model) and obj in self._in_browser
        return obj.ref if known else super().get_ref(obj)


def lighten_messages() -> None:
    """For each message Bokeh lists every model of the page, which took a third of its time."""
    patches = sys.modules.get("bokeh.protocol.messages.patch_doc")
    if _ENABLED and patches and getattr(patches, "Serializer", None) is Serializer:
        vars(patches)["Serializer"] = _LazySerializer


def extension_is_loaded() -> bool:
    """Whether `pn.extension` has run. Without knowing, a notebook gets Panel's scripts twice."""
    return _ENABLED and getattr(pn.extension, "_loaded", False)

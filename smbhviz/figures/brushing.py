"""A box dragged over some draws selects the same draws wherever else they are shown.

It runs in the browser, so it works in a saved page too. HoloViews' shared data sources would need
an option on each layout that a user makes with `+`, and would not reach from one pane to another.
"""

from functools import partial

from bokeh.models import BoxSelectTool, CustomJS
from holoviews.plotting import Plot

from smbhviz.figures.look import Figure, with_hook
from smbhviz.plots.style import Style

_SPREAD = """
const source = origin.data_source, page = source.document
if (page == null || page.brushing) return
const key = ({data}, row) => `${data.chain[row]} ${data.draw[row]}`
const chosen = new Set(Array.from(source.selected.indices, row => key(source, row)))
page.brushing = true  // Each selection below calls this again.
try {
  for (const other of page.roots().flatMap(root => root.select(source.name))) {
    const rows = Array.from(other.data.draw, (_, row) => row)
    other.selected.indices = rows.filter(row => chosen.has(key(other, row)))
  }
} finally {
  page.brushing = false
}
"""


def brushable(points: Figure, style: Style, key: str) -> Figure:
    """Link points that have `chain` and `draw` dimensions to all others with this key."""
    return with_hook(
        points,
        partial(_link, key),
        tools=["hover", "box_select"],
        selection_color=style["rejected"],
        selection_alpha=0.9,
        nonselection_alpha=points.opts.get("style", backend="bokeh").kwargs["alpha"] / 2,
    )


def _link(key: str, plot: Plot, element: Figure) -> None:
    renderer, source = plot.handles["glyph_renderer"], plot.handles["source"]
    if source.name != key:
        source.name = key
        source.selected.js_on_change("indices", CustomJS(args={"origin": renderer}, code=_SPREAD))
        for tool in plot.state.select(BoxSelectTool):  # or it would select bars and words too
            tool.renderers = [*([] if tool.renderers == "auto" else tool.renderers), renderer]

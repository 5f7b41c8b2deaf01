"""A box dragged over some draws selects the same draws wherever else they are shown.

It runs in the browser, so it works in a saved page too. HoloViews' shared data sources would need
an option on each layout that a user makes with `+`, and would not reach from one pane to another.
"""

from functools import partial

import holoviews as hv
import numpy as np
from bokeh.models import BoxSelectTool, CustomJS
from holoviews.plotting import Plot

from smbhviz.core.arrays import Array
from smbhviz.figures.look import Figure, dots, with_hook
from smbhviz.plots.style import Style
from smbhviz.runs.run import Run

Picked = tuple[Array, Array]

_SHOWN_DRAWS = 1000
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


def thinned(run: Run, last: int | None = None) -> Array:
    """The draws of each chain that are shown one by one: the same ones in every figure."""
    length = min(last or run.draws, run.draws)
    return np.arange(0, length, -(-length * run.record.plan.chains // _SHOWN_DRAWS))


def pick(run: Run, last: int | None = None) -> Picked:
    """The chain and the draw of each one that is shown."""
    grids = np.meshgrid(range(run.record.plan.chains), thinned(run, last), indexing="ij")
    chain, draw = (grid.ravel() for grid in grids)
    return chain, draw


def draws_as_dots(
    run: Run,
    picked: Picked,
    values: dict[hv.Dimension, Array],
    style: Style,
    role: str,
    alpha: float = 0.3,
    label: str = "",
) -> Figure:
    """Some draws, with their values along two axes. One axis alone goes against the draw."""
    chain, draw = picked
    columns = {"chain": chain.astype("i4"), "draw": draw.astype("i4")}
    plane = ["draw", *values][-2:]
    extra = list(columns)[: len(values)]
    columns |= {dimension.name: array for dimension, array in values.items()}
    points = dots(hv.Points(columns, plane, extra, label=label), style, role, alpha=alpha)
    selection = {"selection_color": style["rejected"], "selection_alpha": 0.9}
    link = partial(_link, f"draws-{id(run.record)}")
    return with_hook(
        points, link, tools=["hover", "box_select"], **selection, nonselection_alpha=alpha / 2
    )


def _link(key: str, plot: Plot, element: Figure) -> None:
    renderer, source = plot.handles["glyph_renderer"], plot.handles["source"]
    if source.name != key:
        source.name = key
        source.selected.js_on_change("indices", CustomJS(args={"origin": renderer}, code=_SPREAD))
        for tool in plot.state.select(BoxSelectTool):  # or it would select bars and words too
            tool.renderers = [*([] if tool.renderers == "auto" else tool.renderers), renderer]

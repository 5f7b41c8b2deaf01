"""Paints what moves in every frame without repainting the plot beneath it."""

from bokeh.models import CustomJS, GlyphRenderer
from bokeh.plotting import figure

# Bokeh does not clip its overlay canvas, so the glyphs leave it while a point is out of the frame.
_CHOOSE_LEVEL = """
const within = (values, { start, end }) => !values.some((v) => (v - start) * (v - end) > 0)
const fits = ({ data_source: { data } }) =>
  within(data.x, plot.x_range) && within(data.y, plot.y_range)
const level = moving.every(fits) ? "overlay" : "glyph"
if (level != moving[0].level) {
  for (const renderer of moving) renderer.level = level
  plot.change.emit()
}
"""


def lift(plot: figure, *moving: GlyphRenderer) -> None:
    """Their sources have the columns x and y."""
    choose = CustomJS(args={"plot": plot, "moving": list(moving)}, code=_CHOOSE_LEVEL)
    for renderer in moving:
        renderer.syncable = False
        renderer.data_source.js_on_change("data", choose)
    for axis_range in (plot.x_range, plot.y_range):
        for end in ("start", "end"):
            axis_range.js_on_change(end, choose)

"""Many small plots drawn in one Bokeh figure.

A browser takes many seconds to lay out a corner plot's 45 figures, and no time for this.
"""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from bokeh.plotting import figure

from smbhviz.core.arrays import Array
from smbhviz.plots.style import Style, fixed_range, new_figure, style_legend

Span = tuple[float, float]


class Pen(NamedTuple):
    role: str
    label: str = ""
    dashed: bool = False
    width: float = 1.5


class Cell(NamedTuple):
    left: float
    bottom: float
    width: float
    height: float
    x_span: Span
    y_span: Span

    def place(self, x: Any, y: Any) -> tuple[Array, Array]:
        """Figure coordinates. What falls outside the cell becomes NaN, and so is not drawn."""
        u, v = (
            (np.asarray(values, float) - low) / (high - low)
            for values, (low, high) in ((x, self.x_span), (y, self.y_span))
        )
        outside = np.where((abs(u - 0.5) > 0.5001) | (abs(v - 0.5) > 0.5001), np.nan, 0)
        placed = self.left + u * self.width + outside, self.bottom + v * self.height
        return placed[0].astype("f4"), placed[1].astype("f4")


def round_ticks(span: Span, most: int) -> list[float]:
    """A few round numbers, clear of the ends."""
    width = span[1] - span[0]
    power = 10.0 ** math.floor(math.log10(width / most))
    for step in (power * factor for factor in (1, 2, 3, 4, 5, 10, 20)):
        first, last = (span[0] + 0.06 * width) / step, (span[1] - 0.06 * width) / step
        if math.floor(last) - math.ceil(first) < most:
            break
    return [n * step for n in range(math.ceil(first), math.floor(last) + 1)]


class Grid:
    def __init__(self, rows: int, columns: int, gaps: Span, margins: Span) -> None:
        """`gaps` and `margins` are across and up, as fractions of a cell's pitch."""
        self._rows, self._columns, self._gaps, self._margins = rows, columns, gaps, margins
        self._cells: list[Cell] = []
        self._lines: dict[Pen, list[tuple[Array, Array]]] = defaultdict(list)
        self._dots: dict[Pen, list[tuple[Array, Array]]] = defaultdict(list)
        self._texts: dict[str, list[tuple[float, float, str]]] = defaultdict(list)

    def cell(self, row: int, column: int, x_span: Span, y_span: Span) -> Cell:
        size = (1 - self._gaps[0], 1 - self._gaps[1])
        self._cells.append(Cell(column, self._rows - 1 - row, *size, x_span, y_span))
        return self._cells[-1]

    def line(self, cell: Cell, x: Any, y: Any, pen: Pen) -> None:
        self._lines[pen].append(cell.place(x, y))

    def dots(self, cell: Cell, x: Any, y: Any, pen: Pen) -> None:
        self._dots[pen].append(cell.place(x, y))

    def x_axis(self, cell: Cell, label: str, ticks: dict[float, str] | None = None) -> None:
        for value, text in (ticks or _labelled(cell.x_span, 3)).items():
            self._texts["x"].append(
                (float(cell.place(value, cell.y_span[0])[0]), cell.bottom, text)
            )
        self._texts["x label"].append((cell.left + cell.width / 2, cell.bottom, label))

    def y_axis(self, cell: Cell, label: str = "") -> None:
        for value, text in _labelled(cell.y_span, 3).items():
            self._texts["y"].append((cell.left, float(cell.place(cell.x_span[0], value)[1]), text))
        self._texts["y label"].append((cell.left, cell.bottom + cell.height / 2, label))

    def heading(self, cell: Cell, text: str) -> None:
        self._texts["heading"].append((cell.left, cell.bottom + cell.height, text))

    def figure(self, style: Style, name: str, title: str, legend_inside: bool = False) -> figure:
        ranges = {
            "x_range": fixed_range(-self._margins[0], self._columns - self._gaps[0] + 0.03),
            "y_range": fixed_range(-self._margins[1], self._rows - self._gaps[1] / 2),
        }
        plot = new_figure(style, name, title, **ranges, x_axis_type=None, y_axis_type=None)
        plot.outline_line_color = None
        left, bottom, width, height = np.array([cell[:4] for cell in self._cells]).T
        frame = {"fill_color": None, "line_color": style["muted"], "line_alpha": 0.4}
        plot.quad(left=left, right=left + width, bottom=bottom, top=bottom + height, **frame)
        for pen, parts in self._dots.items():
            x, y = np.concatenate(parts, axis=1)
            plot.scatter(x, y, **style.dots(pen.role, pen.width, fill_alpha=0.3), **_legend(pen))
        for pen, parts in self._lines.items():
            look = style.line(pen.role, pen.width, line_dash=[5, 3] if pen.dashed else "solid")
            plot.multi_line([x for x, _ in parts], [y for _, y in parts], **look, **_legend(pen))
        for kind, texts in self._texts.items():
            look = style.text("ink", 12) if len(kind) > 1 else style.text("muted", 10)
            plot.text(*map(list, zip(*texts, strict=True)), **look, **_ANCHORS[kind])
        style_legend(plot, style)
        if plot.legend and not legend_inside:
            plot.legend.update(orientation="horizontal", spacing=12)
            plot.add_layout(plot.center.pop(plot.center.index(plot.legend[0])), "above")
        return plot


_ANCHORS: dict[str, dict[str, Any]] = {
    "x": {"text_align": "center", "text_baseline": "top", "y_offset": 3},
    "x label": {"text_align": "center", "text_baseline": "top", "y_offset": 19},
    "y": {"text_align": "right", "text_baseline": "middle", "x_offset": -3},
    "y label": {
        "text_align": "center",
        "x_offset": -34,
        "text_line_height": 1.05,
        "angle": math.pi / 2,
    },
    "heading": {"y_offset": -2},
}


def _labelled(span: Span, most: int) -> dict[float, str]:
    return {tick: f"{tick:.6g}".replace("-", "−") for tick in round_ticks(span, most)}


def _legend(pen: Pen) -> dict[str, str]:
    return {"legend_label": pen.label} if pen.label else {}

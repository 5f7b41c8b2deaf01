"""Figures of finished runs."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from bokeh.plotting import figure

from smbhviz.core.arrays import Array
from smbhviz.core.errors import InputError
from smbhviz.core.rules import match_word
from smbhviz.plots.axes import Axis, ellipse, make_axis
from smbhviz.plots.grid import Cell, Grid, Pen, Span
from smbhviz.plots.style import Style
from smbhviz.runs.run import Run

_CORNER_DOTS = 500
_ROLES = ("chain", "second", "kick", "rejected")


def plot(runs: Run | Sequence[Run], kind: str = "corner") -> figure:
    """A Bokeh figure of one run, or of several on the same posterior.

    `kind` is "corner", "histograms", "traces", "means", "deviations" or "autocorrelation".
    """
    runs = [runs] if isinstance(runs, Run) else list(runs)
    if not runs or not all(isinstance(run, Run) and run.draws > 1 for run in runs):
        raise InputError("plot takes a run with at least two draws, or a list of such runs")
    drawn = FIGURES[match_word(kind, FIGURES, "kind")](runs, Style())
    drawn.update(sizing_mode="stretch_width", height=820 if drawn.name == "corner" else 520)
    return drawn


def axes_of(run: Run) -> list[Axis]:
    record = run.record
    return [
        make_axis(i, parameter, record.injection[i], math.sqrt(record.covariance[i, i]))
        for i, parameter in enumerate(record.parameters)
        if parameter.name in record.free
    ]


def _drawn(run: Run, axis: Axis) -> Array:
    """Draws along an axis, shape (chain, draw)."""
    return (run.record.values[axis.column, :, run.record.kept] - axis.origin) * axis.factor


def _forecast(run: Run) -> str:
    return "Fisher" if run.source else "Gaussian guess"


def _pens(runs: Sequence[Run]) -> list[Pen]:
    titles = [run.sampler.title for run in runs]
    if len(set(titles)) < len(titles):
        titles = [f"{title} ({i + 1})" for i, title in enumerate(titles)]
    return [Pen(_ROLES[i % len(_ROLES)], title) for i, title in enumerate(titles)]


def _span(runs: Sequence[Run], axis: Axis) -> Span:
    ends = [
        np.quantile(_drawn(run, axis)[:, :: 1 + run.draws // 20_000], [0.002, 0.998])
        for run in runs
    ]
    low, high = axis.span(3)
    return min(low, np.min(ends)), max(high, np.max(ends))


def _small_multiples(axes: list[Axis]) -> tuple[Grid, Iterator[tuple[int, int, Axis]]]:
    columns = min(len(axes), 3 if len(axes) <= 12 else 5)
    grid = Grid(-(-len(axes) // columns), columns, gaps=(0.17, 0.3), margins=(0.17, 0.28))
    return grid, ((*divmod(n, columns), axis) for n, axis in enumerate(axes))


def _add_histograms(
    grid: Grid, place: tuple[int, int], runs: Sequence[Run], axis: Axis, span: Span
) -> Cell:
    edges = np.linspace(*span, 41)
    heights = [
        np.histogram(_drawn(run, axis), edges)[0] / _drawn(run, axis).size / (edges[1] - edges[0])
        for run in runs
    ]
    x = np.linspace(*span, 100)
    bell = np.exp(-(((x - axis.centre) / axis.sigma) ** 2) / 2) / (axis.sigma * math.sqrt(math.tau))
    cell = grid.cell(*place, span, (0, 1.08 * max(np.max(heights), bell.max())))
    grid.line(cell, x, bell, Pen("forecast", _forecast(runs[0]), dashed=True))
    for height, pen in zip(heights, _pens(runs), strict=True):
        grid.line(cell, np.repeat(edges, 2)[1:-1], np.repeat(height, 2), pen)
    return cell


def corner(runs: Sequence[Run], style: Style) -> figure:
    record, axes = runs[0].record, axes_of(runs[0])[:12]
    spans = [_span(runs, axis) for axis in axes]
    margin = 0.03 + 0.08 * len(axes)
    grid = Grid(len(axes), len(axes), gaps=(0.06, 0.06), margins=(margin, margin))
    ring = Pen("forecast", f"{_forecast(runs[0])} 1σ, 2σ (hold 39%, 86%)", width=1.2)
    for row, y in enumerate(axes):
        for column, x in enumerate(axes[: row + 1]):
            if row == column:
                cell = _add_histograms(grid, (row, column), runs, x, spans[row])
            else:
                cell = grid.cell(row, column, spans[column], spans[row])
                for run, pen in zip(runs, _pens(runs), strict=True):
                    stride = 1 + run.draws * run.record.plan.chains // _CORNER_DOTS
                    across, up = (_drawn(run, axis).ravel()[::stride] for axis in (x, y))
                    grid.dots(cell, across, up, Pen(pen.role, width=2.2))
                for radius in (1, 2):
                    grid.line(
                        cell, *ellipse(x, y, record.injection, record.covariance, radius), ring
                    )
                if column == 0:
                    grid.y_axis(cell, y.stacked_label)
            if row == len(axes) - 1:
                grid.x_axis(cell, x.short_label)
    return grid.figure(style, "corner", "Corner plot (Δ is the offset from the injection)", True)


def histograms(runs: Sequence[Run], style: Style) -> figure:
    grid, places = _small_multiples(axes_of(runs[0]))
    for row, column, axis in places:
        cell = _add_histograms(grid, (row, column), runs, axis, _span(runs, axis))
        grid.x_axis(cell, axis.label)
    return grid.figure(style, "histograms", "Histograms")


def _curves(
    runs: Sequence[Run],
    measure: Callable[[Run, Axis], tuple[Array, Array]],
    guide: Callable[[Axis], float],
    guide_pen: Pen,
    x_label: str,
    unitless: bool = False,
) -> Grid:
    """A panel for each parameter, with a curve for each chain. `measure` gives x, and rows of y."""
    axes = axes_of(runs[0])
    grid, places = _small_multiples(axes)
    for n, (row, column, axis) in enumerate(places):
        curves = [measure(run, axis) for run in runs]
        heights = np.concatenate([y.ravel() for _, y in curves] + [[guide(axis)]])
        pad = 0.06 * np.ptp(heights) or axis.sigma
        x_span = min(x[0] for x, _ in curves), max(x[-1] for x, _ in curves)
        x_span = (x_span[0], max(x_span[1], x_span[0] + 0.1))
        cell = grid.cell(row, column, x_span, (heights.min() - pad, heights.max() + pad))
        grid.line(cell, x_span, [guide(axis)] * 2, guide_pen)
        for (x, rows), pen in zip(curves, _pens(runs), strict=True):
            for y in rows:
                grid.line(cell, x, y, pen._replace(width=1.2))
        decades = range(math.ceil(x_span[0]), math.floor(x_span[1]) + 1) if "log" in x_label else ()
        ticks = {float(n): f"{10**n:,}" if n < 4 else f"1e{n}" for n in decades}
        grid.x_axis(cell, x_label if n >= len(axes) - 3 else "", ticks)
        grid.y_axis(cell)
        grid.heading(cell, axis.symbol if unitless else axis.short_label)
    return grid


def _running(run: Run, axis: Axis, power: int) -> tuple[Array, Array]:
    """log₁₀ of some lengths, and the running mean of the offset's power at each."""
    counts = np.unique(np.geomspace(min(10, run.draws), run.draws, 150).round().astype(int))
    sums = np.cumsum((_drawn(run, axis) - axis.centre) ** power, axis=1)
    return np.log10(counts), sums[:, counts - 1] / counts


def means(runs: Sequence[Run], style: Style) -> figure:
    def measure(run: Run, axis: Axis) -> tuple[Array, Array]:
        x, offsets = _running(run, axis, 1)
        return x, axis.centre + offsets

    pen = Pen("forecast", "injected", dashed=True)
    grid = _curves(runs, measure, lambda axis: axis.centre, pen, "draws (log scale)")
    return grid.figure(style, "means", "Running means")


def deviations(runs: Sequence[Run], style: Style) -> figure:
    def measure(run: Run, axis: Axis) -> tuple[Array, Array]:
        (x, first), (_, second) = _running(run, axis, 1), _running(run, axis, 2)
        return x, np.sqrt(np.maximum(second - first**2, 0))

    pen = Pen("forecast", f"{_forecast(runs[0])} σ", dashed=True)
    grid = _curves(runs, measure, lambda axis: axis.sigma, pen, "draws (log scale)")
    return grid.figure(style, "deviations", "Running standard deviations")


def traces(runs: Sequence[Run], style: Style) -> figure:
    def measure(run: Run, axis: Axis) -> tuple[Array, Array]:
        kept = np.arange(0, run.draws, 1 + run.draws // 500)
        return kept, _drawn(run, axis)[:, kept]

    pen = Pen("forecast", "injected", dashed=True)
    grid = _curves(runs, measure, lambda axis: axis.centre, pen, "draw")
    return grid.figure(style, "traces", "Traces")


def autocorrelation(runs: Sequence[Run], style: Style) -> figure:
    longest = max(1, min(min(run.draws for run in runs) // 2, 5000))
    curves = {
        (id(run), axis.column): run.autocorrelation(run.record.names[axis.column], longest)
        for run in runs
        for axis in axes_of(runs[0])
    }
    faded = max(int(np.argmax(np.append(curve, 0) < 0.05)) for curve in curves.values())
    lags = np.unique(np.linspace(0, min(max(2 * faded, 20), longest), 200).astype(int))

    def measure(run: Run, axis: Axis) -> tuple[Array, Array]:
        return lags, curves[id(run), axis.column][None, lags]

    grid = _curves(runs, measure, lambda axis: 0.0, Pen("muted", width=1), "lag (draws)", True)
    return grid.figure(style, "autocorrelation", "Autocorrelation")


FIGURES = {f.__name__: f for f in (corner, histograms, traces, means, deviations, autocorrelation)}

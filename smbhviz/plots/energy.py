"""The energy error along a trajectory, and the cubic fit against the true gradient."""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from bokeh.models import Slope, Span

from smbhviz.core.arrays import Array
from smbhviz.plots.live import LivePlot, Scene, Update, along
from smbhviz.plots.style import Style, brief_numbers, fixed_range, new_figure


def _round_up(value: float) -> float:
    """To 1 or 3 times a power of ten, so that an axis changes rarely."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 3, 10) if step * power >= value)


class EnergyPlot(LivePlot):
    key: ClassVar = [("line", "now", "ΔH, accepted with chance exp(−ΔH)")]

    def __init__(self, style: Style, name: str = "energy") -> None:
        super().__init__()
        ranges = {"x_range": fixed_range(), "y_range": fixed_range(-1, 1)}
        self.figure = plot = new_figure(
            style, name, "Energy error", "leapfrog step", "ΔH", **ranges
        )
        plot.min_border_left = 76 if style.presenter else 60
        plot.xaxis.ticker.min_interval = 1
        plot.yaxis.ticker.desired_num_ticks, plot.yaxis.formatter = 3, brief_numbers()
        plot.add_layout(Span(location=0, **style.line("muted", 1)))
        self._line, self._head = self.source("line"), self.source("head")
        plot.line("x", "y", source=self._line, **style.line("now", 1.5))
        plot.scatter("x", "y", source=self._head, **style.dots("now", 7))
        self._height = 0.0

    def draw(self, scene: Scene) -> Iterator[Update]:
        if not self.changed("moment", scene.moment):
            return
        arc, shown = scene.current
        if arc is None:
            yield from ((s, "data", {"x": [], "y": []}) for s in (self._line, self._head))
            return
        path = arc.path
        with np.errstate(invalid="ignore"):
            errors = np.clip(np.nan_to_num(path.energy - path.energy[0], nan=1e9), -1e5, 1e5)
        height = _round_up(np.clip(np.abs(errors).max(), 1e-12, 1e3))
        if not self._height / 10 < height <= self._height:
            self._height = height
        reach = np.abs(path.step).max()
        yield from self.set_span(self.figure.y_range, -1.1 * self._height, 1.1 * self._height)
        yield from self.set_span(
            self.figure.x_range, -reach * 1.03 * (path.step.min() < 0), reach * 1.03
        )
        rows = along(arc, shown)
        yield self._line, "data", {"x": path.step[rows], "y": errors[rows]}
        yield self._head, "data", {"x": path.step[[shown - 1]], "y": errors[[shown - 1]]}
        yield from self.set(self.figure.title, "text", _verdict(scene))


def _verdict(scene: Scene) -> str:
    if not scene.live.arcs:
        return "Energy error"
    stat = scene.live.arcs[-1].stat
    if stat["diverging"]:
        return "Energy error (last: diverged)"
    fate = "accepted" if stat["accepted"] else "rejected"
    return f"Energy error (last: {fate})"


class GradientPlot(LivePlot):
    key: ClassVar = [("dot", "chain", "along this trajectory"), ("line", "forecast", "no error")]

    def __init__(self, style: Style, name: str = "gradient") -> None:
        super().__init__()
        ranges = {"x_range": fixed_range(), "y_range": fixed_range()}
        labels = ("Gradient used against true", "true ∂ln L/∂q × σ", "used")
        self.figure = plot = new_figure(style, name, *labels, **ranges)
        plot.add_layout(Slope(gradient=1, y_intercept=0, **style.line("forecast", 1.3)))
        self._dots = self.source("dots")
        plot.scatter("x", "y", source=self._dots, **style.dots("chain", 5, fill_alpha=0.6))

    def draw(self, scene: Scene) -> Iterator[Update]:
        if not self.changed("landed", (scene.landed, scene.flight is None)):
            return
        true, used = self._gradients(scene)
        reach = _round_up(np.clip(np.nanmax(np.abs([*true, *used, 1e-3])), 1e-3, 1e6))
        for axis_range in (self.figure.x_range, self.figure.y_range):
            yield from self.set_span(axis_range, -1.05 * reach, 1.05 * reach)
        method = {"cubic": "Fitted"}.get(
            getattr(scene.statistics.sampler, "gradient", "cubic"), "Used"
        )
        title = f"{method} against true gradient in {scene.axes[0].symbol}"
        yield from self.set(
            self.figure.title, "text", title if len(true) else "No gradient to show"
        )
        yield from self.set(self.figure.yaxis[0], "axis_label", method.lower())
        yield self._dots, "data", {"x": true, "y": used}

    def _gradients(self, scene: Scene) -> tuple[Array, Array]:
        arc, result, free = scene.current[0], scene.live.latest, scene.guides.free.tolist()
        if not (arc and result and result.sampler.hamiltonian and scene.columns[0] in free):
            return np.empty(0), np.empty(0)
        i, rows = free.index(scene.columns[0]), slice(None, None, 1 + len(arc.path.step) // 70)
        sigma = math.sqrt(result.target.covariance[i, i])
        true = np.array([result.target.gradient(x)[i] for x in arc.path.positions[rows]])
        return sigma * true, sigma * arc.path.gradients[rows, i]

"""Why moves are accepted or not: the energy error, and the gradient against the true one."""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from bokeh.models import Slope, Span

from smbhviz.core.arrays import Array
from smbhviz.plots.live import Key, LivePlot, Scene, Update, along
from smbhviz.plots.moving_layer import lift
from smbhviz.plots.style import Style, brief_numbers, fixed_range, new_figure

_PROPOSALS = 50


def _round_up(value: float) -> float:
    """To 1 or 3 times a power of ten, so that an axis changes rarely."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 3, 10) if step * power >= value)


class EnergyPlot(LivePlot):
    key: ClassVar = [("line", "now", "ΔH, accepted with chance exp(−ΔH)")]
    about: ClassVar = (
        "A real ball keeps its energy, and this is how far the computed one strays along its roll. "
        "The higher the line ends, the likelier the move is to be rejected."
    )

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
        line = plot.line("x", "y", source=self._line, **style.line("now", 1.5))
        lift(plot, line, plot.scatter("x", "y", source=self._head, **style.dots("now", 7)))
        self._kept, self._refused = self.source("kept"), self.source("refused")
        plot.scatter("x", "y", source=self._kept, **style.dots("chain", 6))
        crosses = style.line("rejected", 2, marker="x", size=style.thick(7))
        plot.scatter("x", "y", source=self._refused, **crosses)
        self._height = 0.0

    @classmethod
    def key_for(cls, scene: Scene) -> Key:
        if scene.statistics.sampler.hamiltonian:
            return cls.key
        return [("dot", "chain", "accepted"), ("dot", "rejected", "✕ rejected")]

    @classmethod
    def about_for(cls, scene: Scene) -> str:
        if scene.statistics.sampler.hamiltonian:
            return cls.about
        if scene.statistics.sampler.name == "slice":
            return (
                "Slice sampling has no energy and rejects nothing. It pays in likelihood calls "
                "instead, as it finds each slice."
            )
        return (
            "This sampler has no energy, so here is the chance that each recent proposal had. A "
            "move to a better fit is nearly always taken, and one to a worse fit only sometimes."
        )

    def draw(self, scene: Scene) -> Iterator[Update]:
        hamiltonian = scene.statistics.sampler.hamiltonian
        if self.changed("kind", hamiltonian):
            for source in (self._line, self._head, self._kept, self._refused):
                yield source, "data", {"x": [], "y": []}
        if self.changed("moment", scene.moment if hamiltonian else scene.landed):
            yield from (self._draw_energy if hamiltonian else self._draw_proposals)(scene)

    def _label(self, title: str, x: str, y: str) -> Iterator[Update]:
        yield from self.set(self.figure.title, "text", title)
        yield from self.set(self.figure.xaxis[0], "axis_label", x)
        yield from self.set(self.figure.yaxis[0], "axis_label", y)

    def _draw_proposals(self, scene: Scene) -> Iterator[Update]:
        stats = scene.live.stats.last(min(scene.statistics.count, _PROPOSALS))
        ago, accepted = np.arange(len(stats))[::-1], stats["accepted"]
        if scene.statistics.sampler.name == "slice":
            heights, top = stats["n_calls"], _round_up(stats["n_calls"].max(initial=10))
            yield from self._label("The cost of each draw", "draws ago", "ln L calls")
        else:
            heights, top = stats["acceptance_rate"], 1.0
            yield from self._label("Each proposal's chance", "proposals ago", "chance of accepting")
        yield from self.set_span(self.figure.x_range, _PROPOSALS, -1)
        yield from self.set_span(self.figure.y_range, -0.08 * top, 1.08 * top)
        for source, which in ((self._kept, accepted), (self._refused, ~accepted)):
            yield source, "data", {"x": ago[which], "y": heights[which]}

    def _draw_energy(self, scene: Scene) -> Iterator[Update]:
        yield from self._label(_verdict(scene), "leapfrog step", "ΔH")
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
    about: ClassVar = (
        "Each dot sets the slope that pushed the ball against the true slope there. Dots off the "
        "green line mean a wrong force, which spoils the energy however small the steps are."
    )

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

"""Position against momentum: the paper's first figure, in motion."""

from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import numpy as np
from contourpy import contour_generator

from smbhviz.core.arrays import Array
from smbhviz.live.live_chain import Arc
from smbhviz.plots.axes import Axis
from smbhviz.plots.live import Key, LivePlot, Scene, Update, along, broken_at_wraps
from smbhviz.plots.moving_layer import lift
from smbhviz.plots.style import Style, fisher_band, fixed_range, new_figure


class _Placed(NamedTuple):
    """An arc on the plot's axes. It is worked out once, and drawn until it fades."""

    arc: Arc
    line: dict[str, Array]
    ends: dict[str, Array]
    low: float  # along x, leaving out a divergence
    high: float


class PhasePlot(LivePlot):
    key: ClassVar = [
        ("line", "chain", "accepted"),
        ("dashed", "rejected", "rejected"),
        ("dotted", "kick", "new p"),
        ("area", "forecast", "±1σ"),
    ]
    about: ClassVar = (
        "Across is where the ball is, and up is how fast it moves. Each dotted line is a random "
        "kick, and each arc is the roll that follows it."
    )

    def __init__(self, style: Style, name: str = "phase") -> None:
        super().__init__()
        ranges = {"x_range": fixed_range(), "y_range": fixed_range(-3.5, 3.5)}
        self.figure = plot = new_figure(style, name, "Phase space", " ", " ", **ranges)
        self._band = fisher_band(plot, style)
        # Fainter, with edges: the view is often narrower than the band.
        self._band.update(fill_alpha=0.05, line_alpha=0.5, line_color=style["forecast"])
        self._window = (0.0, 0.0)
        self._placed: list[_Placed] = []
        self._levels = self.source("levels")
        plot.multi_line("x", "y", source=self._levels, **style.line("muted", 1, line_alpha=0.45))
        faded = ("x", "y", "alpha")
        self._kicks, self._accepted = self.source("kicks", *faded), self.source("accepted", *faded)
        self._rejected, self._ends = self.source("rejected", *faded), self.source("ends", *faded)
        self._crosses = self.source("crosses", *faded)
        self._arc, self._head = self.source("arc"), self.source("head")
        for source, look in (
            (self._kicks, style.line("kick", 1.5, line_dash=[2, 3])),
            (self._rejected, style.line("rejected", 1.5, line_dash=[6, 3])),
            (self._accepted, style.line("chain", 1.8)),
        ):
            plot.multi_line("x", "y", source=source, line_alpha="alpha", **look)
        plot.scatter(source=self._ends, x="x", y="y", **style.dots("chain", 7, fill_alpha="alpha"))
        crosses = style.line("rejected", 2, line_alpha="alpha", size=style.thick(9), marker="x")
        plot.scatter(source=self._crosses, x="x", y="y", **crosses)
        arc = plot.line("x", "y", source=self._arc, **style.line("now", 2))
        lift(plot, arc, plot.scatter("x", "y", source=self._head, **style.dots("now", 9)))

    @classmethod
    def key_for(cls, scene: Scene) -> Key:
        if not scene.statistics.sampler.hamiltonian:
            return [*cls.key[:2], cls.key[3]]
        return [*cls.key, ("line", "muted", "equal H")] if scene.guides.well else cls.key

    @classmethod
    def about_for(cls, scene: Scene) -> str:
        return (
            cls.about
            if scene.statistics.sampler.hamiltonian
            else (
                "This sampler has no momentum, so each line is one proposed move, at a height "
                "that shows its size. Blue ones were accepted, and orange ones rejected."
            )
        )

    def draw(self, scene: Scene) -> Iterator[Update]:
        axis, plot = scene.axes[0], self.figure
        if self.changed("layout", scene.layout):
            self._placed = []
            yield self._levels, "data", _energy_levels(scene, axis)
        if self.changed("landed", (scene.landed, scene.flight is None)):
            self._place_arcs(scene, axis)
            blind = not scene.statistics.sampler.hamiltonian
            title = "No momentum, only jumps" if blind else "Phase space"
            if axis.column not in scene.guides.free:
                title = f"Phase space: {axis.symbol} is frozen"
            height = "proposed jump (σ)" if blind else "scaled momentum p"
            yield from self.set(plot.title, "text", title)
            yield from self.set(plot.xaxis[0], "axis_label", axis.label)
            yield from self.set(plot.yaxis[0], "axis_label", height)
            yield from self.set_span(plot.x_range, *self._window_on(axis))
            yield from self.set(self._band, "left", axis.centre - axis.sigma)
            yield from self.set(self._band, "right", axis.centre + axis.sigma)
            yield from self._draw_past(scene, axis)
        if self.changed("moment", scene.moment):
            rows = along(scene.flight, scene.shown) if scene.flight else np.empty(0, int)
            yield self._arc, "data", _points(scene.flight, axis, rows)
            head = _points(scene.flight, axis, np.array([0, scene.shown - 1]))
            if scene.flight and scene.kicked < 1:
                earlier = scene.flight.previous_momenta
                before = 0.0 if earlier is None else earlier[axis.column]
                head["y"] = before + scene.kicked * (head["y"] - before)
            yield self._head, "data", head

    def _place_arcs(self, scene: Scene, axis: Axis) -> None:
        # An arc is wrapped anew as it lands, but keeps its path.
        known = {id(placed.arc.path): placed for placed in self._placed}
        arcs = [*scene.live.arcs, *filter(None, [scene.flight])]
        self._placed = [known.get(id(arc.path)) or _place(arc, axis) for arc in arcs]

    def _window_on(self, axis: Axis) -> tuple[float, float]:
        """Close enough to show the arcs' shapes. It moves only when they leave it or shrink."""
        reached = [(one.ends["x"][0], one.low, one.high) for one in self._placed]
        reached = reached or [(axis.centre,) * 3]
        # After a jump to another sky peak, the earlier arcs are out of the picture.
        here, far = reached[-1][0], 30 * axis.sigma
        near = [span for start, *span in reached if abs(start - here) < far / 3]
        low, high = max(min(map(min, near)), here - far), min(max(map(max, near)), here + far)
        width, (start, end) = max(1.7 * (high - low), 1.5 * axis.sigma), self._window
        if self.changed("axis", axis) or low < start or high > end or end - start > 2.5 * width:
            self._window = ((low + high - width) / 2, (low + high + width) / 2)
        return self._window

    def _draw_past(self, scene: Scene, axis: Axis) -> Iterator[Update]:
        sources = (self._kicks, self._accepted, self._rejected, self._ends, self._crosses)
        data: dict = {source: {"x": [], "y": [], "alpha": []} for source in sources}

        def add(source: object, x: object, y: object, alpha: float) -> None:
            for column, value in zip(data[source].values(), (x, y, alpha), strict=True):
                column.append(value)

        for age, (arc, points, ends, *_) in enumerate(reversed(self._placed)):
            alpha = max(0.12, 0.76**age)
            if arc.previous_momenta is not None and scene.statistics.sampler.hamiltonian:
                heights = np.array([arc.previous_momenta[axis.column], ends["y"][0]])
                add(self._kicks, ends["x"][[0, 0]], heights, alpha)
            if age or not scene.flight:
                line, dot = (
                    (self._accepted, self._ends)
                    if arc.path.chosen
                    else (self._rejected, self._crosses)
                )
                add(line, points["x"], points["y"], alpha)
                add(self._ends, ends["x"][0], ends["y"][0], alpha)
                add(dot, ends["x"][1], ends["y"][1], alpha)
        for source, columns in data.items():
            yield source, "data", columns


def _place(arc: Arc, axis: Axis) -> _Placed:
    line = _points(arc, axis, along(arc))
    ends = _points(arc, axis, np.array([0, arc.path.chosen or -1]))
    reached = axis.of(arc.path.values[: 1 if arc.stat["diverging"] else None])
    return _Placed(arc, line, ends, np.nanmin(reached), np.nanmax(reached))


def _energy_levels(scene: Scene, axis: Axis) -> dict[str, list[Array]]:
    """With one free parameter, the curves of constant H = −ln L + p²/2, which the arcs follow."""
    guides = scene.guides
    if not (guides.well and scene.statistics.sampler.hamiltonian and axis.column in guides.free):
        return {"x": [], "y": []}
    points, heights = guides.well
    p, potential = np.linspace(-4, 4, 81), np.minimum(heights - heights.min(), 99)
    energy = contour_generator(
        axis.of(points), p, potential + p[:, None] ** 2 / 2, line_type="Separate"
    )
    lines = [
        np.asarray(line)
        for radius in (0.5, 1, 1.5, 2, 2.5, 3)
        for line in energy.lines(radius**2 / 2)
    ]
    return {"x": [line[:, 0] for line in lines], "y": [line[:, 1] for line in lines]}


def _points(arc: Arc | None, axis: Axis, rows: Array) -> dict[str, Array]:
    if arc is None:
        return {"x": np.empty(0), "y": np.empty(0)}
    x, p = axis.of(arc.path.values[rows]), arc.path.momenta[rows, axis.column]
    return {"x": broken_at_wraps(x, axis) if len(rows) > 2 else x, "y": np.clip(p, -200, 200)}

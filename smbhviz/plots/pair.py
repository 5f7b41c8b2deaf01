"""Two parameters against each other, or a ball in a well when only one is free."""

from collections.abc import Callable, Iterator
from typing import ClassVar

import numpy as np

from smbhviz.core.arrays import Array
from smbhviz.live.commentary import step_size_in_use
from smbhviz.live.live_chain import Arc
from smbhviz.live.plot_guides import scale_covariance
from smbhviz.plots.axes import Axis, ellipse, make_axis
from smbhviz.plots.ball_handle import add_ball_handle
from smbhviz.plots.live import Key, LivePlot, Scene, Update, along, broken_at_wraps
from smbhviz.plots.moving_layer import lift
from smbhviz.plots.style import Style, fixed_range, new_figure
from smbhviz.samplers.hmc import PaperHMC
from smbhviz.samplers.kernel import Sampler

_CLOUD, _MOST_PASSED = 1024, 40
_NOTHING = {"x": np.empty(0), "y": np.empty(0)}


class PairPlot(LivePlot):
    key: ClassVar = [
        ("line", "forecast", "Fisher 1σ, 2σ (39%, 86% inside)"),
        ("dot", "chain", "draws"),
        ("dashed", "chain", "their 1σ"),
    ]
    about: ClassVar = (
        "Each dot is a place where the ball stopped, so together they map which values fit the "
        "data, and green is the forecast for them. Drag the ball to start the chain elsewhere."
    )

    def __init__(
        self, style: Style, name: str = "pair", title: str = "", ranges: dict | None = None
    ) -> None:
        super().__init__()
        ranges = ranges or {"x_range": fixed_range(), "y_range": fixed_range()}
        self.figure = plot = new_figure(style, name, title or "Posterior", " ", " ", **ranges)
        self._titled = bool(title)
        self._axes: list[Axis] = []
        self._guides, self._truth = self.source("guides"), self.source("truth")
        self._cloud, self._own = self.source("cloud"), self.source("own")
        self._arc, self._head = self.source("arc"), self.source("head")
        self._chord, self._note = self.source("chord"), self.source("note", "x", "y", "text")
        self._dots = plot.scatter("x", "y", source=self._cloud, **style.dots("chain", 4)).glyph
        self._dot_size = style.thick(1)
        plot.multi_line("x", "y", source=self._guides, **style.line("forecast", 1.8))
        plot.line("x", "y", source=self._own, **style.line("chain", 2, line_dash=[7, 4]))
        cross = style.line("forecast", 2, marker="cross", size=style.thick(13))
        plot.scatter("x", "y", source=self._truth, **cross)
        plot.line("x", "y", source=self._chord, **style.line("kick", 2, line_dash=[2, 3]))
        arc = plot.line("x", "y", source=self._arc, **style.line("now", 1.6))
        self._steps, self._diverged = self.source("steps"), self.source("diverged")
        plot.multi_line("x", "y", source=self._steps, **style.line("second", 3))
        crosses = style.line("rejected", 2, marker="x", size=style.thick(9))
        plot.scatter("x", "y", source=self._diverged, **crosses)
        self._passed = self.source("passed")
        rings = style.line("now", 1.4, size=style.thick(7), fill_color=style["paper"])
        passed = plot.scatter("x", "y", source=self._passed, **rings)
        head = plot.scatter("x", "y", source=self._head, **style.dots("now", 9))
        note = plot.text(
            "x",
            "y",
            "text",
            source=self._note,
            x_offset=9,
            y_offset=-7,
            background_fill_color=style["paper"],
            background_fill_alpha=0.8,
            **style.text("kick", 13),
        )
        lift(plot, arc, passed, head, note)

    def let_drag(self, style: Style, on_start: Callable[[dict[int, float]], None]) -> None:
        """`on_start` gets where the ball was dropped: σ from the injection, by parameter."""

        def on_drop(*place: float) -> None:
            placed = zip(self._axes, place, strict=False)
            on_start({axis.column: (at - axis.centre) / axis.sigma for axis, at in placed})

        add_ball_handle(self.figure, self._head, style, on_drop)

    @classmethod
    def key_for(cls, scene: Scene) -> Key:
        key, sampler = cls._key_of_guides(scene), scene.statistics.sampler
        if sampler.hamiltonian and not scene.guides.well:
            steps = "l steps" if hasattr(sampler, "n_steps") else "a step"
            key.append(("line", "second", f"{steps} along each axis"))
        return key + [("dot", "rejected", "✕ diverged")] * bool(scene.statistics.divergences)

    @classmethod
    def _key_of_guides(cls, scene: Scene) -> Key:
        if scene.guides.well:
            return [("line", "forecast", "−ln L"), ("dotted", "kick", "total energy H"), cls.key[1]]
        if scene.guides.contours:
            return [("line", "forecast", "contours that hold 39%, 86%, 99%"), *cls.key[1:]]
        return [
            ("line", "forecast", cls.key[0][2].replace("Fisher", scene.guides.forecast)),
            *cls.key[1:],
        ]

    def draw(self, scene: Scene, span_of: list[Scene] | None = None) -> Iterator[Update]:
        """`span_of` are the scenes whose draws the axes must hold, if not just this one."""
        if self.changed("layout", scene.layout):
            self._well = scene.guides.well
            yield from (self._draw_well if self._well else self._draw_plane)(scene)
        if self.changed("landed", scene.landed):
            ranges = (self.figure.x_range, self.figure.y_range)
            for axis, axis_range in zip(self._axes, ranges, strict=False):
                spans = np.array([one.span(axis) for one in span_of or [scene]])
                yield from self.set_span(axis_range, spans.min(), spans.max())
            yield from self._draw_draws(scene)
            yield from self._draw_steps(scene)
        if self.changed("moment", scene.moment):
            yield from self._draw_arc(*scene.current, scene.statistics.sampler)

    def _label(self, title: str, x: str, y: str) -> Iterator[Update]:
        if not self._titled:
            yield self.figure.title, "text", title
        yield self.figure.xaxis[0], "axis_label", x
        yield self.figure.yaxis[0], "axis_label", y

    def _draw_plane(self, scene: Scene) -> Iterator[Update]:
        guides, (x, y) = scene.guides, scene.axes
        self._axes = [x, y]
        lines = [(x.of(line), y.of(line)) for line in guides.contours]
        lines = lines or [ellipse(x, y, guides.centre, guides.covariance, r) for r in (1, 2)]
        yield from self._label(
            "Posterior", x.label, y.label if len(y.label) < 24 else y.short_label
        )
        yield self._guides, "data", {"x": [a for a, _ in lines], "y": [b for _, b in lines]}
        yield self._truth, "data", self._points(guides.centre[None])

    def _draw_well(self, scene: Scene) -> Iterator[Update]:
        assert self._well
        guides, (points, heights) = scene.guides, self._well
        i = guides.free[0]
        self._axes = [
            make_axis(i, guides.posterior.parameters[i], guides.centre[i], guides.sigma[i])
        ]
        self._floor = heights.min()
        curve = self._points(points)
        yield from self._label("A ball in a well", self._axes[0].label, "potential energy −ln L")
        yield from self.set_span(self.figure.y_range, -0.3, 6)
        yield self._guides, "data", {"x": [curve["x"]], "y": [curve["y"]]}
        yield self._truth, "data", _NOTHING

    def _points(self, values: Array) -> dict[str, Array]:
        x = self._axes[0].of(values)
        if not self._well:
            return {"x": x, "y": self._axes[1].of(values)}
        grid, heights = self._axes[0].of(self._well[0]), np.minimum(self._well[1] - self._floor, 99)
        order = np.argsort(grid)
        return {"x": x, "y": np.interp(x, grid[order], heights[order])}

    def _draw_draws(self, scene: Scene) -> Iterator[Update]:
        statistics, own = scene.statistics, _NOTHING
        cloud = statistics.thinned.at_most(_CLOUD)[0]
        few = len(cloud) < 200
        yield from self.set(self._dots, "size", self._dot_size * (6 if few else 4))
        yield from self.set(self._dots, "fill_alpha", 0.7 if few else 0.35)
        yield self._cloud, "data", self._points(cloud)
        if statistics.accepted >= 10 and not self._well:
            x, y = self._axes
            own = dict(
                zip("xy", ellipse(x, y, statistics.mean, statistics.covariance, 1), strict=True)
            )
        yield self._own, "data", own
        if self.changed("diverged", (scene.layout, statistics.start, statistics.divergences)):
            yield self._diverged, "data", self._points(statistics.diverged_at.last(_CLOUD))

    def _draw_steps(self, scene: Scene) -> Iterator[Update]:
        """How far a unit momentum along each of the scaling's axes goes, with no force."""
        result = scene.live.latest
        if result is None or not self.changed(
            "steps", (scene.layout, result.sampler, result.limit, bool(result.warmup))
        ):
            return
        lines: dict[str, list[Array]] = {"x": [], "y": []}
        if result.sampler.hamiltonian and not self._well and not result.warmup:
            sampler, (x, y) = result.sampler, self._axes
            sampler = sampler.last_stage() if isinstance(sampler, PaperHMC) else sampler
            time = (step_size_in_use(result) or 0) * getattr(sampler, "n_steps", 1)
            spread = scale_covariance(scene.live.posterior, result.target, result.scale)
            across = np.sqrt(spread[x.column, x.column])
            along_too = spread[x.column, y.column] / across if across else 0.0
            up = np.sqrt(max(spread[y.column, y.column] - along_too**2, 0))
            for reach in ((across, along_too), (0, up)):
                for key, axis, length in zip("xy", (x, y), reach, strict=True):
                    length = np.clip(time * length * axis.factor, -99 * axis.sigma, 99 * axis.sigma)
                    lines[key].append(axis.centre + length * np.array([-1, 1]))
        yield self._steps, "data", lines

    def _draw_arc(self, arc: Arc | None, shown: int, sampler: Sampler) -> Iterator[Update]:
        line = head = chord = passed = _NOTHING
        note: dict = {"x": [], "y": [], "text": []}
        if arc is not None:
            path, rows, over = arc.path, along(arc, shown), shown == len(arc.path.step)
            line = self._points(path.values[rows])
            ends = {key: values[[0, -1]] for key, values in line.items()}
            for key, axis in zip("xy", self._axes, strict=False):
                line[key] = broken_at_wraps(line[key], axis) if len(rows) > 2 else line[key]
            head = self._points(path.values[[path.chosen if over else shown - 1]])
            if not sampler.hamiltonian:  # Its few points each have a meaning.
                passed = self._points(path.values[rows[-_MOST_PASSED:]])
            elif self._well:
                height = np.clip(path.energy[0] - self._floor, -99, 99)
                chord = {"x": np.array(self._axes[0].span(99)), "y": np.full(2, height)}
            elif sampler.name == "nuts":
                # The trajectory has 2, 4, 8, … points as each doubling ends.
                doubled = 2 ** np.arange(1, shown.bit_length()) - 1
                passed = self._points(path.values[doubled])
                note = passed | {"text": [f"{row + 1}" for row in doubled]}
                if over:
                    full = len(path.step) == 2 ** int(arc.stat["tree_depth"]) >= 1024
                    why = (
                        "diverged" if arc.stat["diverging"] else "depth limit" if full else "U-turn"
                    )
                    rows = np.append(shown - 1, doubled[doubled < shown - 1])
                    texts = [why, *(f"{row + 1}" for row in rows[1:])]
                    chord, note = ends, self._points(path.values[rows]) | {"text": texts}
        yield from self.set(self._chord, "data", {key: xy.tolist() for key, xy in chord.items()})
        parts = {self._arc: line, self._head: head, self._passed: passed, self._note: note}
        for source, data in parts.items():
            if self.changed(source.id, len(data["x"])) or len(data["x"]):
                yield source, "data", data

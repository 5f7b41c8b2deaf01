"""Two samplers' draws and traces, on linked axes."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from smbhviz.live.comparison import Comparison, Side
from smbhviz.plots.live import Scene, Update
from smbhviz.plots.pair import PairPlot
from smbhviz.plots.style import Style, fixed_range
from smbhviz.plots.trace import TracePlot


class SideBySide:
    about: ClassVar = (
        "Two samplers start from the same point, and each dot above is one of their draws. The "
        "better one fills the green ellipses sooner, and its trace below looks like noise, not a "
        "slow drift."
    )

    def __init__(self, style: Style) -> None:
        plane, line = ({"x_range": fixed_range(), "y_range": fixed_range()} for _ in range(2))
        self.pairs = [PairPlot(style, f"compare-{letter}", letter, plane) for letter in "AB"]
        self.traces = [TracePlot(style, f"compare-trace-{letter}", **line) for letter in "AB"]

    def draw(self, comparison: Comparison, scenes: list[Scene]) -> Iterator[Update]:
        end = 10 ** (np.ceil(6 * np.log10(max(20, *(side.spent for side in comparison.sides)))) / 6)
        for letter, side, scene, pair, trace in zip(
            "AB", comparison.sides, scenes, self.pairs, self.traces, strict=True
        ):
            yield from pair.set(pair.figure.title, "text", f"{letter}: {side.sampler.title}")
            yield from pair.draw(scene, scenes)
            yield from trace.set(
                trace.figure.xaxis[0],
                "axis_label",
                "likelihood calls" if comparison.by_calls else "iteration",
            )
            if trace.changed("landed", [one.landed for one in scenes]):
                yield from _draw_trace(trace, side, scene, scenes)
                yield from trace.set_span(trace.figure.x_range, 0, end)


def _draw_trace(trace: TracePlot, side: Side, scene: Scene, both: list[Scene]) -> Iterator[Update]:
    values, stride = scene.statistics.thinned.at_most(512)
    spans = np.array([one.span(scene.axes[0]) for one in both])
    spent = (1 + stride * np.arange(len(values))) * (side.cost if len(values) else 1)
    yield from trace.show(scene.axes[0], spent, values, (spans.min(), spans.max()))

"""What animated plots share. They describe changes, and the app carries those to the browser."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from bokeh.models import ColumnDataSource
from bokeh.plotting import figure

from smbhviz.core.arrays import Array
from smbhviz.live.live_chain import Arc, LiveChain
from smbhviz.live.statistics import Statistics
from smbhviz.plots.axes import Axis, make_axis

Update = tuple[Any, str, Any]  # a Bokeh model, one of its properties, and the new value
Key = list[tuple[str, str, str]]  # a legend: a shape, a colour's role, and what it means

_MOST_POINTS = 400  # drawn along one trajectory


class Scene:
    """What one frame shows: a live chain, two of its parameters, and the trajectory under way."""

    def __init__(
        self,
        live: LiveChain,
        columns: tuple[int, int],
        flight: Arc | None = None,
        shown: int = 0,
        kicked: float = 1.0,
    ) -> None:
        assert live.statistics
        self.live, self.columns, self.flight, self.shown = live, columns, flight, shown
        self.statistics: Statistics = live.statistics
        self.guides = self.statistics.guides
        # Tokens for `LivePlot.changed`. They hold their objects, whose identity then stays theirs.
        self.layout = (_Identity(self.guides), columns, self.statistics.sampler.name)
        self.landed = (self.layout, live.version)
        self.moment = (self.landed, _Identity(flight), shown, kicked)
        self.kicked = kicked  # how far the flight's kick has gone, from 0 to 1

    @cached_property
    def axes(self) -> list[Axis]:
        guides = self.guides
        return [
            make_axis(i, guides.posterior.parameters[i], guides.centre[i], guides.sigma[i])
            for i in self.columns
        ]

    @property
    def current(self) -> tuple[Arc | None, int]:
        """The flight, or else the last arc, and how many of its points are reached."""
        if self.flight or not self.live.arcs:
            return self.flight, self.shown
        return self.live.arcs[-1], len(self.live.arcs[-1].path.step)

    def span(self, axis: Axis) -> tuple[float, float]:
        """±3σ, widened in steps of 2σ to hold the draws."""
        reached = axis.of(np.array([self.statistics.lowest, self.statistics.highest]))
        low, high = (
            max(3, 2 * math.ceil(abs(v - axis.centre) / axis.sigma / 2 - 0.5) + 1) for v in reached
        )
        return axis.centre - low * axis.sigma, axis.centre + high * axis.sigma


class _Identity:
    def __init__(self, thing: object) -> None:
        self.thing = thing

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and self.thing is other.thing


def along(arc: Arc, shown: int | None = None) -> Array:
    """Rows of the points reached, from one end to the other, thinned if they are many."""
    rows = np.argsort(arc.path.step[:shown])
    stride = 1 + len(arc.path.step) // _MOST_POINTS
    return np.append(rows[:-1:stride], rows[-1])


def broken_at_wraps(x: Array, axis: Axis) -> Array:
    """Without the lines across the plot that a periodic angle would draw as it wraps."""
    if "(rad)" in axis.label and axis.sigma > 0.1:
        x = np.where(np.abs(np.diff(x, prepend=x[:1])) > 1.5, np.nan, x)
    return x


class LivePlot(ABC):
    figure: figure
    key: ClassVar[Key] = []
    about: ClassVar = ""  # two sentences for a newcomer

    def __init__(self) -> None:
        self._tokens: dict[Any, Any] = {}

    @abstractmethod
    def draw(self, scene: Any) -> Iterator[Update]:
        """The changes since the last call."""

    @classmethod
    def key_for(cls, scene: Scene) -> Key:
        return cls.key

    @classmethod
    def about_for(cls, scene: Scene) -> str:
        return cls.about

    def changed(self, part: Any, token: Any) -> bool:
        same = part in self._tokens and self._tokens[part] == token
        self._tokens[part] = token
        return not same

    def source(self, role: str, *columns: str) -> ColumnDataSource:
        name = f"{self.figure.name}.{role}"
        return ColumnDataSource({c: [] for c in columns or "xy"}, name=name, syncable=False)

    def set(self, model: Any, attribute: str, value: Any) -> Iterator[Update]:
        if self.changed((model.id, attribute), value):
            yield model, attribute, value

    def set_span(self, axis_range: Any, low: float, high: float) -> Iterator[Update]:
        if self.changed(axis_range.id, (low, high)):
            for end, value in (("start", low), ("end", high)):
                yield axis_range, end, float(value)
                yield axis_range, f"reset_{end}", float(value)

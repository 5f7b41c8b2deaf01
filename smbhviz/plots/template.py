"""The chain's current point as a waveform, against the data."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from smbhviz.live.signal_preview import Closing
from smbhviz.plots.axes import strain_unit, time_unit
from smbhviz.plots.live import LivePlot, Scene, Update
from smbhviz.plots.style import Style, fixed_range, new_figure
from smbhviz.posterior.model import Model


class TemplatePlot(LivePlot):
    """The chain's current point as a waveform, over the data's last cycles."""

    key: ClassVar = [
        ("dot", "muted", "data, first channel"),
        ("line", "chain", "sample"),
        ("line", "rejected", "10 × (sample − true)"),
    ]
    about: ClassVar = (
        "The dots are the last few cycles of the data, and the blue wave is the chain's present "
        "guess at them. Its error is magnified tenfold in orange, and changes as the chain moves."
    )

    def __init__(self, model: Model, closing: Closing, style: Style) -> None:
        super().__init__()
        self._model, self._template = model, closing.template
        self._unit, unit = strain_unit(closing.data)
        seconds, time_name = time_unit(np.abs(closing.times).max())
        data, times = closing.data / self._unit, closing.times / seconds
        reach = np.abs(data).max()
        ranges = {
            "x_range": fixed_range(times[0], times[-1]),
            "y_range": fixed_range(-1.2 * reach, 1.2 * reach),
        }
        labels = (
            "The current sample against the data",
            f"time from {closing.origin} ({time_name})",
            f"strain h ({unit})",
        )
        self.figure = plot = new_figure(style, "template", *labels, **ranges)
        self._line, self._gap = self.source("line"), self.source("gap")
        plot.scatter(times, data, **style.dots("muted", 4))
        plot.line("x", "y", source=self._line, **style.line("chain", 1.5))
        plot.line("x", "y", source=self._gap, **style.line("rejected", 1.5))
        self._times, self._true = closing.fine_times / seconds, closing.template(model.injection)

    def draw(self, scene: Scene) -> Iterator[Update]:
        arc, shown = scene.current
        if self.changed("moment", scene.moment):
            row = shown - 1 if scene.flight else arc.path.chosen if arc else 0
            q = self._model.from_physical(arc.path.values[row]) if arc else self._model.injection
            with np.errstate(all="ignore"):  # A diverging trajectory is drawn too.
                strain = self._template(q)
            for source, y in ((self._line, strain), (self._gap, 10 * (strain - self._true))):
                yield source, "data", {"x": self._times, "y": np.clip(y / self._unit, -1e3, 1e3)}

"""The chain's current point as a waveform, against the data."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from smbhviz.core.arrays import Array
from smbhviz.live.signal_preview import SignalPreview, closing_template
from smbhviz.plots.axes import strain_unit
from smbhviz.plots.live import LivePlot, Scene, Update
from smbhviz.plots.style import Style, fixed_range, new_figure
from smbhviz.posterior.model import Model


class TemplatePlot(LivePlot):
    """The chain's current point as a waveform, over the data's last cycles."""

    key: ClassVar = [
        ("dot", "muted", "data, channel I"),
        ("line", "chain", "sample"),
        ("line", "rejected", "10 × (sample − true)"),
    ]
    about: ClassVar = (
        "The dots are the last few cycles of the data, and the blue wave is the chain's present "
        "guess at them. Its error is magnified tenfold in orange, and changes as the chain moves."
    )

    def __init__(self, model: Model, preview: SignalPreview, style: Style) -> None:
        super().__init__()
        self._model, self._preview = model, preview
        self._unit, unit = strain_unit(preview.closing_data)
        data, hours = preview.closing_data / self._unit, self._hours(preview.closing_times)
        reach = np.abs(data).max()
        ranges = {
            "x_range": fixed_range(hours[0], hours[-1]),
            "y_range": fixed_range(-1.2 * reach, 1.2 * reach),
        }
        labels = (
            "The current sample against the data",
            "time from the signal's end (hours)",
            f"strain h ({unit})",
        )
        self.figure = plot = new_figure(style, "template", *labels, **ranges)
        self._line, self._gap = self.source("line"), self.source("gap")
        plot.scatter(hours, data, **style.dots("muted", 4))
        plot.line("x", "y", source=self._line, **style.line("chain", 1.5))
        plot.line("x", "y", source=self._gap, **style.line("rejected", 1.5))
        self._true = closing_template(model, preview, model.injection)[1]

    def _hours(self, times: Array) -> Array:
        return (times - self._model.observation.end_time) / 3600

    def draw(self, scene: Scene) -> Iterator[Update]:
        arc, shown = scene.current
        if self.changed("moment", scene.moment):
            row = shown - 1 if scene.flight else arc.path.chosen if arc else 0
            q = self._model.from_physical(arc.path.values[row]) if arc else self._model.injection
            times, strain = closing_template(self._model, self._preview, q)
            for source, y in ((self._line, strain), (self._gap, 10 * (strain - self._true))):
                yield (
                    source,
                    "data",
                    {"x": self._hours(times), "y": np.clip(y / self._unit, -1e3, 1e3)},
                )

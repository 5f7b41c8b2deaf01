"""A source's waveform, spectrum and correlations, and a template against its data."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from bokeh.models import FactorRange, LinearColorMapper, PrintfTickFormatter
from bokeh.palettes import RdBu11
from bokeh.plotting import figure

from smbhviz.core.arrays import Array
from smbhviz.live.signal_preview import SignalPreview, closing_template
from smbhviz.plots.live import LivePlot, Scene, Update
from smbhviz.plots.style import Style, fixed_range, new_figure, style_legend
from smbhviz.posterior.model import Model

_DAY = 86400
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _strain_unit(strain: Array) -> tuple[float, str]:
    power = int(np.floor(np.log10(np.abs(strain).max())))
    return 10.0**power, f"strain h (10{str(power).translate(_SUPERSCRIPTS)})"


def waveform_figures(preview: SignalPreview, style: Style) -> list[figure]:
    """One for each channel, to be stacked."""
    unit, label = _strain_unit(preview.strain)
    days, reach = (preview.times / _DAY).astype("f4"), 1.05 * np.abs(preview.strain).max() / unit
    ranges = {"x_range": fixed_range(0, days[-1]), "y_range": fixed_range(-reach, reach)}
    plots = []
    for strain, role, name in zip(preview.strain, ("chain", "second"), ("I", "II"), strict=True):
        labels = (f"The chirp in channel {name}", "time t (days)", label.removeprefix("strain "))
        plots.append(new_figure(style, f"channel-{name}", *labels, zoom=name == "II", **ranges))
        plots[-1].line(days, (strain / unit).astype("f4"), **style.line(role, 0.7))
        plots[-1].yaxis.ticker.desired_num_ticks = 3
    plots[0].xaxis.visible = False
    return plots


def spectrum_figure(preview: SignalPreview, snr: float, style: Style) -> figure:
    top = 3 * max(preview.signal.max(), preview.noise.max())
    bottom = min(preview.noise.min(), preview.signal.max()) / 10
    labels = (f"Signal over noise: SNR {snr:,.1f}", "frequency f (mHz)", "characteristic strain")
    logs = {"x_axis_type": "log", "y_axis_type": "log"}
    plot = new_figure(style, "spectrum", *labels, **logs, y_range=(bottom, top))
    ticks = [float(f"{digit}e{power}") for power in range(-2, 4) for digit in (1, 3)]
    plot.xaxis.update(ticker=ticks, formatter=PrintfTickFormatter(format="%s"))
    noise = style.line("muted", 2, line_dash="dashed", legend_label="LISA noise")
    plot.line(1e3 * preview.frequencies, preview.noise, **noise)
    signal = np.maximum(preview.signal, bottom / 10)
    plot.line(1e3 * preview.frequencies, signal, **style.line("chain", 2, legend_label="signal"))
    style_legend(plot, style)
    return plot


def correlation_figure(model: Model, style: Style) -> figure:
    symbols = [parameter.symbol.replace("_", "") for parameter in model.parameters]
    ranges = {"x_range": FactorRange(*symbols), "y_range": FactorRange(*symbols[::-1])}
    plot = new_figure(style, "correlations", "Fisher correlations", zoom=False, **ranges)
    plot.grid.visible = False
    values = model.fisher().correlation.ravel()
    cells = {
        "x": symbols * 9,
        "y": np.repeat(symbols, 9).tolist(),
        "value": values,
        "text": [f"{v:.2f}".replace("-0.00", "0.00").replace("-", "−") for v in values],
        "ink": ["white" if abs(value) > 0.64 else "black" for value in values],
    }
    shade = {"field": "value", "transform": LinearColorMapper(RdBu11, low=-1, high=1)}
    plot.rect("x", "y", 1, 1, source=cells, fill_color=shade, line_color=style["paper"])
    centred = {"text_align": "center", "text_baseline": "middle", "text_color": "ink"}
    plot.text("x", "y", "text", source=cells, **style.text(pixels=10.5) | centred)
    return plot


class TemplatePlot(LivePlot):
    """The chain's current point as a waveform, over the data's last cycles."""

    key: ClassVar = [
        ("dot", "muted", "data, channel I"),
        ("line", "chain", "sample"),
        ("line", "rejected", "10 × (sample − true)"),
    ]

    def __init__(self, model: Model, preview: SignalPreview, style: Style) -> None:
        super().__init__()
        self._model, self._preview = model, preview
        self._unit, label = _strain_unit(preview.closing_data)
        data, hours = preview.closing_data / self._unit, self._hours(preview.closing_times)
        reach = np.abs(data).max()
        ranges = {
            "x_range": fixed_range(hours[0], hours[-1]),
            "y_range": fixed_range(-1.2 * reach, 1.2 * reach),
        }
        labels = (
            "The current sample against the data",
            "time from the signal's end (hours)",
            label,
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

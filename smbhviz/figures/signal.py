"""A source's waveform and spectrum."""

import holoviews as hv
import numpy as np

from smbhviz.figures.look import Figure, Options, adjusted, arranged, line, overlaid
from smbhviz.live.signal_preview import SignalPreview
from smbhviz.plots.axes import strain_unit
from smbhviz.plots.style import Style

_DAY = 86400


def waveform(preview: SignalPreview, style: Style) -> Figure:
    size, unit = strain_unit(preview.strain)
    time, panels = hv.Dimension("t", label="time t", unit="days"), []
    for strain, role, name in zip(preview.strain, ("chain", "second"), ("I", "II"), strict=True):
        up = hv.Dimension(f"h_{name}", label=f"strain in channel {name}", unit=unit)
        curve = line(hv.Curve((preview.times / _DAY, strain / size), time, up), style, role, 0.7)
        wide = {"width": 700, "height": 220, "tools": ["hover", "xbox_zoom"]}
        panels.append(adjusted(curve, wide, {"aspect": 3}))
    return arranged(panels, 1)


def spectrum(preview: SignalPreview, snr: float, style: Style) -> Figure:
    low = min(preview.noise.min(), preview.signal.max()) / 10
    high = 3 * max(preview.signal.max(), preview.noise.max())
    across = hv.Dimension("f", label="frequency f", unit="mHz")
    up = hv.Dimension("h_c", label="characteristic strain", range=(low, high))
    f, logs = 1e3 * preview.frequencies, {"logx": True, "logy": True}
    noise = hv.Curve((f, preview.noise), across, up, label="LISA noise")
    signal = hv.Curve((f, np.maximum(preview.signal, low / 10)), across, up, label="signal")
    ticks = [float(f"{digit}e{power}") for power in range(-2, 4) for digit in (1, 3)]
    frame: Options = {
        "xticks": [(tick, f"{tick:g}") for tick in ticks if f[0] <= tick <= f[-1]],
        **logs,
    }
    frame |= {"title": f"Signal over noise: SNR {snr:,.1f}"}
    layers = (
        line(noise, style, "muted", 2, "dashed", **frame),
        line(signal, style, "chain", 2, **frame),
    )
    return overlaid(layers, "top_right")

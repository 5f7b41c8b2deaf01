"""A lesson's runs side by side."""

from collections.abc import Mapping

import holoviews as hv
import numpy as np

from smbhviz.core.arrays import Array
from smbhviz.figures.look import Figure, arranged, line, overlaid
from smbhviz.plots.style import Style


def traces_side_by_side(traces: Mapping[str, Array], style: Style) -> Figure:
    """Each run's trace, in Fisher σ from the injection, between lines at ±1σ."""
    across, up = hv.Dimension("share", label=" "), hv.Dimension("offset", label="σ")
    panels = []
    for letter, trace in traces.items():
        curve = hv.Curve((np.linspace(0, 1, len(trace)), trace), across, up)
        edges = (
            line(hv.Curve([(0, y), (1, y)], across, up), style, "forecast", 1) for y in (-1, 1)
        )
        panels.append(
            overlaid([line(curve, style, "chain", 1.2, title=letter, xaxis=None), *edges])
        )
    return arranged(panels, len(panels))

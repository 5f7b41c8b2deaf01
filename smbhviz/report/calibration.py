"""`smbhviz calibrate`: the p-p plot."""

import numpy as np
from bokeh.plotting import figure
from scipy.stats import binom

from smbhviz.core.formatting import rounded
from smbhviz.plots.style import Style, new_figure, style_legend
from smbhviz.report.page import render
from smbhviz.runs.calibration import FALSE_ALARM, PRIOR, Calibration

_BANDS = (0.997, 0.95, 0.68)


def pp_figure(result: Calibration) -> figure:
    style, count, levels = Style(), len(result.ranks), np.linspace(0, 1, 201)
    labels = ("p-p plot", "credible level p", "share of injections whose truth lies below it")
    plot = new_figure(style, "pp", *labels, x_range=(0, 1), y_range=(0, 1))
    for mass in _BANDS:
        low, high = np.nan_to_num(binom.interval(mass, count, levels)) / count
        plot.varea(levels, low, high, fill_color=style["muted"], fill_alpha=0.13)
    for i, (name, p_value) in enumerate(result.p_values.items()):
        shares = np.mean(result.ranks[:, i, None] <= levels, axis=0)
        dash = ("solid", "dashed", "dotted")[i // 3]
        look = style.line(("chain", "rejected", "forecast")[i % 3], 1.8, line_dash=dash)
        plot.line(levels, shares, **look, legend_label=f"{name} (KS p = {rounded(p_value)})")
    style_legend(plot, style, "top_left")
    return plot


def calibration_page(result: Calibration) -> str:
    plot = pp_figure(result)
    return render(
        "calibration.html", [plot], plot=plot, result=result, prior=PRIOR, false_alarm=FALSE_ALARM
    )

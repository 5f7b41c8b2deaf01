"""The paper's eight figures, redrawn from our runs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from bokeh.plotting import figure

from smbhviz.physics.parameters import COS_IOTA, LN_MC, LN_MU
from smbhviz.plots import results
from smbhviz.plots.axes import Axis, ellipse
from smbhviz.plots.grid import Grid, Pen
from smbhviz.plots.style import Style, new_figure, style_legend
from smbhviz.report.experiments import Study
from smbhviz.runs.chain import Chain, Trajectory
from smbhviz.samplers.hmc import HMC

_STYLE = Style()


class Plate(NamedTuple):
    caption: str
    figures: list[figure]  # one for each model
    wide: bool = False


def plates(studies: list[Study], seed: int) -> Iterator[Plate]:
    yield Plate(
        "Trajectories in the phase space of the inclination, with all else frozen. Each is an arc "
        "of constant energy, and each new momentum a vertical jump.",
        [_phase_space(study, seed) for study in studies],
    )
    yield Plate(
        "The chirp mass over the first 500 iterations. Flat stretches are rejections.",
        [_traces(study, "numerical", LN_MC, 500) for study in studies],
    )
    yield Plate(
        "The first six iterations in the plane of the masses, with the 1σ Fisher ellipse. Thin "
        "lines are HMC's trajectories, rejected ones too.",
        [_first_six(study, seed) for study in studies],
    )
    for column, name in ((COS_IOTA, "inclination"), (LN_MC, "chirp mass")):
        caption = f"The {name} over the first 5,000 iterations, with the cubic fit for HMC."
        yield Plate(caption, [_traces(study, "hmc", column, 5000) for study in studies])
    for draw, caption in (
        (
            results.means,
            "Running means, and the injected values. Δ is the offset from them. The chains can "
            "settle apart, because refreshing its Fisher matrix biases Metropolis.",
        ),
        (results.deviations, "Running standard deviations, and the Fisher forecasts."),
        (results.histograms, "Histograms of the two long chains, and the Fisher forecasts."),
    ):
        figures = [draw([study.runs["hmc"], study.runs["mcmc"]], _STYLE) for study in studies]
        for study, drawn in zip(studies, figures, strict=True):
            drawn.title.text += f", {study.name}"
        yield Plate(caption, figures, wide=True)


def _axis(study: Study, column: int) -> Axis:
    return results.axes_of(study.runs["hmc"])[column]


def _paths(chain: Chain, count: int) -> list[Trajectory]:
    return [path for _ in range(count) if (path := chain.advance(1, True).trajectory)]


def _phase_space(study: Study, seed: int) -> figure:
    axis = _axis(study, COS_IOTA)
    plot = new_figure(_STYLE, "phase-space", study.name, axis.label, "scaled momentum p")
    previous = None
    for path in _paths(Chain(study.model, HMC(0.02, 110, free=("iota",)), seed), 7):
        x, p = axis.of(path.values), path.momenta[:, COS_IOTA]
        if previous is not None:
            plot.line([x[0], x[0]], [previous, p[0]], **_STYLE.line("kick", line_dash="dotted"))
        plot.line(x, p, **_STYLE.line("chain"))
        plot.scatter(x[[0, -1]], p[[0, -1]], **_STYLE.dots("chain", 7))
        previous = p[path.chosen]
    return plot


def _traces(study: Study, key: str, column: int, count: int) -> figure:
    axis, grid = _axis(study, column), Grid(2, 1, gaps=(0.01, 0.2), margins=(0.09, 0.28))
    runs = {"second": study.runs["mcmc"], "chain": study.runs[key]}
    traces = [
        axis.of(run.record.values[:, 0, run.record.kept][:, :count].T) for run in runs.values()
    ]
    span = (min(axis.span(2)[0], *map(np.min, traces)), max(axis.span(2)[1], *map(np.max, traces)))
    for row, ((role, run), trace) in enumerate(zip(runs.items(), traces, strict=True)):
        cell = grid.cell(row, 0, (0, count), span)
        grid.line(cell, np.arange(len(trace)), trace, Pen(role, width=0.8))
        accepted = run.sample_stats["accepted"][0, :count].mean()
        grid.heading(cell, f"{run.sampler.title}, {accepted:.0%} accepted: {axis.short_label}")
        grid.y_axis(cell)
    grid.x_axis(cell, "iteration")
    return grid.figure(_STYLE, "traces", study.name)


def _first_six(study: Study, seed: int) -> figure:
    x, y, record = _axis(study, LN_MC), _axis(study, LN_MU), study.runs["mcmc"].record
    plot = new_figure(
        _STYLE, "first-six", study.name, x.label, y.label, x_range=x.span(2), y_range=y.span(2)
    )
    ring = ellipse(x, y, record.injection, record.covariance, 1)
    plot.line(*ring, **_STYLE.line("forecast", legend_label="Fisher 1σ"))
    for path in _paths(Chain(study.model, HMC(), seed), 6):
        plot.line(x.of(path.values), y.of(path.values), **_STYLE.line("chain", 0.8))
        end = path.values[[path.chosen]]
        plot.scatter(
            x.of(end), y.of(end), **_STYLE.dots("chain", 8, marker="square", legend_label="HMC")
        )
    jumps = record.values[:, 0, :6].T
    plot.scatter(x.of(jumps), y.of(jumps), **_STYLE.dots("second", 8, legend_label="Metropolis"))
    style_legend(plot, _STYLE, "top_left")
    return plot

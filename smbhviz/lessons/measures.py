"""The numbers that a lesson may quote or make a claim about."""

import math
from collections.abc import Callable

import numpy as np

from smbhviz.core.formatting import rounded
from smbhviz.live.commentary import step_size_in_use
from smbhviz.live.live_chain import LiveChain
from smbhviz.physics.parameters import NAMES
from smbhviz.posterior.model import Model

_TAIL_FROM = 4  # Fisher σ


def _percent(value: float) -> str:
    return f"{rounded(100 * value)}%" if 0 < value < 0.1 else f"{value:.0%}"


def _whole(value: float) -> str:
    return f"{value:,.0f}"


def _three_figures(value: float) -> str:
    return rounded(value, 3)


# How each is printed. docs/teaching.md says what each means.
MEASURES: dict[str, Callable[[float], str]] = {
    "draws": _whole,
    "acceptance": _percent,
    "divergences": _whole,
    "calls": _whole,
    "steps": _whole,
    "step_size": rounded,
    "limit": _three_figures,
    "jump": rounded,
    "ess": rounded,
    "ess_per_1000_calls": rounded,
    "spread": rounded,
    "tail": _percent,
    "scale_range": rounded,
    "cubic_error": _percent,
    "snr": _whole,
    **{f"spread_{name}": lambda value: f"{value:.2f}" for name in NAMES},
}


def measure(live: LiveChain, column: int) -> dict[str, float]:
    """Of the draws since the settings last changed. `column` is the parameter on show."""
    statistics, result, posterior = live.statistics, live.latest, live.posterior
    assert statistics and result
    guides, ess = statistics.guides, statistics.ess(fresh=True)
    offsets = (
        np.abs(statistics.thinned.rows[:, column] - guides.centre[column]) / guides.sigma[column]
    )
    widths = np.sqrt(np.diag(result.target.covariance))
    values = {
        "draws": statistics.count,
        "acceptance": statistics.acceptance,
        "divergences": statistics.divergences,
        "calls": statistics.calls / statistics.count,
        "steps": statistics.steps / statistics.count,
        "step_size": step_size_in_use(result) or math.nan,
        "limit": result.limit,
        "jump": statistics.slowest()[1],
        "ess": ess,
        "ess_per_1000_calls": 1000 * ess / max(statistics.calls, 1),
        "spread": statistics.spread[column],
        "tail": np.mean(offsets > _TAIL_FROM),
        "scale_range": widths.max() / widths.min(),
        "cubic_error": result.memory.get("cubic_error", [math.nan])[0],
        "snr": posterior.snr if isinstance(posterior, Model) else math.nan,
    }
    values |= {f"spread_{n}": s for n, s in zip(posterior.names, statistics.spread, strict=True)}
    return {name: float(values.get(name, math.nan)) for name in MEASURES}

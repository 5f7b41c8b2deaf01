"""A survey of the whole posterior by adaptive importance sampling (Cappé et al., arXiv:0710.4242).

It starts from a Gaussian on each known peak. Each round draws from the mixture, weighs the draws,
fits the components to them again, and splits those that fit worst. Chains use the result only to
propose, so a poor survey slows them without making them wrong.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smbhviz.core.arrays import Array, cholesky, floats
from smbhviz.posterior.jumps import Jumps
from smbhviz.posterior.mixture import (
    Component,
    Mixture,
    fit_component,
    make_mixture,
    mixture_shares,
)
from smbhviz.posterior.orientation import LinearSignal
from smbhviz.posterior.region import Region
from smbhviz.posterior.target import Target

_ROUNDS = range(3, 16)  # the fewest and the most
_GOOD_EFFICIENCY = 0.45
_MOST_COMPONENTS = 32
_DRAWS_EACH = 120  # for each component, in a round
_FEWEST_DRAWS, _LAST_DRAWS, _POINTS = 800, 6000, 4000
_POOLED_ROUNDS = 3
_FEWEST_TO_FIT = 40  # effective draws
_NEGLIGIBLE = 1e-5  # of the posterior


class _Weighed(NamedTuple):
    """Draws with importance weights."""

    q: Array
    spots: Array
    log_weights: Array

    @property
    def weights(self) -> Array:
        weights = np.exp(self.log_weights - self.log_weights.max())
        return weights / weights.sum()


class Survey(NamedTuple):
    mixture: Mixture
    points: Array  # draws of q, resampled to equal weights
    efficiency: float  # effective draws for each proposal from the mixture


def survey(signal: LinearSignal, region: Region, peaks: Sequence[Target]) -> Survey:
    """The same for the same posterior, whatever a run's seed is."""
    rng = np.random.default_rng(0)

    def draw(mixture: Mixture, count: int) -> _Weighed:
        jumps = Jumps(signal, signal.likelihood, region, mixture)
        q, marginals = jumps.propose(rng, count)
        q, marginals = q[np.isfinite(marginals)], marginals[np.isfinite(marginals)]
        spots = signal.axes.spots(q)
        return _Weighed(q, spots, marginals - mixture_shares(mixture, spots)[0])

    components = [_first_guess(signal, peak, rng) for peak in peaks]
    masses, rounds = np.ones(len(components)), []
    for done in range(1, _ROUNDS.stop):
        mixture = make_mixture(components, _evened(masses))
        count = max(_FEWEST_DRAWS, _DRAWS_EACH * len(components))
        rounds.append(draw(mixture, count))
        efficiency = _efficiency(rounds[-1], mixture, make_mixture(components, masses), count)
        last = done == _ROUNDS[-1] or (done >= _ROUNDS.start and efficiency > _GOOD_EFFICIENCY)
        pool = _pooled(rounds[-min(_POOLED_ROUNDS, (done + 1) // 2) :])
        components, masses = _refitted(components, mixture, pool, done > 1 and not last, done > 2)
        if last:
            break
    mixture = make_mixture(components, 0.85 * masses / masses.sum() + 0.15 * _evened(masses))
    draws = draw(mixture, _LAST_DRAWS)
    kept = np.searchsorted(np.cumsum(draws.weights), (np.arange(_POINTS) + 0.5) / _POINTS)
    return Survey(mixture, draws.q[kept], _efficiency(draws, mixture, mixture, _LAST_DRAWS))


def _first_guess(signal: LinearSignal, peak: Target, rng: np.random.Generator) -> Component:
    offsets = rng.standard_normal((400, peak.dim)) @ cholesky(peak.covariance).T
    spots = signal.axes.spots(peak.to_q(peak.centre + offsets))
    spots = spots[np.isfinite(spots).all(axis=1)]
    return fit_component(spots, np.ones(len(spots)))


def _evened(masses: Array) -> Array:
    """Shares of a round's draws, which leave a light component enough to learn from."""
    shares = np.sqrt(masses / masses.max()) + 0.15
    return shares / shares.sum()


def _pooled(rounds: Sequence[_Weighed]) -> _Weighed:
    return _Weighed(*(np.concatenate(parts) for parts in zip(*rounds, strict=True)))


def _efficiency(draws: _Weighed, used: Mixture, judged: Mixture, count: int) -> float:
    """What share of the draws would have been effective, had they come from `judged`."""
    excess = mixture_shares(used, draws.spots)[0] - mixture_shares(judged, draws.spots)[0]
    return float(1 / (count * np.sum(draws.weights**2 * np.exp(np.minimum(excess, 50)))))


def _refitted(
    components: list[Component], mixture: Mixture, pool: _Weighed, split: bool, prune: bool
) -> tuple[list[Component], Array]:
    """One step of expectation-maximisation."""
    shares = mixture_shares(mixture, pool.spots)[1]
    weights = shares * pool.weights[:, None]
    masses = np.maximum(weights.sum(axis=0), 1e-300)
    waste = np.einsum("n,nk", pool.weights, weights) - masses**2 / np.maximum(shares.sum(axis=0), 1)
    room = min(_MOST_COMPONENTS - len(components), 2 + len(components) // 4) * split
    worst = np.argsort(-waste * mixture.weights)[:room]
    fitted = []
    for k, component in enumerate(components):
        if prune and masses[k] < _NEGLIGIBLE:
            continue
        near = (shares[:, k] > 0.02) & (weights[:, k] > 0)
        spots, own = pool.spots[near], weights[near, k]
        parts = [np.full(len(own), True)]
        if k in worst and len(own) > 6 * _FEWEST_TO_FIT:
            parts = _halves(component, spots, _capped(own))
        for part in parts:
            enough = part.sum() > _FEWEST_TO_FIT
            better = fit_component(spots[part], _capped(own[part])) if enough else component
            fitted.append((better, masses[k] / len(parts)))
    return [component for component, _ in fitted], floats([mass for _, mass in fitted])


def _capped(weights: Array) -> Array:
    """The weights, with as few of the largest cut down as leaves enough effective draws."""
    falling = np.sort(weights)[::-1] / weights.max()
    before = np.arange(len(falling))
    total = before * falling + np.cumsum(falling[::-1])[::-1]
    squares = before * falling**2 + np.cumsum(falling[::-1] ** 2)[::-1]
    cap = falling[np.argmax(total**2 >= _FEWEST_TO_FIT * squares)]
    return np.minimum(weights / weights.max(), cap) / cap


def _halves(component: Component, spots: Array, weights: Array) -> list[Array]:
    """A cut across the sky or the loosest intrinsic coordinate, whichever is wider."""
    along = spots[:, 3]
    if component.widths[0] > component.widths[2]:
        along = np.einsum("ni,i", spots[:, :3], component.frame[0])
    beyond = along > np.average(along, weights=weights)
    return [beyond, ~beyond]

"""Our NUTS beside nutpie, BlackJAX, NumPyro and emcee on the paper's binary, each on one core.

python -m benchmarks.peers [--seeds 5] [--draws 50000] [--peers nutpie ...]

All get the same heterodyned likelihood; the peers move in Fisher-whitened coordinates, and
nutpie calls our compiled density as a C function. CPU times include warm-up. The score is ArviZ's
smallest bulk ESS over the nine parameters, per second. Entrants take turns on each seed, and the
lead is the median of those back-to-back ratios.
"""

import argparse
import os
import statistics
import tempfile
import time
import warnings

import psutil

psutil.Process().cpu_affinity(psutil.Process().cpu_affinity()[:1])
_cache = tempfile.TemporaryDirectory()
os.environ["NUMBA_CACHE_DIR"] = _cache.name  # so that our compile time is counted in full

import arviz  # noqa: E402
import blackjax  # noqa: E402
import emcee  # noqa: E402
import jax  # noqa: E402
import numba  # noqa: E402
import numpy as np  # noqa: E402
import nutpie  # noqa: E402
from numpyro.infer import MCMC, NUTS  # noqa: E402

import smbhviz as sv  # noqa: E402
from benchmarks.jax_likelihood import make_log_likelihood  # noqa: E402
from benchmarks.nutpie_model import make_nutpie_model  # noqa: E402
from smbhviz.core.arrays import cholesky  # noqa: E402
from smbhviz.core.compiled import log_density  # noqa: E402
from smbhviz.posterior.region import contains  # noqa: E402

WARMUP, WALKERS = 1000, 64
OURS = "smbhviz NUTS"
PEERS = {
    "nutpie": "nutpie",
    "blackjax": "BlackJAX NUTS",
    "numpyro": "NumPyro NUTS",
    "emcee": "emcee",
}


@numba.njit
def _log_densities(density, region, points):
    return np.array([log_density(density, q) if contains(region, q) else -np.inf for q in points])


class Contest:
    """Each method takes a seed and returns physical values of shape (chain, draw, parameter)."""

    def __init__(self, model: sv.Model, draws: int) -> None:
        self.model, self.draws = model, draws
        self.factor = cholesky(model.fisher().covariance)
        in_jax = make_log_likelihood(model)
        self.log_density = lambda z: in_jax(model.injection + self.factor @ z)
        probe = np.linspace(-1, 1, 9)
        ours = model.log_likelihood(model.injection + self.factor @ probe)
        assert abs(self.log_density(probe) - ours) < 1e-6, "the peers' likelihood is not ours"
        self._nutpie = None
        self._blackjax = jax.jit(self._run_blackjax)
        kernel = NUTS(potential_fn=lambda z: -self.log_density(z), dense_mass=True)
        self._numpyro = MCMC(kernel, num_warmup=WARMUP, num_samples=draws, progress_bar=False)
        self._numpyro_run = jax.jit(self._run_numpyro)

    def _physical(self, z):
        q = self.model.injection + np.asarray(z) @ self.factor.T
        return self.model.to_physical(self.model.folded(q, np.arange(9)))

    def ours(self, seed, coordinates="linear"):
        sampler = sv.NUTS(coordinates=coordinates)
        run = sv.sample(self.model, sampler, self.draws, seed=seed, progress=False)
        return np.stack(list(run.posterior.values()), axis=-1)

    def _run_blackjax(self, key):
        tuning = blackjax.window_adaptation(
            blackjax.nuts, self.log_density, is_mass_matrix_diagonal=False
        )
        (state, tuned), _ = tuning.run(jax.random.fold_in(key, 1), np.zeros(9), WARMUP)
        step = blackjax.nuts(self.log_density, **tuned).step

        def advance(state, key):
            state, _ = step(key, state)
            return state, state.position

        return jax.lax.scan(advance, state, jax.random.split(key, self.draws))[1]

    def blackjax(self, seed):
        return self._physical(self._blackjax(jax.random.key(seed)))[None]

    def _run_numpyro(self, key):
        self._numpyro.run(key, init_params=jax.numpy.zeros(9))
        return self._numpyro.get_samples()

    def numpyro(self, seed):
        return self._physical(self._numpyro_run(jax.random.key(seed)))[None]

    def nutpie(self, seed):
        self._nutpie = self._nutpie or make_nutpie_model(self.model.target(), self.factor)
        trace = nutpie.sample(
            self._nutpie,
            draws=self.draws,
            tune=WARMUP,
            chains=1,
            seed=seed + 1,
            progress_bar=False,
            save_warmup=False,
        )
        return self._physical(trace.posterior["z"])

    def emcee(self, seed):
        target, start = self.model.target(), self.model.injection

        def log_densities(z):
            return _log_densities(target.density, target.region, start + z @ self.factor.T)

        sampler = emcee.EnsembleSampler(WALKERS, 9, log_densities, vectorize=True)
        rng = np.random.RandomState(seed)
        state = emcee.State(rng.standard_normal((WALKERS, 9)), random_state=rng.get_state())
        sampler.run_mcmc(state, WARMUP + self.draws // 2)
        return self._physical(sampler.get_chain(discard=WARMUP, thin=5).swapaxes(0, 1))


def timed(function, *arguments):
    started = time.process_time()
    return function(*arguments), time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--draws", type=int, default=50_000)
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=list(PEERS))
    options = parser.parse_args()
    warnings.simplefilter("ignore", sv.SmbhvizWarning)
    model, model_seconds = timed(sv.Model)
    contest = Contest(model, options.draws)
    entrants = {
        OURS: contest.ours,
        f"{OURS}, the paper's coordinates": lambda seed: contest.ours(seed, "plain"),
    } | {PEERS[peer]: getattr(contest, peer) for peer in options.peers}
    cold = {name: timed(run, 0)[1] for name, run in entrants.items()}
    sizes, seconds = ({name: np.empty(options.seeds) for name in entrants} for _ in range(2))
    for seed in range(options.seeds):
        for name, run in entrants.items():
            values, seconds[name][seed] = timed(run, seed)
            sizes[name][seed] = min(float(arviz.ess(values[..., i])) for i in range(9))

    print("| sampler | ESS/s, median | worst | with compiling, median | worst | compiling (s) |")
    print("|---|--:|--:|--:|--:|--:|")
    for name in entrants:
        first = OURS if name.startswith(OURS) else name
        compiling = max(cold[first] - seconds[first][0], 0)
        if name.startswith(OURS) or name in ("nutpie", "emcee"):  # They call our compiled density.
            compiling += model_seconds
        rates = [sizes[name] / (seconds[name] + extra) for extra in (0, compiling)]
        cells = [f"{pick(rate):,.0f}" for rate in rates for pick in (statistics.median, min)]
        print(f"| {name} | {' | '.join(cells)} | {compiling:.0f} |")
    speeds = {name: sizes[name] / seconds[name] for name in entrants}
    best = max((PEERS[peer] for peer in options.peers), key=lambda name: np.median(speeds[name]))
    leads = speeds[OURS] / speeds[best]
    print(
        f"lead over the best peer, {best}: {np.median(leads):.1f} times, from {leads.min():.1f} "
        f"to {leads.max():.1f} (target 10)"
    )


if __name__ == "__main__":
    main()

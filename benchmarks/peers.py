"""Our NUTS beside BlackJAX, NumPyro and emcee on the paper's binary, each on one core.

python -m benchmarks.peers [--seeds 5] [--draws 50000]

All get the same heterodyned likelihood; the peers move in Fisher-whitened coordinates. Times
include warm-up. The score is ArviZ's smallest bulk ESS over the nine parameters, per second.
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
from numpyro.infer import MCMC, NUTS  # noqa: E402

import smbhviz as sv  # noqa: E402
from benchmarks.jax_likelihood import make_log_likelihood  # noqa: E402
from smbhviz.core.arrays import cholesky  # noqa: E402
from smbhviz.core.compiled import log_density  # noqa: E402
from smbhviz.posterior.region import contains  # noqa: E402

WARMUP, WALKERS = 1000, 64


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
    started = time.perf_counter()
    return function(*arguments), time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--draws", type=int, default=50_000)
    options = parser.parse_args()
    warnings.simplefilter("ignore", sv.SmbhvizWarning)
    model, model_seconds = timed(sv.Model)
    contest = Contest(model, options.draws)
    entrants = {
        "smbhviz NUTS": contest.ours,
        "smbhviz NUTS, the paper's coordinates": lambda seed: contest.ours(seed, "plain"),
        "BlackJAX NUTS": contest.blackjax,
        "NumPyro NUTS": contest.numpyro,
        "emcee": contest.emcee,
    }
    print("| sampler | ESS/s, median | worst | with compiling, median | worst | compiling (s) |")
    print("|---|--:|--:|--:|--:|--:|")
    ours_compiling = None
    for name, run in entrants.items():
        cold = timed(run, 0)[1]
        sizes, seconds = [], []
        for seed in range(options.seeds):
            values, spent = timed(run, seed)
            sizes.append(min(float(arviz.ess(values[..., i])) for i in range(9)))
            seconds.append(spent)
        compiling = max(cold - seconds[0], 0)
        if name.startswith("smbhviz"):  # The likelihood was compiled when the model was built.
            compiling = ours_compiling = ours_compiling or compiling + model_seconds
        rates = [np.divide(sizes, np.add(seconds, extra)) for extra in (0, compiling)]
        cells = [f"{pick(rate):,.0f}" for rate in rates for pick in (statistics.median, min)]
        print(f"| {name} | {' | '.join(cells)} | {compiling:.0f} |", flush=True)


if __name__ == "__main__":
    main()

"""The likelihood, the samplers and long runs.

python -m benchmarks.engine [--long]
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
import warnings
from pathlib import Path

import numba
import numpy as np
import psutil

import smbhviz as sv
from smbhviz.core.compiled import evaluate
from smbhviz.physics.parameters import COS_IOTA
from smbhviz.runs.diagnostics import mean_error


@numba.njit
def _repeat(density, x, gradient, count):
    for _ in range(count):
        evaluate(density, x, gradient)


def best(function, count: int = 1, repeat: int = 7) -> float:
    function()
    return min(timeit.repeat(function, number=1, repeat=repeat)) / count


def ratio(first, second, repeat: int = 9) -> float:
    """The median over back-to-back pairs, so that a machine's drifting speed cancels."""
    return statistics.median(
        timeit.timeit(first, number=1) / timeit.timeit(second, number=1) for _ in range(repeat)
    )


def likelihood(model: sv.Model) -> None:
    target = model.target()
    q = target.scattered(np.random.default_rng(0), 1)
    value = best(lambda: _repeat(target.density, q, np.empty(0), 20_000), 20_000)
    both = best(lambda: _repeat(target.density, q, np.empty(9), 20_000), 20_000)
    direct = best(lambda: model.direct_log_likelihood(q))
    print(
        f"likelihood ({model.options.cutoff}, {model.n_nodes} nodes): {1e6 * value:.2f} µs, "
        f"{direct / value:,.0f} times faster than by FFT; with its gradient {both / value:.2f} "
        "times that (targets: about 3 µs, at most 3 times)"
    )


def command(*words: object) -> tuple[float, float]:
    """Wall seconds and peak MB of `smbhviz run`, with its checkpoints, file and summary."""
    with tempfile.TemporaryDirectory() as folder:
        line = [sys.executable, "-m", "smbhviz", "run", "--out", Path(folder) / "run.nc", *words]
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(
            list(map(str, line)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        assert process.returncode == 0
        return time.perf_counter() - started, peak / 1e6


def accuracy(model: sv.Model) -> None:
    exact = sv.sample(model, draws=500_000, chains=2).posterior
    edge = model.injection[COS_IOTA] + 5 * np.sqrt(model.fisher().covariance[COS_IOTA, COS_IOTA])
    in_tail = (np.cos(exact["iota"]) > edge) * 1.0
    print(f"NUTS beyond 5 Fisher σ in cos ι: {in_tail.mean():.3%} ± {mean_error(in_tail):.3%}")
    biased = sv.sample(model, sv.Metropolis(refresh=20), 2_000_000)
    sigma, errors = model.fisher().sigma, biased.summary()["mcse_mean"]
    for name in ("chirp_mass", "distance", "iota"):
        shift = (biased.posterior[name].mean() - exact[name].mean()) / sigma[name]
        print(
            f"Metropolis refreshed every 20, against NUTS: {name} mean {shift:+.2f} ± "
            f"{errors[name] / sigma[name]:.2f} Fisher σ, sd × "
            f"{biased.posterior[name].std() / exact[name].std():.2f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--long", action="store_true", help="also 1e7 steps, and accuracy")
    long = parser.parse_args().long
    warnings.simplefilter("ignore", sv.SmbhvizWarning)
    model = sv.Model()
    print(f"set-up: {best(sv.Model):.2f} s")
    likelihood(model)
    likelihood(sv.Model(cutoff="sharp"))
    seconds = best(lambda: sv.sample(model, sv.HMC(), 100, progress=False), 100)
    print(f"central-difference trajectory, l = 200: {1e3 * seconds:.1f} ms (target about 10)")
    seconds = best(lambda: sv.sample(model, sv.Metropolis(), 10**6, progress=False), repeat=3)
    print(f"1e6 Metropolis steps: {seconds:.1f} s (target 5)")
    cost = ratio(
        lambda: sv.sample(model, sv.HMC(), 300, chains=2, progress=False),
        lambda: sv.sample(model, sv.HMC(), 300, chains=1, progress=False),
    )
    print(f"two chains on two cores: {2 / cost:.2f} times one (target 1.8)")
    seconds, peak = command("--sampler", "paper", "--draws", 10**6)
    print(f"smbhviz run, 1e6 PaperHMC: {seconds:.0f} s, {peak:.0f} MB (targets 120 s, 600 MB)")
    if long:
        cost = ratio(
            lambda: sv.sample(model, sv.Metropolis(), 10**7, progress=False),
            lambda: sv.sample(model, sv.Metropolis(), 10**6, progress=False),
            repeat=3,
        )
        print(f"1e7 Metropolis steps: {cost:.1f} times 1e6 (target 10)")
        small, large = (command("--sampler", "mh", "--draws", 10**power) for power in (6, 7))
        print(
            f"smbhviz run, Metropolis: 1e6 {small[0]:.0f} s, {small[1]:.0f} MB; 1e7 "
            f"{large[0] / small[0]:.1f} and {large[1] / small[1]:.1f} times that (target 10)"
        )
        accuracy(model)


if __name__ == "__main__":
    main()

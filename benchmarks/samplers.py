"""Every sampler on the paper's binary, a plain Python `Proposal`, and the error rates of `check`.

python -m benchmarks.samplers [--check SEEDS] [--effort 1] [--only right|wrong]
"""

import argparse
import statistics
import time
import warnings

import smbhviz as sv
from smbhviz.runs.chain import Chain
from tests.proposals import RIGHT, WRONG, Walk

SEEDS = range(3)
# Each with enough draws for an ESS of several hundred.
RACE = [
    ("NUTS", sv.NUTS(), 20_000),
    ("FittedHMC", sv.FittedHMC(), 20_000),
    ("HMC, dense, exact gradient", sv.HMC(0.3, 6, "dense", "exact", jitter=0.5), 20_000),
    ("HMC", sv.HMC(), 2000),
    ("PaperHMC", sv.PaperHMC(), 10_000),
    ("Metropolis", sv.Metropolis(), 300_000),
    ("Tempering", sv.Tempering(), 5000),
    ("MALA", sv.MALA(), 20_000),
    ("Slice", sv.Slice(), 20_000),
    ("DifferentialEvolution", sv.DifferentialEvolution(), 40_000),
]


def cpu_seconds(function, *arguments, **keywords):
    started = time.process_time()
    result = function(*arguments, **keywords)
    return time.process_time() - started, result


def python_proposal(model: sv.Model) -> None:
    sv.sample(model, Walk(), 10)
    rates = [50_000 / cpu_seconds(sv.sample, model, Walk(), 50_000, seed=s)[0] for s in range(5)]
    print(f"a Python Proposal: {statistics.median(rates):,.0f} steps/s (target: 20,000)")
    chain = Chain(model, Walk())
    seconds, _ = cpu_seconds(lambda: [chain.advance(1, keep_trajectory=True) for _ in range(500)])
    print(f"one move with its arc: {2 * seconds:.2f} ms (a frame is 33 ms)\n")


def race(model: sv.Model) -> None:
    """The smallest bulk ESS of the nine, warm-up included: medians over the seeds."""
    print("| sampler | ESS/s | ESS for 1,000 calls | accepted |\n|---|--:|--:|--:|")
    for name, sampler, draws in RACE:
        sv.sample(model, sampler, 10)
        rows = []
        for seed in SEEDS:
            seconds, run = cpu_seconds(sv.sample, model, sampler, draws, seed=seed)
            size = run.summary()["ess_bulk"].min()
            rows.append((size / seconds, 1000 * size / run.likelihood_calls, run.acceptance_rate))
        rate, thrift, accepted = map(statistics.median, zip(*rows, strict=True))
        print(f"| {name} | {rate:,.0f} | {thrift:.3g} | {accepted:.0%} |", flush=True)


def error_rates(seeds: int, effort: float, only: str | None) -> None:
    """No two checks share a seed, so their errors are independent."""
    right = RIGHT | {kind.title: kind() for kind in (sv.MALA, sv.Slice, sv.DifferentialEvolution)}
    wrong, seed = {name: sampler for name, (sampler, _) in WRONG.items()}, 0
    for samplers, passes, error in ((right, True, "false alarms"), (wrong, False, "missed")):
        if only == ("wrong" if passes else "right"):
            continue
        total = 0
        for name, sampler in samplers.items():
            runs = [cpu_seconds(sv.check, sampler, seed + i, effort=effort) for i in range(seeds)]
            errors = sum(verdict.passed != passes for _, verdict in runs)
            scores = [max(finding.score for finding in verdict.findings) for _, verdict in runs]
            seed, total = seed + seeds, total + errors
            print(
                f"{name}: {errors} of {seeds} {error}; worst shift {min(scores):.1f} to "
                f"{max(scores):.1f}; {statistics.median(s for s, _ in runs):.1f} s",
                flush=True,
            )
        print(f"all: {total} of {seeds * len(samplers)} {error}\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", type=int, metavar="SEEDS", help="measure `check` instead")
    parser.add_argument("--effort", type=float, default=1.0, help="of each check")
    parser.add_argument("--only", choices=["right", "wrong"], help="of the samplers checked")
    options = parser.parse_args()
    warnings.simplefilter("ignore", sv.SmbhvizWarning)
    if options.check:
        error_rates(options.check, options.effort, options.only)
    else:
        python_proposal(sv.Model())
        race(sv.Model())

"""The result of sampling."""

import math
from io import BytesIO
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from smbhviz.core.arrays import Array
from smbhviz.core.atomic import FilePath, replacing
from smbhviz.core.errors import InputError, SamplingError
from smbhviz.physics.source import Source
from smbhviz.runs import diagnostics, files
from smbhviz.runs.record import RunRecord
from smbhviz.samplers.kernel import STATS, Sampler

if TYPE_CHECKING:
    import pandas as pd

    from smbhviz.figures.run import RunPlots

_JUDGED_DRAWS = 20_000  # a chain; `warnings` thins to this so that it costs next to nothing


class Run:
    """Draws and their statistics. Every array has shape (chain, draw), in physical units."""

    def __init__(self, record: RunRecord) -> None:
        self.record = record

    def __repr__(self) -> str:
        record = self.record
        size = f"{record.plan.chains} × {self.draws:,} draws"
        state = "" if self.complete else f" of {record.plan.draws:,}, unfinished"
        return f"<Run: {record.sampler.title}, {size}{state}, seed {self.seed}>"

    @property
    def posterior(self) -> dict[str, Array]:
        return self._values(self.record.kept)

    @property
    def sample_stats(self) -> dict[str, Array]:
        return self._stats(self.record.kept)

    @property
    def warmup_posterior(self) -> dict[str, Array]:
        return self._values(self.record.discarded)

    @property
    def warmup_sample_stats(self) -> dict[str, Array]:
        return self._stats(self.record.discarded)

    @property
    def sampler(self) -> Sampler:
        return self.record.sampler

    @property
    def source(self) -> Source | None:
        """The binary, or None for a toy or a user's own density."""
        source = self.record.description.get("source")
        return None if source is None else Source(**source)

    @property
    def seed(self) -> int:
        return self.record.plan.seed

    @property
    def draws(self) -> int:
        """Draws in each chain so far."""
        return self.record.kept.stop - self.record.warmup

    @property
    def complete(self) -> bool:
        return self.record.done == self.record.total

    @property
    def seconds(self) -> float:
        """Wall time spent sampling, warm-up included."""
        return self.record.seconds

    @property
    def acceptance_rate(self) -> float:
        """The fraction of proposals accepted. NUTS has none: for it, the mean probability."""
        self._require_draws()
        name = "acceptance_rate" if self.sampler.name == "nuts" else "accepted"
        return float(self.sample_stats[name].mean(dtype=float))

    @property
    def divergences(self) -> int:
        return int(self.sample_stats["diverging"].sum())

    @property
    def likelihood_calls(self) -> int:
        """Over all chains, warm-up included."""
        return int(self.record.stats["n_calls"][:, : self.record.done].sum(dtype=np.int64))

    @property
    def cubic_error(self) -> float | None:
        """The cubic fit's relative error on held-out trajectories, for the worst chain."""
        errors = [
            s.memory["cubic_error"][0] for s in self.record.states if "cubic_error" in s.memory
        ]
        return float(max(errors)) if errors else None

    @property
    def notes(self) -> list[str]:
        return list(self.record.notes)

    @property
    def warnings(self) -> list[str]:
        """Every reason not to take this run at face value."""
        messages = list(self.record.cautions)
        if not self.complete:
            messages.append(
                f"The run stopped at {self.draws:,} of {self.record.plan.draws:,} draws."
            )
        if self.divergences:
            messages.append(
                f"{self.divergences:,} of {self.draws * self.record.plan.chains:,} trajectories "
                "diverged: the step is too large where the posterior is narrow, or the chain meets "
                "a sharp cut or the edge of the prior."
            )
        stride = math.ceil(max(self.draws, 1) / _JUDGED_DRAWS)
        return messages + diagnostics.explain(self._verdicts(stride))

    def summary(self) -> "pd.DataFrame":
        """A row for each free parameter, with rank-normalised split R-hat, ESS and a status."""
        import pandas as pd

        self._require_draws()
        rows = {}
        for name, verdict in self._verdicts(stride=1).items():
            draws, i = self.posterior[name], self.record.names.index(name)
            moving = verdict.ess_bulk > 0
            low, median, high = np.quantile(draws, [0.05, 0.5, 0.95])
            rows[name] = {
                "injected": self.record.injection[i],
                "mean": draws.mean(),
                "sd": draws.std(),
                "q05": low,
                "median": median,
                "q95": high,
                "mcse_mean": diagnostics.mean_error(draws) if moving else math.inf,
                "ess_bulk": verdict.ess_bulk,
                "ess_tail": diagnostics.effective_size(draws, "tail") if moving else 0.0,
                "r_hat": verdict.r_hat,
                "status": verdict.status,
            }
        return pd.DataFrame.from_dict(rows, orient="index")

    def autocorrelation(self, name: str, lags: int = 100) -> Array:
        """A parameter's autocorrelation from lag 0 up, averaged over chains."""
        self._require_draws()
        return diagnostics.autocorrelation(self.posterior[name], lags)

    def save(self, path: FilePath, overwrite: bool = False) -> None:
        """Write netCDF that `load` and ArviZ open."""
        with replacing(path, overwrite) as file:
            file.write(files.to_netcdf(self.record))

    def to_csv(self, path: FilePath, overwrite: bool = False) -> None:
        """Write a row for each draw: chain, draw, the parameters, then the statistics."""
        with replacing(path, overwrite) as file:
            self.write_csv(file)

    def write_csv(self, file: BinaryIO) -> None:
        for chain in range(self.record.plan.chains):
            self._table(chain).to_csv(file, header=chain == 0, index=False, lineterminator="\n")

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each draw: chain, draw, the parameters, then the statistics."""
        import pandas as pd

        return pd.concat(map(self._table, range(self.record.plan.chains)), ignore_index=True)

    def to_arviz(self) -> Any:
        """What `arviz.from_netcdf` gives for the saved run, with no file."""
        try:
            import arviz
            import xarray
        except ImportError:
            raise InputError("to_arviz needs ArviZ: pip install arviz") from None
        with xarray.open_datatree(BytesIO(files.to_netcdf(self.record)), engine="h5netcdf") as file:
            tree = file.load().drop_nodes("checkpoint")
        return arviz.from_datatree(tree) if arviz.__version__.startswith("0.") else tree

    @property
    def plot(self) -> "RunPlots":
        """HoloViews figures of the draws, such as `run.plot.pair("iota", "distance")`."""
        from smbhviz.figures.run import RunPlots

        return RunPlots(self)

    def _table(self, chain: int) -> "pd.DataFrame":
        import pandas as pd

        self._require_draws()
        columns = [("chain", np.full(self.draws, chain)), ("draw", np.arange(self.draws))]
        columns += [(name, array[chain]) for name, array in self.posterior.items()]
        columns += [(name, array[chain]) for name, array in self.sample_stats.items()]
        return pd.concat([pd.Series(values, name=name) for name, values in columns], axis=1)

    def _verdicts(self, stride: int) -> dict[str, diagnostics.Verdict]:
        record, draws = self.record, self.posterior
        widths = dict(zip(record.names, np.sqrt(np.diag(record.covariance)), strict=True))
        return diagnostics.judge_all(
            {name: draws[name][:, ::stride] for name in record.free}, widths
        )

    def _require_draws(self) -> None:
        if not self.draws:
            raise SamplingError("this run stopped before its first draw: resume it")

    def _values(self, span: slice) -> dict[str, Array]:
        return dict(zip(self.record.names, self.record.values[:, :, span], strict=True))

    def _stats(self, span: slice) -> dict[str, Array]:
        return {name: self.record.stats[name][:, span] for name in STATS.names or ()}


def load(path: FilePath) -> Run:
    """Open a saved run, finished or not."""
    return Run(files.read_netcdf(path))

"""Runs that depend on a user's own code, which no file holds: a `LogDensity` or a `Proposal`."""

from dataclasses import replace

import numpy as np

from smbhviz.core.atomic import FilePath
from smbhviz.core.errors import InputError
from smbhviz.core.rules import shown
from smbhviz.posterior.base import Posterior
from smbhviz.posterior.custom import LogDensity
from smbhviz.runs.record import RunRecord
from smbhviz.samplers.kernel import Sampler
from smbhviz.samplers.stored import StoredProposal, to_header

_RETRACED = 24  # draws on which a function must give what it gave before
_ROUNDING = 1e-9  # relative: another processor may sum in another order


def check_same_model(record: RunRecord, model: Posterior, path: FilePath) -> None:
    """Refuse to join the draws of two posteriors in one run."""
    if not isinstance(model, Posterior):
        raise InputError(f"model = {shown(model)} is not a Model, Toy or LogDensity")
    now = model.describe()
    # Older files say less about a LogDensity.
    compared = record.description if isinstance(model, LogDensity) else now | record.description
    differing = [key for key in compared if now.get(key) != record.description.get(key)]
    if differing or model.names != record.names:
        what = "names" if not differing else differing[0]
        raise InputError(f"{path} was started on another model than the one given: see its {what}")
    if not isinstance(model, LogDensity):
        return
    for name, then, held in zip(record.names, record.injection, model.reference, strict=True):
        if name not in record.free and held != then:
            raise InputError(f"start has changed: {path} has {name} frozen at {then:.10g}")
    if record.done:
        points = record.values[:, :, : record.done].reshape(len(record.names), -1).T
        stored = record.stats["lp"][:, : record.done].ravel()
        spread = np.linspace(0, len(points) - 1, _RETRACED).astype(int)
        for i in np.unique([*spread, *points.argmin(axis=0), *points.argmax(axis=0)]):
            value = model.log_density(points[i])
            if not np.isclose(value, stored[i], rtol=_ROUNDING, atol=_ROUNDING):
                raise InputError(
                    f"the function or its data have changed since {path} was started: at "
                    f"{shown(points[i])} the log density was {stored[i]:.10g}, and is now "
                    f"{value:.10g}. Restore them, or start a new run"
                )


def with_sampler(record: RunRecord, sampler: Sampler | None, path: FilePath) -> RunRecord:
    """The record with a sampler that can go on, which must be the one that it was started with."""
    stored = record.sampler
    if sampler is None:
        if isinstance(stored, StoredProposal) and record.done < record.total:
            raise InputError(
                f"a file cannot hold your code: call resume(path, sampler={stored.title}(...))"
            )
        return record
    if not isinstance(sampler, Sampler) or to_header(sampler) != to_header(stored):
        raise InputError(f"{path} was started with another sampler than the one given: {stored}")
    return replace(record, sampler=sampler)


def failed_call_warnings(model: Posterior, record: RunRecord) -> list[str]:
    count = sum(int(state.memory.get("failed_calls", [0])[0]) for state in record.states)
    if not count:
        return []
    example = getattr(model, "numerical_error", "")  # unknown here if it ran on a cluster
    return [
        f"The function raised a numerical error at {count:,} points"
        f"{f', such as {example}' if example else ''}. Those proposals were rejected, as if the "
        "density there were zero. If it is not, the draws are biased."
    ]

"""Run files: netCDF in ArviZ's layout. docs/runs.md describes the format."""

import io
import json
import math
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO

import h5netcdf
import h5py
import numpy as np

from smbhviz.core.arrays import Array, floats
from smbhviz.core.atomic import FilePath
from smbhviz.core.errors import InputError, RunFileError
from smbhviz.core.limits import MAX_DRAWS
from smbhviz.physics.parameters import Parameter
from smbhviz.runs.chain import ChainState
from smbhviz.runs.record import Plan, RunRecord
from smbhviz.samplers.kernel import STATS
from smbhviz.samplers.stored import from_header, to_header

FORMAT_VERSION = 2
_STAT_NAMES = STATS.names or ()
_CHUNK = 2**16


def to_netcdf(run: RunRecord) -> memoryview:
    """The file's bytes. HDF5 copes badly with a full disk, so it only ever writes to memory."""
    buffer = io.BytesIO()
    header, numbers = _header(run)
    with h5netcdf.File(buffer, "w") as file:
        file.attrs["smbhviz_format"] = FORMAT_VERSION
        file.attrs["smbhviz_run"] = json.dumps(header)
        for prefix, span in (("", run.kept), ("warmup_", run.discarded)):
            if span.stop > span.start:
                values = dict(zip(run.names, run.values[:, :, span], strict=True))
                group = _write_group(file, f"{prefix}posterior", values)
                for parameter in run.parameters:
                    if parameter.unit:
                        group[parameter.name].attrs["units"] = parameter.unit
                stats = {name: run.stats[name][:, span] for name in _STAT_NAMES}
                apart = {name: stats.pop(name) for name in _not_in_arviz_sense(run)}
                if apart and run.sampler.hamiltonian:
                    stats["energy_error"] = np.where(stats["accepted"], apart["energy_error"], 0)
                _write_group(file, f"{prefix}sample_stats", stats)
                if apart:
                    _write_group(file, f"{prefix}other_stats", apart)
        group = file.create_group("checkpoint")
        group.dimensions = {"number": len(numbers)}
        group.create_variable("numbers", ("number",), data=numbers, fletcher32=True)
    return buffer.getbuffer()


def _not_in_arviz_sense(run: RunRecord) -> tuple[str, ...]:
    """Statistics that this sampler lacks or means otherwise, so that ArviZ must not see them.

    Its `energy` is a Hamiltonian, its `n_steps` are leapfrog steps, and its `energy_error` is
    that of the point moved to, which for a rejected HMC trajectory is 0.
    """
    if not run.sampler.hamiltonian:
        return ("energy", "energy_error", "step_size", "n_steps", "tree_depth")
    return () if "max_depth" in run.sampler.settings() else ("energy_error", "tree_depth")


def _write_group(file: Any, name: str, arrays: dict[str, Array]) -> Any:
    group = file.create_group(name)
    group.attrs["inference_library"] = "smbhviz"
    group.attrs["inference_library_version"] = version("smbhviz")
    chains, draws = next(iter(arrays.values())).shape
    group.dimensions = {"chain": chains, "draw": draws}
    group.create_variable("chain", ("chain",), data=np.arange(chains, dtype="i4"))
    group.create_variable("draw", ("draw",), data=np.arange(draws, dtype="i4"))
    chunks = (1, math.ceil(draws / math.ceil(draws / _CHUNK)))
    for key, array in arrays.items():
        stored = array.astype("i1") if array.dtype == bool else array
        variable = group.create_variable(
            key, ("chain", "draw"), data=stored, chunks=chunks, fletcher32=True
        )
        if array.dtype == bool:
            variable.attrs["dtype"] = "bool"  # netCDF has none; this is xarray's convention.
    return group


def _header(run: RunRecord) -> tuple[dict[str, Any], Array]:
    """Everything but the draws: JSON, and one flat array with the chains' states in order."""
    chains, numbers = [], []
    for state in run.states:
        shapes = {key: array.shape for key, array in state.memory.items()}
        chains.append(
            {"mode": state.mode, "generator": state.generator, "dim": len(state.position)}
            | {"memory": shapes}
        )
        numbers += [state.position, *(array.ravel() for array in state.memory.values())]
    header = {
        "posterior": run.description,
        "sampler": to_header(run.sampler),
        "plan": run.plan.to_dict(),
        "parameters": [parameter._asdict() for parameter in run.parameters],
        "free": run.free,
        "injection": run.injection.tolist(),
        "covariance": run.covariance.tolist(),
        "warmup": run.warmup,
        "done": run.done,
        "cautions": run.cautions,
        "notes": run.notes,
        "seconds": run.seconds,
        "chains": chains,
    }
    return header, np.concatenate(numbers)


def read_netcdf(path: FilePath) -> RunRecord:
    try:
        with Path(path).open("rb") as file:
            return from_netcdf(file, str(path))
    except RunFileError:
        raise
    except OSError as error:
        raise RunFileError(f"cannot read {path}: {error.strerror}") from None


def from_netcdf(stream: BinaryIO, name: str) -> RunRecord:
    if stream.read(8) != b"\x89HDF\r\n\x1a\n":
        raise RunFileError(f"{name} is not a run file: it is not netCDF-4")
    size = stream.seek(0, io.SEEK_END)
    try:
        with h5py.File(stream, "r") as file:
            if "smbhviz_format" not in file.attrs:
                raise RunFileError(f"{name} is netCDF, but not a run that smbhviz wrote")
            if (found := int(np.ravel(file.attrs["smbhviz_format"])[0])) > FORMAT_VERSION:
                raise RunFileError(f"{name} has format {found}: upgrade smbhviz to open it")
            return _read_record(file, json.loads(file.attrs["smbhviz_run"]), size, found)
    except RunFileError:
        raise
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, AttributeError) as error:
        raise RunFileError(f"{name} is truncated or damaged, and cannot be read") from error


def _dataset(file: Any, path: str, size: int) -> Array:
    """An array that is stored in this very file: an upload may point at others, or lie."""
    node = file
    for part in path.split("/"):
        if not isinstance(node.get(part, getlink=True), h5py.HardLink):
            raise KeyError(path)
        node = node[part]
    if node.external or node.is_virtual or node.nbytes > 20 * size:
        raise KeyError(path)
    return node[()]


def _read_record(file: Any, header: dict[str, Any], size: int, found: int) -> RunRecord:
    plan, warmup, done = Plan(**header["plan"]), int(header["warmup"]), int(header["done"])
    parameters = tuple(Parameter(**{k: str(v) for k, v in p.items()}) for p in header["parameters"])
    dim, shape = len(parameters), (plan.chains, done)
    if not 0 <= done <= warmup + plan.draws <= MAX_DRAWS or dim * math.prod(shape) > size:
        raise InputError("impossible sizes")
    run = RunRecord(
        description=dict(header["posterior"]),
        sampler=from_header(header["sampler"]),
        plan=plan,
        parameters=parameters,
        free=tuple(p.name for p in parameters if p.name in header["free"]),
        injection=floats(header["injection"]).reshape(dim),
        covariance=floats(header["covariance"]).reshape(dim, dim),
        warmup=warmup,
        values=np.empty((dim, *shape)),
        stats=np.zeros(shape, STATS),
        states=_read_states(header["chains"], _dataset(file, "checkpoint/numbers", size), done),
        cautions=[str(text) for text in header["cautions"]],
        notes=[str(text) for text in header["notes"]],
        seconds=float(header["seconds"]),
    )
    apart = _not_in_arviz_sense(run) if found > 1 else ()
    for prefix, span in (("", run.kept), ("warmup_", run.discarded)):
        if span.stop > span.start:
            for values, name in zip(run.values, run.names, strict=True):
                values[:, span] = _dataset(file, f"{prefix}posterior/{name}", size)
            for name in _STAT_NAMES:
                group = "other_stats" if name in apart else "sample_stats"
                run.stats[name][:, span] = _dataset(file, f"{prefix}{group}/{name}", size)
    return run


def _read_states(chains: list[dict[str, Any]], numbers: Array, done: int) -> tuple[ChainState, ...]:
    states = []
    for chain in chains:
        position, numbers = np.split(numbers, [chain["dim"]])
        memory = {}
        for key, shape in chain["memory"].items():
            flat, numbers = np.split(numbers, [math.prod(shape)])
            memory[key] = flat.reshape(shape)
        states.append(ChainState(int(chain["mode"]), done, position, chain["generator"], memory))
    return tuple(states)

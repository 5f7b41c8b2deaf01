"""Hamiltonian Monte Carlo, live, on a supermassive black hole binary seen by LISA.

Names load on first use, so a script that only samples imports no Panel or Bokeh.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from smbhviz.core.errors import (
        InputError,
        RunFileError,
        SamplingError,
        SmbhvizError,
        SmbhvizWarning,
    )
    from smbhviz.figures.rendering import plot
    from smbhviz.physics.source import Source
    from smbhviz.physics.source_file import read_source
    from smbhviz.posterior.custom import LogDensity
    from smbhviz.posterior.model import Model
    from smbhviz.posterior.toys import Toy
    from smbhviz.runs.calibration import calibrate
    from smbhviz.runs.invariance import check
    from smbhviz.runs.one_trajectory import trajectory
    from smbhviz.runs.run import Run, load
    from smbhviz.runs.sampling import resume, sample
    from smbhviz.samplers.differential_evolution import DifferentialEvolution
    from smbhviz.samplers.fitted_hmc import FittedHMC
    from smbhviz.samplers.hmc import HMC, PaperHMC
    from smbhviz.samplers.mala import MALA
    from smbhviz.samplers.metropolis import Metropolis
    from smbhviz.samplers.nuts import NUTS
    from smbhviz.samplers.proposal import Proposal
    from smbhviz.samplers.slice import Slice
    from smbhviz.samplers.tempering import Tempering
    from smbhviz.ui.explorer import Explorer

_HOMES = {
    "core.errors": "InputError RunFileError SamplingError SmbhvizError SmbhvizWarning",
    "figures.rendering": "plot",
    "physics.source": "Source",
    "physics.source_file": "read_source",
    "posterior.custom": "LogDensity",
    "posterior.model": "Model",
    "posterior.toys": "Toy",
    "runs.calibration": "calibrate",
    "runs.invariance": "check",
    "runs.one_trajectory": "trajectory",
    "runs.run": "Run load",
    "runs.sampling": "resume sample",
    "samplers.differential_evolution": "DifferentialEvolution",
    "samplers.fitted_hmc": "FittedHMC",
    "samplers.hmc": "HMC PaperHMC",
    "samplers.mala": "MALA",
    "samplers.metropolis": "Metropolis",
    "samplers.nuts": "NUTS",
    "samplers.tempering": "Tempering",
    "samplers.proposal": "Proposal",
    "samplers.slice": "Slice",
    "ui.explorer": "Explorer",
}

__all__ = [
    "HMC",
    "MALA",
    "NUTS",
    "DifferentialEvolution",
    "Explorer",
    "FittedHMC",
    "InputError",
    "LogDensity",
    "Metropolis",
    "Model",
    "PaperHMC",
    "Proposal",
    "Run",
    "RunFileError",
    "SamplingError",
    "Slice",
    "SmbhvizError",
    "SmbhvizWarning",
    "Source",
    "Tempering",
    "Toy",
    "calibrate",
    "check",
    "load",
    "plot",
    "read_source",
    "resume",
    "sample",
    "trajectory",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("smbhviz")
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"smbhviz.{home}"), name)
    raise AttributeError(f"module 'smbhviz' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

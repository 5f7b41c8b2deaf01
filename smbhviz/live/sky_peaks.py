"""A model's sky peaks with their true weights, and how a live chain shares its draws among them."""

import threading
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from smbhviz.core.arrays import Array
from smbhviz.core.progress import Progress, silent
from smbhviz.live.workers import waiting_for
from smbhviz.physics.parameters import COS_THETA, PHI
from smbhviz.posterior.model import WEAK_SNR, Model
from smbhviz.posterior.sky_axes import unit_vectors
from smbhviz.runs.sky_map import SkyMap, source_position

AREA_HOLDS = 0.9


def sky_positions(values: Array) -> Array:
    """The source's longitude and latitude, as two rows, from rows of physical values."""
    return np.array(source_position(values[..., COS_THETA], values[..., PHI]))


class SkyPeaks(NamedTuple):
    """Heaviest first."""

    weights: Array
    centres: Array  # longitude and latitude, as two rows
    sample: Array  # the same, of draws from the whole posterior
    labels: Array  # the peak of each of those
    area: float  # in square degrees, of the smallest region that holds `AREA_HOLDS`

    def shares(self, values: Array) -> Array:
        """Of some draws, in each peak: that of the nearest point of the sample."""
        nearest = np.argmax(_unit(sky_positions(values)) @ _unit(self.sample).T, axis=1)
        return np.bincount(self.labels[nearest], minlength=len(self.weights)) / max(len(values), 1)


_found: WeakKeyDictionary[Model, SkyPeaks | None] = WeakKeyDictionary()
_surveying = threading.Lock()  # One at a time, so that they leave the animations a core.


def find_peaks(model: Model, progress: Progress = silent) -> SkyPeaks | None:
    """The first call for a model surveys its sky, which takes seconds. None if that fails."""
    if model not in _found:
        with waiting_for(_surveying, "Waiting for another sky to be surveyed", progress):
            if model not in _found:
                progress("Surveying the sky", 0, 0)
                _found[model] = _peaks_of(model) if model.sky.surveyed else None
    return _found[model]


def sky_notes(model: Model, progress: Progress) -> list[str]:
    """The model's notes, with the survey that they need taking its turn."""
    if model.snr >= WEAK_SNR:
        find_peaks(model, progress)
    return model.notes


def _peaks_of(model: Model) -> SkyPeaks:
    values = model.to_physical(model.sky.survey.points)
    sky = SkyMap(values[None, :, COS_THETA], values[None, :, PHI])
    peaks = [sky.peak(index) for index in range(sky.n_peaks)]
    weights, *centres = np.array([[p["weight"], p["longitude"], p["latitude"]] for p in peaks]).T
    few = slice(None, None, 1 + len(values) // 600)
    sample = sky_positions(values[few]), sky.labels[0, few]
    return SkyPeaks(weights, np.array(centres), *sample, sky.area(AREA_HOLDS))


def _unit(positions: Array) -> Array:
    longitude, latitude = positions
    return unit_vectors(np.sin(latitude), longitude)

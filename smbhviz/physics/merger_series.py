"""The end of a merger's signal as a time series."""

import math

import numpy as np
from scipy import fft

from smbhviz.core.arrays import Array
from smbhviz.physics import scird
from smbhviz.physics.constants import AU
from smbhviz.physics.merger_observation import MergerObservation

_FADE = 0.08  # of the lowest frequency, and of the highest if the data are cut


def time_series(
    observation: MergerObservation, q: Array, n_samples: int = 2**17
) -> tuple[Array, Array]:
    """Times in seconds, and A and E of a template, each divided by its response to long waves.

    It holds as much of the injection's end as fits, with eight samples to its last cycle. A whole
    year of a light binary would take 1e8.
    """
    high, signal = observation.end_frequency, observation.signal
    cut = bool(observation.source.before_merger)
    dt = 1 / (8 * (high if cut else min(high, signal.mode.ringdown / signal.mass)))
    duration, end = n_samples * dt, float(signal.phase_and_time(high)[1]) if cut else 0.0
    margin = 0.05 * duration + AU  # for the ringdown, and for the delay across the orbit
    low = max(observation.start_frequency, observation.frequency_before(0.8 * duration - end))
    f, start = np.arange(n_samples // 2 + 1) / duration, end + margin - duration
    band = (f > low) & (f < high)
    fade = min(_FADE, (high / low - 1) / 4)
    inside = np.minimum(f[band] / low - 1, 1 - f[band] / high) / fade
    window = np.sin(math.pi / 2 * np.minimum(inside, 1)) ** 2
    spectra = np.zeros((2, len(f)), complex)
    spectra[:, band] = observation.template(q).channels(f[band])[:2]
    spectra[:, band] *= window * np.exp(-1j * math.tau * f[band] * start)
    spectra[:, band] /= 1j * scird.response_to_strain(f[band])
    times = observation.merger_time + start + dt * np.arange(n_samples)
    # Where the signal is short, keep only the part that has it.
    first = float(signal.phase_and_time(low)[1]) - end
    kept = times > observation.merger_time + end + 1.2 * first - 2 * AU
    kept &= times < observation.merger_time + end + max(-0.2 * first, 100 * dt) + 2 * AU
    return times[kept], fft.irfft(spectra.conj(), n_samples)[:, kept] / dt

"""A source made small enough to draw and to hear, however many samples it has."""

import io
import math
import wave
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from smbhviz.core.arrays import Array, floats
from smbhviz.physics.constants import LOWEST_FREQUENCY
from smbhviz.posterior.model import Model

_COLUMNS = 1500  # across a plot
_LAST_CYCLES = 10
_SOUND_RATE, _SOUND_SECONDS, _TOP_PITCH = 11025, 4.0, 900.0


class SignalPreview(NamedTuple):
    times: Array  # seconds
    strain: Array  # (channel, time), alternately the least and the greatest of each stretch
    frequencies: Array
    signal: Array  # characteristic strain 2f|h̃| over both channels
    noise: Array  # √(f S_n)
    closing_times: Array  # the last few cycles
    closing_data: Array  # channel I, without noise far below the signal's frequency
    closing_window: Array
    sound: bytes  # WAV
    speed_up: float


def preview_signal(model: Model) -> SignalPreview:
    observation = model.observation
    strain, dt = observation.strain(model.injection), observation.dt
    stretch = max(2, observation.n_samples // _COLUMNS)
    pieces = strain[:, : strain.shape[1] // stretch * stretch].reshape(2, -1, stretch)
    extremes = np.sort([pieces.argmin(axis=2), pieces.argmax(axis=2)], axis=0)
    outline = np.take_along_axis(pieces, np.moveaxis(extremes, 0, 2), axis=2).reshape(2, -1)
    times = np.arange(outline.shape[1]) * stretch / 2 * dt

    power: Any = sum(np.abs(dt * fft.rfft(channel)) ** 2 for channel in strain)
    lowest = max(1, math.ceil(LOWEST_FREQUENCY * observation.duration))
    edges = np.unique(np.geomspace(lowest, len(power), 400).astype(int))
    f = (edges[1:] + edges[:-1] - 1) / 2 / observation.duration
    mean_power = np.add.reduceat(power[: edges[-1]], edges[:-1]) / np.diff(edges)

    span = int(_LAST_CYCLES / observation.end_frequency / dt * 1.3)
    closing = np.arange(
        max(0, observation.n_live - span), min(observation.n_live + 4, strain.shape[1])
    )
    closing = closing[:: max(1, len(closing) // 300)]
    noise = fft.rfft(observation.noise(0))
    noise[: int(observation.end_frequency * observation.duration / 4)] = 0
    data = strain[0, closing] + fft.irfft(noise, observation.n_samples)[closing]
    window = observation.window[closing]
    observation.forget_arrays()
    spectra = 2 * f * np.sqrt(mean_power), np.sqrt(f * observation.noise_density(f))
    return SignalPreview(times, outline, f, *spectra, closing * dt, data, window, *_sound(model))


def closing_template(model: Model, preview: SignalPreview, q: Array) -> tuple[Array, Array]:
    """Times over the last few cycles, finely enough to draw, and channel I of a template there."""
    times = np.linspace(preview.closing_times[0], preview.closing_times[-1], 400)
    return times, model.observation.unwindowed(floats(q), times)[0] * np.interp(
        times, preview.closing_times, preview.closing_window
    )


def _sound(model: Model) -> tuple[bytes, float]:
    """The end of the signal sped up to a pitch that a laptop can play, a channel to each ear."""
    observation = model.observation
    speed_up = min(_TOP_PITCH / observation.end_frequency, observation.end_time / 0.5)
    start = max(0.0, observation.end_time - _SOUND_SECONDS * speed_up)
    times = np.arange(start, observation.end_time, speed_up / _SOUND_RATE)
    samples = observation.unwindowed(model.injection, times)
    fade = np.minimum(1, np.arange(len(times)) / 100)  # No clicks.
    samples = samples * fade * fade[::-1] / np.abs(samples).max()
    buffer = io.BytesIO()
    with wave.open(buffer, "wb") as file:
        file.setparams((2, 2, _SOUND_RATE, 0, "NONE", ""))
        file.writeframes((samples.T * 26000).astype("<i2").tobytes())
    return buffer.getvalue(), speed_up

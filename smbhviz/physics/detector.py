"""LISA's orbit and its two channels' response, in the low-frequency approximation.

The paper's patterns separate: D₊ + iD× = Σ d_m(θ, φ) A_m(t), with five functions of time for
each channel. The A_m are tabulated once, so a likelihood call needs only the five d_m.
"""

import math

import numpy as np

from smbhviz.core.arrays import Array
from smbhviz.core.compiled import inline, jit
from smbhviz.physics.constants import AU, YEAR

Weights = tuple[complex, complex, complex, complex, complex]

# Columns of an orbit table. Its user may put a phase to subtract in REFERENCE_PHASE.
TIME, COS_ALPHA, SIN_ALPHA, REFERENCE_PHASE, ARMS = range(5)
ORBIT_COLUMNS = ARMS + 2 * 5
_ROOT3 = math.sqrt(3)


@jit
def orbit_table(times: Array) -> Array:
    """A row for each time in seconds: LISA's place on its orbit, and the A_m of both channels."""
    table = np.zeros((times.size, ORBIT_COLUMNS))
    for k in range(times.size):
        alpha = 2 * math.pi * times[k] / YEAR
        turn = complex(math.cos(alpha), math.sin(alpha))
        table[k, TIME], table[k, COS_ALPHA], table[k, SIN_ALPHA] = times[k], turn.real, turn.imag
        for channel in range(2):
            e0 = -1j if channel else 1 + 0j  # e_n = exp i(nα − 2λ), with λ = 0 and π/4
            e1 = e0 * turn
            e2 = e1 * turn
            e3 = e2 * turn
            e4 = e3 * turn
            first = ARMS + 5 * channel
            table[k, first] = e2.imag
            table[k, first + 1] = -9 * e0.imag - e4.imag
            table[k, first + 2] = e4.real - 9 * e0.real
            table[k, first + 3] = e3.imag - 3 * e1.imag
            table[k, first + 4] = -e3.real - 3 * e1.real
    return table


@inline
def barycentre_time(table: Array, k: int, toward: complex) -> float:
    """ξ = t − AU sin θ cos(α − φ) at row k, given toward = sin θ e^(iφ)."""
    along = toward.real * table[k, COS_ALPHA] + toward.imag * table[k, SIN_ALPHA]
    return table[k, TIME] - AU * along


@inline
def _weights(
    sin_sq: float, three_plus: float, cos: float, sin_twice: float, sin: float, turn: complex
) -> Weights:
    twice = turn * turn
    plus2, cross2 = _ROOT3 / 64 * three_plus, _ROOT3 / 16 * cos
    plus1, cross1 = -3 / 16 * sin_twice, 3 / 8 * sin
    return (
        complex(-36 * _ROOT3 / 64 * sin_sq, 0.0),
        complex(plus2 * twice.real, cross2 * twice.imag),
        complex(plus2 * twice.imag, -cross2 * twice.real),
        complex(plus1 * turn.real, -cross1 * turn.imag),
        complex(plus1 * turn.imag, cross1 * turn.real),
    )


@inline
def sky_weights(cos: float, sin: float, turn: complex) -> Weights:
    """The d_m, given cos θ, sin θ and turn = e^(iφ)."""
    return _weights(sin * sin, 2 + 2 * cos * cos, cos, 2 * sin * cos, sin, turn)


@inline
def sky_weights_by_theta(cos: float, sin: float, turn: complex) -> Weights:
    return _weights(2 * sin * cos, -4 * sin * cos, -sin, 2 * (cos * cos - sin * sin), cos, turn)


@inline
def sky_weights_by_phi(d: Weights) -> Weights:
    return 0j, -2 * d[2], 2 * d[1], -d[4], d[3]


@inline
def pattern(d: Weights, table: Array, k: int, channel: int) -> complex:
    """Σ d_m A_m at row k: with the sky weights, D₊ + iD×."""
    real = imag = 0.0
    for m in range(5):
        arm = table[k, ARMS + 5 * channel + m]
        real += d[m].real * arm
        imag += d[m].imag * arm
    return complex(real, imag)


@jit
def beam_patterns(cos_theta: float, phi: float, table: Array) -> Array:
    """D₊ and D×, each for both channels and every row of the table."""
    sin_theta = math.sqrt(max(0.0, 1 - cos_theta * cos_theta))
    d = sky_weights(cos_theta, sin_theta, complex(math.cos(phi), math.sin(phi)))
    patterns = np.empty((2, 2, len(table)))
    for channel in range(2):
        for k in range(len(table)):
            both = pattern(d, table, k, channel)
            patterns[0, channel, k], patterns[1, channel, k] = both.real, both.imag
    return patterns


def detector_normal(time: float) -> Array:
    """The unit vector across LISA's plane, in ecliptic axes."""
    alpha = 2 * math.pi * time / YEAR
    return np.array([-_ROOT3 / 2 * math.cos(alpha), -_ROOT3 / 2 * math.sin(alpha), 0.5])

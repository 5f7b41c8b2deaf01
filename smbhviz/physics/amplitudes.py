"""The strain of `waveform` as a complex amplitude, compiled, with its exact derivatives.

h = F₊h₊ + F×h× = Re a, with D = D₊ + iD× and

    a = (2μx/D_L) e^(iΨ) [(1 + cos ι)² e^(2iψ) D + (1 − cos ι)² e^(−2iψ) D*] / 4.

Amplitudes are stored as (channel, 2k) for the real part at row k and (channel, 2k + 1) for the
imaginary part.
"""

import math

import numpy as np

from smbhviz.core.arrays import Array
from smbhviz.core.compiled import inline, inner, jit
from smbhviz.physics import detector, inspiral
from smbhviz.physics.constants import AU, GPC
from smbhviz.physics.detector import COS_ALPHA, REFERENCE_PHASE, SIN_ALPHA
from smbhviz.physics.parameters import (
    COS_IOTA,
    COS_THETA,
    LN_DL,
    LN_MC,
    LN_MU,
    LN_TC,
    PHI,
    PHI_C,
    PSI,
)

# Rows of the chirp array, which `fill_chirp` writes for each row of an orbit table. BY_PHASE
# starts at zero: a caller may put there a further derivative for `add_gradient` to follow.
THETA, ROOT, LOG, PHASE, M_OMEGA, WAVE_REAL, WAVE_IMAG, BY_PHASE = range(8)
CHIRP_ROWS = 8


@inline
def _unit(angle: float) -> complex:
    return complex(math.cos(angle), math.sin(angle))


@inline
def sky_direction(q: Array) -> tuple[float, float, complex]:
    """cos θ, sin θ and e^(iφ). A finite difference may step past a pole, hence the clamp."""
    cos = q[COS_THETA]
    return cos, math.sqrt(max(0.0, 1 - cos * cos)), _unit(q[PHI])


@inline
def _mix(right: complex, left: complex, pattern: complex) -> complex:
    return right * pattern + left * pattern.conjugate()


@inline
def _circular(cos_iota: float, spin: complex) -> tuple[complex, complex]:
    """Weights of the two circular polarisations, given spin = e^(2iψ)."""
    return (1 + cos_iota) ** 2 / 4 * spin, (1 - cos_iota) ** 2 / 4 * spin.conjugate()


@inner
def fill_chirp(q: Array, order: float, table: Array, toward: complex, chirp: Array) -> None:
    """Θ, the phase Ψ less the table's reference, Mω, and the wave (2μx/D_L) e^(i phase)."""
    eta, mu, tc, rate = inspiral.intrinsic(q)
    terms = inspiral.phase_terms(order, eta)
    size = 2 * mu / (GPC * math.exp(q[LN_DL]))
    # Short loops let the processor overlap the slow functions of neighbouring rows.
    for k in range(len(table)):
        theta = rate * (tc - detector.barycentre_time(table, k, toward))
        chirp[THETA, k], chirp[BY_PHASE, k] = theta, 0.0
        chirp[ROOT, k] = inspiral.eighth_root(theta)
        chirp[LOG, k] = math.log(theta)
    for k in range(len(table)):
        value, slope, _ = inspiral.phase_series(terms, chirp[ROOT, k], chirp[LOG, k])
        chirp[PHASE, k] = q[PHI_C] - 2 * value / eta - table[k, REFERENCE_PHASE]
        chirp[M_OMEGA, k] = slope / (5 * chirp[THETA, k])
    for k in range(len(table)):
        chirp[WAVE_REAL, k] = math.log(chirp[M_OMEGA, k])
    for k in range(len(table)):
        chirp[WAVE_REAL, k] = size * math.exp(2 / 3 * chirp[WAVE_REAL, k])
    for k in range(len(table)):
        turn = _unit(chirp[PHASE, k])
        chirp[WAVE_IMAG, k] = chirp[WAVE_REAL, k] * turn.imag
        chirp[WAVE_REAL, k] *= turn.real


@inner
def fill_amplitudes(q: Array, order: float, table: Array, chirp: Array, out: Array) -> None:
    """Write a for every row of the table. It is NaN after the merger."""
    cos, sin, turn = sky_direction(q)
    fill_chirp(q, order, table, sin * turn, chirp)
    d = detector.sky_weights(cos, sin, turn)
    right, left = _circular(q[COS_IOTA], _unit(2 * q[PSI]))
    for channel in range(2):
        for k in range(len(table)):
            wave = complex(chirp[WAVE_REAL, k], chirp[WAVE_IMAG, k])
            a = wave * _mix(right, left, detector.pattern(d, table, k, channel))
            out[channel, 2 * k], out[channel, 2 * k + 1] = a.real, a.imag


@inner
def add_gradient(
    q: Array, order: float, table: Array, chirp: Array, weights: Array, gradient: Array
) -> None:
    """Add ∂/∂q of Σ weights × amplitudes, given the chirp that `fill_amplitudes` left."""
    eta, _, tc, rate = inspiral.intrinsic(q)
    terms, terms_by_eta = inspiral.phase_terms(order, eta), inspiral.phase_terms_by_eta(order, eta)
    cos, sin, turn = sky_direction(q)
    d = detector.sky_weights(cos, sin, turn)
    d_theta, d_phi = detector.sky_weights_by_theta(cos, sin, turn), detector.sky_weights_by_phi(d)
    spin = _unit(2 * q[PSI])
    right, left = _circular(q[COS_IOTA], spin)

    by_log_theta = by_log_eta = by_time = by_theta = by_phi = 0.0
    by_right = by_left = by_toward = 0j
    for k in range(len(table)):
        wave = complex(chirp[WAVE_REAL, k], chirp[WAVE_IMAG, k])
        product = complex(
            0.0, -chirp[BY_PHASE, k]
        )  # Its real part weighs d ln|a|, its imaginary part −dΨ
        for channel in range(2):
            pull = wave * complex(weights[channel, 2 * k], -weights[channel, 2 * k + 1])
            pattern = detector.pattern(d, table, k, channel)
            product += pull * _mix(right, left, pattern)
            by_right += pull * pattern
            by_left += pull * pattern.conjugate()
            by_pattern = pull * right + (pull * left).conjugate()
            by_theta += (by_pattern * detector.pattern(d_theta, table, k, channel)).real
            by_phi += (by_pattern * detector.pattern(d_phi, table, k, channel)).real
        root, log = chirp[ROOT, k], chirp[LOG, k]
        value, slope, curvature = inspiral.phase_series(terms, root, log)
        value_by_eta, slope_by_eta, _ = inspiral.phase_series(terms_by_eta, root, log)
        by_log_slope = 2 / 3 * product.real / slope
        here = by_log_slope * (curvature - slope) + product.imag * 2 * slope / eta
        by_log_theta += here
        by_log_eta += by_log_slope * eta * slope_by_eta
        by_log_eta -= product.imag * 2 * (value / eta - value_by_eta)
        per_second = here * rate / chirp[THETA, k]
        by_time += per_second
        by_toward += per_second * AU * complex(table[k, COS_ALPHA], -table[k, SIN_ALPHA])

    total = right * by_right + left * by_left
    by_mc, by_mu = inspiral.chain_to_masses(by_log_theta, by_log_eta)
    gradient[LN_MC] += by_mc
    gradient[LN_MU] += by_mu + total.real
    gradient[LN_TC] += by_time * tc
    gradient[COS_THETA] -= (by_theta + cos * (by_toward * turn).real) / max(sin, 1e-8)
    gradient[PHI] += by_phi - sin * (by_toward * turn).imag
    gradient[LN_DL] -= total.real
    gradient[COS_IOTA] += (1 + q[COS_IOTA]) / 2 * (spin * by_right).real
    gradient[COS_IOTA] -= (1 - q[COS_IOTA]) / 2 * (spin.conjugate() * by_left).real
    gradient[PHI_C] -= total.imag
    gradient[PSI] -= 2 * (right * by_right - left * by_left).imag


@jit
def amplitudes_and_chirp(q: Array, order: float, table: Array) -> tuple[Array, Array]:
    """The amplitudes a and the chirp array."""
    chirp, out = np.empty((CHIRP_ROWS, len(table))), np.empty((2, 2 * len(table)))
    fill_amplitudes(q, order, table, chirp, out)
    return out, chirp


@jit
def amplitude_jacobian(q: Array, order: float, table: Array) -> Array:
    """∂a/∂q, with q along the last axis."""
    jacobian = np.zeros((2, 2 * len(table), 9))
    chirp, weights = np.empty((CHIRP_ROWS, 1)), np.empty((2, 2))
    for k in range(len(table)):
        row = table[k : k + 1]
        fill_amplitudes(q, order, row, chirp, weights)
        for channel in range(2):
            for part in range(2):
                weights.fill(0.0)
                weights[channel, part] = 1.0
                add_gradient(q, order, row, chirp, weights, jacobian[channel, 2 * k + part])
    return jacobian

"""The Fisher matrix Γ = ⟨∂h|∂h⟩, its inverse, and how far to trust it."""

import math
from dataclasses import dataclass

import numpy as np

from smbhviz.core.arrays import Array, correlation, floats
from smbhviz.physics.parameters import COSINES, NAMES, physical_slopes
from smbhviz.posterior.prior import ETA_WALL

# Where to evaluate Γ for a source on a pole or face-on: close enough to show the degeneracy,
# far enough that rounding does not swamp the other parameters.
POLE_MARGIN = floats([1e-13, 1e-9])
# Widths in q. Past the first the signal is far from linear; the second is ten whole ranges.
_LINEAR_UP_TO = floats([0.1, 0.1, 0.1, 0.3, 0.5, 0.3, 0.3, math.pi / 2, 0.4])
_MEANINGLESS_FROM = 10 * floats([1, 1, 1, 2, math.tau, 1, 2, math.tau, math.pi / 2])
# What the prior alone allows. φ_c is unwrapped here, so it follows its ridge for many turns.
PRIOR_WIDTHS = floats([0.3, 0.3, 0.3, 0.6, 1.8, 0.6, 0.6, 100.0, 0.9])


def inverse_from_factor(factor: Array) -> Array:
    """(FᵀF)⁻¹ by an SVD of F with unit columns, which loses half the digits that Γ⁻¹ would."""
    lengths = np.linalg.norm(factor, axis=0)
    _, values, vectors = np.linalg.svd(factor / lengths, full_matrices=False)
    root = vectors.T / np.maximum(values, 1e-14 * values[0]) / lengths[:, None]
    return root @ root.T


def bounded_covariance(factor: Array, widths: Array) -> Array:
    """(FᵀF)⁻¹ as it is, or held in by a Gaussian prior if any direction outgrows `widths`."""
    if np.all(factor.any(axis=0)):
        covariance = inverse_from_factor(factor)
        if np.all(np.diag(covariance) < widths**2):
            return covariance
    return inverse_from_factor(np.vstack([factor, np.diag(1 / widths)]))


@dataclass(frozen=True)
class Fisher:
    """The linear-signal forecast at one point. Matrices are in q, σ in physical units."""

    matrix: Array
    covariance: Array
    sigma: dict[str, float]  # inf where the matrix is singular
    unconstrained: tuple[str, ...]
    unreliable: tuple[str, ...]  # σ is finite, but too wide or too near an edge to believe

    @classmethod
    def from_factor(cls, factor: Array, q: Array) -> "Fisher":
        """From the whitened signal's Jacobian F, for which Γ = FᵀF."""
        covariance = inverse_from_factor(factor)
        widths = np.sqrt(np.diag(covariance))
        singular = widths > _MEANINGLESS_FROM
        doubtful = widths > _LINEAR_UP_TO
        doubtful[COSINES] |= 1 - np.abs(q[COSINES]) < 2 * widths[COSINES]
        normal, limit = floats(ETA_WALL[:-1]), ETA_WALL[-1]
        if limit - normal @ q < 2 * math.sqrt(normal @ covariance @ normal):
            doubtful |= normal != 0
        sigma = np.where(singular, np.inf, widths * np.abs(physical_slopes(q)))
        return cls(
            factor.T @ factor,
            covariance,
            dict(zip(NAMES, sigma.tolist(), strict=True)),
            _named(singular),
            _named(doubtful & ~singular),
        )

    @property
    def correlation(self) -> Array:
        """Correlations between the physical parameters."""
        signs = np.sign(physical_slopes(np.zeros(9)))
        return correlation(self.covariance) * np.outer(signs, signs)

    @property
    def warnings(self) -> list[str]:
        messages = []
        if self.unconstrained:
            messages.append(
                f"The Fisher matrix is singular and cannot constrain "
                f"{', '.join(self.unconstrained)}. Sample the posterior for their errors."
            )
        if self.unreliable:
            messages.append(
                f"The Fisher σ of {', '.join(self.unreliable)} cannot be trusted: it is too wide "
                "for a linear signal or reaches the prior's edge. Sample the posterior instead."
            )
        return messages


def _named(mask: Array) -> tuple[str, ...]:
    return tuple(name for name, chosen in zip(NAMES, mask, strict=True) if chosen)

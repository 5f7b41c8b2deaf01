"""The paper's stand-in for the gradient: a cubic polynomial for each of its components."""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from smbhviz.core.arrays import Array, cholesky, floats, repeatable_blas
from smbhviz.core.compiled import inline, jit, summing
from smbhviz.posterior.target import Target

MAX_DIM = 12  # The number of coefficients grows as its cube.


class Cubic(NamedTuple):
    """Single precision doubles the speed. Any fixed function of x keeps the chain exact."""

    centre: Array
    whitener: Array  # The design matrix has condition number 1e20 in x, but 1e3 once whitened.
    coefficients: Array  # (gradient component, monomial)
    monomials: Array  # scratch


def count_monomials(dim: int) -> int:
    return math.comb(dim + 3, 3)


def make_cubic(target: Target, coefficients: Array | None = None) -> Cubic:
    size = count_monomials(target.dim) if target.dim <= MAX_DIM else 0
    padded = np.zeros((-(-target.dim // 3) * 3, -(-size // 32) * 32), dtype=np.float32)
    if coefficients is not None:
        padded[: target.dim, :size] = coefficients
    whitener = floats(np.linalg.inv(cholesky(target.covariance)))
    return Cubic(floats(target.centre), whitener, padded, np.zeros(padded.shape[1], np.float32))


@inline
def _fill_monomials(cubic: Cubic, x: Array) -> None:
    """1, then the z_i, the z_i z_j and the z_i z_j z_k, for i ≥ j ≥ k."""
    out, dim = cubic.monomials, np.uint64(x.size)
    one = np.uint64(1)  # Unsigned indices spare a check for negative ones.
    out[0] = 1
    for i in range(dim):
        z = 0.0
        for j in range(i + one):
            z += cubic.whitener[i, j] * (x[j] - cubic.centre[j])
        out[one + i] = z
    at = squares = one + dim
    for i in range(dim):
        factor = out[one + i]
        for j in range(i + one):
            out[at + j] = factor * out[one + j]
        at += i + one
    count = np.uint64(0)
    for i in range(dim):
        factor = out[one + i]
        count += i + one
        for j in range(count):
            out[at + j] = factor * out[squares + j]
        at += count


@summing
def cubic_gradient(cubic: Cubic, x: Array, gradient: Array) -> None:
    _fill_monomials(cubic, x)
    rows, monomials = cubic.coefficients, cubic.monomials
    for i in range(0, x.size, 3):  # Three rows share each pass over the monomials.
        first = second = third = np.float32(0)
        for m in range(monomials.size):
            first += rows[i, m] * monomials[m]
            second += rows[i + 1, m] * monomials[m]
            third += rows[i + 2, m] * monomials[m]
        gradient[min(i + 2, x.size - 1)] = third
        gradient[min(i + 1, x.size - 1)] = second
        gradient[i] = first


@jit
def _design_matrix(cubic: Cubic, points: Array) -> Array:
    design = np.empty((len(points), cubic.monomials.size))
    for row in range(len(points)):
        _fill_monomials(cubic, points[row])
        for m in range(cubic.monomials.size):
            design[row, m] = cubic.monomials[m]
    return design


def predict(target: Target, coefficients: Array, points: Array) -> Array:
    """The fitted gradient at each point."""
    return _design(target, points) @ coefficients.T


def _design(target: Target, points: Array) -> Array:
    return _design_matrix(make_cubic(target), floats(points))[:, : count_monomials(target.dim)]


def fit_cubic(
    target: Target, points: Array, gradients: Array, held_out: Array
) -> tuple[Array, float]:
    """Coefficients fitted to the points not held out, and their relative error on the rest.

    The error is a root mean square in whitened coordinates, where every direction counts alike.
    """
    with repeatable_blas():
        design = _design(target, points[~held_out])
        solution = scipy.linalg.lstsq(design, gradients[~held_out], lapack_driver="gelsy")[0]
        factor, truth = cholesky(target.covariance), gradients[held_out]
        miss = predict(target, solution.T, points[held_out]) - truth
        error = np.linalg.norm(miss @ factor) / np.linalg.norm(truth @ factor)
    return floats(solution.T), float(error)

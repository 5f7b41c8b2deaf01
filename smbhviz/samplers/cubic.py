"""The paper's stand-in for the gradient: a cubic polynomial for each of its components."""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from smbhviz.core.arrays import Array, cholesky, floats, repeatable_blas
from smbhviz.core.compiled import inline, inner
from smbhviz.core.lanes import SINGLE_LANES, add_times, aligned_zeros, load, store
from smbhviz.posterior.target import Target

MAX_DIM = 12  # The number of coefficients grows as its cube, and a gradient must fit the lanes.
_ZEROS = np.zeros(SINGLE_LANES, np.float32)


class Cubic(NamedTuple):
    """Σ c_ijk z_i z_j z_k over i ≥ j ≥ k, where z is 1 followed by the whitened position.

    Single precision doubles the speed. Any fixed function of x keeps the chain exact.
    """

    centre: Array
    whitener: Array  # The design matrix has condition number 1e20 in x, but 1e3 once whitened.
    coefficients: Array  # (i, pair jk, gradient component), padded with zeros
    z: Array  # this and the next are scratch
    pairs: Array


def count_monomials(dim: int) -> int:
    return math.comb(dim + 3, 3)


def _monomials(dim: int) -> Array:
    """The rows i, j and k."""
    return np.array(
        [(i, j, k) for i in range(dim + 1) for j in range(i + 1) for k in range(j + 1)]
    ).T


def make_cubic(target: Target, coefficients: Array | None = None) -> Cubic:
    size = 0 if coefficients is None else target.dim + 1
    pairs = np.zeros(size * (size + 1) // 2 + 3, np.float32)
    padded = aligned_zeros((size, len(pairs), SINGLE_LANES), np.float32)
    if coefficients is not None:
        i, j, k = _monomials(target.dim)
        padded[i, j * (j + 1) // 2 + k, : target.dim] = coefficients.T
    whitener = floats(np.linalg.inv(cholesky(target.covariance)))
    return Cubic(floats(target.centre), whitener, padded, np.ones(SINGLE_LANES, np.float32), pairs)


@inline
def _fill_pairs(cubic: Cubic, x: Array) -> None:
    z, dim = cubic.z, np.uint64(x.size)
    at, one = np.uint64(0), np.uint64(1)  # Unsigned indices spare a check for negative ones.
    z[0] = 1
    for i in range(dim):
        total = 0.0
        for j in range(i + one):
            total += cubic.whitener[i, j] * (x[j] - cubic.centre[j])
        z[i + one] = total
    for j in range(dim + one):
        factor = z[j]
        for k in range(j + one):
            cubic.pairs[at + k] = factor * z[k]
        at += j + one


@inner
def cubic_gradient(cubic: Cubic, x: Array, gradient: Array) -> None:
    _fill_pairs(cubic, x)
    rows, pairs, total = cubic.coefficients, cubic.pairs, load(_ZEROS, 0)
    for i in range(x.size + 1):
        a = b = c = d = load(_ZEROS, 0)  # Four sums, so that none waits for the last addition.
        for m in range(0, (i + 1) * (i + 2) // 2, 4):
            at = (i * pairs.size + m) * SINGLE_LANES
            a = add_times(a, pairs[m], load(rows, at))
            b = add_times(b, pairs[m + 1], load(rows, at + SINGLE_LANES))
            c = add_times(c, pairs[m + 2], load(rows, at + 2 * SINGLE_LANES))
            d = add_times(d, pairs[m + 3], load(rows, at + 3 * SINGLE_LANES))
        total = add_times(total, cubic.z[i], add_times(add_times(a, 1, b), 1, add_times(c, 1, d)))
    store(cubic.z, 0, total)
    for i in range(x.size):
        gradient[i] = cubic.z[i]


def predict(target: Target, coefficients: Array, points: Array) -> Array:
    """The fitted gradient at each point."""
    return _design(target, points) @ coefficients.T


def _design(target: Target, points: Array) -> Array:
    whitened = np.linalg.solve(cholesky(target.covariance), (points - target.centre).T)
    z, (i, j, k) = np.vstack([np.ones(len(points)), whitened]), _monomials(target.dim)
    return (z[i] * z[j] * z[k]).T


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

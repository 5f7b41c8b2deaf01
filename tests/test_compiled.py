import math
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

import smbhviz as sv
from smbhviz.core.compiled import evaluate
from smbhviz.core.lane_algebra import add_up, as_complex, conjugate, read, read_complex, write
from smbhviz.core.lanes import DOUBLE_LANES
from smbhviz.runs.chain import Chain
from smbhviz.samplers.cubic import MAX_DIM, count_monomials, make_cubic, predict

DRAW = """
import smbhviz as sv
from smbhviz.live import precompile
from smbhviz.runs.chain import Chain
from smbhviz.samplers.trajectory import run_trajectories

if helper := precompile.start():
    assert helper.wait() == 0
print(Chain(sv.Model(), sv.HMC()).advance(5).values.tolist())
assert not (helper and run_trajectories.stats.cache_misses), "the helper's work went unused"
"""


def test_a_second_start_compiles_nothing_and_gives_the_same_draws(tmp_path, model):
    def start():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        draws = subprocess.check_output([sys.executable, "-c", DRAW], env=environment, text=True)
        return draws, {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nb?")}

    first = start()
    assert first[1]
    assert start() == first
    assert first[0].strip() == str(Chain(model, sv.HMC()).advance(5).values.tolist())


@numba.njit(error_model="numpy")
def in_lanes(real, pairs, out):
    total = 0j
    for k in range(0, real.shape[1], DOUBLE_LANES):
        x, z = read(real, 0, k), read_complex(pairs, 0, k)
        result = (0.3 + 2j) * z * as_complex(math.sqrt(x), 1 - x / 3) - x * conjugate(z)
        write(out, 0, k, result)
        total = add_up(total, real.shape[1] - k, (result, z))
    return total


@pytest.mark.parametrize("count", [1, 8, 13])
def test_lanes_round_as_plain_numbers_do_and_stop_at_a_rows_end(count):
    rng = np.random.default_rng(count)
    real, pairs, out = rng.random((1, count)), rng.random((1, 2 * count)), np.zeros((2, 2 * count))
    total, expected = in_lanes(real, pairs, out), 0j
    numbers = real[0].tolist(), pairs.view(complex)[0].tolist(), out.view(complex)[0]
    for x, z, result in zip(*numbers, strict=True):
        assert result == (0.3 + 2j) * z * complex(math.sqrt(x), 1 - x / 3) - x * z.conjugate()
        expected = expected + result + z
    assert total == expected
    assert not out[1].any()


@pytest.mark.parametrize("source", [sv.Source(), sv.Source(2e6, 2e6)], ids=["open", "walled"])
def test_gliding_gives_the_leapfrogs_own_draws(source):
    model, sampler = sv.Model(source), sv.HMC(1e-3, gradient="cubic", warmup=60)
    glided, stepped = Chain(model, sampler), Chain(model, sampler)
    glided.advance(60), stepped.advance(60)
    with_paths = [stepped.advance(1, keep_trajectory=True).values[0] for _ in range(30)]
    assert len(np.unique(with_paths, axis=0)) > 5
    np.testing.assert_array_equal(glided.advance(30).values, with_paths)


@pytest.mark.parametrize("dim", [1, 2, 9, MAX_DIM])
def test_the_compiled_cubic_is_the_polynomial_that_was_fitted(dim):
    rng = np.random.default_rng(dim)
    target = sv.LogDensity(lambda x: -(x @ x + x.sum() ** 2) / 2, np.zeros(dim)).target()
    coefficients, points = rng.normal(size=(dim, count_monomials(dim))), rng.normal(size=(3, dim))
    cubic, gradient = make_cubic(target, coefficients), np.empty(dim)
    for x, expected in zip(points, predict(target, coefficients, points), strict=True):
        evaluate(cubic, x, gradient)
        assert gradient == pytest.approx(expected, abs=1e-3)

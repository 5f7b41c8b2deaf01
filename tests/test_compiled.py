import os
import subprocess
import sys

import numpy as np
import pytest

import smbhviz as sv
from smbhviz.core.compiled import evaluate
from smbhviz.samplers.cubic import MAX_DIM, count_monomials, make_cubic, predict

DRAW = """
import smbhviz as sv
print(sv.sample(sv.Model(), sv.HMC(), 5, progress=False).posterior["psi"].tolist())
"""


def test_a_second_start_compiles_nothing_and_gives_the_same_draws(tmp_path):
    def start():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        draws = subprocess.check_output([sys.executable, "-c", DRAW], env=environment)
        return draws, {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nb?")}

    first = start()
    assert first[1]
    assert start() == first


@pytest.mark.parametrize("dim", [1, 2, 9, MAX_DIM])
def test_the_compiled_cubic_is_the_polynomial_that_was_fitted(dim):
    rng = np.random.default_rng(dim)
    target = sv.LogDensity(lambda x: -(x @ x + x.sum() ** 2) / 2, np.zeros(dim)).target()
    coefficients, points = rng.normal(size=(dim, count_monomials(dim))), rng.normal(size=(3, dim))
    cubic, gradient = make_cubic(target, coefficients), np.empty(dim)
    for x, expected in zip(points, predict(target, coefficients, points), strict=True):
        evaluate(cubic, x, gradient)
        assert gradient == pytest.approx(expected, abs=1e-3)

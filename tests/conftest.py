import json
from pathlib import Path

import pytest
from hypothesis import settings

import smbhviz as sv

DATA = Path(__file__).parent / "data"
# Values from an independent implementation of docs/model.md.
SOURCES = json.loads((DATA / "sources.json").read_text())
POSTERIOR = json.loads((DATA / "posterior.json").read_text())

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=150
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def model():
    return sv.Model()


@pytest.fixture(scope="session")
def sharp():
    return sv.Model(cutoff="sharp")


@pytest.fixture(scope="session")
def run(model):
    return sv.sample(model, draws=400, chains=2, seed=1)

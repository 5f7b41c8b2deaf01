"""The merger's reference values, and the presets that stand for their sources."""

import json

from smbhviz.core.progress import silent
from smbhviz.live.model_cache import shared_model
from smbhviz.live.presets import PRESETS
from smbhviz.physics.options import ModelOptions
from tests.conftest import DATA

REFERENCE = json.loads((DATA / "merger.json").read_text())["sources"]
PRESET_SOURCES = {
    "paper": PRESETS["Merger: the paper's binary"].source,
    "marsat": PRESETS["Merger: Marsat et al."].source,
    "radler": PRESETS["Merger: Radler"].source,
    "sangria0": PRESETS["Merger: Sangria's first"].source,
}


def merger(name, **changes):
    """From the app's own cache, so that tests share each model and its survey of the sky."""
    source = PRESET_SOURCES[name].replace(**changes)
    return shared_model(source, ModelOptions(waveform="phenomd"), silent)

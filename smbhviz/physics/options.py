"""The settings of a model, beside its source."""

import param

from smbhviz.core.limits import MAX_SAMPLES
from smbhviz.core.settings import Settings, seed_setting
from smbhviz.physics.inspiral import PN_ORDERS


class ModelOptions(Settings):
    """How a source becomes data."""

    pn_order: float = param.Selector(
        default=3,
        objects={f"{order}PN": order for order in PN_ORDERS},
        label="Phase order",
        doc="Post-Newtonian order of the phase.",
        metadata={"units": {"pn": 1.0}},
    )
    cutoff: str = param.Selector(
        objects={"smooth taper": "taper", "sharp cut": "sharp"},
        label="Signal's end",
        doc="End the signal with one smooth window, or cut each template at 7M as the paper does.",
    )
    n_samples: int | None = param.Integer(
        None,
        bounds=(16, MAX_SAMPLES),
        label="Samples",
        doc="Time samples a channel; chosen for you if unset.",
    )
    noise_seed: int | None = seed_setting(
        "Seed of the detector noise added to the data; no noise if unset.",
        None,
        label="Noise seed",
        metadata={"unset": "none"},
    )

"""The controls for one sampler's settings."""

import math

from smbhviz.core.formatting import rounded
from smbhviz.core.limits import APP_MAX_STEPS
from smbhviz.live.commentary import step_size_in_use
from smbhviz.live.live_chain import Result
from smbhviz.samplers.catalogue import SAMPLERS
from smbhviz.samplers.gradients import GRADIENTS
from smbhviz.samplers.kernel import Sampler
from smbhviz.samplers.scalings import SCALINGS
from smbhviz.ui import fields
from smbhviz.ui.fields import Field
from smbhviz.ui.state import State

_LENGTHS = sorted(
    {int(f"{round(10 ** (k / 20), 1 - k // 20):.0f}") for k in range(67)} | {APP_MAX_STEPS}
)
_CHOICES = {
    "scaling": {name: name for name in SCALINGS},
    "gradient": {name: name for name in GRADIENTS},
    "coordinates": {"plain": "the paper's", "linear": "nearly linear"},
}
_MEANINGS = {
    "identity": "; identity gives all the same",
    "hessian": "; hessian uses the curvature along each",
    "fim-sigma": "; fim-sigma uses each one's Fisher error",
    "fim-eigen": "; fim-eigen uses the axes of the Fisher ellipsoid",
    "chain-sigma": "; chain-sigma uses the chain's own spread",
    "dense": "; dense also follows their correlations",
}
_LABELS = {
    "step_size": "Step size ε",
    "n_steps": "Leapfrog steps l",
    "jump": "Jump size",
    "scaling": "Scaling",
    "gradient": "Gradient",
    "delta": "Offset δ",
    "jitter": "Jitter of l",
    "coordinates": "Coordinates",
    "max_depth": "Depth limit",
    "target_accept": "Aim to accept",
    "refresh": "Refresh Γ every",
    "warmup": "Warm-up",
}
MAIN = ("step_size", "n_steps", "jump", "scaling", "gradient", "delta")
MORE = tuple(name for name in _LABELS if name not in MAIN)


def sampler_choice(sampler: Sampler, prefix: str = "", label: str = "Sampler") -> Field:
    titles = {name: kind.title for name, kind in SAMPLERS.items()}
    return fields.select(
        f"{prefix}sampler", label, State.param["sampler"].doc, sampler.name, titles
    )


def sampler_fields(
    sampler: Sampler, names: tuple[str, ...], result: Result | None, prefix: str = ""
) -> list[Field]:
    """Those of `names` that this sampler has a use for. `result` is its latest, if it has run."""
    values = sampler.to_dict()
    if values.get("gradient") == "exact":
        del values["delta"]
    return [_field(sampler, name, prefix + name, result) for name in names if name in values]


def _field(sampler: Sampler, name: str, key: str, result: Result | None) -> Field:
    label, tip, value = _LABELS[name], sampler.settings()[name].doc, getattr(sampler, name)
    if name == "step_size":
        field = fields.slider(key, label, tip, value or 0.5, span=[1e-8, 1])
        if value is None:
            tuned = (
                step_size_in_use(result)
                if result and result.sampler == sampler and not result.warmup
                else None
            )
            field |= {
                "value": tuned or 0.5,
                "text": rounded(tuned) if tuned else "auto",
                "label": f"{label} (tuned)",
            }
        if result and math.isfinite(result.limit) and result.sampler.name != "mh":
            field |= {
                "limit": result.limit,
                "limit_text": f"unstable above {rounded(result.limit, 3)}",
            }
        return field
    if name == "n_steps":
        return fields.slider(key, label, tip, value, stops=_LENGTHS)
    if name == "jump":
        return fields.slider(key, label, tip, value, span=[0.01, 100])
    if name in _CHOICES:
        tip = f"{tip.removesuffix('.')}{_MEANINGS.get(value, '')}."
        return fields.select(key, label, tip, value, _CHOICES[name])
    return fields.entry(key, label, tip, value, unset="none" if name == "refresh" else "auto")

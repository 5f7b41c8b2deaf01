"""The state as a URL's query, so that a link on a slide replays the same animation."""

from collections.abc import Mapping
from urllib.parse import urlencode

from smbhviz.core.errors import InputError
from smbhviz.core.rules import read
from smbhviz.physics.source import Source
from smbhviz.samplers.catalogue import SAMPLER_SETTINGS, SAMPLERS
from smbhviz.ui.fields import as_text
from smbhviz.ui.state import RIVAL, State

# Added by Bokeh, Panel and link trackers.
_FOREIGN = ("bokeh-", "utm_", "fbclid", "gclid", "theme")


def to_query(state: State) -> str:
    """The seed, and whatever else differs from its default."""
    defaults, own = state.defaults(), SAMPLERS[state.sampler].settings()
    keys = [
        k for k in state.all_keys() if k in defaults and (k in own or k not in SAMPLER_SETTINGS)
    ]
    values = {key: getattr(state, key) for key in keys if getattr(state, key) != defaults[key]}
    values |= state.source.changed()
    if state.rival != defaults["rival"]:
        rival = {"sampler": state.rival.name, **state.rival.to_dict()}
        specs = state.rival.settings()
        always = ("sampler", "step_size", "n_steps")  # Their defaults follow the target.
        values |= {RIVAL + k: v for k, v in rival.items() if k in always or v != specs[k].default}
    values["seed"] = state.seed
    return "?" + urlencode({key: as_text(value) for key, value in values.items()}, safe=",")


def apply_query(state: State, query: Mapping[str, str]) -> list[str]:
    """Apply all that can be used. Returns what was wrong with the rest."""
    problems: list[str] = []
    values: dict[str, object] = {}
    for typed, value in query.items():
        try:
            if not typed.startswith(_FOREIGN):
                key = state.key(typed)
                spec = Source.settings().get(key)
                values[key] = read(key, value, spec) if spec else value
        except InputError as error:
            problems.append(str(error))
    # The masses and the redshift are judged together. The rest stand or fall alone.
    together: dict[str, object] = {
        key: values.pop(key) for key in ("m1", "m2", "z") if key in values
    }
    alone = [{key: values[key]} for key in state.in_order(values)]
    for part in [together, *alone]:
        try:
            state.apply(part)
        except InputError as error:
            problems.append(str(error))
    return problems

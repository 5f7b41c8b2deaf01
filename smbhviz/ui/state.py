"""Everything that a visitor can set, in one Param object."""

from collections.abc import Iterable, Mapping
from typing import Any

import param

from smbhviz.core.errors import InputError
from smbhviz.core.rules import match_word, metadata, read, shown
from smbhviz.core.settings import adapted
from smbhviz.live.player import FLAT_OUT
from smbhviz.physics.observation import ModelOptions
from smbhviz.physics.parameters import PARAMETERS, Parameter
from smbhviz.physics.source import Source
from smbhviz.posterior.base import Posterior
from smbhviz.posterior.toys import TOYS, Toy
from smbhviz.runs.record import Plan
from smbhviz.samplers.catalogue import SAMPLER_SETTINGS, SAMPLERS, sampler_class
from smbhviz.samplers.kernel import Sampler
from smbhviz.samplers.metropolis import Metropolis

TABS = ("live", "compare", "map", "source", "run", "glossary")
RIVAL = "vs_"  # starts the keys of the sampler to compare with
_WHOLE = ("name", "source", "rival")
_FOR_TOYS: dict[str, Any] = {
    "step_size": 0.1,
    "n_steps": 25,
}  # The paper's would barely move on them.


def _shared(name: str) -> Any:
    return adapted({**SAMPLER_SETTINGS, **ModelOptions.settings(), **Plan.settings()}[name])


class State(param.Parameterized):
    target = param.Selector(
        objects=["binary", *TOYS, "custom"],
        doc="What to sample: the black hole binary, or a two-dimensional toy.",
    )
    source = param.ClassSelector(
        class_=Source, default=Source(), instantiate=False, allow_None=False, doc="The binary."
    )
    pn_order, cutoff = _shared("pn_order"), _shared("cutoff")
    n_samples, noise_seed = _shared("n_samples"), _shared("noise_seed")

    sampler = param.Selector(objects=list(SAMPLERS), doc="The algorithm that proposes each move.")
    step_size = adapted(SAMPLER_SETTINGS["step_size"], allow_None=True)
    n_steps, scaling, gradient = _shared("n_steps"), _shared("scaling"), _shared("gradient")
    delta, jitter, warmup = _shared("delta"), _shared("jitter"), _shared("warmup")
    max_depth, target_accept = _shared("max_depth"), _shared("target_accept")
    coordinates, jump, refresh = _shared("coordinates"), _shared("jump"), _shared("refresh")
    frozen, free, seed = _shared("frozen"), _shared("free"), _shared("seed")

    x = param.String(
        "iota",
        doc="The parameter in phase space, in the upper trace and across the posterior plot.",
    )
    y = param.String("distance", doc="The parameter in the lower trace and up the posterior plot.")
    speed = param.Number(
        1.0,
        bounds=(0.01, FLAT_OUT),
        doc="Trajectories a second, from slow motion to flat out.",
        metadata={"units": {"/s": 1.0}, "words": {"flatout": FLAT_OUT, "max": FLAT_OUT}},
    )
    playing = param.Boolean(True, doc="Whether the chain runs by itself.")
    inset = param.Selector(
        objects=["energy", "equations", "gradient"],
        doc="What the small panel beside the traces shows.",
    )
    tab = param.Selector(objects=list(TABS), doc="The view that is open.")
    lesson = param.Integer(None, bounds=(1, 999), doc="The lesson that is open.")
    rival = param.ClassSelector(
        class_=Sampler,
        default=Metropolis(),
        instantiate=False,
        allow_None=False,
        doc="The sampler to compare with.",
    )
    equal = param.Selector(
        objects=["iterations", "calls"],
        doc="Keep the two samplers level in iterations, or in likelihood calls.",
    )
    dark = param.Boolean(False, doc="Light on dark.")
    presenter = param.Boolean(False, doc="Large type and thick lines, for a projector.")

    def __setattr__(self, name: str, value: Any) -> None:
        typed = not name.startswith("_") and name in self.param and name not in _WHOLE
        super().__setattr__(name, self.read(name, value) if typed else value)

    def __init__(self, custom: Posterior | None = None) -> None:
        """`custom` is the user's own density, which the target "custom" stands for."""
        self._custom = custom
        self._remembered: dict[str, dict[str, Any]] = {}
        super().__init__()
        self._followed = (self.target, self.sampler)
        self.param.watch(self._follow, ["target", "sampler"], precedence=0)

    @classmethod
    def all_keys(cls) -> list[str]:
        """What `apply`, the URL and lessons accept."""
        own = [name for name in cls.param if name not in _WHOLE]
        rival = [RIVAL + name for name in ("sampler", *SAMPLER_SETTINGS)]
        return [*own, *Source.settings(), *rival]

    @classmethod
    def key(cls, typed: str) -> str:
        return match_word(typed, cls.all_keys(), "setting", {**Source.hints, **Sampler.hints})

    @staticmethod
    def in_order(keys: Iterable[str]) -> list[str]:
        """The target and the samplers first, since the defaults of the rest follow from them."""
        return sorted(keys, key=lambda key: (key != "target", not key.endswith("sampler")))

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        if self.target == "custom" and self._custom:
            return self._custom.parameters
        return PARAMETERS if self.target == "binary" else Toy.parameters

    @property
    def has_custom(self) -> bool:
        return self._custom is not None

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @property
    def options(self) -> ModelOptions:
        return ModelOptions(self.pn_order, self.cutoff, self.n_samples, self.noise_seed)

    def current_sampler(self) -> Sampler:
        """The sampler that the controls describe, as `sample` takes it."""
        kind, defaults = SAMPLERS[self.sampler], self.defaults()
        values = {name: getattr(self, name) for name in kind.settings()}
        if self.sampler != "nuts":  # None means just as much as the settings need, which may be 0.
            values["warmup"] = self.warmup or None
        return kind(**{key: defaults[key] if v is None else v for key, v in values.items()})

    def defaults(self) -> dict[str, Any]:
        """Where each setting starts, given the target and the sampler."""
        values = {name: self.param[name].default for name in self.param if name != "name"}
        values |= {name: spec.default for name, spec in SAMPLERS[self.sampler].settings().items()}
        if self.target != "binary":
            values |= {"x": self.names[0], "y": self.names[min(1, len(self.names) - 1)]}
            values |= _FOR_TOYS if self.sampler in ("hmc", "paper") else {}
        return values

    def read(self, name: str, value: Any) -> Any:
        """A value for one of these parameters, or an InputError."""
        value = read(name, value, type(self).param[name])
        if name in ("x", "y"):
            return match_word(value, self.names, "parameter")
        if name in ("frozen", "free") and value is not None:
            value = tuple(match_word(word, self.names, "parameter") for word in value)
            frozen, free = (value, self.free) if name == "frozen" else (self.frozen, value)
            if not set(free or self.names) - set(frozen):
                raise InputError("every parameter is frozen: leave at least one free")
        if name == "target" and value == "custom" and self._custom is None:
            raise InputError("target = 'custom' needs a LogDensity, given from Python")
        return _within_limits(name, value)

    def apply(self, typed: Mapping[str, Any]) -> None:
        """Set several keys, spelt as in a URL."""
        values = {self.key(key): value for key, value in typed.items()}
        if source := {key: values.pop(key) for key in Source.settings() if key in values}:
            self.source = self.source.replace(**source)
        for key in self.in_order(values):
            if key.startswith(RIVAL):
                self._set_rival(key.removeprefix(RIVAL), values[key])
            else:
                setattr(self, key, values[key])

    def restore(self) -> None:
        """Put the science back to its defaults, and leave the room's settings as they are."""
        self.apply({"target": "binary", "sampler": "hmc", "frozen": (), "free": None})
        self._remembered.clear()
        kept = ("dark", "presenter", "lesson", "playing")
        self.param.update({k: v for k, v in self.defaults().items() if k not in kept})

    def _set_rival(self, name: str, value: Any) -> None:
        if name == "sampler":
            kind = sampler_class(value)
            for_toy = _FOR_TOYS if self.target != "binary" and kind.name in ("hmc", "paper") else {}
            self.rival = self.rival if isinstance(self.rival, kind) else kind(**for_toy)
        else:
            rival = self.rival.replace(**{name: value})
            _within_limits(name, getattr(rival, name))
            self.rival = rival

    def _follow(self, *events: Any) -> None:
        """Each sampler keeps its own settings, and a new target starts them afresh."""
        (old_target, old_sampler), self._followed = self._followed, (self.target, self.sampler)
        names = [name for name in SAMPLER_SETTINGS if name not in ("frozen", "free")]
        self._remembered[old_sampler] = {name: getattr(self, name) for name in names}
        defaults = self.defaults()
        changes: dict[str, Any] = {}
        if self.target != old_target and not (self.target in TOYS and old_target in TOYS):
            self._remembered.clear()
            changes = {name: defaults[name] for name in ("frozen", "free", "x", "y")}
        changes |= self._remembered.get(self.sampler) or {name: defaults[name] for name in names}
        self.param.update(changes)


def _within_limits(name: str, value: Any) -> Any:
    limit = name in SAMPLER_SETTINGS and metadata(SAMPLER_SETTINGS[name], "app_limit")
    if limit and value is not None and value > limit:
        raise InputError(
            f"{name} = {shown(value)} is over the live view's limit of {limit:,}; "
            "`smbhviz run` takes more"
        )
    return value

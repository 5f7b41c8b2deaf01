"""Immutable Param classes. A setting's flag, link key, widget and messages follow from its Param.

Besides its type, bounds, `label` and `doc`, a Param may have `softbounds`, the range of its
slider, and these `metadata`:

    unit, units   what its bounds are in, and the spellings of units with their factors
    words         what may be typed in place of a number
    stops, suffix the only values on its slider, and what follows the number in its box
    symbol        its short name, where a change is marked on a trace
    meanings      a few words on each choice, for the tooltip
    unset         what None is called, if not "auto"
    unused_with   (setting, value): when it has no effect, and so no control
    advanced      True to put its control under "More settings"
    app_limit     the most that a visitor may ask of the app
"""

import copy
from collections.abc import Mapping
from dataclasses import FrozenInstanceError
from functools import cache, partial
from typing import Any, ClassVar, Self

import param

from smbhviz.core.errors import InputError
from smbhviz.core.limits import MAX_SEED
from smbhviz.core.rules import match_word, read


def seed_setting(doc: str, default: int | None = 0, **more: Any) -> Any:
    return param.Integer(default, bounds=(0, MAX_SEED), doc=doc, **more)


def adapted(setting: param.Parameter, **changes: Any) -> Any:
    """A copy of a setting that can be assigned, for another class to declare."""
    twin = copy.copy(setting)
    twin.owner, twin.watchers = None, {}
    for slot, value in ({"name": None, "constant": False} | changes).items():
        object.__setattr__(twin, slot, value)
    return twin


class Settings(param.ParameterizedABC):
    """A value: hashable, equal to another with the same settings, and changed by `replace`.

    Keys may be in any case, and values typed as text, such as `iota="58 deg"`.
    """

    hints: ClassVar[Mapping[str, str]] = {}  # other names for a setting, to suggest the right one
    keyword_only: ClassVar[tuple[str, ...]] = ()
    quiet: ClassVar[tuple[str, ...]] = ()  # left out of `to_dict` and the repr at their defaults
    _sealed = False

    def __init_subclass__(cls) -> None:
        for declared in vars(cls).values():
            if isinstance(declared, param.Parameter):
                declared.constant = True

    def __init__(self, *values: Any, **typed: Any) -> None:
        settings = self.settings()
        positional = [name for name in settings if name not in self.keyword_only]
        if len(values) > len(positional):
            raise TypeError(f"{type(self).__name__} takes at most {len(positional)} values")
        given = dict(zip(positional, values, strict=False))
        for key, value in typed.items():
            if (name := self.key(key)) in given:
                raise InputError(f"{name} is given twice")
            given[name] = value
        values_read = {name: read(name, value, settings[name]) for name, value in given.items()}
        defaults = {name: setting.default for name, setting in settings.items()}
        self._values = self.reconciled(defaults | values_read)
        super().__init__(**self.attributes())
        self._sealed = True

    def reconciled(self, values: dict[str, Any]) -> dict[str, Any]:
        """Judge the settings together, once each has been read: return them, or raise."""
        return values

    def attributes(self) -> dict[str, Any]:
        """What the settings read as, where one that is unset follows from the others."""
        return self._values

    @classmethod
    @cache
    def settings(cls) -> dict[str, param.Parameter]:
        return {name: cls.param[name] for name in cls.param if name != "name"}

    @classmethod
    def key(cls, typed: str) -> str:
        """The setting that a typed key means."""
        if typed in cls.settings():
            return typed
        return match_word(typed, cls.settings(), f"{cls.__name__} setting", cls.hints)

    def to_dict(self) -> dict[str, Any]:
        changed = self.changed() if self.quiet else {}
        return {k: v for k, v in self._values.items() if k not in self.quiet or k in changed}

    def changed(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        settings = self.settings()
        return {key: value for key, value in self._values.items() if value != settings[key].default}

    def replace(self, **changes: Any) -> Self:
        changes = {self.key(key): value for key, value in changes.items()}
        return type(self)(**self._values | changes)

    def __setattr__(self, name: str, value: Any) -> None:
        if self._sealed and not name.startswith("_"):
            kind = type(self).__name__
            raise FrozenInstanceError(f"a {kind} cannot change: use .replace({name}=...)")
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._values == other._values

    def __hash__(self) -> int:
        return hash((type(self), *self._values.values()))

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self._values), ()

    def __repr__(self) -> str:
        listed = ", ".join(f"{key}={value!r}" for key, value in self.to_dict().items())
        return f"{type(self).__name__}({listed})"

    __str__ = __repr__

"""Frozen dataclasses whose fields carry their rule and their one-sentence help."""

import dataclasses
from abc import ABCMeta
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self

from smbhviz.core.errors import InputError
from smbhviz.core.limits import MAX_SEED
from smbhviz.core.rules import Integer, Rule, match_word

SEED = Integer(0, MAX_SEED)


class Setting(NamedTuple):
    default: Any
    rule: Rule
    doc: str


def setting(default: Any, rule: Rule, doc: str) -> Any:
    return dataclasses.field(default=default, metadata={"setting": Setting(default, rule, doc)})


class _ForgivingKeywords(ABCMeta):
    def __call__(cls: Any, /, *args: Any, **typed: Any) -> Any:
        keywords: dict[str, Any] = {}
        for key, value in typed.items():
            if (name := cls.key(key)) in keywords:
                raise InputError(f"{name} is given twice")
            keywords[name] = value
        return type.__call__(cls, *args, **keywords)


@dataclasses.dataclass(frozen=True)
class Settings(metaclass=_ForgivingKeywords):
    """Reads each field by its rule, so an instance always holds usable values."""

    hints: ClassVar[Mapping[str, str]] = {}

    def __post_init__(self) -> None:
        for name, spec in self.specs().items():
            object.__setattr__(self, name, spec.rule.read(name, getattr(self, name)))

    @classmethod
    def specs(cls) -> dict[str, Setting]:
        return {field.name: field.metadata["setting"] for field in dataclasses.fields(cls)}

    @classmethod
    def key(cls, typed: str) -> str:
        """The field that a typed key means."""
        return match_word(typed, cls.specs(), f"{cls.__name__} setting", cls.hints)

    def to_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def changed(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        specs = self.specs()
        return {key: value for key, value in self.to_dict().items() if value != specs[key].default}

    def replace(self, **changes: Any) -> Self:
        changes = {self.key(key): value for key, value in changes.items()}
        return type(self)(**self.to_dict() | changes)

"""What one setting accepts. Files, flags, URLs, widgets and Python all go through these."""

import difflib
import math
import numbers
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from smbhviz.core.errors import InputError
from smbhviz.core.quantities import ANGLE_UNITS, parse_quantity


class Rule(Protocol):
    def read(self, name: str, value: Any) -> Any:
        """The value in its proper type, or an InputError that names the setting."""


def shown(value: Any) -> str:
    """A user's value, on one short line."""
    text = repr(value) if isinstance(value, str) else " ".join(str(value).split())
    return text if len(text) <= 48 else text[:45] + "..."


def plain(word: str) -> str:
    """A key or choice without its case and separators: T_obs, t-obs and tobs are one."""
    return re.sub(r"[\s_-]", "", word).casefold()


def match_word(
    word: Any, known: Iterable[str], what: str, hints: Mapping[str, str] | None = None
) -> str:
    """The known word that is meant. `hints` maps other names for a thing to the right one."""
    spellings = {plain(name): name for name in known}
    typed = plain(str(word))
    if typed in spellings:
        return spellings[typed]
    near = spellings | {plain(hint): name for hint, name in (hints or {}).items()}
    if close := difflib.get_close_matches(typed[:100], near, n=1, cutoff=0.7):
        raise InputError(f"unknown {what} {shown(word)}: did you mean {near[close[0]]}?")
    raise InputError(f"unknown {what} {shown(word)}: use one of {', '.join(spellings.values())}")


def _number(name: str, value: Any, units: Mapping[str, float]) -> float:
    if getattr(value, "shape", None) == () and not hasattr(value, "unit"):
        value = value.item()
    try:
        if isinstance(value, str):
            number = parse_quantity(value, units)
        elif isinstance(value, numbers.Real) and not isinstance(value, bool):
            number = float(value)
        else:
            raise ValueError("is not a number")
    except OverflowError:
        raise InputError(f"{name} is too large a number") from None
    except ValueError as error:
        raise InputError(f"{name} = {shown(value)} {error}") from None
    if not math.isfinite(number):
        raise InputError(f"{name} = {shown(value)} is not a finite number")
    return number


@dataclass(frozen=True)
class Number:
    low: float
    high: float
    unit: str = ""
    units: Mapping[str, float] = field(default_factory=dict)

    def read(self, name: str, value: Any) -> float:
        number = _number(name, value, self.units)
        if not self.low <= number <= self.high:
            span = f"{self.low:g} to {self.high:g} {self.unit}".strip()
            raise InputError(f"{name} = {shown(value)} is out of range: use {span}")
        return number


@dataclass(frozen=True)
class Angle:
    """Radians: 0 to π if polar, within a turn of zero otherwise."""

    polar: bool

    def read(self, name: str, value: Any) -> float:
        number = _number(name, value, ANGLE_UNITS)
        low, high = (0.0, math.pi) if self.polar else (-math.tau, math.tau)
        rounding = 5e-4  # 3.142 means π
        if not low - rounding <= number <= high + rounding:
            span = "0 to π" if self.polar else "−2π to 2π"
            in_degrees = isinstance(value, str) and re.search("deg|°", value.lower())
            advice = "" if in_degrees else f'; for degrees write {name} = "{number:g} deg"'
            raise InputError(
                f"{name} = {shown(value)} is out of range: {name} is in radians, {span}{advice}"
            )
        return min(max(number, low), high)


@dataclass(frozen=True)
class Integer:
    low: int
    high: int

    def read(self, name: str, value: Any) -> int:
        number = _number(name, value, {})
        if not number.is_integer():
            raise InputError(f"{name} = {shown(value)} is not a whole number")
        if not self.low <= number <= self.high:
            raise InputError(
                f"{name} = {shown(value)} is out of range: use {self.low:,} to {self.high:,}"
            )
        return int(number)


@dataclass(frozen=True)
class Choice:
    options: tuple[Any, ...]

    def read(self, name: str, value: Any) -> Any:
        if isinstance(self.options[0], str):
            return match_word(value, self.options, name)
        number = _number(name, value, {"pn": 1.0})
        if number not in self.options:
            listed = ", ".join(map(str, self.options))
            raise InputError(f"unknown {name} {shown(value)}: use one of {listed}")
        return self.options[self.options.index(number)]


@dataclass(frozen=True)
class Flag:
    def read(self, name: str, value: Any) -> bool:
        word = plain(str(value))
        if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
            raise InputError(f"{name} = {shown(value)} is neither true nor false")
        return word in ("true", "yes", "on", "1")


@dataclass(frozen=True)
class Names:
    """Parameter names, listed or separated by commas. The posterior checks that they exist."""

    def read(self, name: str, value: Any) -> tuple[str, ...]:
        words = value.split(",") if isinstance(value, str) else value
        if isinstance(words, Iterable):
            words = list(words)
        if not isinstance(words, list) or not all(isinstance(word, str) for word in words):
            raise InputError(f"{name} = {shown(value)} is not a list of parameter names")
        return tuple(word.strip() for word in words if word.strip())


@dataclass(frozen=True)
class OrNone:
    rule: Rule

    def read(self, name: str, value: Any) -> Any:
        if value is None or (isinstance(value, str) and plain(value) in ("", "none", "auto")):
            return None
        return self.rule.read(name, value)

"""Source files: TOML, read a line at a time so that errors can name theirs."""

import re
import tomllib
from os import PathLike
from typing import Any

from smbhviz.core.errors import InputError
from smbhviz.core.rules import read, shown
from smbhviz.core.text import read_text
from smbhviz.physics.source import Source

_QUOTES = "\"'“”„‘’«»"


def read_source(path: str | PathLike[str]) -> Source:
    """The source that a file describes. Keys that it leaves out take their defaults."""
    return parse_source(read_text(path), str(path))


def parse_source(text: str, name: str) -> Source:
    values: dict[str, Any] = {}
    for number, line in enumerate(text.split("\n"), start=1):
        statement = line.partition("#")[0].replace("\u200b", "").strip()
        if not statement or re.fullmatch(r"\[\s*source\s*\]", statement, re.IGNORECASE):
            continue
        try:
            key, value = _read_statement(statement)
            if key in values:
                raise InputError(f"{key} is given twice")
        except InputError as error:
            raise InputError(f"{name}, line {number}: {error}") from None
        values[key] = value
    try:
        return Source(**values)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _read_statement(statement: str) -> tuple[str, Any]:
    parts = re.split("[=:]", statement, maxsplit=1)
    if len(parts) < 2:
        raise InputError(f"expected key = value, such as z = 1.5, but found {shown(statement)}")
    key = Source.key(parts[0].strip().strip(_QUOTES))
    try:
        value = tomllib.loads(f"value = {parts[1]}")["value"]
    except (ValueError, RecursionError):
        value = parts[1].strip().rstrip(",;").strip(_QUOTES)  # such as 58 deg, or 0,49
    return key, read(key, value, Source.settings()[key])

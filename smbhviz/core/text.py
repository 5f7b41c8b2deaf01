"""Text files in whatever encoding an editor or shell saved them."""

import codecs
from os import PathLike
from pathlib import Path

from smbhviz.core.errors import InputError
from smbhviz.core.limits import MAX_TEXT_BYTES

# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: str | PathLike[str]) -> str:
    try:
        with Path(path).open("rb") as file:
            return decode(file.read(MAX_TEXT_BYTES + 1), str(path))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def decode(content: bytes, name: str) -> str:
    if len(content) > MAX_TEXT_BYTES:
        raise InputError(f"{name} is over the limit of {MAX_TEXT_BYTES:,} bytes for a text file")
    encodings = [encoding for mark, encoding in _MARKS.items() if content.startswith(mark)]
    if not encodings and b"\0" in content:
        high_byte_first = content[::2].count(0) > content[1::2].count(0)
        encodings = ["utf-16-be" if high_byte_first else "utf-16-le"]
    for encoding in encodings[:1] or ["utf-8", "cp1252", "latin-1"]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        text = text.replace("\ufeff", "").rstrip("\x1a")
        if not any(character < " " and not character.isspace() for character in text):
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{name} is not a text file")

"""Writing a file so that it is either whole or as it was."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from smbhviz.core.errors import RunFileError

FilePath = str | PathLike[str]


def check_writable(path: FilePath, overwrite: bool) -> None:
    """Fail now, rather than after the work is done."""
    path = Path(path)
    try:
        if path.is_dir():
            problem = "it is a folder"
        elif path.exists() and not overwrite:
            problem = "it exists already. Choose another name, or ask to overwrite it"
        elif path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            problem = "it is read-only or not an ordinary file"
        else:
            tempfile.TemporaryFile(dir=path.resolve().parent).close()
            return
    except FileNotFoundError:
        problem = "its folder does not exist"
    except OSError as error:
        problem = error.strerror or str(error)
    raise RunFileError(f"cannot write {path}: {problem}")


@contextlib.contextmanager
def replacing(path: FilePath, overwrite: bool) -> Iterator[BinaryIO]:
    """A file to write that takes the place of `path` only once it is complete."""
    check_writable(path, overwrite)
    final = Path(path).resolve()
    # A fixed name, so that the next write clears what a killed process left.
    draft = final.with_name(f".{final.name[-100:]}.partial")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(final)
    except OSError as error:
        kept = " The last complete version is untouched." if final.exists() else ""
        raise RunFileError(f"cannot write {path}: {error.strerror or error}.{kept}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()

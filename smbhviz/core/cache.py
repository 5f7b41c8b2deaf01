"""Where compiled code is kept. This imports no Numba, so that a start can look here at once."""

import hashlib
import threading
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_READ_BY_COMPILED_CODE = (
    *("compiled", "constants", "lane_algebra", "lanes", "parameters"),
    *("kernels", "tracing", "phenomd", "tdi", "merger_parameters", "merger_signal"),
)

compiling_elsewhere = threading.Event()  # set while a second process is filling the cache


@cache
def cache_folder(root: str) -> Path:
    """A folder for this exact source code, in `root` or, if that is empty, the user's cache.

    Numba notices a change to a cached function's own file but not to what it calls, and the
    package's folder may be read-only.
    """
    digest = hashlib.sha256()
    package = Path(__file__).parents[1]
    for layer in ("core", "physics", "posterior", "samplers"):
        for path in sorted((package / layer).glob("*.py")):
            text = path.read_bytes()
            if b"core.compiled" in text or path.stem in _READ_BY_COMPILED_CODE:
                digest.update(text)
    return Path(root or user_cache_path("smbhviz", appauthor=False)) / digest.hexdigest()[:16]


def holds(folder: Path, name: str) -> bool:
    """Whether an earlier start has compiled the function of that name."""
    return any(folder.glob(f"*/*.{name}-*.nbc"))

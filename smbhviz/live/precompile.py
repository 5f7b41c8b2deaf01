"""On the very first start, a second process compiles half of what the first arc needs.

It leaves its work in the disk cache, where the server finds it. If it fails, the server compiles
everything itself, as it would have.
"""

import gc
import os
import subprocess
import sys
from contextlib import suppress
from functools import cache

from smbhviz.core.cache import cache_folder, holds
from smbhviz.posterior.linear_chart import compile_chart
from smbhviz.posterior.toys import Toy
from smbhviz.runs.chain import Chain
from smbhviz.samplers.hmc import HMC

_PATIENCE = 30  # seconds


@cache
def start() -> subprocess.Popen[bytes] | None:
    folder = cache_folder(os.environ.get("NUMBA_CACHE_DIR", ""))
    if holds(folder, "run_trajectories") or (os.cpu_count() or 1) < 2:
        return None
    # The same path, so that it compiles this very package.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command, quiet = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
    try:
        return subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=environment)
    except OSError:
        return None


def wait() -> None:
    if (process := start()) is not None:
        with suppress(subprocess.TimeoutExpired):
            process.wait(_PATIENCE)


if __name__ == "__main__":
    gc.disable()
    compile_chart()
    Chain(Toy(), HMC()).advance(1)  # One compiled sampler serves every target.
    os._exit(0)  # Someone is waiting, and taking Numba apart is slow.

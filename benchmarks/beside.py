"""A process for each checkout, which makes the measurements of `timings` when asked."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

HERE = Path(__file__).parent


@contextmanager
def worker(checkout: Path, **environment: str):
    """Yields ask(name, *arguments)."""
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve())} | environment
    command, pipe = [sys.executable, "-P", HERE / "timings.py"], subprocess.PIPE
    with (
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=log, text=True, env=environment
        ) as process,
    ):

        def ask(*request):
            print(json.dumps(request), file=process.stdin, flush=True)
            if not (answer := process.stdout.readline()):
                log.seek(0)
                raise RuntimeError(f"{request} failed in {checkout}:\n{log.read()}")
            return json.loads(answer)

        yield ask

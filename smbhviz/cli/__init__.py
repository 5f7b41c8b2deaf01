"""The `smbhviz` command."""

import os
import sys
import warnings
from collections.abc import Sequence

from smbhviz.core.errors import InputError, InputWarning, SmbhvizError, SmbhvizWarning


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A Windows pipe may have no σ or π.
            stream.reconfigure(errors="backslashreplace")
    try:
        from smbhviz.cli.parser import parse

        arguments = parse(sys.argv[1:] if argv is None else argv)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SmbhvizWarning)  # Commands print them with the result.
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = _print_warning
            status = arguments.command(arguments) or 0
        sys.stdout.flush()
        return status
    except SmbhvizError as error:
        print(f"smbhviz: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        print("smbhviz: out of memory: ask for fewer draws, chains or samples", file=sys.stderr)
        return 1
    except KeyboardInterrupt as interrupt:
        print(f"smbhviz: interrupted. {interrupt}".strip(), file=sys.stderr)
        return 130
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _print_warning(message: Warning | str, *where: object, **more: object) -> None:
    print(f"Warning: {message}", file=sys.stderr, flush=True)

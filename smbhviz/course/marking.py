"""The `@exercise` line: it checks an answer, says what it found, and lets the notebook go on."""

import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from smbhviz.core.errors import InputError, SmbhvizError
from smbhviz.core.rules import match_word, shown
from smbhviz.course import answers
from smbhviz.course.checks import cubic, dynamics, inference, pointing, signal, walks
from smbhviz.course.checks.comparing import Wrong

# Each takes an answer, and returns what it has shown or raises `Wrong`.
CHECKS: dict[str, Callable[[Any], str]] = {
    name: check
    for module in (signal, walks, dynamics, cubic, inference, pointing)
    for name, check in module.CHECKS.items()
}
_SIGNS = {"right": "✓", "not right yet": "✗", "not attempted yet": "○"}


class Mark(NamedTuple):
    name: str
    verdict: str
    reason: str = ""

    def __str__(self) -> str:
        return f"{_SIGNS[self.verdict]} {self.name}: {self.verdict}. {self.reason}".strip()


def exercise(answer: Any) -> Any:
    """Check the function or class below, which is known by its name, and print the verdict.

    A right answer is kept. Any other gives way to the model answer, so that later cells run.
    """
    result = mark(answer)
    print(result)
    if result.verdict == "right":
        return answer
    print("  Until it is right, the cells below use the model answer.")
    return getattr(answers, result.name)


def mark(answer: Any) -> Mark:
    if not (callable(answer) and hasattr(answer, "__name__")):
        raise InputError(f"@exercise goes above a def or a class, not {shown(answer)}")
    name = match_word(answer.__name__, CHECKS, "exercise")
    try:
        with np.errstate(all="ignore"):
            return Mark(name, "right", CHECKS[name](answer))
    except NotImplementedError:
        return Mark(name, "not attempted yet")
    except (Wrong, SmbhvizError) as error:
        return Mark(name, "not right yet", str(error))
    except Exception as error:
        return Mark(name, "not right yet", _described(error, answer))


def _described(error: Exception, answer: Any) -> str:
    """The error, and the student's own line that led to it."""
    code = getattr(getattr(answer, "propose", answer), "__code__", None)
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if code and frame.filename == code.co_filename]
    where = f"\n  Line {own[-1].lineno}: {own[-1].line}" if own else ""
    return f"It raised {type(error).__name__}: {error}{where}"

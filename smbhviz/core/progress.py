"""Progress reports: a bar in a terminal or notebook, or a caller's own function."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Called with the stage's name, the work done and the work in all. It may raise to cancel.
Progress = Callable[[str, int, int], None]


def silent(stage: str, done: int, total: int) -> None:
    """Report nothing."""


@contextmanager
def reporting(progress: Progress | bool | None) -> Iterator[Progress]:
    """A function stays itself; True is a bar; None is a bar if someone is there to see it."""
    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not isinstance(progress, bool):
        yield progress
    elif not progress:
        yield silent
    else:
        bar = _Bar()
        try:
            yield bar
        finally:
            bar.close()


class _Bar:
    """One tqdm bar a stage, so that each stage's time left comes from its own speed."""

    def __init__(self) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Without ipywidgets it says so, then prints text.
            from tqdm.auto import tqdm
        self._tqdm = tqdm
        self._stage = ""
        self._bar: tqdm | None = None

    def __call__(self, stage: str, done: int, total: int) -> None:
        if self._bar is None or stage != self._stage:
            self.close()
            self._stage = stage
            # A stage of unknown length may not report again for long, and may end at any count.
            manner = {"delay": 1} if total else {"leave": False}
            self._bar = self._tqdm(desc=stage, initial=done, total=total, unit_scale=True, **manner)
        self._bar.total = total
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

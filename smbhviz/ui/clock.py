"""A visitor's frames. Each books the next, and none is booked unless there is more to show.

Panel's periodic callback costs as much as a frame does, which a class of thirty cannot spare.
"""

import asyncio
import contextlib
import time
from functools import partial
from typing import Protocol
from weakref import WeakSet

import panel as pn

from smbhviz.live import workers
from smbhviz.ui.messenger import on_server
from smbhviz.ui.session import Session
from smbhviz.ui.wire import Wire

_TEXT_FRAMES = 8  # Text is rewritten every so many frames, unless a control has moved.


class Display(Protocol):
    wire: Wire

    def needs(self) -> set[str]: ...

    def show(self, with_text: bool, busy: bool) -> bool: ...


class Clock:
    def __init__(self, session: Session) -> None:
        self._session, session.wake = session, self.wake
        self._document = pn.state.curdoc if on_server() else None
        self._loop: asyncio.AbstractEventLoop | None = None  # a notebook's
        self._find_loop()
        self._displays: WeakSet[Display] = WeakSet()  # A cleared cell's is then forgotten.
        self._booking = 0  # Only the frame booked last is made.
        self._ticked, self._due, self._frames = 0.0, 0.0, 0
        self._woken = self.running = False
        if self._document:
            pn.state.on_session_destroyed(lambda _: self._stop())

    def _find_loop(self) -> None:
        with contextlib.suppress(RuntimeError):
            self._loop = self._loop or asyncio.get_running_loop()

    def attach(self, display: Display) -> None:
        with self._session.lock:
            self._find_loop()
            self._displays.add(display)
            self._woken = False
            self.wake()

    def _stop(self) -> None:
        with self._session.lock:
            self._displays.clear()
            self._booking, self.running = self._booking + 1, False
            self._session.close()

    def wake(self) -> None:
        """Make a frame as soon as can be. Any thread may call this."""
        with self._session.lock:
            if self._displays and not self._woken:
                if not self.running:
                    self._ticked = time.monotonic()
                self._woken = True
                self._book(0)

    def _book(self, delay: float) -> None:
        self._booking, self.running = self._booking + 1, True
        frame = partial(self._tick, self._booking)
        if self._document and delay:
            self._document.add_timeout_callback(frame, 1000 * delay)
        elif self._document:
            self._document.add_next_tick_callback(frame)
        elif self._loop:
            self._loop.call_soon_threadsafe(self._loop.call_later, delay, frame)

    def _tick(self, booking: int) -> None:
        session = self._session
        with session.lock:
            if booking != self._booking:
                return
            woken, self._woken = self._woken, False
            watching = [display for display in self._displays if display.wire.ready]
            if not watching:
                self.running = False  # The browser's next word wakes it.
                return
            now, (period, budget) = time.monotonic(), workers.share(self)
            elapsed, self._ticked, busy = min(now - self._ticked, 0.5), now, False
            with session.guarded():
                needs = {need for display in watching for need in display.needs()}
                busy = session.advance(needs, elapsed, budget)
            self._frames, message = self._frames + 1, session.message
            with_text = woken or not busy or self._frames % _TEXT_FRAMES == 0
            with session.guarded():
                if with_text:
                    session.report()
                for display in watching:
                    busy |= display.show(with_text, busy)
            workers.count_frame(time.monotonic() - now)
            if self._woken:
                return  # The frame changed the state, and so has booked the next.
            self.running = busy or message != session.message or not with_text
            if self.running:
                self._due = min(max(self._due, now - period), now) + period  # makes up for lateness
                self._book(max(0.002, self._due - time.monotonic()))

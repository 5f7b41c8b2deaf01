"""The one periodic callback of a visitor. It runs only while there is something to show."""

import time
from typing import Any, Protocol

import panel as pn
from panel.io.state import set_curdoc

from smbhviz.live import workers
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
        self._document = pn.state.curdoc
        self._displays: list[Display] = []
        self._callback: Any = None
        self._ticked, self._frames, self._woken = 0.0, 0, False

    @property
    def running(self) -> bool:
        return self._callback is not None

    def attach(self, display: Display) -> None:
        with self._session.lock:
            if display not in self._displays:
                self._displays.append(display)
            self.wake()

    def detach(self, display: Display) -> None:
        with self._session.lock:
            self._displays = [other for other in self._displays if other is not display]
            if not self._displays:
                self._stop()
                self._session.close()

    def wake(self) -> None:
        with self._session.lock:
            self._woken = True
            if self._callback is None and self._displays:
                self._ticked = time.monotonic()
                with set_curdoc(self._document):
                    self._callback = pn.state.add_periodic_callback(
                        self.tick, round(1000 * workers.FRAME_SECONDS)
                    )

    def _stop(self) -> None:
        callback, self._callback = self._callback, None
        if callback is not None:
            callback.stop()

    def tick(self) -> None:
        session = self._session
        with session.lock:
            watching = [display for display in self._displays if display.wire.ready]
            if not watching:
                self._stop()  # The browser's next word starts it again.
                return
            now, (period, budget) = time.monotonic(), workers.share(self)
            elapsed, self._ticked = min(now - self._ticked, 0.5), now
            woken, self._woken, busy, message = self._woken, False, False, session.message
            with session.guarded():
                needs = {need for display in watching for need in display.needs()}
                busy = session.advance(needs, elapsed, budget)
            self._frames += 1
            with_text = woken or not busy or self._frames % _TEXT_FRAMES == 0
            with session.guarded(), pn.io.hold():
                for display in watching:
                    busy |= display.show(with_text, busy)
            if not (busy or self._woken or message != session.message):
                self._stop()
            elif self._callback and not 0.8 < 1000 * period / self._callback.period < 1.25:
                self._callback.period = round(1000 * period)

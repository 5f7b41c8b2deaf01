"""A class on one server: real Bokeh client connections on loopback, all playing.

python -m benchmarks.classroom [--students 30] [--seconds 20] [--beside OTHER_CHECKOUT]

The clients share the server's cores, so a real class gets more than this.
"""

import argparse
import asyncio
import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

from bokeh.client import pull_session
from bokeh.document.events import MessageSentEvent
from bokeh.events import ButtonClick, DocumentReady
from panel.models.esm import DataEvent
from tornado.ioloop import IOLoop

from smbhviz.ui.transfer import FileTransfer
from smbhviz.ui.wire import Wire
from tests.browser.driving import panel_serve

assert FileTransfer and Wire  # Importing them defines the models that a client must know.


def _from_browser(name: str, model, *entries) -> dict:
    values = {"type": "map", "entries": [["model", {"id": model.id}], *entries]}
    return {"type": "event", "name": name, "values": values}


class Message(DataEvent):
    """What a component's `send_msg` sends from a browser."""

    event_name = "benchmark_message"

    def to_serializable(self, serializer):
        return _from_browser(
            DataEvent.event_name, self.model, ["data", serializer.encode(self.data)]
        )


class Click(ButtonClick):
    event_name = "benchmark_click"

    def to_serializable(self, serializer):
        return _from_browser(ButtonClick.event_name, self.model)


class Student(threading.Thread):
    """Acknowledges frames as the page's script does, and presses controls."""

    def __init__(self, url: str, query: dict[str, str]) -> None:
        super().__init__(daemon=True)
        self.url, self.query, self.joined = url, query, threading.Event()
        self.frames: list[float] = []
        self.delays: list[float] = []
        self._awaited: tuple[str, float] | None = None
        self.start()
        if not self.joined.wait(120):
            raise TimeoutError("a student could not join")

    def run(self) -> None:
        asyncio.set_event_loop(asyncio.new_event_loop())
        self._loop = IOLoop.current()
        session = pull_session(url=self.url, arguments=self.query, io_loop=self._loop)
        self._document = session.document
        self._wire = next(m for m in self._components() if m.class_name == "Wire")
        self._announce(DocumentReady())
        self._send(self._wire, {"hello": True})
        self.joined.set()
        self._loop.run_sync(lambda: self._listen(session._connection))

    async def _listen(self, connection) -> None:
        """The client's own loop recurses for each message, and applying patches is costly."""
        while message := await connection._pop_message():
            for event in message.content.get("events", []):
                if event["kind"] == "MessageSent":
                    self._on_frame(dict(event["msg_data"]["values"]["entries"])["data"])

    def _components(self) -> list:
        return [model for model in self._document.models if hasattr(model, "esm")]

    def _send(self, model, data: dict) -> None:
        self._announce(Message(model, data))

    def _announce(self, event) -> None:
        self._document.callbacks.trigger_on_change(
            MessageSentEvent(self._document, "bokeh_event", event)
        )

    def _on_frame(self, frame: str) -> None:
        now, decoded = time.perf_counter(), json.loads(frame)
        if decoded["asks"]:
            self._send(self._wire, {"painted": decoded["number"]})
        if decoded["changes"]:
            self.frames.append(now)
        if self._awaited and self._awaited[0] in frame:
            self.delays.append(now - self._awaited[1])
            self._awaited = None

    def press(self, key: str, value: str | None = None) -> None:
        def send() -> None:
            models = self._document.models
            widget = next(m for m in models if f"key-{key}" in getattr(m, "css_classes", ()))
            if value is None:
                self._announce(Click(widget))
            else:
                widget.value = value

        self._loop.add_callback(send)

    def move_step_size(self) -> None:
        """The answer is the frame that marks the change on the trace."""
        if self._awaited is None:
            self._moves = getattr(self, "_moves", 0) + 1
            value = f"0.00{200 + 2 * self._moves % 700 + 1}"
            self._awaited = (f'= {value}"', time.perf_counter())
            self.press("step_size", value)

    @property
    def waiting(self) -> float:
        return time.perf_counter() - self._awaited[1] if self._awaited else 0.0


def measure(title: str, students: list[Student], seconds: float) -> None:
    time.sleep(3)
    for student in students:
        student.frames, student.delays = [], []
    started, chooser = time.perf_counter(), random.Random(0)
    while time.perf_counter() - started < seconds:
        chooser.choice(students).move_step_size()
        time.sleep(0.2)
    rates = [len(student.frames) / (time.perf_counter() - started) for student in students]
    delays = [delay for student in students for delay in student.delays]
    worst = max(*delays, *(student.waiting for student in students))
    print(
        f"{title}: updates/s median {statistics.median(rates):.1f}, least {min(rates):.1f} "
        f"(target 5); control answered in median {statistics.median(delays):.2f} s, "
        f"worst {worst:.2f} s (target 1)",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--students", type=int, default=30)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--beside", type=Path, help="first run another checkout's own benchmark")
    options = parser.parse_args()
    if options.beside:
        sizes = [f"--students={options.students}", f"--seconds={options.seconds}"]
        there = {"cwd": options.beside, "env": os.environ | {"PYTHONPATH": str(options.beside)}}
        print("beside", flush=True)
        subprocess.run([sys.executable, "-m", "benchmarks.classroom", *sizes], check=True, **there)
        print("this")
    with (
        tempfile.TemporaryDirectory() as folder,
        panel_serve(Path(folder) / "log") as (url, server),
    ):
        url = f"{url}/app"
        students = [Student(url, {"seed": "0"})]
        while len(students[0].frames) < 10:
            time.sleep(0.5)
        started = time.perf_counter()
        students += [Student(url, {"seed": str(seed)}) for seed in range(1, options.students)]
        print(f"{options.students} students joined in {time.perf_counter() - started:.0f} s")
        measure("all playing", students, options.seconds)
        runner = Student(url, {"tab": "run"})
        runner.press("draws", "400000")
        runner.press("start")
        Student(url, {"tab": "map"})
        measure("beside a full run and a tuning map", students, options.seconds)
        for student in students:
            student.press("speed", "flat out")
        measure("the same, everyone flat out", students, options.seconds)
        print(f"server memory: {server.memory_info().rss / 1e6:.0f} MB")


if __name__ == "__main__":
    main()

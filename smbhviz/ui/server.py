"""The app as a web page."""

import contextlib
import gc
import socket
import warnings
from collections.abc import Sequence
from functools import cache

import panel as pn
import segno
from panel.io.resources import LOCAL_DIST

from smbhviz.core.errors import InputError, collected_warnings
from smbhviz.lessons.challenge import Challenge
from smbhviz.lessons.files import load_lessons
from smbhviz.lessons.lesson import Lesson
from smbhviz.live import model_cache
from smbhviz.ui import private_hooks
from smbhviz.ui.address import apply_query, linked_settings
from smbhviz.ui.clock import Clock
from smbhviz.ui.course import Course, check_settings
from smbhviz.ui.screen import Screen
from smbhviz.ui.session import Session
from smbhviz.ui.state import State
from smbhviz.ui.views.page import Page

TITLE = "smbhviz: Hamiltonian Monte Carlo on a black hole binary"
_PROBLEMS_SHOWN = 3
_NO_SCIENCE = {"lesson", "dark", "presenter", "intro", "playing"}


@cache
def _prepare_process() -> None:
    # Frames make many short-lived objects, and by default collecting them took a fifth of a
    # class's time, mostly in looking through the libraries' own objects again and again.
    gc.freeze()
    gc.set_threshold(30_000, 20, 20)
    # BokehJS sends a button that was built late back whole with its first click, to no harm.
    warnings.filterwarnings("ignore", "reference already known")
    private_hooks.lighten_messages()
    model_cache.warm_up()


def page(lessons: Sequence[Lesson | Challenge] | None = None, class_address: str = "") -> pn.Column:
    """A new visitor's page, set up as their URL says."""
    # With --num-procs, a process that did not send the page would link Panel's CDN.
    pn.state.curdoc.template_variables.setdefault("dist_url", LOCAL_DIST)
    state = State()
    query = {
        key: values[-1].decode(errors="replace") for key, values in pn.state.session_args.items()
    }
    with collected_warnings() as said:
        problems = apply_query(state, query)
    session = Session(state)
    session.class_address = class_address
    if lessons is not None:
        session.keep(Course).lessons = lessons
    if set(linked_settings(state)) <= _NO_SCIENCE:
        if state.lesson is not None:
            session.keep(Course).open(state.lesson)
        elif not query:
            state.intro = True
    session.message = " ".join(said)
    if problems:
        listed = ". ".join(problem.rstrip(".") for problem in problems[:_PROBLEMS_SHOWN])
        session.message = f"Part of this link was not used, and defaults stand in: {listed}"
    _prepare_process()
    session.sync()  # The model builds while the browser loads.
    return Screen(session, Clock(session), Page, whole_page=True).layout


def _class_address(origins: list[str]) -> str:
    """From the first origin that names one host. One with no port is behind a proxy."""
    hosts = (one for one in origins if "*" not in one and not one.startswith(("localhost", "127.")))
    return next((f"http://{host}/app" for host in hosts), "")


def serve_app(
    address: str, port: int, origins: list[str] | None, lessons: str | None, show: bool
) -> None:
    own = None if lessons is None else load_lessons(lessons)
    for lesson in own or ():
        check_settings(lesson)
    try:
        socket.create_server((address, port)).close()
    except OSError as error:
        raise InputError(
            f"cannot listen on {address}:{port}: {error.strerror}. Try --port"
        ) from None
    _prepare_process()
    here = [f"{host}:{port}" for host in ("localhost", "127.0.0.1")]
    if not origins and address in ("0.0.0.0", "::"):
        origins = [f"{socket.getfqdn().lower()}:{port}"]
    class_address = _class_address(origins or [])
    if class_address:
        print(f"Students open {class_address}", flush=True)
        with contextlib.suppress(UnicodeError):
            segno.make_qr(class_address).terminal(compact=True)
    pn.serve(
        {"app": lambda: page(own, class_address)},
        address=address,
        port=port,
        websocket_origin=[*here, *(origins or [])],
        show=show,
        title=TITLE,
        location=False,
    )

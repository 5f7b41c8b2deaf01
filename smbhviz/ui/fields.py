"""The fields that a `Form` draws. static/form.js has a function for each kind."""

from collections.abc import Mapping
from typing import Any

from markdown_it import MarkdownIt

from smbhviz.core.formatting import rounded
from smbhviz.live.workers import Job

Field = dict[str, Any]

# No raw HTML, and no pictures, which would load from elsewhere.
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).disable("image").enable("table")


def as_text(value: Any) -> str:
    """A setting as a user would type it, and as it reads back exactly."""
    if isinstance(value, float):
        short = f"{value:g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")
        return short if float(short) == value else repr(value).removesuffix(".0")
    if isinstance(value, tuple):
        return ",".join(value)
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def text(value: str, look: str = "", **more: Any) -> Field:
    return {"kind": "text", "value": value, "look": look, **more}


def markdown(source: str, look: str = "") -> Field:
    return {"kind": "markup", "value": _MARKDOWN.render(source), "look": look}


def button(key: str, label: str, tip: str, look: str = "", **more: Any) -> Field:
    return _control("button", key, label, tip, look=look, **more)


def entry(key: str, label: str, tip: str, value: Any, unset: str = "auto") -> Field:
    return _control("entry", key, label, tip, value=unset if value is None else as_text(value))


def select(key: str, label: str, tip: str, value: Any, options: Mapping[Any, str]) -> Field:
    listed = [[as_text(option), name] for option, name in options.items()]
    return _control("select", key, label, tip, value=as_text(value), options=listed)


def toggle(key: str, label: str, tip: str, value: bool) -> Field:
    return _control("toggle", key, label, tip, value=value)


def slider(key: str, label: str, tip: str, value: float, **more: Any) -> Field:
    """Give `span`, a logarithmic range, or `stops`. `limit` marks where values go bad."""
    return _control("slider", key, label, tip, **{"value": value, "text": as_text(value)} | more)


def file(key: str, label: str, tip: str, accept: str) -> Field:
    return _control("file", key, label, tip, accept=accept)


def audio(label: str, address: str) -> Field:
    return {"kind": "audio", "label": label, "value": address}


def stat(key: str, label: str, tip: str, value: str) -> Field:
    return _control("stat", key, label, tip, value=value)


def progress(label: str, fraction: float | None) -> Field:
    return {"kind": "progress", "label": label, "value": fraction}


def job_progress(job: Job) -> Field:
    counted = f": {job.done:,} of {job.total:,}" if job.total else "…"
    left = f", about {rounded(max(job.seconds_left, 1), 1)} s left" if job.seconds_left else ""
    return progress(job.stage + counted + left, job.fraction)


def table(rows: list[list[str]], look: str = "") -> Field:
    return {"kind": "table", "value": rows, "look": look}


def group(look: str, *fields: Field | None, **more: Any) -> Field:
    return {"kind": "group", "look": look, "fields": [f for f in fields if f], **more}


def details(label: str, *fields: Field | None) -> Field:
    return group("", *fields, kind="details", key=label, label=label)


def _control(kind: str, key: str, label: str, tip: str, **more: Any) -> Field:
    return {"kind": kind, "key": key, "label": label, "tip": tip, **more}

"""What is happening, in words and in a few numbers."""

from typing import Any, ClassVar

from smbhviz.core.formatting import compact, rounded
from smbhviz.live.commentary import Comment, comment
from smbhviz.live.statistics import Statistics
from smbhviz.plots.style import Style
from smbhviz.ui import fields
from smbhviz.ui.fields import Field
from smbhviz.ui.session import Session
from smbhviz.ui.views.base import TEXT_CARD, View, box

_COMPILING = (
    "The first use compiles the sampler to machine code, which takes up to half a minute. "
    "Later starts are quick."
)


def message_field(session: Session) -> Field | None:
    if not session.message:
        return None
    text = fields.text(session.message, role="alert", key="message")
    return fields.group(
        "row notice bad",
        text,
        fields.button("dismiss", "Dismiss", "Hide this message."),
        key="error",
    )


class StatusView(View):
    uses: ClassVar = frozenset({"chain"})
    height: ClassVar = "auto"

    def __init__(self, session: Session, style: Style, with_message: bool = True) -> None:
        super().__init__(session, style)
        self._with_message = with_message
        self._form = self.form("status")
        self.layout = box(self._form, css=f"{TEXT_CARD}padding-block: 0.45em;")

    def on_dismiss(self, _: Any) -> None:
        """Any event clears the message."""

    def write(self) -> None:
        session = self.session
        (tone, words), bar = self._comment()
        live = session.player.live if session.player else None
        line = fields.group(f"comment notice {tone}", fields.text(words, key="comment"), bar)
        cautions = [*session.posterior.warnings] if session.posterior else []
        if live and live.statistics:
            cautions += live.statistics.cautions
        notices = (fields.text(caution, "small") for caution in cautions)
        self._form.display(
            [
                message_field(session) if self._with_message else None,
                fields.group("row", line, _numbers(live.statistics if live else None), key="line"),
                fields.details("⚠ Cautions about this source", *notices) if cautions else None,
            ]
        )

    def _comment(self) -> tuple[Comment, Field | None]:
        session, player = self.session, self.session.player
        if job := session.building:
            return Comment("plain", "" if job.total else _COMPILING), fields.job_progress(job)
        if session.tuning:
            return Comment("plain", ""), fields.job_progress(session.tuning)
        if player is None:
            return Comment("plain", "Starting…"), None
        if player.waiting_seconds > 1:
            return Comment("plain", f"Working. {_COMPILING}"), fields.progress("", None)
        warmup = player.live.latest.warmup if player.live.latest else None
        return comment(player.live), warmup and fields.progress("", warmup.done / warmup.total)


def _numbers(statistics: Statistics | None) -> Field:
    values = ["–"] * 5
    if statistics and statistics.count:
        ess = statistics.ess()
        values = [
            f"{statistics.acceptance:.0%}",
            compact(statistics.count),
            compact(ess) if ess >= 1 else rounded(ess, 1) if statistics.count >= 20 else "–",
            compact(statistics.divergences),
            compact(statistics.calls),
        ]
    since = "since the settings last changed."
    labels = (
        ("acceptance", "accepted", f"The share of proposals accepted {since}"),
        ("draws", "draws", f"Iterations of the chain {since}"),
        ("ess", "effective", f"Independent draws that the slowest parameter is worth, {since}"),
        ("divergences", "diverged", f"Trajectories whose energy ran away {since}"),
        ("calls", "ln L calls", f"Evaluations of the likelihood {since}"),
    )
    stats = (fields.stat(*label, value) for label, value in zip(labels, values, strict=True))
    return fields.group("row stats", *stats)

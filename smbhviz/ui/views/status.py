"""What is happening, in words and in a few numbers."""

from typing import ClassVar

from markupsafe import Markup

from smbhviz.core.formatting import compact, rounded
from smbhviz.live.commentary import Comment, comment
from smbhviz.live.statistics import Statistics
from smbhviz.ui import markup
from smbhviz.ui.markup import tag
from smbhviz.ui.session import Session
from smbhviz.ui.stylesheet import Text, box
from smbhviz.ui.views.base import View
from smbhviz.ui.views.slow_motion import stages
from smbhviz.ui.views.switcher import Switcher

_COMPILING = (
    "The first use compiles the sampler to machine code, which takes a few seconds. "
    "Later starts are quick."
)
_COMPILING_MERGER = (
    "The merger's first use compiles its waveform to machine code, which takes ten seconds or "
    "more. Later uses are quick."
)


def why_building_is_slow(session: Session) -> str:
    job = session.building
    if job is None or job.total:
        return ""
    if session.state.waveform == "inspiral":
        return _COMPILING
    return _COMPILING_MERGER if job.seconds_in_stage > 1 else ""


def message_view(session: Session) -> Switcher:
    """What went wrong last, for as long as it stands."""
    return Switcher(session, lambda: bool(session.message), lambda _: _MessageView(session))


class _MessageView(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._text = Text("grow")
        dismiss = self.button("dismiss", "Dismiss", "Hide this message.", lambda: None)
        self.layout = box("row message", self._text, dismiss)

    def write(self) -> None:
        self._text.show(markup.text(self.session.message, "notice bad", "message", role="alert"))


class StatusView(View):
    uses: ClassVar = frozenset({"chain"})
    height: ClassVar = None

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._line, self._cautions = Text("status-line"), Text()
        self.layout = box("fill text-card status", self._line, self._cautions)

    def write(self) -> None:
        session = self.session
        statistics = session.player.live.statistics if session.player else None
        player, state = session.player, self.state
        if player and player.flight and statistics and (state.speed < 1 or not state.playing):
            steps = stages(statistics.sampler, player.flight, player.shown)
            self._line.show(status_line(Comment("plain", ""), steps, statistics))
        else:
            self._line.show(status_line(*self._comment(), statistics))
        cautions = [*session.posterior.warnings] if session.posterior else []
        cautions += statistics.cautions if statistics else []
        notices = (markup.text(caution, "small") for caution in cautions)
        summary = tag("summary", "⚠ Cautions about this source")
        self._cautions.show(tag("details", summary, *notices) if cautions else None)

    def _comment(self) -> tuple[Comment, Markup | None]:
        session, player = self.session, self.session.player
        if job := session.building:
            return Comment("plain", why_building_is_slow(session)), markup.job_progress(job)
        if waited := session.tuning or (session.surveyor.job if self.state.jumps else None):
            return Comment("plain", ""), markup.job_progress(waited)
        if player is None:
            return Comment("plain", "Starting…"), None
        if player.waiting_seconds > 1:
            return Comment("plain", f"Working. {_COMPILING}"), markup.progress("", None)
        warmup = player.live.latest.warmup if player.live.latest else None
        bar = markup.progress("", warmup.done / warmup.total) if warmup else None
        return comment(player.live), bar


def status_line(said: Comment, bar: Markup | None, statistics: Statistics | None) -> Markup:
    words = tag(
        "div", markup.text(said.text, key="comment"), bar, look=f"comment notice {said.tone}"
    )
    return tag("div", words, _numbers(statistics), look="line")


def _numbers(statistics: Statistics | None) -> Markup:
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
    stats = (
        tag("div", tag("b", value), tag("span", label), look="stat", key=key, title=tip)
        for (key, label, tip), value in zip(labels, values, strict=True)
    )
    return tag("div", *stats, look="stats")

"""Start, watch, cancel, download and open full-length runs."""

from typing import Any, ClassVar

from smbhviz.core.limits import APP_MAX_UPLOAD_BYTES
from smbhviz.core.rules import match_word
from smbhviz.live.workers import Job
from smbhviz.plots.results import FIGURES
from smbhviz.plots.style import Style
from smbhviz.runs.record import Plan
from smbhviz.ui import fields
from smbhviz.ui.background_run import BackgroundRun
from smbhviz.ui.fields import Field
from smbhviz.ui.session import Session
from smbhviz.ui.views.base import TEXT_CARD, View, box, figure_pane, grid

_TITLES = {
    "summary": "Summary",
    "corner": "Corner plot",
    "histograms": "Histograms",
    "traces": "Traces",
    "means": "Running means",
    "deviations": "Running σ",
    "autocorrelation": "Autocorrelation",
}


class RunView(View):
    height: ClassVar = "720px"

    def __init__(self, session: Session, style: Style) -> None:
        super().__init__(session, style)
        self._full: BackgroundRun = session.keep(BackgroundRun)
        self._form, self._chooser = self.form(), self.form()
        self._picture = box(css="min-height: 520px;")
        self._drawn: Any = None
        self._drawing: Job | None = None
        self._export: tuple[str, Job] | None = None
        self.layout = grid(
            self._form,
            self._chooser,
            self._picture,
            columns="minmax(0, 1fr)",
            rows="max-content max-content minmax(0, 1fr)",
            css=TEXT_CARD,
        )

    def on_draws(self, value: Any) -> None:
        self._full.plan = self._full.plan.replace(draws=value)

    def on_chains(self, value: Any) -> None:
        self._full.plan = self._full.plan.replace(chains=value)

    def on_start(self, _: Any) -> None:
        self._full.start()

    def on_cancel(self, _: Any) -> None:
        self._full.cancel()

    def on_figure(self, kind: str) -> None:
        self._full.kind = match_word(kind, _TITLES, "figure")

    def on_download(self, suffix: str) -> None:
        as_csv = suffix == "csv"
        self._export = (
            "smbhviz-run.csv" if as_csv else "smbhviz-run.nc",
            self._full.export(as_csv),
        )

    def on_open(self, message: Any) -> None:
        if upload := self._form.receive("open", message, APP_MAX_UPLOAD_BYTES):
            self._full.open(*upload)

    def busy(self) -> bool:
        return bool(self._full.job or self._drawing or self._export)

    def update(self) -> None:
        full = self._full
        full.update()
        pictured = full.outcome and full.kind in FIGURES
        self._picture.css_classes = [] if pictured else ["away"]
        if (
            pictured
            and full.outcome
            and not self._drawing
            and self._drawn != (full.outcome.run, full.kind)
        ):
            self._drawn, self._drawing = (full.outcome.run, full.kind), full.draw(self.style)
        if self._drawing and self._drawing.future.done():
            job, self._drawing = self._drawing, None
            self._picture.objects = [figure_pane(job.future.result())]
            self.session.wake()
        if self._export and self._export[1].future.done():
            (name, job), self._export = self._export, None
            self._form.download(name, job.future.result())

    def write(self) -> None:
        full, specs = self._full, Plan.settings()
        start = fields.button(
            "start",
            "Start run",
            "Sample at full speed with the current settings and seed.",
            "primary",
        )
        cancel = fields.button("cancel", "Cancel", "Stop the run, and keep what it has drawn.")
        idle = not full.outcome or self._export is not None
        job = full.job or (self._export and self._export[1])
        self._form.display(
            [
                fields.group(
                    "row wrap",
                    fields.entry("draws", "Draws", specs["draws"].doc, full.plan.draws),
                    fields.entry("chains", "Chains", specs["chains"].doc, full.plan.chains),
                    cancel if full.job else start,
                    fields.button(
                        "download:nc",
                        "Download netCDF",
                        "A file that smbhviz and ArviZ open.",
                        "push",
                        disabled=idle,
                    ),
                    fields.button(
                        "download:csv", "Download CSV", "A row for each draw.", disabled=idle
                    ),
                    fields.file(
                        "open", "Open a saved run…", "Show a run that was saved as netCDF.", ".nc"
                    ),
                ),
                fields.job_progress(job) if job else None,
            ]
        )
        self._chooser.display(self._report())

    def _report(self) -> list[Field]:
        outcome = self._full.outcome
        if outcome is None:
            about = (
                "A full run uses the current controls at full speed, in the background, and then "
                "shows a summary, a corner plot and convergence checks. NUTS gives a trustworthy "
                "posterior in under a second; the paper's settings need far longer."
            )
            return [fields.text(about, "muted")]
        kind = self._full.kind
        tabs = (
            fields.button(
                f"figure:{key}", title, f"Show the {title.lower()}.", "tab", pressed=key == kind
            )
            for key, title in _TITLES.items()
        )
        summary = [
            *(fields.text(warning, "notice warn") for warning in outcome.warnings),
            fields.table(outcome.rows),
            *(fields.text(note, "muted") for note in outcome.run.notes),
        ]
        return [
            fields.text(outcome.headline, "heading", key="headline"),
            fields.group("row tabs", *tabs),
            *(summary if kind == "summary" else []),
        ]

"""Acceptance and efficiency over ε and l. A click sets the controls."""

from collections.abc import Iterator
from typing import Any, ClassVar

from smbhviz.core.formatting import rounded
from smbhviz.live.tuning_grid import TuningGrid, holds
from smbhviz.live.workers import Job
from smbhviz.plots.live import Update
from smbhviz.plots.style import Style
from smbhviz.plots.tuning_heatmap import MapPlot
from smbhviz.samplers.hmc import HMC
from smbhviz.ui import fields
from smbhviz.ui.session import Session
from smbhviz.ui.views.base import CARD, TEXT_CARD, View, box, figure_pane, grid

_ABOUT = (
    "Each cell is a short HMC run with the current scaling and gradient. Click one to set ε and l; "
    "the box marks yours and the orange line the stability limit. Efficiency is how far the "
    "slowest parameter moves (squared) for each leapfrog step."
)


class Mapping:
    """The map for the session's settings, restarted when any but ε and l change."""

    def __init__(self, session: Session) -> None:
        self._session, self._terms = session, None
        self.chart: TuningGrid | None = None
        self.job: Job[None] | None = None

    def update(self) -> None:
        session, posterior = self._session, self._session.posterior
        if posterior is None:
            return
        hmc = session.sampler
        shared = {
            key: value
            for key, value in hmc.to_dict().items()
            if key in HMC.settings() and key not in ("step_size", "n_steps", "warmup")
        }
        terms: Any = (posterior, shared, session.state.seed)
        if terms != self._terms:
            self.close()
            self._terms, self.chart = (
                terms,
                TuningGrid(posterior, HMC(**shared), session.state.seed),
            )
            self.job = Job(self.chart.fill, "Starting")
        if self.job and self.job.future.done():
            job, self.job = self.job, None
            job.future.result()

    def close(self) -> None:
        if self.job:
            self.job.cancel()
            self.job = self._terms = None


class MapView(View):
    height: ClassVar = "560px"

    def __init__(self, session: Session, style: Style) -> None:
        super().__init__(session, style)
        self._mapping: Mapping = session.keep(Mapping)
        self._plots = [MapPlot(style, efficiency) for efficiency in (False, True)]
        for plot in self._plots:
            plot.figure.on_event("tap", lambda event: self._dispatch("cell", (event.x, event.y)))
        self._form = self.form()
        cards = [box(figure_pane(plot.figure), css=CARD) for plot in self._plots]
        stacked = "grid-template-columns: minmax(0, 1fr); grid-template-rows: 420px 420px;"
        maps = grid(
            *cards, columns="repeat(2, minmax(0, 1fr))", rows="minmax(0, 1fr)", narrow=stacked
        )
        self.layout = grid(
            box(self._form, css=TEXT_CARD),
            maps,
            columns="minmax(0, 1fr)",
            rows="max-content minmax(360px, 1fr)",
            narrow="grid-template-rows: max-content 850px;",
        )

    def on_cell(self, place: tuple[float, float]) -> None:
        for cell in list(self._mapping.chart.cells if self._mapping.chart else []):
            if holds(cell, 10 ** place[0], 2 ** place[1]):
                self._use(cell)

    def on_best(self, _: Any) -> None:
        if self._mapping.chart and self._mapping.chart.cells:
            self._use(self._mapping.chart.best())

    def _use(self, cell: tuple) -> None:
        assert self._mapping.chart
        settings = self._mapping.chart.hmc.replace(step_size=f"{cell[0]:.2g}", n_steps=cell[1])
        self.state.apply({"sampler": "hmc", **settings.to_dict()})

    def busy(self) -> bool:
        return self._mapping.job is not None

    def update(self) -> None:
        self._mapping.update()

    def write(self) -> None:
        job, chart = self._mapping.job or self.session.building, self._mapping.chart
        line = fields.job_progress(job) if job else None
        if not job and chart and chart.cells:
            step_size, n_steps, trial = chart.best()
            words = (
                f"Most efficient: ε = {rounded(step_size)} and l = {n_steps}, "
                f"accepting {trial.acceptance:.0%}."
            )
            use = fields.button("best", "Use these", "Set ε and l to the most efficient cell.")
            line = fields.group("row", fields.text(words, "heading"), use)
            line = (
                line
                if trial.efficiency
                else fields.text("No setting moves the chain with this gradient.", "heading")
            )
        self._form.display([fields.text(_ABOUT), line])

    def draw(self) -> Iterator[Update]:
        if chart := self._mapping.chart:
            on_map = self.state.sampler == "hmc"
            sampler = self.session.sampler
            step_size, n_steps = (sampler.step_size, sampler.n_steps) if on_map else (1e-99, 1)
            for plot in self._plots:
                yield from plot.draw((chart, step_size, n_steps))

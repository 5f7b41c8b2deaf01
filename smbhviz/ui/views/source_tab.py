"""The binary: edit it, see it and hear it."""

import base64
import math
from collections.abc import Iterator
from typing import Any, ClassVar

from smbhviz.core.formatting import rounded
from smbhviz.core.limits import MAX_TEXT_BYTES
from smbhviz.core.progress import Progress
from smbhviz.core.rules import shown
from smbhviz.core.text import decode
from smbhviz.live import model_cache
from smbhviz.live.signal_preview import SignalPreview, preview_signal
from smbhviz.live.workers import Job
from smbhviz.physics.source import Source
from smbhviz.physics.source_file import parse_source
from smbhviz.plots import source as figures
from smbhviz.plots.live import Update
from smbhviz.plots.style import Style
from smbhviz.posterior.model import Model
from smbhviz.ui import fields
from smbhviz.ui.fields import Field
from smbhviz.ui.session import Session
from smbhviz.ui.views.base import CARD, STACKED, TEXT_CARD, View, box, figure_pane, grid, show_key
from smbhviz.ui.views.controls import model_choices

_LABELS = {
    "m1": "Mass m₁ (M☉)",
    "m2": "Mass m₂ (M☉)",
    "z": "Redshift z",
    "tc": "Merger time tc (yr)",
    "t_obs": "Observed for (yr)",
    "theta": "Colatitude θ (rad)",
    "phi": "Longitude φ (rad)",
    "iota": "Inclination ι (rad)",
    "phi_c": "Final phase φc (rad)",
    "psi": "Polarisation ψ (rad)",
}


class SourceView(View):
    uses: ClassVar = frozenset({"chain"})
    height: ClassVar = "720px"

    def __init__(self, session: Session, style: Style) -> None:
        super().__init__(session, style)
        self._editor, self._facts = self.form("controls wide-captions"), self.form()
        self._key = show_key(self.form("key"), figures.TemplatePlot.key)
        self._cards = [box(css=CARD) for _ in range(4)]
        self._model: Model | None = None
        self._job: Job[SignalPreview] | None = None
        self._sound: Field | None = None
        self._template: figures.TemplatePlot | None = None
        halves, stacked = (
            "repeat(2, minmax(0, 1fr))",
            "grid-template-columns: minmax(0, 1fr); grid-template-rows: repeat(4, 300px);",
        )
        plots = grid(*self._cards, columns=halves, rows=halves, narrow=stacked)
        main = grid(
            box(self._facts, css=TEXT_CARD),
            plots,
            columns="minmax(0, 1fr)",
            rows="max-content minmax(440px, 1fr)",
            css="overflow-y: auto;",
        )
        self.layout = grid(
            box(self._editor, css=TEXT_CARD),
            main,
            columns="23em minmax(0, 1fr)",
            rows="minmax(0, 1fr)",
        )

    def on_preset(self, name: str) -> None:
        self.state.target = "binary"
        self.state.source = model_cache.PRESETS.get(name, self.state.source)

    def on_file(self, message: Any) -> None:
        if upload := self._editor.receive("file", message, MAX_TEXT_BYTES):
            name = shown(upload[0])
            self.state.source = parse_source(decode(upload[1].getvalue(), name), name)
            self.state.target = "binary"

    def on_binary(self, _: Any) -> None:
        self.state.target = "binary"

    def busy(self) -> bool:
        return self._job is not None

    def update(self) -> None:
        model = self.session.posterior if isinstance(self.session.posterior, Model) else None
        if model is not self._model:
            if self._job:
                self._job.cancel()
            self._model, self._template, self._sound = model, None, None
            self._job = (
                Job(lambda progress: _preview(model, progress), "Drawing") if model else None
            )
            for card in self._cards:
                card.objects = []
        if model and self._job and self._job.future.done():
            job, self._job = self._job, None
            self._show(model, job.future.result())
            self.session.wake()

    def _show(self, model: Model, preview: SignalPreview) -> None:
        self._template = figures.TemplatePlot(model, preview, self.style)
        channels = map(figure_pane, figures.waveform_figures(preview, self.style))
        stacked = grid(*channels, columns="minmax(0, 1fr)", rows=STACKED, css="gap: 0;")
        contents = (
            [stacked],
            [figure_pane(figures.spectrum_figure(preview, model.snr, self.style))],
            [figure_pane(self._template.figure), self._key],
            [figure_pane(figures.correlation_figure(model, self.style))],
        )
        for card, objects in zip(self._cards, contents, strict=True):
            card.objects = objects
        address = "data:audio/wav;base64," + base64.b64encode(preview.sound).decode()
        self._sound = fields.audio(f"The chirp, {rounded(preview.speed_up)} times faster", address)

    def write(self) -> None:
        source = self.state.source
        preset = next(
            (name for name, known in model_cache.PRESETS.items() if known == source), "Your own"
        )
        presets = {name: name for name in (*model_cache.PRESETS, preset)}
        entries = (
            fields.entry(key, _LABELS[key], spec.doc, getattr(source, key))
            for key, spec in Source.settings().items()
        )
        self._editor.display(
            [
                fields.group(
                    "row",
                    fields.select(
                        "preset", "Preset", "Start from a known binary.", preset, presets
                    ),
                ),
                *entries,
                *model_choices(self.state),
                fields.file(
                    "file",
                    "Open a source file…",
                    "A TOML file of these values, such as z = 2.",
                    ".toml,.txt",
                ),
            ]
        )
        self._facts.display(self._describe())

    def _describe(self) -> list[Field | None]:
        model = self._model
        if job := self.session.building or self._job:
            return [fields.job_progress(job)]
        if model is None:
            back = fields.button("binary", "Sample the binary", "Leave the toy target.", "primary")
            return [
                fields.group(
                    "row", fields.text("The chain is on a target without a waveform."), back
                )
            ]
        seen = model.observation
        facts = (
            f"SNR {model.snr:,.1f} at {model.source.distance:.3g} Gpc. LISA sees "
            f"{(seen.end_phase - seen.start_phase) / math.tau:,.0f} cycles, from "
            f"{rounded(1e3 * seen.start_frequency)} to {rounded(1e3 * seen.end_frequency)} mHz."
        )
        words = fields.group(
            "comment",
            fields.text(facts, "heading", key="facts"),
            *(fields.text(note, "muted small") for note in model.notes),
        )
        sound = self._sound and self._sound | {"look": "sound"}
        return [
            fields.group("row wrap", words, sound),
            *(fields.text(w, "notice warn small") for w in model.warnings),
        ]

    def draw(self) -> Iterator[Update]:
        scene = self.session.scene()
        if self._template and scene and scene.live.posterior is self._model:
            yield from self._template.draw(scene)


def _preview(model: Model, progress: Progress) -> SignalPreview:
    with model_cache.turn(model.n_samples, progress):
        return preview_signal(model)

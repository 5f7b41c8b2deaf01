"""The binary: edit it, see it and hear it."""

import base64
import io
import math
from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import panel as pn
from bokeh.plotting import figure
from markupsafe import Markup

from smbhviz.core.formatting import rounded
from smbhviz.core.limits import MAX_TEXT_BYTES
from smbhviz.core.progress import Progress
from smbhviz.core.rules import shown
from smbhviz.core.text import decode
from smbhviz.live import model_cache
from smbhviz.live.presets import PRESETS
from smbhviz.live.signal_preview import SignalPreview, preview_signal
from smbhviz.live.workers import Job
from smbhviz.physics.source_file import parse_source
from smbhviz.plots.live import Key, Update
from smbhviz.plots.style import Style
from smbhviz.plots.template import TemplatePlot
from smbhviz.posterior.model import Model
from smbhviz.ui import markup, widgets
from smbhviz.ui.session import Session
from smbhviz.ui.state import SOURCE_KEYS
from smbhviz.ui.stylesheet import Text, box, figure_pane
from smbhviz.ui.transfer import FileTransfer
from smbhviz.ui.views.base import View
from smbhviz.ui.views.controls import MODEL_KEYS
from smbhviz.ui.views.plots import live_pane

_OWN = "Your own"
_WAVEFORM = (
    "This is the stretching of space that LISA's two channels record. It quickens as the black "
    "holes close in, and swells and fades as LISA turns on its orbit."
)
_SPECTRUM = (
    "This is the signal's strength at each frequency, against that of the noise. The more it "
    "stands above the noise, the higher the signal-to-noise ratio (SNR)."
)
_CORRELATIONS = (
    "Each cell says how far an error in one parameter goes with an error in another. Values near "
    "±1 mean long, thin valleys in the posterior, which are what makes it hard to sample."
)


class _Drawn(NamedTuple):
    preview: SignalPreview
    notes: list[str]  # They take a survey of the sky, so they are read in the background.
    waveform: figure
    spectrum: figure
    correlations: figure


class SourceView(View):
    uses: ClassVar = frozenset({"chain"})
    height: ClassVar = 720

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._model: Model | None = None
        self._job: Job[_Drawn] | None = None
        self._template: TemplatePlot | None = None
        self._notes: list[str] = []
        self._facts, self._sound, self._warnings = Text("grow"), Text("sound"), Text()
        to_binary = lambda: self.state.apply({"target": "binary"})  # noqa: E731
        self._back = self.button(
            "binary", "Sample the binary", "Leave the toy target.", to_binary, "primary"
        )
        facts = box(
            "text-card", box("row wrap", self._facts, self._sound, self._back), self._warnings
        )
        self._plots = box("grid source-plots")
        main = box("grid scroll source-main", facts, self._plots)
        self.layout = box("share grid source", box("text-card hinted", *self._editor()), main)

    def _editor(self) -> Iterator[Any]:
        looks = widgets.dress("field", "preset", "Start from a known binary.")
        self._presets = pn.widgets.Select(
            label="Preset", options=[*PRESETS, _OWN], value=self._preset(), **looks
        )
        self._presets.param.watch(self._on_preset, "value")
        yield box("short-caption", self._presets)
        yield from (self.control(key, slider=False) for key in (*SOURCE_KEYS, *MODEL_KEYS))
        tip = "A TOML file of these values, such as z = 2."
        labels = {"caption": "Open a source file…", "accept": ".toml,.txt"}
        yield FileTransfer(self.session, "file", tip, self._on_file, MAX_TEXT_BYTES, **labels)

    def _preset(self) -> str:
        return next((name for name, one in PRESETS.items() if one == self.state.source), _OWN)

    def _on_preset(self, event: Any) -> None:
        if event.new in PRESETS and event.new != self._preset():
            self.state.param.update(target="binary", source=PRESETS[event.new])

    def _on_file(self, name: str, content: io.BytesIO) -> None:
        source = parse_source(decode(content.getvalue(), shown(name)), shown(name))
        self.state.param.update(target="binary", source=source)

    def busy(self) -> bool:
        return self._job is not None

    def make_plots(self) -> None:
        if self._job:
            self._job.cancel()
        model, style = self._model, self.session.style
        self._job = (
            Job(lambda progress: _draw(model, style, progress), "Drawing") if model else None
        )
        self._template, self._plots.objects, self._notes = None, [], []
        self._sound.show()

    def update(self) -> None:
        super().update()
        model = self.session.posterior if isinstance(self.session.posterior, Model) else None
        if model is not self._model:
            self._model = model
            self.make_plots()
        if model and self._job and self._job.future.done():
            job, self._job = self._job, None
            self._show(model, job.future.result())
            self.session.wake()

    def _show(self, model: Model, drawn: _Drawn) -> None:
        self._template = TemplatePlot(model, drawn.preview, self.session.style)
        self._notes = drawn.notes
        self._plots.objects = [
            _card(figure_pane(drawn.waveform), _WAVEFORM),
            _card(figure_pane(drawn.spectrum), _SPECTRUM),
            _card(live_pane(self._template), TemplatePlot.about, TemplatePlot.key),
            _card(figure_pane(drawn.correlations), _CORRELATIONS),
        ]
        address = "data:audio/wav;base64," + base64.b64encode(drawn.preview.sound).decode()
        words = f"The chirp, {rounded(drawn.preview.speed_up)} times faster"
        self._sound.show(
            markup.tag("label", words, markup.tag("audio", controls="controls", src=address))
        )

    def write(self) -> None:
        model, job = self._model, self.session.building or self._job
        self._presets.value = self._preset()
        self._back.visible = not job and self.state.target != "binary"
        if job:
            self._facts.show(markup.job_progress(job))
        else:
            self._facts.show(
                *_facts(model, self._notes)
                if model
                else [markup.text("The chain is on a target without a waveform.")]
            )
        warnings = model.warnings if model and not job else ()
        self._warnings.show(*(markup.text(warning, "notice warn small") for warning in warnings))

    def draw(self) -> Iterator[Update]:
        scene = self.session.scene()
        if self._template and scene and scene.live.posterior is self._model:
            yield from self._template.draw(scene)


def _card(pane: object, about: str, key: Key | None = None) -> pn.Column:
    return box("card", pane, Text("legend", markup.legend(key or [], about)))


def _facts(model: Model, notes: list[str]) -> Iterator[Markup]:
    seen = model.observation
    facts = (
        f"SNR {model.snr:,.1f} at {model.source.distance:.3g} Gpc. LISA sees "
        f"{(seen.end_phase - seen.start_phase) / math.tau:,.0f} cycles, from "
        f"{rounded(1e3 * seen.start_frequency)} to {rounded(1e3 * seen.end_frequency)} mHz."
    )
    yield markup.text(facts, "heading", "facts")
    yield from (markup.text(note, "muted small") for note in notes)


def _draw(model: Model, style: Style, progress: Progress) -> _Drawn:
    from smbhviz.figures import posterior, signal  # HoloViews takes seconds to import.
    from smbhviz.figures.rendering import to_bokeh

    with model_cache.turn(model.n_samples, progress):
        preview = preview_signal(model)
    figures = (
        signal.waveform(preview, style),
        signal.spectrum(preview, model.snr, style),
        posterior.correlations(model, style),
    )
    return _Drawn(preview, model.notes, *(to_bokeh(one, style) for one in figures))

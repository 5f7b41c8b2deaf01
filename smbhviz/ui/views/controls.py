"""The side panel: play and step, the sampler's settings, and what to show."""

from typing import Any, ClassVar

from smbhviz.core.errors import InputError
from smbhviz.live.player import FLAT_OUT
from smbhviz.plots.style import Style
from smbhviz.posterior.toys import TOYS
from smbhviz.ui import fields
from smbhviz.ui.fields import Field
from smbhviz.ui.session import Session
from smbhviz.ui.state import State
from smbhviz.ui.views.base import TEXT_CARD, View, box
from smbhviz.ui.views.sampler_fields import MAIN, MORE, sampler_choice, sampler_fields

_SPEEDS = [0.05, 0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 100, 1000, FLAT_OUT]
_INSETS = {
    "energy": "energy error",
    "equations": "leapfrog equations",
    "gradient": "gradient check",
}


def choice(state: State, key: str, label: str, options: dict[Any, str]) -> Field:
    return fields.select(key, label, state.param[key].doc, getattr(state, key), options)


def model_choices(state: State) -> list[Field]:
    return [
        choice(state, "cutoff", "Signal's end", {"taper": "smooth taper", "sharp": "sharp cut"}),
        choice(state, "pn_order", "Phase order", {2: "2PN", 3: "3PN", 3.5: "3.5PN"}),
        fields.entry(
            "noise_seed", "Noise seed", state.param["noise_seed"].doc, state.noise_seed, "none"
        ),
    ]


class ControlsView(View):
    height: ClassVar = "auto"

    def __init__(self, session: Session, style: Style, shortcuts: bool = False) -> None:
        super().__init__(session, style)
        self._form = self.form("controls", shortcuts=shortcuts)
        self.layout = box(self._form, css=TEXT_CARD)

    def on_play(self, _: Any) -> None:
        self.state.playing = not self.state.playing

    def on_reset(self, _: Any) -> None:
        self.session.reset()

    def on_step(self, _: Any) -> None:
        self.state.playing = False
        if self.state.tab == "compare":
            self.on_trajectory(None)
        elif self.session.player:
            self.session.player.owe_step()

    def on_trajectory(self, _: Any) -> None:
        self.state.playing = False
        if self.state.tab == "compare" and self.session.comparison:
            self.session.comparison.owe_iteration()
        elif self.session.player:
            self.session.player.owe_trajectory()

    def on_tune(self, _: Any) -> None:
        self.session.start_tuning()

    def on_moving(self, name: str) -> None:
        state = self.state
        moving = self._moving() ^ {name}
        if not moving:
            raise InputError("every parameter is frozen: leave at least one free")
        state.free = None
        state.frozen = tuple(name for name in state.names if name not in moving)

    def _moving(self) -> set[str]:
        return set(self.state.free or self.state.names) - set(self.state.frozen)

    def write(self) -> None:
        state, sampler, player = self.state, self.session.sampler, self.session.player
        result = player.live.latest if player else None
        named = {
            p.name: f"{p.meaning} {p.symbol.replace('_', '')}" if p.meaning else p.name
            for p in state.parameters
        }
        tune = fields.button(
            "tune",
            "Auto-tune",
            "Run a short warm-up, and move ε and l to what it finds for this scaling.",
            disabled=bool(self.session.tuning),
        )
        self._form.display(
            [
                *self._transport(),
                sampler_choice(sampler),
                *sampler_fields(sampler, MAIN, result),
                tune if sampler.name in ("hmc", "nuts") else None,
                choice(state, "x", "Show", named),
                choice(state, "y", "against", named),
                fields.entry("seed", "Seed", state.param["seed"].doc, state.seed),
                self._more(),
            ]
        )

    def _transport(self) -> list[Field]:
        state = self.state
        speed = "flat out" if state.speed == FLAT_OUT else f"{fields.as_text(state.speed)}/s"
        play = "Pause" if state.playing else "Play"
        return [
            fields.group(
                "row fill",
                fields.button(
                    "play",
                    play,
                    "Start or stop the chain (key: space or P).",
                    "primary",
                    shortcuts=[" ", "p"],
                ),
                fields.button(
                    "reset",
                    "Reset",
                    "Go back to the injected values and replay this seed (key: R).",
                    shortcuts=["r"],
                ),
            ),
            fields.group(
                "row fill",
                fields.button(
                    "step",
                    "One step",
                    "Pause, and take one leapfrog step (key: S).",
                    shortcuts=["s"],
                ),
                fields.button(
                    "trajectory",
                    "One trajectory",
                    "Pause, and travel one whole trajectory (key: T).",
                    shortcuts=["t"],
                ),
            ),
            fields.slider(
                "speed", "Speed", state.param["speed"].doc, state.speed, stops=_SPEEDS, text=speed
            ),
        ]

    def _more(self) -> Field:
        state, moving = self.state, self._moving()
        targets = {"binary": "black hole binary"} | {
            name: f"toy: {name.replace('-', ' ')}" for name in TOYS
        }
        if state.has_custom:
            targets["custom"] = "your own density"
        toggles = (
            fields.toggle(
                f"moving:{p.name}",
                p.symbol.replace("_", ""),
                f"Let {p.meaning or p.name} move, or freeze it at the injected value.",
                p.name in moving,
            )
            for p in state.parameters
        )
        return fields.details(
            "More settings",
            choice(state, "target", "Target", targets),
            choice(state, "inset", "Small panel", _INSETS),
            *sampler_fields(self.session.sampler, MORE, None),
            *(model_choices(state) if state.target == "binary" else []),
            fields.text("Free parameters"),
            fields.group("row wrap", *toggles),
        )

"""A student's way through the lessons: their predictions, and what their experiments measured."""

import math
from collections.abc import Sequence

from smbhviz.core.errors import InputError
from smbhviz.lessons.files import load_lessons
from smbhviz.lessons.lesson import Experiment, Lesson
from smbhviz.lessons.measures import measure
from smbhviz.live.player import Player
from smbhviz.samplers.kernel import Sampler
from smbhviz.ui.session import Session
from smbhviz.ui.state import State


def set_up(state: State, experiment: Experiment) -> None:
    state.restore()
    state.apply(experiment.settings)


def check_settings(lesson: Lesson) -> None:
    for experiment in lesson.experiments:
        try:
            set_up(State(), experiment)
        except InputError as error:
            raise InputError(f"{lesson.file}, run {experiment.letter}: {error}") from None


class Course:
    def __init__(self, session: Session) -> None:
        self._session = session
        self.lessons: Sequence[Lesson] = load_lessons()
        self.predictions: dict[str, int] = {}
        self.measured: dict[str, dict[str, dict[str, float]]] = {}  # by lesson, then by run
        self.running: tuple[Lesson, Experiment] | None = None
        self._player: Player | None = None
        self._sampler: Sampler | None = None

    def start(self, lesson: Lesson, experiment: Experiment) -> None:
        session = self._session
        set_up(session.state, experiment)
        session.sync()
        session.reset()
        session.state.playing = True
        self.running, self._player, self._sampler = (lesson, experiment), None, session.sampler
        self.update()

    @property
    def draws(self) -> int:
        return self._player.live.history.count if self._player else 0

    def update(self) -> None:
        """Stop the chain at the experiment's length and measure it, unless the student strays."""
        if self.running is None:
            return
        session, (lesson, experiment) = self._session, self.running
        if self._player is None and session.player:  # once the model is ready
            self._player = session.player
            self._player.stop_at = experiment.draws
        if self._player is not session.player or self._sampler != session.sampler:
            self.close()
        elif self.draws >= experiment.draws and (scene := session.scene()):
            numbers = measure(scene.live, scene.columns[0])
            self.measured.setdefault(lesson.file, {})[experiment.letter] = numbers
            session.state.playing = False
            self.close()

    def close(self) -> None:
        if self._player:
            self._player.stop_at = math.inf
        self.running = self._player = None

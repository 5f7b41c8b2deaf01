"""A lesson beside the plots: predict, run, then read what the numbers say."""

from collections.abc import Iterator
from functools import partial
from typing import Any, ClassVar

import panel as pn
from markupsafe import Markup

from smbhviz.core.errors import InputError
from smbhviz.lessons.lesson import Experiment, Lesson
from smbhviz.ui import markup, widgets
from smbhviz.ui.course import Course
from smbhviz.ui.session import Session
from smbhviz.ui.stylesheet import Text, box
from smbhviz.ui.views.base import View

_PROSE = "tables prose"


class LessonView(View):
    uses: ClassVar = frozenset({"chain"})
    height: ClassVar = None
    width: ClassVar = 420

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._course: Course = session.keep(Course)
        titles = {f"{n}. {one.title}": n for n, one in enumerate(self._course.lessons, start=1)}
        looks = widgets.dress("field", "lesson", "Choose a lesson.")
        self._chooser = pn.widgets.Select(
            label="Lesson", options=titles, value=self._number, **looks
        )
        self._chooser.param.watch(lambda event: self._open(event.new), "value")
        self._body, self._page = box("stack"), ("", False)
        self._runs: dict[str, tuple[pn.widgets.Button, Text]] = {}
        self._explanation = Text(_PROSE)
        self.layout = box("fill text-card short-caption", self._chooser, self._body)

    @property
    def _number(self) -> int:
        return min(self.state.lesson or 1, len(self._course.lessons))

    @property
    def _lesson(self) -> Lesson:
        return self._course.lessons[self._number - 1]

    def _open(self, number: int) -> None:
        if number != self._number:
            self.state.lesson = number

    def update(self) -> None:
        self._course.update()
        if (asked := self.state.lesson or 1) != self._number:
            self.state.lesson = self._number
            raise InputError(f"there is no lesson {asked}: the last is {self._number}")

    def write(self) -> None:
        course, lesson = self._course, self._lesson
        measured = course.measured.get(lesson.file, {})
        finished = len(measured) == len(lesson.experiments)
        self._chooser.value = self._number
        if self._page != (lesson.file, finished):
            self._page, self._runs = (lesson.file, finished), {}
            self._body.objects = list((self._answer if finished else self._question)(lesson))
        if finished:
            self._explanation.show(*self._explained(lesson, measured))
        for one in (one for one in lesson.experiments if one.letter in self._runs):
            button, note = self._runs[one.letter]
            button.label = _label(one, one.letter in measured)
            button.css_classes = [*button.css_classes[:2], *["done"] * (one.letter in measured)]
            note.show(*self._under_way(one) if course.running == (lesson, one) else ())

    def _question(self, lesson: Lesson) -> Iterator[Any]:
        question = markup.markdown(f"**Predict.** {lesson.question}")
        yield Text(_PROSE, markup.markdown(lesson.introduction), question)
        predictions, options = (
            self._course.predictions,
            {a: i for i, a in enumerate(lesson.answers)},
        )
        looks = widgets.dress("checkbox answers", "predict", "Choose your prediction.")
        answers = pn.widgets.RadioBoxGroup(options=options, **looks)
        answers.value = predictions.get(lesson.file)  # As a keyword, None would pick the first.
        answers.param.watch(lambda event: predictions.update({lesson.file: event.new}), "value")
        yield answers
        yield from self._run_buttons(lesson)

    def _answer(self, lesson: Lesson) -> Iterator[Any]:
        """It takes the place of the question, so that it needs no scrolling."""
        yield self._explanation
        if (following := self._number + 1) <= len(self._course.lessons):
            go_on = partial(self._open, following)
            yield self.button("next", "Next lesson", "Go on to the next lesson.", go_on, "primary")

        def again() -> list[Any]:
            return [Text(_PROSE, markup.markdown(lesson.introduction)), *self._run_buttons(lesson)]

        yield widgets.Section(self.session, "again", "Read or run it again", again)

    def _run_buttons(self, lesson: Lesson) -> Iterator[Any]:
        tip = "Set the controls for this, and play."
        for one in lesson.experiments:
            start = partial(self._course.start, lesson, one)
            button = self.button(
                f"run-{one.letter}", _label(one, False), tip, start, "lesson-run wordy"
            )
            self._runs[one.letter] = button, Text(_PROSE)
            yield from self._runs[one.letter]

    def _under_way(self, experiment: Experiment) -> Iterator[Markup]:
        done, total = self._course.draws, experiment.draws
        yield markup.progress(f"{done:,} of {total:,} draws", done / total)
        yield markup.markdown(experiment.text, "muted small")

    def _explained(self, lesson: Lesson, measured: dict) -> Iterator[Markup]:
        guess, right = (
            self._course.predictions.get(lesson.file),
            lesson.answers[lesson.right_answer],
        )
        verdict = f"The answer: {right}" if guess is None else f"You predicted rightly: {right}"
        if wrong := guess not in (None, lesson.right_answer):
            verdict = f"Not what you predicted. The answer: {right}"
        yield markup.markdown(lesson.question, "muted")
        yield markup.text(verdict, f"notice heading {'warn' if wrong else 'good'}", "verdict")
        yield markup.markdown(lesson.explain(measured), key="explanation")
        if failed := lesson.failed_claims(measured):
            words = f"This time the numbers did not bear out: {'; '.join(failed)}."
            yield markup.text(words, "notice bad")


def _label(experiment: Experiment, done: bool) -> str:
    return f"{'✓ ' * done}Run {experiment.letter}: {experiment.label}"

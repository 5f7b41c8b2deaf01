"""A lesson beside the plots: predict, run, then read what the numbers say."""

from typing import Any, ClassVar

from smbhviz.core.errors import InputError
from smbhviz.lessons.lesson import Experiment, Lesson
from smbhviz.plots.style import Style
from smbhviz.ui import fields
from smbhviz.ui.course import Course
from smbhviz.ui.fields import Field
from smbhviz.ui.session import Session
from smbhviz.ui.views.base import TEXT_CARD, View, box


class LessonView(View):
    height: ClassVar = "auto"

    def __init__(self, session: Session, style: Style) -> None:
        super().__init__(session, style)
        self._course: Course = session.keep(Course)
        self._form = self.form("lesson")
        self.layout = box(self._form, css=TEXT_CARD)

    @property
    def _number(self) -> int:
        return min(self.state.lesson or 1, len(self._course.lessons))

    @property
    def _lesson(self) -> Lesson:
        return self._course.lessons[self._number - 1]

    def on_predict(self, index: str) -> None:
        self._course.predictions[self._lesson.file] = int(index)

    def on_run(self, letter: str) -> None:
        experiment = next(e for e in self._lesson.experiments if e.letter == letter)
        self._course.start(self._lesson, experiment)

    def on_next(self, _: Any) -> None:
        self.state.lesson = self._number + 1

    def update(self) -> None:
        self._course.update()
        if (asked := self.state.lesson or 1) != self._number:
            self.state.lesson = self._number
            raise InputError(f"there is no lesson {asked}: the last is {self._number}")

    def write(self) -> None:
        course, lesson = self._course, self._lesson
        titles = {n: f"{n}. {one.title}" for n, one in enumerate(course.lessons, start=1)}
        chooser = fields.select("lesson", "Lesson", "Choose a lesson.", self._number, titles)
        measured, guess = course.measured.get(lesson.file, {}), course.predictions.get(lesson.file)
        finished = len(measured) == len(lesson.experiments)
        runs = [
            field
            for one in lesson.experiments
            for field in self._experiment(one, one.letter in measured)
        ]
        if finished:  # The answer takes the place of the question, so it needs no scrolling.
            body = [
                *self._explanation(lesson, measured, guess),
                fields.details("Read or run it again", fields.markdown(lesson.introduction), *runs),
            ]
        else:
            answers = (
                fields.button(
                    f"predict:{i}", answer, "Choose this prediction.", "answer", pressed=i == guess
                )
                for i, answer in enumerate(lesson.answers)
            )
            question = fields.markdown(f"**Predict.** {lesson.question}")
            body = [fields.markdown(lesson.introduction), question, *answers, *runs]
        self._form.display(
            [fields.group("row", chooser), fields.group("", *body, key=f"{lesson.file} {finished}")]
        )

    def _experiment(self, experiment: Experiment, done: bool) -> list[Field]:
        course = self._course
        label = f"{'✓ ' * done}Run {experiment.letter}: {experiment.label}"
        look = "run" if done else "run primary"
        shown = [
            fields.button(
                f"run:{experiment.letter}", label, "Set the controls for this, and play.", look
            )
        ]
        if course.running and course.running[1] is experiment:
            note = fields.markdown(experiment.text, "muted small")
            shown += [
                fields.progress(
                    f"{course.draws:,} of {experiment.draws:,} draws",
                    course.draws / experiment.draws,
                ),
                note,
            ]
        return shown

    def _explanation(self, lesson: Lesson, measured: dict, guess: int | None) -> list[Field | None]:
        right = lesson.answers[lesson.right_answer]
        verdict = f"The answer: {right}" if guess is None else f"You predicted rightly: {right}"
        if guess not in (None, lesson.right_answer):
            verdict = f"Not what you predicted. The answer: {right}"
        failed = lesson.failed_claims(measured)
        more = self._number < len(self._course.lessons)
        return [
            fields.markdown(lesson.question, "muted"),
            fields.text(
                verdict,
                f"notice heading {'good' if guess in (None, lesson.right_answer) else 'warn'}",
                key="verdict",
            ),
            fields.markdown(lesson.explain(measured)) | {"key": "explanation"},
            fields.text(
                f"This time the numbers did not bear out: {'; '.join(failed)}.", "notice bad"
            )
            if failed
            else None,
            fields.button("next", "Next lesson", "Go on to the next lesson.", "primary")
            if more
            else None,
        ]

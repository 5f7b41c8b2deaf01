import pytest

import smbhviz as sv
from smbhviz.lessons.files import load_lessons
from smbhviz.lessons.lesson import parse_lesson
from smbhviz.lessons.measures import measure
from smbhviz.ui.course import check_settings, set_up
from smbhviz.ui.markup import markdown

SMALL = """# Mine
## Predict
Well?
- [x] yes
- [ ] no
## Run A: go
```
step_size = 0.5
draws = 5
```
## Explain
It was {A.acceptance}.
## Claims
- A.acceptance > 0.5
"""


def perform(lesson):
    explorer, measured = sv.Explorer(), {}
    for experiment in lesson.experiments:
        set_up(explorer, experiment)
        explorer.reset()
        explorer.advance(experiment.draws)
        live = explorer._session.settled_chain()
        measured[experiment.letter] = measure(live, explorer.names.index(explorer.x))
    return measured


@pytest.mark.parametrize("lesson", load_lessons(), ids=lambda lesson: lesson.file)
def test_each_lesson_shows_what_it_claims(lesson):
    measured = perform(lesson)
    print(lesson.explain(measured))
    assert len(lesson.claims) >= 3
    assert lesson.failed_claims(measured) == []
    assert not set("{}–") & set(lesson.explain(measured))


def test_a_false_claim_is_caught():
    lesson = parse_lesson(SMALL, "mine.md")
    measured = perform(lesson)
    assert lesson.failed_claims(measured) == ["A.acceptance > 0.5"]
    assert lesson.explain(measured) == "It was 0%."


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[x]", "[ ]", "exactly one"),
        ("{A.acceptance}", "{A.acceptence}", "did you mean acceptance"),
        ("{A.acceptance}", "{B.acceptance}", "names no run"),
        ("## Explain", "## Explian", "did you mean Explain"),
        ("step_size", "step_sise", "did you mean step_size"),
        ("> 0.5", "is big", "is not like"),
    ],
)
def test_mistakes_in_a_lesson_name_the_file(old, new, words):
    with pytest.raises(sv.InputError, match=f"mine.md.*{words}"):
        check_settings(parse_lesson(SMALL.replace(old, new), "mine.md"))


def test_a_lessons_html_stays_text():
    page = markdown("<img src=x onerror=alert(1)> [a](javascript:alert(1)) ![b](http://x/y.png)")
    assert "<img" not in page
    assert 'href="javascript' not in page

import re
from pathlib import Path

import smbhviz as sv

LAYERS = [
    "core",
    "physics",
    "posterior",
    "samplers",
    "runs",
    "live",
    "lessons",
    "plots",
    "figures",
    "report",
    "ui",
    "course",
    "cli",
]
PACKAGE = Path(sv.__file__).parent


def imports_of(layer):
    text = "".join(path.read_text(encoding="utf-8") for path in (PACKAGE / layer).rglob("*.py"))
    # The one exception: a `.plot` accessor loads its figures when it is first used.
    pattern = r"^(?! +from smbhviz\.figures) *from smbhviz\.([\w.]+) import"
    return set(re.findall(pattern, text, re.MULTILINE))


def test_imports_run_one_way():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)
    for rank, layer in enumerate(LAYERS):
        assert {name.split(".")[0] for name in imports_of(layer)} <= set(LAYERS[: rank + 1]), layer


def test_samplers_know_no_black_hole():
    assert not [
        name for name in imports_of("samplers") if re.match(r"physics|posterior\.model", name)
    ]


def test_every_public_name_loads_and_is_documented():
    assert all(getattr(sv, name).__doc__ for name in sv.__all__)

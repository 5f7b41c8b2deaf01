"""What a view is, and the boxes that lay views out."""

from collections.abc import Iterator
from typing import Any, ClassVar

import panel as pn

from smbhviz.plots.live import Key, Update
from smbhviz.plots.style import Style
from smbhviz.ui import fields
from smbhviz.ui.form import Form
from smbhviz.ui.session import Session

_BOX = "min-width: 0; min-height: 0; box-sizing: border-box; font-size: var(--size);"
CARD = "background: var(--paper); border-radius: 8px; padding: 0.35em 0.45em; overflow: hidden;"
TEXT_CARD = CARD + "padding: 0.7em 0.85em; overflow-y: auto;"
STACKED = "minmax(0, calc(50% - 1.6em)) minmax(0, 1fr)"  # two plots, the lower with the axis


def box(*children: Any, css: str = "", narrow: str = "") -> pn.Column:
    """A column that fills its place. `narrow` is the CSS for an upright tablet."""

    def forced(rules: str) -> str:
        return rules.replace(";", " !important;")  # over the rules that Bokeh writes for a column

    sheet = f":host {{ {forced(_BOX + css)} }}"
    sheet += ":host(.away), .scroll-button { display: none !important; }"
    if narrow:
        sheet += f"@media (max-width: 880px) {{ :host {{ {forced(narrow)} }} }}"
    return pn.Column(*children, sizing_mode="stretch_both", margin=0, stylesheets=[sheet])


def grid(*children: Any, columns: str, rows: str, narrow: str = "", css: str = "") -> pn.Column:
    template = f"grid-template-columns: {columns}; grid-template-rows: {rows};"
    return box(*children, css=f"display: grid; gap: 8px; {template}{css}", narrow=narrow)


def figure_pane(figure: Any) -> pn.pane.Bokeh:
    for renderer in figure.renderers:  # Every message costs time for each model in the document.
        renderer.update(nonselection_glyph=None, muted_glyph=None)
    styles = {"min-height": "0", "min-width": "0"}
    return pn.pane.Bokeh(figure, sizing_mode="stretch_both", margin=0, styles=styles)


def show_key(form: Form, key: Key) -> Form:
    entries = (fields.text(meaning, f"{shape} {role}") for shape, role, meaning in key)
    form.display([fields.group("row", *entries)])
    return form


class View:
    """A part of the page. Each frame calls `update` and `draw`; a few a second call `write`."""

    height: ClassVar[str] = "380px"  # alone in a notebook cell
    uses: ClassVar[frozenset[str]] = frozenset()  # what must advance while it shows
    layout: Any

    def __init__(self, session: Session, style: Style) -> None:
        self.session, self.state, self.style = session, session.state, style
        self._forms: list[Form] = []

    def parts(self) -> list["View"]:
        """The views inside this one that are showing."""
        return []

    def needs(self) -> set[str]:
        return set(self.uses).union(*(part.needs() for part in self.parts()))

    def busy(self) -> bool:
        return any(part.busy() for part in self.parts())

    def update(self) -> None:
        """Take up finished work and changes of layout."""
        for part in self.parts():
            part.update()

    def write(self) -> None:
        """Bring controls and text up to date."""
        for part in self.parts():
            part.write()

    def written(self) -> Iterator[Update]:
        """What `write` has changed."""
        for form in self._forms:
            yield from form.unsent()
        for part in self.parts():
            yield from part.written()

    def draw(self) -> Iterator[Update]:
        for part in self.parts():
            yield from part.draw()

    def form(self, look: str = "", **params: Any) -> Form:
        """A form whose events go to `on_<key>(value)` if there is one, and else to the state."""
        self._forms.append(Form(self._dispatch, look=look, **params))
        return self._forms[-1]

    def _dispatch(self, key: str, value: Any) -> None:
        name, _, argument = key.partition(":")
        with self.session.guarded():
            self.session.message = ""
            if handler := getattr(self, f"on_{name}", None):
                handler(argument or value)
            else:
                self.state.apply({name: argument or value})
        self.session.wake()

"""The terms, in a sentence or two each."""

from typing import ClassVar

from smbhviz.plots.style import Style
from smbhviz.ui import fields
from smbhviz.ui.form import static_text
from smbhviz.ui.session import Session
from smbhviz.ui.views.base import TEXT_CARD, View, box


class GlossaryView(View):
    height: ClassVar = "auto"

    def __init__(self, session: Session, style: Style) -> None:
        super().__init__(session, style)
        form = self.form("glossary")
        form.display([fields.markdown(static_text("glossary.md"))])
        self.layout = box(form, css=f"{TEXT_CARD}padding: 1em 1.5em;")

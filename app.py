"""Run with `panel serve app.py`."""

from smbhviz.ui.server import TITLE, page

page().servable(title=TITLE, location=False)

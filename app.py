"""Run with `panel serve app.py`."""

from smbhviz.live import precompile

precompile.start()  # On the very first start, it works through the seconds that imports take.

from smbhviz.ui.server import TITLE, page  # noqa: E402

page().servable(title=TITLE, location=False)

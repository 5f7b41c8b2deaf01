"""The views that can stand alone in a notebook cell."""

from smbhviz.ui.views.base import View
from smbhviz.ui.views.compare_tab import CompareView
from smbhviz.ui.views.controls import ControlsView
from smbhviz.ui.views.equations import EquationsView
from smbhviz.ui.views.glossary import GlossaryView
from smbhviz.ui.views.lessons import LessonView
from smbhviz.ui.views.live_tab import LiveView
from smbhviz.ui.views.map_tab import MapView
from smbhviz.ui.views.plots import EnergyView, GradientView, PairView, PhaseView, TracesView
from smbhviz.ui.views.run_tab import RunView
from smbhviz.ui.views.sky_tab import SkyView
from smbhviz.ui.views.source_tab import SourceView
from smbhviz.ui.views.status import StatusView

VIEWS: dict[str, type[View]] = {
    "controls": ControlsView,
    "status": StatusView,
    "phase": PhaseView,
    "pair": PairView,
    "traces": TracesView,
    "energy": EnergyView,
    "equations": EquationsView,
    "gradient": GradientView,
    "live": LiveView,
    "sky": SkyView,
    "compare": CompareView,
    "map": MapView,
    "source": SourceView,
    "run": RunView,
    "lessons": LessonView,
    "glossary": GlossaryView,
}

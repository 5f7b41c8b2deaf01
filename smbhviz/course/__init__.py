"""What the notebook course imports. docs/course.md describes it."""

from smbhviz.course.marking import exercise
from smbhviz.course.racing import race

# For `.opts(**LOOK)`: the size of the package's own figures, and a wheel that scrolls the page.
LOOK = {"width": 440, "height": 330, "show_grid": True, "active_tools": ["pan"]}

__all__ = ["LOOK", "exercise", "race"]

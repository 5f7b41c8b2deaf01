import os
import sys

import nbformat
import pytest

from tests.browser.driving import Tab, listening

pytestmark = pytest.mark.browser

CELLS = [
    "import smbhviz as sv\nmade = []",
    "explorer = sv.Explorer(sv.Toy('banana'), speed=5)\nmade.append(explorer)\nexplorer",
    "explorer.step_size = 0.05\nexplorer.view('energy')",
    "print('state', [e.running for e in made], explorer.n_steps, len(explorer.chain['x']) > 2)",
]


def test_views_animate_in_cells_and_rerunning_leaves_nothing_behind(browser, tmp_path):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in CELLS])
    notebook.metadata["kernelspec"] = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, tmp_path / "test.ipynb")
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"),
        *(
            "--IdentityProvider.token=test",
            "--LabApp.news_url=",
            "--LabApp.expose_app_in_browser=True",
        ),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        *("--LabApp.extension_manager=readonly", "--port"),
    ]
    homes = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = os.environ | dict.fromkeys(homes, str(tmp_path / "home"))
    with listening(command, tmp_path / "log", cwd=tmp_path, env=environment) as (url, _):
        tab = Tab(browser, f"{url}/lab/tree/test.ipynb?token=test", height=2200)
        page = tab.page
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status"
            " == 'idle'"
        )

        def run(index):
            page.evaluate(
                """index => { jupyterapp.shell.currentWidget.content.activeCellIndex = index
                return jupyterapp.commands.execute("notebook:run-cell") }""",
                index,
            )

        def state_becomes(expected):
            for _ in range(30):
                run(3)
                if expected in (said := page.locator(".jp-OutputArea-output").last.inner_text()):
                    return
                page.wait_for_timeout(500)
            pytest.fail(said)

        run(0)
        run(1)
        tab.wait_points("trace-x.line", 4)
        tab.type("n_steps", 11)
        state_becomes("state [True] 11 True")
        page.screenshot(path=tmp_path / "lab.png")

        run(1)
        state_becomes("state [False, True] 25 True")
        run(2)
        page.wait_for_function(
            "Bokeh.documents.filter(d => d.get_model_by_name('energy')).length >= 2"
        )
        tab.wait_points("energy.line", 2)
        assert tab.field("step_size").locator("input[type=text]").input_value() == "0.05"
        assert not [
            address for address in tab.requests if address.startswith("http") and url not in address
        ]
        page.close()

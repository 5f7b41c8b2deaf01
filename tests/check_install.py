"""Install a wheel or a git URL into a clean environment, and use it from outside the checkout.

python -m tests.check_install dist/smbhviz-0.1.0-py3-none-any.whl
python -m tests.check_install "git+file://$PWD"
"""

import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from tests.browser.driving import Tab, chromium, listening

EXPLORE = """
import smbhviz as sv
explorer = sv.Explorer(sv.Model(), lesson=9)
explorer.advance(3)
assert len(explorer.chain["iota"]) == 3 and explorer.__panel__().get_root()
"""


def check(spec, home):
    venv.create(home / "env")
    scripts = home / "env" / ("Scripts" if os.name == "nt" else "bin")
    pip = [sys.executable, "-m", "pip", "--python", scripts / "python"]
    subprocess.run([*pip, "install", "--quiet", "--no-compile", spec], check=True)
    package = next((home / "env").rglob("site-packages/smbhviz"))
    # Root ignores permissions, so also check at the end that nothing was written.
    contents = sorted(package.rglob("*"))
    for path in [*contents, package]:
        path.chmod(0o555)
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    outside = {"cwd": home, "env": environment | {"PYTHONPYCACHEPREFIX": str(home / "pyc")}}

    def output(program, *words):
        return subprocess.check_output([scripts / program, *words], text=True, **outside)

    output("smbhviz", "run", "--draws", "1000", "--out", "run.nc")
    summary = json.loads(output("smbhviz", "summary", "run.nc", "--json"))
    assert abs(summary["parameters"]["distance"]["median"] - 6.72) < 0.1
    output("python", "-c", EXPLORE)
    serve = [scripts / "smbhviz", "serve", "--no-browser", "--port"]
    with listening(serve, home / "log", **outside) as (url, _), chromium() as browser:
        tab = Tab(browser, f"{url}/app?lesson=9")
        tab.wait_text("run-C", "NUTS")
        tab.click("play")
        tab.wait_points("trace-x.line", 2)  # At this lesson's speed no arc is in flight.
        assert tab.errors == []
    assert sorted(package.rglob("*")) == contents
    for path in [package, *contents]:
        path.chmod(0o755)


if __name__ == "__main__":
    wanted = sys.argv[1] if "://" in sys.argv[1] else str(Path(sys.argv[1]).resolve())
    with tempfile.TemporaryDirectory() as folder:
        check(wanted, Path(folder))
    print(f"{sys.argv[1]} installs and works")

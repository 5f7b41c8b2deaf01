"""What figures cost for a million draws, beside a thousand: `python -m benchmarks.figures`."""

import tempfile
import time
import warnings
from pathlib import Path

import holoviews as hv
from bokeh.embed import file_html
from bokeh.resources import INLINE

import smbhviz as sv
from tests.browser.driving import Tab, chromium

FOUR = ["chirp_mass", "tc", "distance", "iota"]
FIGURES = {
    "pair": lambda run: hv.render(run.plot.pair("iota", "distance")),
    "histogram": lambda run: hv.render(run.plot.histogram("iota")),
    "trace": lambda run: hv.render(run.plot.trace("iota")),
    "mean": lambda run: hv.render(run.plot.mean("iota")),
    "autocorrelation": lambda run: hv.render(run.plot.autocorrelation("iota")),
    "corner of four": lambda run: hv.render(run.plot.corner(FOUR)),
    "corner of nine": lambda run: hv.render(run.plot.corner()),
    "sv.plot's corner": sv.plot,
}


def timed(draw, run):
    start = time.process_time()
    figure = draw(run)
    return figure, time.process_time() - start


def browser_seconds(browser, figure, path):
    """The processor time of the page's main thread, until the figure is drawn."""
    path.write_text(file_html(figure, INLINE), encoding="utf-8")
    page = Tab(browser, "about:blank").page
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})
    page.goto(path.as_uri())
    page.wait_for_function("window.Bokeh?.documents[0]?.is_idle", polling=200)
    metrics = {
        each["name"]: each["value"] for each in tools.send("Performance.getMetrics")["metrics"]
    }
    page.close()
    return metrics["TaskDuration"]


def main():
    warnings.simplefilter("ignore", sv.SmbhvizWarning)  # The short run is too short to trust.
    model = sv.Model()
    short, long = (sv.sample(model, sv.Metropolis(), n, progress=False) for n in (1000, 10**6))
    FIGURES["pair"](short)  # Imports are not timed.
    print(f"{'CPU seconds':18}{'1,000':>8}{'million':>9}{'ratio':>7}{'browser':>9}")
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        for name, draw in FIGURES.items():
            (_, few), (figure, many) = timed(draw, short), timed(draw, long)
            shown = browser_seconds(browser, figure, Path(folder) / "figure.html")
            print(f"{name:18}{few:8.2f}{many:9.2f}{many / few:7.1f}{shown:9.1f}")


if __name__ == "__main__":
    main()

"""The app in Chromium: start-up, painted frames, response to a control, and memory.

python -m benchmarks.app [--minutes 10]
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

from tests.browser.driving import Tab, chromium, panel_serve

COUNT_PAINTS = """async (seconds) => {
  const view = [...Bokeh.index.all_views()].find((v) => v.model.name == "phase")
  const paint = view._actual_paint
  let painted = false, frames = 0
  view._actual_paint = () => { painted = true; paint.call(view) }
  for (const end = performance.now() + 1000 * seconds; performance.now() < end; painted = false) {
    await new Promise(requestAnimationFrame)
    frames += painted
  }
  view._actual_paint = paint
  return frames / seconds
}"""
# From the change to the frame after the one that draws a trajectory with the new ε.
TIME_RESPONSE = """async (input, value) => {
  const marks = Bokeh.documents[0].get_model_by_name("trace-x.marks")
  const start = performance.now()
  input.value = value
  input.dispatchEvent(new Event("change"))
  while (marks.data.text.at(-1) != `ε = ${value}`) await new Promise(requestAnimationFrame)
  await new Promise(requestAnimationFrame)
  return performance.now() - start
}"""


def first_arc(browser, url: str) -> tuple[Tab, float]:
    started = time.perf_counter()
    tab = Tab(browser, f"{url}/app")
    tab.wait_points("phase.arc", 2)
    return tab, time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10)
    minutes = parser.parse_args().minutes
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        log, cache = Path(folder) / "log", {"NUMBA_CACHE_DIR": folder}
        with panel_serve(log, env=cache) as (url, _):
            tab, seconds = first_arc(browser, url)
            print(f"first arc, very first start: {seconds:.1f} s (target 45)")
            time.sleep(25)  # The other samplers compile meanwhile.
            tab.page.close()
        with panel_serve(log, env=cache) as (url, server):
            for visitor in ("a restarted server's first visitor", "a later visitor"):
                tab.page.close()
                tab, seconds = first_arc(browser, url)
                print(f"first arc, {visitor}: {seconds:.1f} s (target 5)")
            print(f"painted frames/s: {tab.page.evaluate(COUNT_PAINTS, 10):.1f} (target 25)")
            box, delays = tab.field("step_size").locator("input[type=text]"), []
            for step in range(21, 41):
                time.sleep(0.37)
                delays.append(box.evaluate(TIME_RESPONSE, str(step / 10_000)))
            print(
                f"control to screen: median {statistics.median(delays):.0f} ms, "
                f"worst {max(delays):.0f} ms (target 200)"
            )
            tab.type("speed", "flat out")
            print(f"painted frames/s, flat out: {tab.page.evaluate(COUNT_PAINTS, 10):.1f}")
            tab.choose("sampler", "nuts")
            devtools = tab.page.context.new_cdp_session(tab.page)
            for fifth in range(1, 6):
                time.sleep(12 * minutes)
                devtools.send("HeapProfiler.collectGarbage")
                heap = devtools.send("Runtime.getHeapUsage")["usedSize"]
                print(
                    f"after {fifth * minutes / 5:g} min flat out ({tab.stat('draws')} draws): "
                    f"server {server.memory_info().rss / 1e6:.0f} MB, page {heap / 1e6:.0f} MB"
                )


if __name__ == "__main__":
    main()

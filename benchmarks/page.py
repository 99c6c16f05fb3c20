"""The page over a whole night: its memory while the night is replayed, and how long it then takes to open.

    python benchmarks/page.py [--hours 10] [--json]

A simulated apnea night with a full montage goes through a real `monitor`, with headless Chromium on the bed view.
"""

import json
import statistics
import sys
import tempfile
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import click
import psutil
from playwright.sync_api import Browser, Page

from somnoscope.formats.night.folder import RECORDING, NightFolder, find_nights
from somnoscope.streamer.simulator.night import NightSettings, write_night

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.browser import chromium, open_page
from support.dashboards import monitoring
from support.waiting import wait_for

OPENINGS = 7
EPOCHS_PER_HOUR = 120
_N_EPOCHS = "(document.querySelector('[role=slider]')?.ariaValueMax ?? 1) - 1"
# Milliseconds from the start of navigation until a frame has shown the whole hypnogram, the cards and the signals.
_WHEN_SHOWN = f"""async (nEpochs) => {{
    const frame = () => new Promise(requestAnimationFrame);
    const has = (selector) => document.querySelector(selector);
    while ({_N_EPOCHS} < nEpochs || !has(".card") || !has(".lane-labels li")) await frame();
    await frame();
    return performance.now();
}}"""


def memory_of(browser: Browser, page: Page) -> dict[str, float]:
    """After a garbage collection."""
    session = page.context.new_cdp_session(page)
    session.send("HeapProfiler.collectGarbage")
    heap, nodes = session.send("Runtime.getHeapUsage"), session.send("Memory.getDOMCounters")["nodes"]
    session.detach()
    processes = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
    renderers = [psutil.Process(each["id"]) for each in processes if each["type"] == "renderer"]
    return {
        "heap_mb": round((heap["usedSize"] + heap.get("backingStorageSize", 0)) / 1e6, 1),
        "renderer_mb": round(max(process.memory_info().rss for process in renderers) / 1e6),
        "dom_nodes": nodes,
    }


def watch_night(browser: Browser, url: str, hours: int, errors: list[str]) -> list[dict[str, float]]:
    page, memory = open_page(browser, url, errors), []
    for hour in range(1, hours + 1):
        wait_for(lambda hour=hour: page.evaluate(_N_EPOCHS) >= hour * EPOCHS_PER_HOUR, timeout_s=900)
        memory.append({"hour": hour, **memory_of(browser, page)})
    page.get_by_text("Ended", exact=True).wait_for()
    page.context.close()
    return memory


def opening_ms(browser: Browser, url: str, n_epochs: int, errors: list[str]) -> dict[str, float]:
    """Each time from an empty tab of a new profile, with nothing cached."""
    times_ms = []
    for _ in range(OPENINGS):
        page = open_page(browser, "about:blank", errors)
        page.wait_for_timeout(1500)  # the browser's own start is not the page's
        page.goto(url, wait_until="commit")
        times_ms.append(page.evaluate(_WHEN_SHOWN, n_epochs))
        page.context.close()
    return {"median": round(statistics.median(times_ms)), "slowest": round(max(times_ms))}


def measure(hours: int, folder: Path) -> dict[str, Any]:
    recording, out, errors = folder / "night.edf", folder / "nights", []
    write_night(recording, NightSettings(seed=1, hours=hours, disorder="sdb"))
    with chromium() as browser, monitoring(recording, "--speed=600", "--out", out) as url:
        memory = watch_night(browser, url, hours, errors)
        (night,) = find_nights(out)
        wait_for((night / RECORDING).exists, timeout_s=900)  # until then, its export keeps a core busy
        places = {"redis": "bed=bed-1", "folder": urlencode({"night": night.relative_to(out).as_posix()})}
        opening = {
            source: opening_ms(browser, f"{url}#{place}", hours * EPOCHS_PER_HOUR, errors)
            for source, place in places.items()
        }
        return {"records": len(NightFolder(night).lines()), "opening_ms": opening, "memory": memory, "errors": errors}


@click.command(help=__doc__)
@click.option("--hours", type=click.IntRange(1), default=10, show_default=True)
@click.option("--json", "as_json", is_flag=True)
def main(hours: int, as_json: bool) -> None:
    with tempfile.TemporaryDirectory(prefix="somnoscope-page-") as folder:
        result = measure(hours, Path(folder))
    if as_json:
        click.echo(json.dumps(result, indent=1))
        return
    click.echo(f"{hours} h, {result['records']} records, {len(result['errors'])} console errors")
    for source, times in result["opening_ms"].items():
        click.echo(f"opening from {source}: median {times['median']} ms, slowest {times['slowest']} ms")
    for row in result["memory"]:
        click.echo("hour {hour:2}: heap {heap_mb:5} MB, renderer {renderer_mb} MB, {dom_nodes} nodes".format(**row))


if __name__ == "__main__":
    main()

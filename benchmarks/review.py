"""How long a scorer waits for an edit on a simulated 8 h full montage: `python benchmarks/review.py`."""

import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from somnoscope.streamer.simulator.night import NightSettings, write_night
from support.browser import chromium, open_page
from support.commands import SOMNOSCOPE
from support.redis_servers import free_port

# From the key until the frame after the part of the page has changed, in milliseconds.
_WAIT = """([key, selector]) => new Promise((resolve) => {
    const text = () => document.querySelector(selector).textContent;
    const [before, pressedAt] = [text(), performance.now()];
    document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
    const look = () => (text() === before ? requestAnimationFrame(look) : resolve(performance.now() - pressedAt));
    requestAnimationFrame(look);
})"""
_REPEATS = 15
_PAUSE_MS = 3700  # so that the next edit meets the renewal of the tables and the report


def measure(path: Path, out: Path) -> None:
    port = free_port()
    command = [*SOMNOSCOPE, "review", path, f"--out={out}", "--no-browser", f"--port={port}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as review, chromium() as browser:
        try:
            assert review.stdout
            url = next(line.split()[-1] for line in review.stdout if line.startswith("Review: "))
            page = open_page(browser, url, [], width=1366, height=768)
            page.wait_for_selector(".event-list li")
            page.wait_for_timeout(_PAUSE_MS)
            cases = {
                "a stage is logged and shown": ("u", ".progress", 300),
                "the same, after a pause": ("u", ".progress", _PAUSE_MS),
                "an event is rejected, and the AHI follows": ("x", ".followed", 300),
            }
            for name, (key, selector, pause_ms) in cases.items():
                waits_ms = []
                for _ in range(_REPEATS):
                    page.keyboard.press("e")
                    page.wait_for_timeout(pause_ms)
                    waits_ms.append(page.evaluate(_WAIT, [key, selector]))
                print(f"{name}: median {statistics.median(waits_ms):.0f} ms, slowest {max(waits_ms):.0f} ms")
        finally:
            review.terminate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        recording = Path(folder, "night.edf")
        write_night(recording, NightSettings(seed=2, disorder="sdb"))
        measure(recording, Path(folder, "nights"))

"""Headless Chromium, for tests and benchmarks."""

import shutil
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

from .needs import require
from .waiting import wait_for

TIMEOUT_MS = 60_000
_AXE = Path(__file__).parents[2] / "node_modules" / "axe-core" / "axe.min.js"
# Without these, Chromium calls home at every start.
_OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]


@contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    require(path, "no Chromium on PATH; install chromium or google-chrome with your package manager")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path, args=_OFFLINE) as browser:
        yield browser


def open_page(browser, url, errors, *, width=1440, height=1000, **options):
    """A page in a browser profile of its own. Its console errors and uncaught exceptions are added to `errors`."""
    page = browser.new_page(viewport={"width": width, "height": height}, **options)
    page.set_default_timeout(TIMEOUT_MS)
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error.stack or error.message))
    page.goto(url)
    return page


def pixels_of(canvas, colour, *, tolerance=24, below=0):
    """Where a canvas shows a colour of the theme, such as `stage-N2`: {count, left, right, top, bottom}."""
    return canvas.evaluate(
        """async (canvas, [name, tolerance, below]) => {
            const hex = getComputedStyle(canvas).getPropertyValue(`--${name}`).trim();
            const wanted = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
            const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
            copy.drawImage(canvas, 0, 0);
            const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
            const found = { count: 0, left: 1e9, right: -1, top: 1e9, bottom: -1 };
            for (let at = below * canvas.width * 4; at < data.length; at += 4) {
                if (data[at + 3] < 100 || wanted.some((part, k) => Math.abs(data[at + k] - part) > tolerance)) continue;
                const [x, y] = [(at / 4) % canvas.width, Math.floor(at / 4 / canvas.width)];
                found.count++;
                [found.left, found.right] = [Math.min(found.left, x), Math.max(found.right, x)];
                [found.top, found.bottom] = [Math.min(found.top, y), Math.max(found.bottom, y)];
            }
            return found;
        }""",
        [colour, tolerance, below],
    )


def wait_for_colour(canvas, colour, *, at_least=20):
    def drawn():
        found = pixels_of(canvas, colour)
        return found["count"] >= at_least and found

    return wait_for(drawn, what=f"{colour} on the canvas")


def accessibility_violations(page):
    """What axe-core rates serious or critical."""
    require(_AXE.exists(), "no axe-core; install Node.js and npm, and `./run test` fetches it")
    if not page.evaluate("'axe' in window"):
        page.evaluate(_AXE.read_text())
    found = page.evaluate("axe.run({ resultTypes: ['violations'], preload: false })")["violations"]
    return [
        f"{violation['id']}: {node['target']} {node['failureSummary']}"
        for violation in found
        for node in violation["nodes"]
        if violation["impact"] in ("serious", "critical")
    ]

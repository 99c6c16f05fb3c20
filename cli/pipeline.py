"""The whole pipeline on one machine: Redis, streamer, processor and dashboard, started, watched and stopped."""

import contextlib
import logging
import socket
import sys
import tempfile
import threading
import time
import webbrowser
from collections.abc import Callable, Sequence
from pathlib import Path
from urllib.parse import quote, urlsplit
from uuid import uuid4

from ..core.errors import InputError
from ..dashboard.settings import WebSettings
from .lifetime import start_logging
from .service_options import REDIS_VARIABLE
from .supervisor import USER_ERROR, Child

log = logging.getLogger(__name__)

_POLL_S = 0.1
_STOP_TIMEOUT_S = 10.0
_REDIS_START_S = 60.0


def run_pipeline(
    *,
    streamer_flags: Sequence[str] | None,
    processor_flags: Sequence[str],
    out: Path,
    web: WebSettings,
    redis_url: str | None,
    open_browser: bool,
    stop: threading.Event,
) -> int:
    """Until `stop` is set or the processor ends by itself. Returns the exit code."""
    with contextlib.ExitStack() as stack:

        def start(name: str, arguments: Sequence[str], environment: dict[str, str], timeout_s: float | None) -> Child:
            child = Child(name, arguments, environment)
            stack.callback(child.stop, timeout_s=timeout_s)
            return child

        start_logging("monitor")
        restartable = []
        if redis_url is None:
            if sys.platform == "win32":
                raise InputError("there is no embedded Redis for Windows; start a Redis server and give --redis URL")
            address = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="somnoscope-"))) / "redis.sock"
            restartable.append(
                start("embedded Redis", [f"{__package__}.embedded_redis", str(address)], {}, _STOP_TIMEOUT_S)
            )
            _wait_until(address.exists, lambda: restartable[0].exit_code is not None)
            redis_url = f"unix://{quote(str(address))}"
        # The URL may hold a password, so it stays off the command line.
        environment = {REDIS_VARIABLE: redis_url}
        run_id = f"--run-id={uuid4().hex}"
        dashboard = ["somnoscope", "dashboard", f"--out={out}", *web.flags()]
        restartable.append(start("dashboard", dashboard, environment | web.environment(), _STOP_TIMEOUT_S))
        streamer = None
        if streamer_flags is not None:
            streamer = start(
                "streamer", ["somnoscope", "stream", run_id, *streamer_flags], environment, _STOP_TIMEOUT_S
            )
        # Stopped first, and given all the time that completing the nights takes.
        processor = start(
            "processor", ["somnoscope", "process", run_id, f"--out={out}", *processor_flags], environment, None
        )
        while not stop.wait(_POLL_S):
            if processor.exit_code == 0 and "--exit-at-end" in processor_flags:
                return 0
            if processor.exit_code == USER_ERROR and not processor.n_restarts:
                return USER_ERROR
            if streamer and streamer.exit_code is not None:
                log.error("the streamer has died (exit code %s), so the nights end here", streamer.exit_code)
                return USER_ERROR if streamer.exit_code == USER_ERROR else 1
            for child in (*restartable, processor):
                child.restart_if_dead()
            if open_browser and _is_listening(web.url):
                open_browser = False
                threading.Thread(target=webbrowser.open, args=(web.url,), daemon=True).start()
        log.info("stopping; the nights' folders are being completed")
    return 0


def _wait_until(is_ready: Callable[[], bool], has_failed: Callable[[], bool]) -> None:
    deadline = time.monotonic() + _REDIS_START_S
    while not is_ready():
        if has_failed() or time.monotonic() > deadline:
            raise InputError("the embedded Redis did not start; start a Redis server and give --redis URL")
        time.sleep(_POLL_S / 5)


def _is_listening(url: str) -> bool:
    address = urlsplit(url)
    with contextlib.suppress(OSError), socket.create_connection((address.hostname, address.port or 80), timeout=1):
        return True
    return False

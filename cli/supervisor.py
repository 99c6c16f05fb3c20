"""Child processes that are restarted when they die, and never outlive their parent."""

import contextlib
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from typing import Any

log = logging.getLogger(__name__)

USER_ERROR = 2
_SUPERVISED_VARIABLE = "SOMNOSCOPE_SUPERVISED"
_MAX_BACKOFF_S = 30.0
_STEADY_AFTER_S = 20.0
_PEEK_INTERVAL_S = 0.1


class Child:
    def __init__(self, name: str, module_and_arguments: Sequence[str], environment: Mapping[str, str]) -> None:
        self.name = name
        # -P: a folder of the user's, such as `models`, must not shadow anything.
        self._command = [sys.executable, "-P", "-m", *module_and_arguments]
        self._environment = {**os.environ, **environment, _SUPERVISED_VARIABLE: "1"}
        self.n_restarts = 0
        self._backoff_s = 0.0
        self._restart_at = None
        self._start()

    @property
    def exit_code(self) -> int | None:
        return self._process.poll()

    def restart_if_dead(self) -> None:
        """Restarts at once if the child had run for a while, and after growing pauses if it keeps dying."""
        now = time.monotonic()
        if self.exit_code is None:
            return
        if self._restart_at is None:
            self._backoff_s = 0.0 if now - self._started_at > _STEADY_AFTER_S else self._backoff_s
            self._restart_at = now + self._backoff_s
            self._backoff_s = min(_MAX_BACKOFF_S, 2 * self._backoff_s + 0.25)
            log.warning("the %s has died (exit code %s), and is being restarted", self.name, self.exit_code)
            self._kill_group()
        if now >= self._restart_at:
            self.n_restarts = self.n_restarts + 1
            self._restart_at = None
            self._start()

    def stop(self, *, timeout_s: float | None) -> None:
        if self._restart_at is not None:
            return
        assert self._process.stdin
        self._process.stdin.close()
        if sys.platform != "win32":
            self._process.send_signal(signal.SIGCONT)
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout_s)
        self._kill_group()

    def _start(self) -> None:
        options = own_process_group(own_session=True)
        self._process = subprocess.Popen(self._command, stdin=subprocess.PIPE, env=self._environment, **options)
        self._started_at = time.monotonic()

    def _kill_group(self) -> None:
        """Kills the child and every process that it started."""
        assert self._process.stdin
        self._process.stdin.close()
        self._process.kill()
        self._process.wait()
        if sys.platform != "win32":
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)


def own_process_group(*, own_session: bool = False) -> dict[str, Any]:
    """Options for `subprocess` that keep Ctrl-C from a child, so that its parent can stop it in good order."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True} if own_session else {"process_group": 0}


def stop_with_supervisor() -> None:
    """A supervisor holds our standard input open. When it closes that, or is killed, we stop as on SIGTERM."""
    if os.environ.pop(_SUPERVISED_VARIABLE, None):
        threading.Thread(target=_stop_when_input_closes, daemon=True).start()


def _stop_when_input_closes() -> None:
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        # A waiting read would block the loading of numpy's libraries, which look at the same pipe.
        with contextlib.suppress(OSError):
            while True:
                _winapi.PeekNamedPipe(msvcrt.get_osfhandle(0))
                time.sleep(_PEEK_INTERVAL_S)
        signal.raise_signal(signal.SIGTERM)  # os.kill would end the process without running its handler
    else:
        while os.read(0, 1024):
            pass
        os.kill(os.getpid(), signal.SIGTERM)

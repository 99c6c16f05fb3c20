"""A thread for each model that may be slow, so that the loop which serves all beds never runs it."""

import sys
import threading
import time
from concurrent.futures import Future, wait
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any

from ...models.interface import SignalModel
from ..inference import Job, Outcome, run_together

_QUICK_S = 0.02  # for one window
_WAIT_S = 0.25
_LAST_WAIT_S = 5.0
_STUCK_AFTER_S = 120.0
# The loop needs the interpreter's lock back after every call of LSL. A model in plain Python keeps it this long.
_SWITCH_INTERVAL_S = 0.0002


@dataclass(frozen=True)
class _Request:
    job: Job[Any]
    n_windows: int
    future: Future[Any]


class ModelWorker:
    """See `backlog.Worker`. The beds that wait for a quick model share its forward passes."""

    def __init__(self) -> None:
        self.is_quick = True
        self._requests: SimpleQueue[_Request] = SimpleQueue()
        self._busy_since: float | None = None
        # A daemon, so that a model which hangs does not delay the exit.
        threading.Thread(target=self._serve, daemon=True).start()

    @property
    def is_stuck(self) -> bool:
        busy_since = self._busy_since
        return busy_since is not None and time.monotonic() - busy_since > _STUCK_AFTER_S

    def submit(self, job: Job[Outcome], *, n_windows: int) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        self._requests.put(_Request(job, n_windows, future))
        return future

    def wait(self, future: Future[Any], *, is_last: bool = False) -> None:
        if self.is_quick and wait([future], _LAST_WAIT_S if is_last else _WAIT_S).not_done:
            self.is_quick = False

    def _serve(self) -> None:
        while True:
            requests = [self._requests.get()]
            while self.is_quick and not self._requests.empty():
                requests.append(self._requests.get())
            self._run([request for request in requests if request.future.set_running_or_notify_cancel()])

    def _run(self, requests: list[_Request]) -> None:
        started = time.monotonic()
        self._busy_since = started
        outcomes = run_together({at: request.job for at, request in enumerate(requests)})
        self._busy_since = None
        if n_windows := sum(request.n_windows for request in requests):
            self.is_quick = time.monotonic() - started < _QUICK_S * n_windows
        for at, request in enumerate(requests):
            if isinstance(outcome := outcomes[at], Exception):
                request.future.set_exception(outcome)
            else:
                request.future.set_result(outcome)


_workers: dict[int, tuple[SignalModel, ModelWorker]] = {}  # holding the model keeps its id from being used again
_workers_lock = threading.Lock()


def worker_for(model: SignalModel) -> ModelWorker:
    """The one worker of this model. Nights are also resumed in background threads."""
    with _workers_lock:
        if id(model) not in _workers:
            sys.setswitchinterval(_SWITCH_INTERVAL_S)
            _workers[id(model)] = (model, ModelWorker())
        return _workers[id(model)][1]

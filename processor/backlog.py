"""Lets a model answer later than its bed is scored, so that a slow one delays only its own answers."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from typing import Any, Protocol

from ..core.records import Notice, Result
from ..core.state import State, Stateful
from ..models.interface import SignalModel
from .inference import Job, Outcome, run_alone
from .model_feed import ModelWindow
from .model_run import ModelRun, in_stages
from .staging import Staging

MAX_BACKLOG_S = 1800.0  # of signal; older windows go unanswered

FrameRecords = list[tuple[int, Result]]


class Worker(Protocol):
    """Runs one model's jobs for all beds, away from the caller."""

    @property
    def is_quick(self) -> bool:
        """Whether an answer costs so little time that it is worth waiting for."""
        ...

    @property
    def is_stuck(self) -> bool: ...

    def submit(self, job: Job[Outcome], *, n_windows: int) -> Future[Outcome]: ...

    def wait(self, future: Future[Any], *, is_last: bool = False) -> None:
        """Waits a moment for a quick model, and not at all for a slow one."""
        ...


WorkerFor = Callable[[SignalModel], Worker]


class Backlog(Stateful):
    """Stands in for a `Staging` or a `ModelRun`, and gives the same records in the same order, but perhaps later.

    The worker changes the run at any moment. So the saved state is the run as it was after the last answer that was
    handed out, with every window since then.
    """

    def __init__(self, model: SignalModel, n_lanes: int, worker: Worker, *, is_stager: bool) -> None:
        self._card = model.card
        self._new_run: Callable[[], ModelRun] = lambda: (Staging if is_stager else ModelRun)(model, n_lanes)
        self._worker = worker
        self._max_windows = max(2, round(MAX_BACKLOG_S / model.card.hop_s))
        self._run = self._new_run()
        self._run_state = self._run.state()
        self._windows: list[ModelWindow] = []
        self._answer: Future[tuple[FrameRecords, State]] | None = None
        self._n_asked = 0  # the first windows, which `_answer` is about
        self._is_dropping = False

    def state(self) -> State:
        windows = [dict(vars(window)) for window in self._windows]
        return {"run": self._run_state, "windows": windows, "is_dropping": self._is_dropping}

    def restore(self, state: State) -> None:
        self._run_state = state["run"]
        self._windows = [ModelWindow(**fields) for fields in state["windows"]]
        self._is_dropping = state["is_dropping"]
        self._abandon_question()

    @property
    def has_work(self) -> bool:
        return self._answer.done() if self._answer else bool(self._windows)

    @property
    def awaits_answers(self) -> bool:
        return bool(self._windows) and not self._worker.is_stuck

    def stages(self, windows: Sequence[ModelWindow]) -> Job[FrameRecords]:
        yield from ()  # a job that never pauses: the worker asks the model
        return self._add(windows, waits=True)

    def outputs(self, windows: Sequence[ModelWindow], stages: Sequence[str]) -> Job[FrameRecords]:
        yield from ()
        # A replay may be so fast that even a quick model needs a moment to catch up.
        return self._add(in_stages(self._card, windows, stages), waits=len(self._windows) > self._max_windows // 2)

    def collect(self) -> list[Result]:
        """The records that have become ready."""
        return [record for _, record in self._advance(waits=False)]

    def finish(self) -> list[Result]:
        """All remaining records. The night's end does not wait for a slow model."""
        records = [record for _, record in self._advance(waits=True, is_last=True)]
        n_dropped = sum(window.scorable for window in self._windows)
        if n_dropped:
            text = f"The night ended before the model {self._card.name} had answered its last {n_dropped} window(s)."
            records.append(Notice(time_s=self._windows[-1].end_s, text=text))
        if self._windows:
            self._abandon_question()
            unanswered, self._run_state = run_alone(_job(self._run, [_dropped(window) for window in self._windows]))
            records += [record for _, record in unanswered]
            self._windows = []
        return records

    def _add(self, windows: Sequence[ModelWindow], *, waits: bool) -> FrameRecords:
        # What belongs to an earlier block comes with the first frame of this one.
        late = [(0, record) for _, record in self._take_answer()]
        is_behind = bool(self._windows)
        self._windows += windows
        records = self._advance(waits=waits)
        if is_behind:
            records = [(0, record) for _, record in records]
        return [*late, *records, *((0, notice) for notice in self._drop_oldest())]

    def _advance(self, *, waits: bool, is_last: bool = False) -> FrameRecords:
        records = self._take_answer()
        while self._windows:
            answer = self._answer or self._ask()
            if waits:
                self._worker.wait(answer, is_last=is_last)
            if not answer.done():
                break
            records += self._take_answer()
        return records

    def _ask(self) -> Future[tuple[FrameRecords, State]]:
        """A slow model gets one window at a time, so that the beds take turns and each answer is shown at once."""
        scorable = [at for at, window in enumerate(self._windows) if window.scorable]
        if self._worker.is_quick or len(scorable) < 2:
            self._n_asked = len(self._windows)
        else:
            self._n_asked = scorable[1]
        job = _job(self._run, self._windows[: self._n_asked])
        self._answer = self._worker.submit(job, n_windows=sum(at < self._n_asked for at in scorable))
        return self._answer

    def _take_answer(self) -> FrameRecords:
        if not (self._answer and self._answer.done()):
            return []
        records, self._run_state = self._answer.result()
        del self._windows[: self._n_asked]
        self._answer = None
        self._n_asked = 0
        self._is_dropping = self._is_dropping and bool(self._windows)
        return records

    def _abandon_question(self) -> None:
        """The worker may still be changing the old run."""
        if self._answer:
            self._answer.cancel()
        self._answer = None
        self._n_asked = 0
        self._run = self._new_run()
        self._run.restore(self._run_state)

    def _drop_oldest(self) -> list[Notice]:
        waiting = [at for at, window in enumerate(self._windows) if window.scorable and at >= self._n_asked]
        too_old = waiting[: -self._max_windows]
        for at in too_old:
            self._windows[at] = _dropped(self._windows[at])
        if not too_old or self._is_dropping:
            return []
        self._is_dropping = True
        text = (
            f"The model {self._card.name} is {MAX_BACKLOG_S / 60:g} min behind, so its oldest windows are dropped "
            "and shown as ?. Running `score` on the recording answers all of them."
        )
        return [Notice(time_s=self._windows[-1].end_s, text=text)]


def staging_of(model: SignalModel, n_lanes: int, worker_for: WorkerFor | None) -> Staging | Backlog:
    """A `SequenceModel`, such as the shipped stager, is built for speed and needs no worker."""
    if worker_for is None or hasattr(model, "step_sequences"):
        return Staging(model, n_lanes)
    return Backlog(model, n_lanes, worker_for(model), is_stager=True)


def run_of(model: SignalModel, n_lanes: int, worker_for: WorkerFor | None) -> ModelRun | Backlog:
    return Backlog(model, n_lanes, worker_for(model), is_stager=False) if worker_for else ModelRun(model, n_lanes)


def _job(run: ModelRun, windows: Sequence[ModelWindow]) -> Job[tuple[FrameRecords, State]]:
    records = yield from (run.stages(windows) if isinstance(run, Staging) else run.classify(windows))
    return records, run.state()


def _dropped(window: ModelWindow) -> ModelWindow:
    return replace(window, signals=[None] * len(window.signals), leads=[], scorable=False)

"""The engine: chunks of samples in, results out. It knows no LSL, Redis or clock."""

from collections.abc import Iterable, Sequence
from typing import Any

from ..core.channels import Channel, Role
from ..core.chunks import Chunk
from ..core.errors import InputError
from ..core.hypnogram import Hypnogram
from ..core.montage import list_labels
from ..core.records import Alarm, Edit, Epoch, NightStarted, Result, Window
from ..core.stages import HUMAN_STAGES, RODENT_STAGES, UNSCORED
from ..core.state import Stateful
from ..core.summary import Summary
from ..models.disorder_model import DisorderModel, shipped_disorder_model
from ..models.folder import load_model
from ..models.interface import SignalModel
from .analyses.catalogue import Kinds, as_declared, check_analyses, declarations_of, kinds_for
from .analyses.position import Position
from .analyses.suite import Suite
from .backlog import Backlog, WorkerFor, run_of, staging_of
from .channel_notices import ChannelNotices
from .eligibility import channel_warnings
from .front_end import FrontEnd
from .inference import Job, run_alone
from .settings import Settings
from .signal.block import Block
from .signal.leads import choose_leads
from .summary.ledger import Ledger
from .window_fields import window_fields


def new_ledger(night: NightStarted, disorder_model: DisorderModel | None, analyses: Kinds = ()) -> Ledger:
    """`analyses` are the user's own. Those that did not run on this night are left out."""
    return Ledger(night, as_declared(night, analyses), disorder_model=disorder_model)


def _stage_set(hypnogram: Hypnogram | None) -> Sequence[str]:
    return RODENT_STAGES if hypnogram and "NREM" in hypnogram.stages else HUMAN_STAGES


class Engine(Stateful):
    """Scores one bed.

    The first of `models` whose task is staging writes the hypnogram; the others run beside it. By default that is the
    shipped stager. A given `hypnogram` takes the stager's place. `start_s` is where the signal begins, on the 30 s
    grid. `about` are further fields of the night's header, such as `bed`. A model from `train disorders` among `models`
    takes the shipped one's place. `analyses` are subclasses of `Analysis`, which run after the built-in ones. With
    `worker_for`, models that may be slow answer later, from their workers.
    """

    state_fields = ("_front", "_staging", "_further", "_suite", "_ledger", "_stages", "_stager_alarm")

    def __init__(
        self,
        channels: Sequence[Channel],
        *,
        models: Sequence[SignalModel | DisorderModel] | None = None,
        hypnogram: Hypnogram | None = None,
        settings: Settings | None = None,
        start_s: float = 0.0,
        about: dict[str, Any] | None = None,
        analyses: Kinds = (),
        worker_for: WorkerFor | None = None,
    ) -> None:
        check_analyses(analyses)
        settings = settings or Settings()
        models = [load_model("stager")] if models is None else list(models)
        of_disorders = [model for model in models if isinstance(model, DisorderModel)]
        self.disorder_model = of_disorders[0] if of_disorders else shipped_disorder_model()
        of_signals = [model for model in models if not isinstance(model, DisorderModel)]
        stager = next((model for model in of_signals if model.card.task == "staging"), None)
        further = [model for model in of_signals if model is not stager]
        has_eeg = any(lead.role is Role.EEG for lead in choose_leads(channels))
        if hypnogram or (stager and stager.card.needs_eeg and not has_eeg):
            stager = None
        running = [stager, *further] if stager else further
        stages = stager.card.classes if stager else _stage_set(hypnogram)
        is_human = set(stages) == set(HUMAN_STAGES)
        extra_leads = {Role(role): 1 for kind in analyses for role in kind.reads}
        cards = [model.card for model in running]
        self._front = FrontEnd(channels, cards, settings, start_s, extra_leads=extra_leads, is_human=is_human)
        leads = self._front.leads
        feeds = self._front.feeds
        if not leads and not hypnogram:
            raise InputError(f"there is nothing to score among {list_labels(channels)}; name the EEG with --eeg")
        is_staged = bool(stager or hypnogram)
        warnings = channel_warnings(channels, leads, preferred=settings.preferred_labels, is_staged=is_staged)
        self._notices = ChannelNotices(channels, self._front, warnings if is_human else [], start_s)
        self._staging = staging_of(stager, feeds[0].n_lanes, worker_for) if stager else None
        self._further = [
            run_of(model, feed.n_lanes, worker_for)
            for model, feed in zip(running, feeds, strict=True)
            if model is not stager
        ]
        self._backlogs = [run for run in (self._staging, *self._further) if isinstance(run, Backlog)]
        self._given = hypnogram or Hypnogram(())
        about = {"bed": "bed-1", **(about or {})}
        config = settings.config
        if about.get("simulated"):
            config = config.with_defaults(Position.name, supine_code=0.0)
        to_run = [kind(config.of(kind)) for kind in kinds_for(analyses, is_human=is_human)]
        self.header = NightStarted(
            analyses=declarations_of(to_run),
            **about,
            start_s=start_s,
            channels=list(channels),
            leads={lead.label: [at for at in (lead.channel, lead.reference) if at is not None] for lead in leads},
            stages=list(stages),
            epoch_s=stager.card.window_s if stager else self._given.epoch_s,
            models=[model.card.used() for model in running] + ([self.disorder_model.used()] if is_human else []),
            stager=stager.card.name if stager else None,
        )
        self._suite = Suite(to_run, leads, start_s=start_s, epoch_s=self.header.epoch_s)
        self._ledger = new_ledger(self.header, self.disorder_model, analyses)
        for marker in self._given.lights.markers():
            self._ledger.add(marker)
        self._stages: list[str] = []
        self._stager_alarm: dict[str, Any] | None = None  # its fields, while it is up
        self._unmeasured: tuple[Block, list[int]] | None = None  # while there is one, the state is not whole

    @property
    def time_s(self) -> float:
        """Everything before it has been scored."""
        return self._front.framer.onset_s

    @property
    def received_s(self) -> float:
        return self._front.framer.reached_s

    @property
    def has_work(self) -> bool:
        return self._front.framer.is_ready or any(backlog.has_work for backlog in self._backlogs)

    @property
    def has_frame_to_measure(self) -> bool:
        """Whether `work` has left a frame for `measure`."""
        return self._unmeasured is not None

    @property
    def awaits_answers(self) -> bool:
        """Whether a model's worker still has windows of this bed."""
        return any(backlog.awaits_answers for backlog in self._backlogs)

    def process(self, chunks: Iterable[Chunk]) -> list[Result]:
        """The results that these samples complete. They come every 10 s, once each stream has got that far."""
        self.receive(chunks)
        return run_alone(self.work())

    def finish(self) -> list[Result]:
        """Scores what is left and settles every open event. A last, partial epoch gets no row."""
        end_s = self.received_s if self.header.channels else self._given.duration_s
        results = run_alone(self._score(self._front.last_blocks(end_s)))
        results += self._late([record for backlog in self._backlogs for record in backlog.finish()])
        found = self._suite.finish(end_s, self._stages)
        if self._stager_alarm:
            found.alarms.append(Alarm(**self._stager_alarm | {"active": False, "time_s": end_s}))
            self._stager_alarm = None
        return results + self._noted([*found.events, *found.alarms])

    def summary(self, *, complete: bool = False) -> Summary:
        return self._ledger.summary(complete=complete)

    def checked(self, edit: Edit) -> Edit:
        """The edit as it is to be logged. Raises InputError for one that applies to nothing."""
        return self._ledger.scoring.checked(edit)

    def apply(self, edit: Edit) -> None:
        """A person's marker or correction changes the summary, and never the models' results."""
        self._ledger.add(edit)

    def receive(self, chunks: Iterable[Chunk]) -> None:
        self._front.receive(chunks)

    def work(self, *, max_frames: int | None = None, stage_first: bool = False) -> Job[list[Result]]:
        """What `process` does after `receive`, as a job that can share its forward passes with other beds.

        With `stage_first`, it may stop after the models' records of the newest frame, and leave the rest to `measure`.
        """
        return self._score(self._front.blocks(max_frames=max_frames), stage_first=stage_first)

    def measure(self) -> list[Result]:
        """The records that `work` has left, if any. Call it before `state` and `summary`."""
        unmeasured = self._unmeasured
        self._unmeasured = None
        return self._noted(self._measure(*unmeasured)[0]) if unmeasured else []

    def _score(self, blocks: Iterable[Block], *, stage_first: bool = False) -> Job[list[Result]]:
        """The records come frame by frame, the models' first, in the same order for any size of block."""
        results = self.measure()
        results += self._late([record for backlog in self._backlogs for record in backlog.collect()])
        for block in blocks:
            results += self.measure()
            answers, n_epochs = yield from self._ask_models(block)
            if stage_first and block.traces and block.n_frames == 1:
                self._unmeasured = block, n_epochs
                results += self._noted(answers[0])
                continue
            measured = self._measure(block, n_epochs) if block.traces else [[] for _ in answers]
            for of_models, of_signal in zip(answers, measured, strict=True):
                results += self._noted(of_models + of_signal)
        return results

    def _late(self, records: list[Result]) -> list[Result]:
        """Takes in the answers to windows of earlier blocks."""
        self._follow_stager(records)
        return self._noted(records)

    def _follow_stager(self, records: list[Result]) -> None:
        for record in records:
            if type(record) is Epoch:
                self._stages.append(record.stage)
            elif type(record) is Alarm:
                self._stager_alarm = record.model_dump() if record.active else None

    def _ask_models(self, block: Block) -> Job[tuple[list[list[Result]], list[int]]]:
        """For each frame, the models' records, and how many epochs of the hypnogram are known at its end."""
        windows = [feed.process(block) for feed in self._front.feeds]
        answers: list[list[Result]] = [[] for _ in range(block.n_frames)]
        staged = (yield from self._staging.stages(windows.pop(0))) if self._staging else self._given_epochs(block)
        for frame, record in staged:
            answers[frame].append(record)
        n_epochs = []
        for records in answers:
            self._follow_stager(records)
            n_epochs.append(len(self._stages))
        for run, its_windows in zip(self._further, windows, strict=True):
            stages = [self._stage_at(window.onset_s, n_epochs[window.frame]) for window in its_windows]
            for frame, record in (yield from run.outputs(its_windows, stages)):
                answers[frame].append(record)
        return answers, n_epochs

    def _given_epochs(self, block: Block) -> list[tuple[int, Result]]:
        """The epochs that end within the block, each with the frame in which it ends."""
        start_s = self.header.start_s
        epoch_s = self.header.epoch_s
        epochs: list[tuple[int, Result]] = []
        for frame, end_s in enumerate(block.edges_s[1:]):
            for number in range(len(self._stages) + len(epochs), int((end_s - start_s + 1e-6) // epoch_s)):
                onset_s = start_s + number * epoch_s
                epochs.append((frame, Epoch(onset_s=onset_s, stage=self._given.stage_at(onset_s + epoch_s / 2))))
        return epochs

    def _stage_at(self, time_s: float, n_epochs: int) -> str:
        """That epoch's stage, or the latest one if it is not among the first `n_epochs`."""
        index = int((time_s - self.header.start_s) // self.header.epoch_s)
        return self._stages[min(index, n_epochs - 1)] if n_epochs else UNSCORED

    def _measure(self, block: Block, n_epochs: list[int]) -> list[list[Result]]:
        """For each frame, the records that come from the signal. `n_epochs` is as `_ask_models` gives it."""
        windows = window_fields(block)
        findings = self._suite.process(block, self._stages, n_epochs)
        notices = self._notices.process(block)
        return [
            [Window(**window, measures=found.measures), *found.events, *found.alarms, *found.notices, *of_channels]
            for window, found, of_channels in zip(windows, findings, notices, strict=True)
        ]

    def _noted(self, results: list[Result]) -> list[Result]:
        for result in results:
            self._ledger.add(result)
        return results

"""The engine: chunks of samples in, results out. It knows no LSL, Redis or clock."""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import islice
from typing import Any

from ..core.channels import Channel, Role
from ..core.chunks import Chunk
from ..core.errors import InputError
from ..core.hypnogram import Hypnogram
from ..core.montage import list_labels
from ..core.records import Edit, Epoch, NightStarted, Notice, Result, Window
from ..core.stages import HUMAN_STAGES, RODENT_STAGES, UNSCORED
from ..core.state import Stateful
from ..core.summary import Summary
from ..models.disorder_model import load_disorder_model
from ..models.folder import load_model
from ..models.interface import SignalModel
from .alarms import SignalAlarms
from .detectors.suite import Detectors
from .findings.ledger import Ledger
from .front_end import FrontEnd
from .gaps import GapTracker, absent_samples
from .inference import Job, run_alone
from .settings import Settings
from .signal.frame import Frame
from .signal.leads import choose_leads
from .signal.spectrum import band_shares, encode_spectrum
from .staging import ModelRun, Staging

_disorder_model = cache(load_disorder_model)


def new_ledger(night: NightStarted) -> Ledger:
    return Ledger(night, disorder_model=_disorder_model())


def _stage_set(hypnogram: Hypnogram | None) -> Sequence[str]:
    return RODENT_STAGES if hypnogram and "NREM" in hypnogram.stages else HUMAN_STAGES


class Engine(Stateful):
    """Scores one bed.

    The first of `models` whose task is staging writes the hypnogram; the others run beside it. By default that is the
    shipped stager. A given `hypnogram` takes the stager's place. `start_s` is where the signal begins, on the 30 s
    grid. `about` are further fields of the night's header, such as `bed`.
    """

    state_fields = (
        "_front",
        "_staging",
        "_further",
        "_detectors",
        "_gaps",
        "_alarms",
        "_ledger",
        "_stages",
        "_doubted",
    )

    def __init__(
        self,
        channels: Sequence[Channel],
        *,
        models: Sequence[SignalModel] | None = None,
        hypnogram: Hypnogram | None = None,
        settings: Settings | None = None,
        start_s: float = 0.0,
        about: dict[str, Any] | None = None,
    ) -> None:
        settings = settings or Settings()
        models = [load_model("stager")] if models is None else list(models)
        stager = next((model for model in models if model.card.task == "staging"), None)
        further = [model for model in models if model is not stager]
        if hypnogram or not any(lead.role is Role.EEG for lead in choose_leads(channels)):
            stager = None
        running = [stager, *further] if stager else further
        stages = stager.card.classes if stager else _stage_set(hypnogram)
        is_human = set(stages) == set(HUMAN_STAGES)
        self._front = FrontEnd(channels, [model.card for model in running], settings, start_s)
        leads, feeds = self._front.leads, self._front.feeds
        if not leads and not hypnogram:
            raise InputError(f"there is nothing to score among {list_labels(channels)}; name the EEG with --eeg")
        self._staging = Staging(stager, feeds[0].n_lanes) if stager else None
        self._further = [
            ModelRun(model, feed.n_lanes) for model, feed in zip(running, feeds, strict=True) if model is not stager
        ]
        self._given = hypnogram or Hypnogram(())
        about = {"bed": "bed-1", **(about or {})}
        self.header = NightStarted(
            **about,
            start_s=start_s,
            channels=list(channels),
            leads={lead.label: [at for at in (lead.channel, lead.reference) if at is not None] for lead in leads},
            stages=list(stages),
            epoch_s=stager.card.window_s if stager else self._given.epoch_s,
            models=[model.card.used() for model in [*running, *([_disorder_model()] if is_human else [])]],
            stager=stager.card.name if stager else None,
        )
        self._detectors = None
        if is_human and leads:
            supine_code = settings.config.supine_code
            self._detectors = Detectors(leads, start_s=start_s, epoch_s=self.header.epoch_s, supine_code=supine_code)
        self._gaps, self._alarms = GapTracker(), SignalAlarms(settings.config.alarms, leads)
        self._ledger = new_ledger(self.header)
        self._stages: list[str] = []
        self._doubted: list[str] = []

    @property
    def time_s(self) -> float:
        """Everything before it has been scored."""
        return self._front.framer.onset_s

    @property
    def received_s(self) -> float:
        return self._front.framer.reached_s

    @property
    def has_work(self) -> bool:
        return self._front.framer.is_ready

    def process(self, chunks: Iterable[Chunk]) -> list[Result]:
        """The results that these samples complete. They come every 10 s, once each stream has got that far."""
        self.receive(chunks)
        return run_alone(self.work())

    def finish(self) -> list[Result]:
        """Scores what is left and settles every open event. A last, partial epoch gets no row."""
        end_s = self.received_s if self.header.channels else self._given.duration_s
        results = run_alone(self._score(self._front.last_frames(end_s)))
        closing = [*self._gaps.finish(end_s), *self._alarms.finish(end_s)]
        return results + self._noted([*(self._detectors.finish(self._stages) if self._detectors else ()), *closing])

    def summary(self, *, complete: bool = False) -> Summary:
        return self._ledger.summary(complete=complete)

    def apply(self, edit: Edit) -> None:
        """A person's marker or correction changes the summary, and never the models' results."""
        self._ledger.add(edit)

    def receive(self, chunks: Iterable[Chunk]) -> None:
        for chunk in chunks:
            self._front.framer.add(chunk)

    def work(self, *, max_frames: int | None = None) -> Job[list[Result]]:
        """What `process` does after `receive`, as a job that can share its forward passes with other beds."""
        return self._score(islice(self._front.frames(), max_frames))

    def _score(self, frames: Iterable[Frame]) -> Job[list[Result]]:
        results: list[Result] = []
        for frame in frames:
            answers = yield from self._ask_models(frame)
            results += self._noted([*self._measure(frame), *answers] if frame.traces else answers)
        return results

    def _ask_models(self, frame: Frame) -> Job[list[Result]]:
        windows = [feed.process(frame) for feed in self._front.feeds]
        results: list[Result] = []
        if self._staging:
            for window in windows.pop(0):
                results += yield from self._staging.stages(window)
        else:
            results += self._given_epochs(frame.end_s)
        self._stages += [result.stage for result in results if isinstance(result, Epoch)]
        for run, its_windows in zip(self._further, windows, strict=True):
            for window in its_windows:
                results += yield from run.outputs(window, self._stage_at(window.onset_s))
        return results

    def _given_epochs(self, end_s: float) -> list[Epoch]:
        start_s, epoch_s = self.header.start_s, self.header.epoch_s
        onsets_s = (start_s + at * epoch_s for at in range(len(self._stages), int((end_s - start_s + 1e-6) // epoch_s)))
        return [Epoch(onset_s=onset_s, stage=self._given.stage_at(onset_s + epoch_s / 2)) for onset_s in onsets_s]

    def _stage_at(self, time_s: float) -> str:
        """That epoch's stage, or the latest one while the epoch is still open."""
        index = int((time_s - self.header.start_s) // self.header.epoch_s)
        return self._stages[min(index, len(self._stages) - 1)] if self._stages else UNSCORED

    def _measure(self, frame: Frame) -> list[Result]:
        events, measures = self._detectors.process(frame, self._stages) if self._detectors else ([], None)
        absent, eeg = absent_samples(frame), frame.best(Role.EEG)
        density = eeg.density if eeg else None
        window = Window(
            onset_s=frame.onset_s,
            quality={trace.lead.label: trace.quality for trace in frame.traces},
            lost_fraction=round(int(absent.sum()) / max(1, len(absent)), 4),
            spectrum=None if density is None else encode_spectrum(density),
            band_power={} if density is None else band_shares(density),
            measures=measures or {},
        )
        alarms = self._alarms.process(frame, events, measures)
        return [window, *self._gaps.process(frame, absent), *events, *alarms, *self._unit_notices(frame.end_s)]

    def _unit_notices(self, time_s: float) -> list[Notice]:
        labels = [lead.label for lead in self._front.cleaner.doubted if lead.label not in self._doubted]
        self._doubted += labels
        text = (
            f"The unit of {', '.join(labels)} is unknown, or impossible for the amplitudes. "
            "Staging goes on; rules in microvolts are off. Set it with --unit."
        )
        return [Notice(time_s=time_s, text=text)] if labels else []

    def _noted(self, results: list[Result]) -> list[Result]:
        for result in results:
            self._ledger.add(result)
        return results

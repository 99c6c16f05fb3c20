"""A night in progress: its engine and its folder, kept in step so that it can be resumed after a kill.

The signal is recorded before the results that it gives are logged. Resuming restores the last checkpoint and scores the
recorded signal from there; results that the log already has are not logged again.
"""

import contextlib
import errno
import logging
import math
import random
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from datetime import datetime
from pathlib import Path

from safetensors import SafetensorError

from ...core.beds import bed_slug
from ...core.channels import stream_rates_hz
from ...core.chunks import Chunk
from ...core.records import Edit, Epoch, ExternalMarker, NightEnded, NightStarted, Notice, Record, Result
from ...core.state import state_from_bytes
from ...core.summary import Summary
from ...formats.night.folder import CHECKPOINT, NightFolder
from ...formats.night.writer import NightWriter, SupersededError
from ..alarms import Latch
from ..completion import active_alarms
from ..cueing.cueing import Cueing
from ..engine import Engine
from ..setup import Setup
from .folder_worker import FolderWorker
from .model_worker import worker_for
from .source import Source

log = logging.getLogger(__name__)

CHECKPOINT_VERSION = 2  # a checkpoint only saves time: any other version is passed over, and the signal scored again
_FIRST_CHECKPOINT_S = 2.0
_CHECKPOINT_INTERVAL_S = 30.0
_SUMMARY_INTERVAL_S = 0.5  # at least, which matters in a fast replay
_DISK_CLEAR_AFTER_S = 5.0
_REPLAY_CHUNK_S = 120.0
_ALARMS_OF_A_PROCESS = ("signal_lost", "stream_fault", "disk_full", "processor_fault")  # not in the engine's state
_WHAT_A_RECORD_IS_ABOUT = {"kind", "onset_s", "time_s", "id", "status", "duration_s", "model", "active"}


class LiveNight:
    def __init__(self, engine: Engine, writer: NightWriter) -> None:
        self.engine = engine
        self.writer = writer
        self.cueing: Cueing | None = None
        self.summary: Summary | None = None
        self.time_s = engine.time_s  # of the newest sample
        self.n_external_markers = 0
        self._fault_alarm = Latch("processor_fault")
        self._rates_hz = stream_rates_hz(engine.header.channels)
        self._unrecorded: list[Chunk] = []
        self._already_logged: set[str] = set()
        self._disk_alarm = Latch("disk_full")
        self._disk_failed_at = 0.0
        self._sync_alarm = Latch("disk_full", key="sync")
        self._sync: Future[OSError | None] | None = None
        self._summary_at = math.inf
        self._summarised_at = -math.inf
        self._checkpoint_at = math.inf  # none while catching up, when the log is ahead of the engine

    @classmethod
    def begin(cls, out: Path, bed: str, source: Source, setup: Setup) -> "LiveNight":
        about = {"bed": bed, "source": source.identity, **source.about()}
        engine = setup.engine(source.channels, start_s=source.start_s, about=about, worker_for=worker_for)
        cueing = _cueing_for(engine, setup)
        path = out / bed_slug(bed) / f"{datetime.now():%Y-%m-%dT%H-%M-%S}"
        night = cls(engine, NightWriter.create(path, engine.header))
        night._checkpoint_at = time.monotonic() + _FIRST_CHECKPOINT_S
        with night._writing():
            engine.disorder_model.keep_in(night.writer.path)
        records = source.first_records()
        for record in records:
            if isinstance(record, Edit):
                engine.apply(record)
        night.log(records)
        night._begin_cueing(cueing)
        return night

    @classmethod
    def resume(cls, folder: NightFolder, source: Source, setup: Setup) -> "LiveNight | None":
        """None when the night cannot go on: it stopped too long ago, or its channels or models were different."""
        header = folder.header
        engine = _engine_like(header, source, setup)
        if engine.header != header or not source.continue_night(header, folder.signal_end_s()):
            return None
        _cueing_for(engine, setup)  # a wrong protocol is refused before the folder is taken
        writer = NightWriter(folder.path)
        try:
            checkpoint = state_from_bytes((folder.path / CHECKPOINT).read_bytes())
            if checkpoint["format_version"] != CHECKPOINT_VERSION or checkpoint["records"] > writer.n_records:
                raise ValueError("the checkpoint does not fit")
            engine.restore(checkpoint["engine"])
            n_records = checkpoint["records"]
        except (OSError, SafetensorError, ValueError, KeyError, TypeError):
            engine = _engine_like(header, source, setup)
            n_records = 0
        night = cls(engine, writer)
        night._catch_up(n_records)
        # Cueing is in no checkpoint. It begins anew after the recorded signal, so it cannot repeat a cue.
        if cueing := _cueing_for(engine, setup):
            cueing.recall(folder.records())
            night._begin_cueing(cueing)
        return night

    @property
    def is_scoring(self) -> bool:
        """After the engine has failed, the night is only recorded."""
        return self._fault_alarm.raised_id is None

    def fail(self, error: Exception) -> None:
        self._already_logged = set()
        log.error("%s: scoring has failed; the signal is still being recorded", self.engine.header.bed, exc_info=error)
        self.log(self._fault_alarm.process("Scoring has failed; the signal is still being recorded", self.time_s))

    @property
    def has_work(self) -> bool:
        return self.is_scoring and self.engine.has_work

    @property
    def has_frame_to_measure(self) -> bool:
        return self.is_scoring and self.engine.has_frame_to_measure

    @property
    def has_bookkeeping(self) -> bool:
        """Whether a summary or a checkpoint is due."""
        return self.is_scoring and min(self._summary_at, self._checkpoint_at) <= time.monotonic()

    @property
    def awaits_answers(self) -> bool:
        return self.is_scoring and self.engine.awaits_answers

    def next_samples(self) -> list[int]:
        """For each stream, the number of the first sample that has not been recorded."""
        return [self.writer.folder.end_sample(stream) for stream in range(len(self._rates_hz))]

    def receive(self, chunks: Sequence[Chunk]) -> None:
        if self.is_scoring:
            self.engine.receive(chunks)
        self._unrecorded += chunks
        self.time_s = max(self.time_s, *((chunk.end_sample - 1) / self._rates_hz[chunk.stream] for chunk in chunks))

    def record_signal(self) -> None:
        chunks = self._unrecorded
        self._unrecorded = []
        if chunks:
            with self._writing():
                self.writer.record_signal(chunks)

    def log(self, records: Sequence[Record]) -> None:
        """Records the signal so far, then these records. An edit shows in the summary at once."""
        if self._already_logged:
            records = [record for record in records if _subject(record) not in self._already_logged]
        self.record_signal()
        with self._writing():
            self.writer.append(records)
        self._read_sync_result()
        now = time.monotonic()
        if any(isinstance(record, Epoch) for record in records):
            self._summary_at = min(self._summary_at, self._summarised_at + _SUMMARY_INTERVAL_S)
        if self.summary is None or any(isinstance(record, Edit) for record in records):
            self._summary_at = -math.inf
            if self.is_scoring and not self.engine.has_frame_to_measure:
                self._summarise(complete=False)
        if self._disk_alarm.raised_id and now - self._disk_failed_at > _DISK_CLEAR_AFTER_S:
            log.info("%s: the night's folder can be written again", self.engine.header.bed)
            self.log(self._disk_alarm.clear(self.time_s))

    def do_bookkeeping(self) -> None:
        """Call it when every frame has been measured, and every record logged."""
        now = time.monotonic()
        if self._summary_at <= now and self.is_scoring:
            self._summarise(complete=False)
        if self._checkpoint_at <= now and self.is_scoring and not self.engine.has_work:
            # A random interval keeps the beds from all writing their checkpoints at the same time.
            self._checkpoint_at = now + _CHECKPOINT_INTERVAL_S * random.uniform(0.5, 1)
            with self._writing():
                state = {"records": self.writer.n_records, "engine": self.engine.state()}
                self.writer.write_checkpoint({"format_version": CHECKPOINT_VERSION, **state})

    def sync(self, worker: FolderWorker) -> None:
        """Has the night's files forced to the disk, unless the disk is still busy with the last request."""
        self._read_sync_result()
        if self._sync is None:
            self._sync = worker.sync(self.writer.files_to_sync())

    def _read_sync_result(self) -> None:
        """A failed sync raises an alarm, which only a later sync that succeeds clears."""
        if self._sync is None or not self._sync.done():
            return
        error = self._sync.result()
        self._sync = None
        trouble = error and f"The disk did not confirm a write ({error.strerror}): part of the night may be lost"
        for alarm in self._sync_alarm.process(trouble, self.time_s):
            if alarm.active:
                log.error("%s: %s", self.engine.header.bed, alarm.text)
            else:
                log.info("%s: the disk confirms writes again", self.engine.header.bed)
            with self._writing():
                self.writer.append([alarm])

    def end(self) -> None:
        """Scores what is left. The writer stays open, for publishing."""
        if not self.is_scoring:
            return  # completing the folder fills the rest with `?`
        with self._scoring():
            self.log([*self.engine.finish(), NightEnded(time_s=self.engine.time_s)])
        self._summarise(complete=True)
        with self._writing():
            (self.writer.path / CHECKPOINT).unlink(missing_ok=True)

    def _begin_cueing(self, cueing: Cueing | None) -> None:
        self.cueing = cueing
        if cueing:
            self.log(cueing.first_records())

    def _summarise(self, *, complete: bool) -> None:
        self._summary_at = math.inf
        self._summarised_at = time.monotonic()
        with self._scoring(), self._writing():
            self.summary = self.engine.summary(complete=complete)
            self.writer.write_summary(self.summary)

    @contextlib.contextmanager
    def _scoring(self) -> Iterator[None]:
        try:
            yield
        except SupersededError:
            raise
        except Exception as error:
            self.fail(error)

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        """A disk that fails raises an alarm, and stops nothing."""
        try:
            yield
        except OSError as error:
            self._disk_failed_at = time.monotonic()
            cause = "The disk is full" if error.errno in (errno.ENOSPC, errno.EDQUOT) else f"{error.strerror}"
            for alarm in self._disk_alarm.process(f"{cause}: the signal is not being recorded", self.time_s):
                log.error("%s: %s", self.engine.header.bed, alarm.text)
                with contextlib.suppress(OSError):
                    self.writer.append([alarm])

    def _catch_up(self, n_checkpointed: int) -> None:
        folder = self.writer.folder
        logged = list(folder.records())
        later = logged[n_checkpointed:]
        self.n_external_markers = sum(isinstance(record, ExternalMarker) for record in logged)
        self.time_s = folder.signal_end_s()
        stale = [alarm for alarm in active_alarms(logged) if alarm.alarm in _ALARMS_OF_A_PROCESS]
        text = (
            f"The processor stopped here, and resumed from {'its checkpoint' if n_checkpointed else 'the recording'}."
        )
        self.log([alarm.model_copy(update={"active": False, "time_s": self.time_s}) for alarm in stale])
        with self._scoring():
            self._already_logged = {_subject(record) for record in later if isinstance(record, Result)}
            for chunks in _recorded_signal(folder, self.engine.time_s):
                self.log(self.engine.process(chunks))
            for edit in later:
                if isinstance(edit, Edit):
                    self.engine.apply(edit)
            self._summarise(complete=False)
        self._checkpoint_at = time.monotonic() + _FIRST_CHECKPOINT_S
        self.log([Notice(time_s=self.time_s, text=text)])


def _recorded_signal(folder: NightFolder, start_s: float) -> Iterator[list[Chunk]]:
    """Each stream only as far as it was recorded: the rest may be in the checkpoint, or still to come."""
    while start_s < folder.signal_end_s():
        chunks = folder.signal(start_s, start_s := start_s + _REPLAY_CHUNK_S)
        counts = (folder.end_sample(chunk.stream) - chunk.first_sample for chunk in chunks)
        pairs = zip(chunks, counts, strict=True)
        yield [Chunk(chunk.stream, chunk.first_sample, chunk.samples[:, :count]) for chunk, count in pairs if count > 0]


def _cueing_for(engine: Engine, setup: Setup) -> Cueing | None:
    return setup.cueing(engine) if setup.cue and setup.cue.is_for(engine.header.bed) else None


def _engine_like(header: NightStarted, source: Source, setup: Setup) -> Engine:
    about = {name: getattr(header, name) for name in ("bed", "source", *source.about())}
    return setup.engine(source.channels, start_s=header.start_s, about=about, worker_for=worker_for)


def _subject(record: Record) -> str:
    return record.model_dump_json(include=_WHAT_A_RECORD_IS_ABOUT | ({"text"} if isinstance(record, Notice) else set()))

"""Runs one live night: samples from a source into the night, and the alarms that need a clock."""

import logging
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...core.channels import stream_rates_hz
from ...core.chunks import Chunk
from ...core.errors import InputError
from ...core.limits import MAX_DURATION_S, MAX_EXTERNAL_MARKERS
from ...core.records import (
    WINDOW_S,
    Acknowledgement,
    Alarm,
    CueSwitch,
    Edit,
    Estimate,
    ExternalMarker,
    Notice,
    Record,
    Result,
)
from ...transport.bus.messages import Status
from ...transport.event_stream import EventOutlets, SignalState
from ...transport.lsl import lsl
from ...transport.replay_protocol import LONG_STEP_S
from ...transport.stage_stream import StageOutlet
from ..alarms import Latch
from ..completion import refusal
from ..inference import Job
from .client_markers import ClientMarkers
from .cues import LiveCues
from .night import LiveNight
from .sample_clock import SampleClock
from .source import Source

log = logging.getLogger(__name__)

_MAX_FRAMES_A_TURN = 12  # so that a bed that is catching up does not hold up the others
_QUIET_S = 1.2 * LONG_STEP_S  # after a longer silence a source is pulled, whether or not it has news
_LATE_FRAME_S = 1.5  # a frame that is later than this is no longer expected at any moment


class NightRunner:
    def __init__(
        self, source: Source, night: LiveNight, outlet: StageOutlet, events: EventOutlets, *, signal_lost_s: float
    ) -> None:
        self.source = source
        self.night = night
        self._outlet = outlet
        self.bed = night.engine.header.bed
        self._rates_hz = stream_rates_hz(source.channels)
        self._main_stream = source.channels[next(iter(night.engine.header.leads.values()))[0]].stream
        self._lost_after_s = signal_lost_s + 2 / self._rates_hz[self._main_stream]
        self._lost = Latch("signal_lost")
        self._silent_s = 0.0
        self._inference_ms = 0.0
        self._lost_samples = 0
        self._reached = night.next_samples()
        self._records: list[Record] = []
        self._events = events
        self.client_markers = ClientMarkers(self.bed)
        self._clock = SampleClock(source)
        self._clock_stream = night.cueing.stream if night.cueing else self._main_stream
        self._cues = LiveCues(night.cueing, self._clock, events, lsl().local_clock) if night.cueing else None

    @property
    def is_lost(self) -> bool:
        return self._lost.raised_id is not None

    @property
    def has_unsent_records(self) -> bool:
        return bool(self._records)

    @property
    def is_over(self) -> bool:
        return self.source.state == "ended" and not (self._is_behind or self.night.has_frame_to_measure)

    @property
    def is_timed(self) -> bool:
        """Whether cues, or the markers of a user's program, go by the moment at which samples arrive."""
        return bool(self._cues) or self.client_markers.has_clients

    @property
    def needs_short_steps(self) -> bool:
        """Whether it is a replay that must not send whole seconds at a time."""
        return (self.is_timed or self._lost_after_s < 2 * LONG_STEP_S) and self.source.replay is not None

    @property
    def may_wait_s(self) -> float:
        """How long the next pull can wait without delaying a result."""
        if self.is_timed or self._is_behind:
            return 0.0
        wait_s = self.source.wait_s(self.night.engine.time_s + WINDOW_S)
        is_expected = wait_s > -_LATE_FRAME_S and self.night.is_scoring and not self.is_lost
        return max(0.0, wait_s) if is_expected else math.inf

    def is_worth_pulling(self, waited_s: float) -> bool:
        is_silent = self._silent_s + waited_s > min(_QUIET_S, self._lost_after_s)
        return is_silent or self.is_timed or self.source.may_have_news

    def pull(self, waited_s: float) -> list[Chunk]:
        chunks = self.source.pull(waited_s)
        self._silent_s = self._silent_s + waited_s if self.source.state == "playing" else 0.0
        for chunk in chunks:
            is_new = chunk.end_sample > self._reached[chunk.stream]
            if is_new and chunk.stream == self._main_stream and np.isfinite(chunk.samples).any():
                self._silent_s = 0.0
            self._lost_samples += max(0, chunk.first_sample - self._reached[chunk.stream])
            self._reached[chunk.stream] = max(self._reached[chunk.stream], chunk.end_sample)
        if chunks:
            self._note_arrival(chunks)
            self._cue(chunks, [])
            self.night.receive(chunks)
            self.night.record_signal()
        self._take_from_source()
        self._records += self._lost.process(
            "Signal lost" if self._silent_s > self._lost_after_s else None, self.night.time_s
        )
        return chunks

    def work(self) -> Job[list[Result]] | None:
        """It may leave a frame for `measure`; but cues must know of an arousal as soon as of the stage."""
        if not self.night.has_work:
            return None
        return self.night.engine.work(max_frames=_MAX_FRAMES_A_TURN, stage_first=not self._cues)

    def measure(self) -> None:
        """Runs the analyses on the frame that was last staged, if that is still to do."""
        if self.night.has_frame_to_measure:
            try:
                self._records += self.night.engine.measure()
            except Exception as error:
                self._fail(error)

    def take(self, outcome: list[Result] | Exception, *, took_ms: float) -> None:
        if isinstance(outcome, Exception):
            self._fail(outcome)
            return
        self._records += outcome
        self._inference_ms = round(took_ms, 2)
        for result in outcome:
            if isinstance(result, Estimate):
                self._outlet.push(result)
        self._cue([], outcome)

    def edit(self, edit: Edit) -> None:
        self.measure()
        try:
            edit = self.night.engine.checked(edit)
        except InputError as error:
            self._records.append(refusal(edit, error, self.night.time_s))
            return
        if isinstance(edit, Acknowledgement):
            edit = edit.model_copy(update={"time_s": self.night.time_s})
            log.info("%s: alarm %r acknowledged", self.bed, edit.alarm_id)
        if isinstance(edit, CueSwitch):
            edit = edit.model_copy(update={"time_s": self.night.time_s})
            log.info("%s: cues are %s", self.bed, "stopped" if edit.stopped else "allowed again")
            if self.night.cueing:
                self.night.cueing.is_stopped = edit.stopped
        self.night.engine.apply(edit)
        self._records.append(edit)

    def save(self) -> None:
        records = self._records
        self._records = []
        is_scored = self.source.state == "playing" and self.night.is_scoring and not self.is_lost
        self._events.push(*records, SignalState(time_s=self.night.time_s, lost=not is_scored))
        self.night.log(records)
        for record in records:
            if isinstance(record, Alarm):
                level, change = (logging.WARNING, "alarm") if record.active else (logging.INFO, "cleared")
                log.log(level, "%s: %s at %.0f s: %s", self.bed, change, record.time_s, record.text)
            elif isinstance(record, Notice):
                log.info("%s: %s", self.bed, record.text)

    def end(self) -> None:
        self._take_from_source(is_last=True)
        self._records += self._lost.clear(self.night.time_s)
        self.save()
        self._events.push(SignalState(time_s=self.night.time_s, lost=True))
        self.client_markers.close()
        self.night.end()

    def status(self) -> Status:
        source = self.source
        night = self.night
        behind_s = 0.0 if self.is_lost else max(0.0, source.position_s - night.engine.time_s - WINDOW_S)
        playing = "paused" if source.state == "paused" else "live"
        return Status(
            bed=self.bed,
            state="fault" if not night.is_scoring else "lost" if self.is_lost else playing,
            detail="" if night.is_scoring else "Scoring has failed; see the processor's log.",
            time_s=night.time_s,
            lag_s=round(behind_s / (source.replay.speed if source.replay else 1), 2),
            lost_samples=self._lost_samples,
            measured_rates_hz=source.measured_rates_hz,
            inference_ms=self._inference_ms,
            replay=source.replay,
            cueing=self._cues.status() if self._cues else None,
        )

    @property
    def _is_behind(self) -> bool:
        return self.night.has_work or self.night.awaits_answers

    def _fail(self, error: Exception) -> None:
        self.save()
        self.night.fail(error)

    def _note_arrival(self, chunks: Sequence[Chunk]) -> None:
        if self.is_timed:
            for chunk in chunks:
                if chunk.stream == self._clock_stream and chunk.samples.size:
                    self._clock.note((chunk.end_sample - 1) / self._rates_hz[chunk.stream], lsl().local_clock())

    def _cue(self, chunks: Sequence[Chunk], results: Sequence[Result]) -> None:
        if self._cues:
            self._records += self._cues.process(chunks, results) if self.night.is_scoring else self._cues.fail()

    def _from_clients(self) -> Iterator[ExternalMarker]:
        for stamp, text in self.client_markers.pull():
            origin = self._clock.origin(lsl().local_clock()) if self.source.state == "playing" else None
            time_s = self.night.time_s if origin is None else stamp - origin
            if 0 <= time_s <= MAX_DURATION_S:
                yield ExternalMarker.of(time_s, text, "client")

    def _take_from_source(self, *, is_last: bool = False) -> None:
        night = self.night
        for record in (*self.source.take_records(is_last=is_last), *self._from_clients()):
            if not isinstance(record, ExternalMarker):
                self._records.append(record)
            elif night.n_external_markers < MAX_EXTERNAL_MARKERS:
                self._records.append(record)
                night.n_external_markers += 1
                if night.n_external_markers == MAX_EXTERNAL_MARKERS:
                    text = f"The night has {MAX_EXTERNAL_MARKERS:,} markers, which is the limit. No more are recorded."
                    self._records.append(Notice(time_s=record.time_s, text=text))

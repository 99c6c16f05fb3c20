"""Runs one live night: samples from a source into the night, and the alarms that need a clock."""

import logging

import numpy as np

from ...core.channels import stream_rates_hz
from ...core.chunks import Chunk
from ...core.errors import InputError
from ...core.limits import MAX_EXTERNAL_MARKERS
from ...core.records import WINDOW_S, Acknowledgement, Alarm, Edit, Estimate, ExternalMarker, Notice, Record, Result
from ...transport.bus.messages import Status
from ...transport.stage_stream import StageOutlet
from ..alarms import Latch
from ..completion import refusal
from ..inference import Job
from .night import LiveNight
from .source import Source

log = logging.getLogger(__name__)

_MAX_FRAMES_A_TURN = 12  # so that a bed that is catching up does not hold up the others


class NightRunner:
    def __init__(self, source: Source, night: LiveNight, outlet: StageOutlet, *, signal_lost_s: float) -> None:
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

    @property
    def is_lost(self) -> bool:
        return self._lost.raised_id is not None

    @property
    def has_unsent_records(self) -> bool:
        return bool(self._records)

    @property
    def is_over(self) -> bool:
        return self.source.state == "ended" and not self.night.has_work and not self.night.awaits_answers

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
            self.night.receive(chunks)
        self._take_from_source()
        self._records += self._lost.process(
            "Signal lost" if self._silent_s > self._lost_after_s else None, self.night.time_s
        )
        return chunks

    def work(self) -> Job[list[Result]] | None:
        return self.night.engine.work(max_frames=_MAX_FRAMES_A_TURN) if self.night.has_work else None

    def take(self, outcome: list[Result] | Exception, *, took_ms: float) -> None:
        if isinstance(outcome, Exception):
            self.save()
            self.night.fail(outcome)
            return
        self._records += outcome
        self._inference_ms = round(took_ms, 2)
        for result in outcome:
            if isinstance(result, Estimate):
                self._outlet.push(result)

    def edit(self, edit: Edit) -> None:
        try:
            edit = self.night.engine.checked(edit)
        except InputError as error:
            self._records.append(refusal(edit, error, self.night.time_s))
            return
        if isinstance(edit, Acknowledgement):
            edit = edit.model_copy(update={"time_s": self.night.time_s})
            log.info("%s: alarm %r acknowledged", self.bed, edit.alarm_id)
        self.night.engine.apply(edit)
        self._records.append(edit)

    def save(self) -> None:
        records = self._records
        self._records = []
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
        )

    def _take_from_source(self, *, is_last: bool = False) -> None:
        night = self.night
        for record in self.source.take_records(is_last=is_last):
            if not isinstance(record, ExternalMarker):
                self._records.append(record)
            elif night.n_external_markers < MAX_EXTERNAL_MARKERS:
                self._records.append(record)
                night.n_external_markers += 1
                if night.n_external_markers == MAX_EXTERNAL_MARKERS:
                    text = f"The night has {MAX_EXTERNAL_MARKERS:,} markers, which is the limit. No more are recorded."
                    self._records.append(Notice(time_s=record.time_s, text=text))

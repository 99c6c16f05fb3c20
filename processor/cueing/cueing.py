"""Chunks and the engine's results in, cues out. Any chunking gives the same cues, so `score` agrees with a live run."""

from collections.abc import Iterable
from typing import Any

from ...core.chunks import Chunk, sample_at
from ...core.errors import InputError
from ...core.records import WINDOW_S, Cue, CueHold, CueProtocol, CueRecord, CueSwitch, NightStarted, Record, Result
from ...core.state import Stateful
from .disturbances import Disturbances, finite_runs
from .lead_buffer import LeadBuffer, cue_leads
from .permission import Permission
from .protocol import Protocol
from .responses import Responses
from .schedule import Schedule
from .slow_wave import Coefficients, PhasePredictor, shipped_coefficients
from .ticks import TICK_HZ, Floats, ticks_in


class Cueing(Stateful):
    """Cues one bed from `start_s`, which is where the engine has got to. `hop_s` is the time between its estimates.

    Samples wait until the engine's results for the time before them have come. So a stage is never stale: if it is
    late, the cues are late, and a live bed drops them.
    """

    state_fields = (
        *("_buffer", "_permission", "_schedule", "_disturbances", "_predictor", "_responses"),
        *("_lead", "is_stopped", "_hold", "_held_until_s", "_logged_reason"),
    )

    def __init__(
        self,
        protocol: Protocol,
        night: NightStarted,
        *,
        start_s: float | None = None,
        hop_s: float = WINDOW_S,
        coefficients: Coefficients | None = None,
    ) -> None:
        if unknown := [stage for stage in protocol.stages if stage not in night.stages]:
            raise InputError(f"cue.stages: there is no stage {unknown[0]!r}; choose among {', '.join(night.stages)}")
        self.protocol = protocol
        self._labels = cue_leads(protocol, night)
        self._coefficients = coefficients or shipped_coefficients()
        start_s = night.start_s if start_s is None else start_s
        self._buffer = LeadBuffer(night, self._labels, start_s=start_s)
        self._permission = Permission(protocol, night, self._labels, start_s=start_s, hop_s=hop_s)
        self._schedule = Schedule(protocol)
        self.is_stopped = False
        self._hold = "warm_up"  # the cause of the latest wait for stable sleep
        self._held_until_s = start_s
        self._logged_reason = "warm_up"
        self._follow(self._labels[0])

    @property
    def stream(self) -> int:
        return self._buffer.stream

    @property
    def time_s(self) -> float:
        """Of the last sample that has been judged."""
        return (self._buffer.next_sample - 1) / self._buffer.rate_hz

    @property
    def waiting_s(self) -> float:
        """How much signal waits for the engine's results."""
        return (self._buffer.end_sample - self._buffer.next_sample) / self._buffer.rate_hz

    @property
    def reason(self) -> str:
        """Why no cue may come now, or ""."""
        if self.is_stopped:
            return "stopped"
        return self._logged_reason or ("off_block" if self._schedule.is_off(self.time_s) else "")

    def first_records(self) -> list[CueRecord]:
        time_s = self._buffer.next_sample / self._buffer.rate_hz
        settings = self.protocol.model_dump(mode="json", exclude={"beds"}) | {"leads": self._labels}
        return [CueProtocol(time_s=time_s, settings=settings), CueHold(time_s=time_s, reason="warm_up")]

    def recall(self, records: Iterable[Record]) -> None:
        """Goes on from the log of a night that another processor began."""
        for record in records:
            if isinstance(record, Cue):
                self._schedule.add(record.time_s)
            elif isinstance(record, CueSwitch):
                self.is_stopped = record.stopped

    def hold(self, cause: str) -> None:
        """For a cause that the samples do not show. Cues resume as after any disturbance."""
        self._disturb(cause, self.time_s)

    def process(self, chunks: Iterable[Chunk], results: Iterable[Result] = ()) -> list[CueRecord]:
        buffer = self._buffer
        permission = self._permission
        for chunk in chunks:
            buffer.add(chunk)
        permission.add(results)
        records: list[CueRecord] = []
        while buffer.next_sample < buffer.end_sample:
            first = buffer.next_sample
            end = min(buffer.end_sample, sample_at(permission.next_change_s, buffer.rate_hz))
            if end > first:
                records += self._judge(first, buffer.take(self._lead, end))
            elif permission.advance():
                records += self._responses.take()
                self._take_permission()
            else:
                break
        return records

    def _follow(self, lead: str) -> None:
        rate_hz = self._buffer.rate_hz
        protocol = self.protocol
        self._lead = lead
        self._disturbances = Disturbances(rate_hz)
        self._responses = Responses(rate_hz)
        self._predictor = PhasePredictor(
            rate_hz, phase_deg=protocol.phase_deg, horizon_s=protocol.horizon_s, coefficients=self._coefficients
        )

    def _take_permission(self) -> None:
        permission = self._permission
        self._disturbances.learn()
        if permission.lead != self._lead:
            self._follow(permission.lead)
            self._disturb("lead_change", self.time_s)
        if permission.aroused_until_s + self.protocol.resume_after_s > max(self._held_until_s, self.time_s):
            self._disturb("arousal", permission.aroused_until_s)

    def _disturb(self, cause: str, time_s: float) -> None:
        """A wait keeps the name of what began it."""
        if time_s >= self._held_until_s:
            self._hold = cause
        self._held_until_s = max(self._held_until_s, time_s + self.protocol.resume_after_s)

    def _judge(self, first_sample: int, samples: Floats) -> list[CueRecord]:
        """The engine's results are the same for all these samples."""
        rate_hz = self._buffer.rate_hz
        self._responses.add(first_sample, samples)
        records: list[CueRecord] = []
        for first, end, is_there in finite_runs(samples):
            start = first_sample + first
            ticks = ticks_in(start, end - first, rate_hz)[0].tolist()
            passings = {}
            if is_there:
                causes = self._disturbances.process(start, samples[first:end])
                if self.protocol.mode == "slow-wave":
                    passings = self._predictor.process(start, samples[first:end])
            else:
                causes = ["gap"] * len(ticks)
                self._disturbances.restart()
                self._predictor.restart()
                self._disturb("gap", start / rate_hz)  # it may lie between two ticks
            for at, (tick, cause) in enumerate(zip(ticks, causes, strict=True)):
                time_s = tick / TICK_HZ
                reason = self._reason_at(time_s, cause)
                if reason != self._logged_reason:
                    self._logged_reason = reason
                    records.append(CueHold(time_s=time_s, reason=reason))
                if not reason and (cue := self._cue(time_s, passings.get(at))):
                    records.append(cue)
        return records

    def _reason_at(self, time_s: float, cause: str) -> str:
        permission = self._permission
        of_engine = permission.reason
        if cause or of_engine:
            self._disturb(cause or of_engine, time_s)
        if self.is_stopped:
            return "stopped"
        if self._schedule.is_used_up:
            return "maximum"
        if of_engine:
            self._hold = "settling"
            return of_engine
        since_s = permission.in_stage_since_s
        if time_s < self._held_until_s:
            return self._hold
        return "settling" if since_s is None or time_s - since_s < self.protocol.time_in_stage_s else ""

    def _cue(self, time_s: float, passing: tuple[float, float] | None) -> Cue | None:
        protocol = self.protocol
        ahead_s = protocol.horizon_s
        aim: dict[str, Any] = {}
        if protocol.mode == "slow-wave":
            if passing is None or passing[1] < protocol.least_amplitude_uv:
                return None
            ahead_s = passing[0]
            aim = {"phase_deg": protocol.phase_deg, "amplitude_uv": round(passing[1], 1)}
        sound_s = round(time_s + ahead_s, 4)
        if not self._schedule.allows(sound_s):
            return None
        name, is_sham = self._schedule.add(sound_s)
        number = self._schedule.n_cues
        self._responses.expect(number, sound_s)
        stage = self._permission.stage
        return Cue(number=number, time_s=sound_s, cue=name, sham=is_sham, stage=stage, lead=self._lead, **aim)

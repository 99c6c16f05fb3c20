"""Desaturations, the oximeter's readings, and the alarm on them."""

import math
from collections.abc import Sequence
from statistics import median_high
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from ...core.channels import Role
from ...core.declarations import AlarmType, EventType, Index, Vital
from ...core.records import Event
from ...core.state import Stateful
from ..alarms import Latch, Limit
from ..signal.block import Block, Lead, Trace
from ..signal.framing import count_by_frame
from ..summary.night_so_far import NightSoFar
from .analysis import Analysis, Findings, Indices
from .candidates import Candidate, candidate, end_of, provisional, settled
from .ticks import on_ticks

LOW_SPO2 = 90.0
_PLAUSIBLE = (40.0, 100.5)
_CODES_BELOW = 10.0  # lower values mean "no reading"; from here to the plausible range they still alarm
_LEAST_FALL = 3.0  # the names of the indices and subtypes state these two
_DEEP_FALL = 4.0
_ROUNDING = 0.05  # a file's digital steps turn a fall of 3 into one of 2.99
_RIPPLE = 0.5  # less than an oximeter's step of 1: no new peak or nadir in time
_MAX_HOLE_S = 5


class Saturation(NamedTuple):
    """Shared in each frame."""

    at_most: float | None  # SpO2, or the bottom of the plausible range if it lies under that; None without a reading
    open_nadir_s: float  # the lowest point so far of a fall that is still undecided, or inf


class Reading(NamedTuple):
    """One frame of one oximeter."""

    label: str
    seconds: list[float]  # in per cent; NaN where it is not plausible
    is_under_range: bool  # most of it is too low to be a figure, and yet is no code for a missing reading


class Oximetry(Analysis):
    """Desaturations are confirmed in any stage, so that they can be counted again when a person corrects one."""

    reads = (Role.SPO2,)
    events = (
        EventType(
            "desaturation",
            label="Desaturation",
            lane="Desaturation",
            role=Role.SPO2,
            colour="salmon",
            subtype_labels={"3%": "3 to 4 %", "4%": "4 % or more"},
        ),
    )
    indices = (
        Index("odi3", label="ODI 3 %", unit="/h", checked_on="real"),
        Index("odi4", label="ODI 4 %", unit="/h", checked_on="simulated"),
        Index("odi3_recording", label="ODI 3 %, wake included", unit="/h", checked_on="simulated"),
        Index("under_90_min", label="SpO₂ under 90 %", form="duration", checked_on="simulated"),
        Index("under_90_share", label="SpO₂ under 90 %, share", form="share", checked_on="simulated"),
        Index("spo2_mean", label="Mean SpO₂", unit="%", checked_on="simulated"),
        Index("spo2_min", label="Lowest SpO₂", unit="%", checked_on="simulated"),
    )
    alarms = (AlarmType("low_spo2", label="Low SpO₂", urgent=True),)
    vitals = (Vital("spo2", label="SpO₂", unit="%", role=Role.SPO2, axis=(70, 100), guide=90, shows_lowest=True),)
    state_fields = ("in_percent", "last_three", "hole_s", "falls", "low_spo2")

    class Settings(Analysis.Settings):
        baseline_s: int = Field(default=120, ge=1, le=3600)  # a fall is measured from the peak within this time
        recovery_s: float = Field(default=120.0, gt=0)  # from the nadir until SpO2 has risen by 3 points
        grave_fall: float = Field(default=10.0, gt=0)  # a fall this deep needs no recovery, after `grave_fall_s`
        grave_fall_s: float = Field(default=20.0, ge=0)
        spo2_below: float = Field(default=88.0, ge=50, le=100)  # this and the rest are the alarm's
        spo2_clear_at: float = Field(default=91.0, ge=50, le=100)
        spo2_s: float = Field(default=20.0, ge=0)
        spo2_clear_s: float = Field(default=20.0, ge=0)

        @model_validator(mode="after")
        def _clears_above_where_it_fires(self) -> Self:
            if self.spo2_clear_at < self.spo2_below:
                raise ValueError("spo2_clear_at must not be below spo2_below")
            return self

    settings: Settings

    def start(self, leads: Sequence[Lead]) -> None:
        settings = self.settings
        self.in_percent = {lead.label: False for lead in leads if lead.role is Role.SPO2}  # else it may be a fraction
        self.last_three: list[float] = []
        self.hole_s = 0
        self.falls = Falls(settings)
        self.low_spo2 = Limit(
            Latch("low_spo2", raise_after_s=settings.spo2_s, clear_after_s=settings.spo2_clear_s),
            f"SpO2 under {settings.spo2_below:g} %",
            limit=settings.spo2_below,
            clear_at=settings.spo2_clear_at,
        )

    def process(self, block: Block, findings: Sequence[Findings]) -> None:
        by_oximeter = [self._read(block, trace) for trace in block.of(Role.SPO2)]
        for found, *readings in zip(findings, *by_oximeter, strict=True):
            reading = next((each for each in readings if not all(map(math.isnan, each.seconds))), readings[0])
            if valid := self._follow(reading, found):
                low_s = sum(value < LOW_SPO2 - _ROUNDING for value in valid)
                found.measure(spo2=round(median_high(valid), 1), spo2_min=round(min(valid), 1), spo2_s=len(valid))
                found.measure(spo2_max=round(max(valid), 1), spo2_mean=round(sum(valid) / len(valid), 1))
                found.measure(under_90_s=low_s or None)
            else:
                found.faults[Role.SPO2] = "giving no reading"
            at_most = found.measures.get("spo2")
            if at_most is None and any(each.is_under_range for each in readings):
                found.measure(spo2_under_range=1)
                at_most = _PLAUSIBLE[0]
            found.share(Saturation(at_most, self.falls.open_nadir_s))
            if not found.is_blank:
                found.alarms += self.low_spo2.process(at_most, found.end_s, found.duration_s)

    def finish(self, findings: Findings) -> None:
        findings.events += self.falls.interrupt()

    def _read(self, block: Block, trace: Trace) -> list[Reading]:
        low, high = _PLAUSIBLE
        label = trace.lead.label
        percent = trace.samples
        lengths = np.diff(trace.edges)
        is_fraction = np.zeros(len(percent), bool)
        if not self.in_percent[label]:
            in_percent = count_by_frame((percent >= low) & (percent <= high), trace.edges).cumsum() > 0
            self.in_percent[label] = bool(in_percent[-1])
            is_fraction = np.repeat(~in_percent, lengths) & (percent <= high / 100)
        percent = np.where(is_fraction, percent * 100, percent)
        # Dropouts go before a fast channel is averaged, or half a second of zeros would read as 48 %.
        plausible = np.where((percent >= low) & (percent <= high), np.minimum(percent, 100), np.nan)
        is_under = 2 * count_by_frame((percent >= _CODES_BELOW) & (percent < low), trace.edges) > lengths
        seconds = on_ticks(block, trace, 1.0, plausible).tolist()
        return [Reading(label, *of_frame) for of_frame in zip(seconds, is_under.tolist(), strict=True)]

    def _follow(self, reading: Reading, findings: Findings) -> list[float]:
        """Finds the falls in one frame, and returns its valid seconds."""
        valid: list[float] = []
        for second, value in enumerate(reading.seconds):
            if not math.isnan(value):
                # The median of three removes single wrong readings, and lags by a second.
                self.last_three = [*(self.last_three[-2:] or [value, value]), value]
                valid.append(sorted(self.last_three)[1])
                self.hole_s = 0
                findings.events += self.falls.add(findings.onset_s + second - 1, valid[-1], reading.label)
                continue
            self.hole_s += 1
            if self.hole_s <= _MAX_HOLE_S:
                self.falls.repeat_last()
            else:
                self.last_three = []
                findings.events += self.falls.interrupt()
        return valid

    def summarise(self, night: NightSoFar) -> Indices:
        stages = night.stages
        during = stages.sleep if stages.any_scored else stages.all
        seconds = night.total("spo2_s").dot(during)
        low_s = night.total("under_90_s").dot(during)
        weighted = night.summed(night.by_frame("spo2") * night.by_frame("spo2_s")).dot(during)
        lowest = night.values("spo2_min", during)
        desaturations = night.count("desaturation")
        return {
            "odi3": night.rate(desaturations, "spo2_s", stages.sleep),
            "odi4": night.rate(night.count("desaturation", "4%"), "spo2_s", stages.sleep),
            "odi3_recording": night.rate_without_stages(desaturations, "spo2_s"),
            "under_90_min": low_s / 60 if seconds else None,
            "under_90_share": low_s / seconds if seconds else None,
            "spo2_mean": weighted / seconds if seconds else None,
            "spo2_min": lowest.min() if len(lowest) else None,
        }


class Falls(Stateful):
    """A desaturation is a trough. It runs from the last second at the recent peak to the nadir.

    A fall that never recovers is no trough: SpO2 also sinks at sleep onset, and after the overshoot of deep breaths.
    It counts all the same if it is very deep.
    """

    state_fields = ("recent", "fall", "peak", "nadir", "read_s")

    def __init__(self, settings: Oximetry.Settings) -> None:
        self._settings = settings
        self.recent: list[float] = []  # each second since the last desaturation
        self.fall: Candidate | None = None
        self.peak = 0.0
        self.nadir = 0.0
        self.read_s = 0.0  # the time of the latest reading

    @property
    def open_nadir_s(self) -> float:
        return math.inf if self.fall is None else end_of(self.fall)

    def add(self, time_s: float, value: float, label: str) -> list[Event]:
        self.read_s = time_s
        if self.fall is None:
            self.recent.append(value)
            del self.recent[: -self._settings.baseline_s - 1]
            self.peak = max(self.recent)
            self.nadir = value
            if self.peak - value < _LEAST_FALL - _ROUNDING:
                return []
            ago_s = next(ago for ago, past in enumerate(reversed(self.recent)) if past > self.peak - _RIPPLE)
            self.fall = candidate("desaturation", time_s - ago_s, time_s, label, self._subtype())
            return [provisional(self.fall)]
        since_onset_s = round(time_s - self.fall["onset_s"], 2)
        if value < self.nadir - _RIPPLE / 5:
            self.nadir = value
            self.fall["duration_s"] = since_onset_s
            self.fall["subtype"] = self._subtype()
        has_recovered = value - self.nadir >= _LEAST_FALL - _ROUNDING
        if not has_recovered and since_onset_s - self.fall["duration_s"] < self._settings.recovery_s:
            return []
        self.recent = [value]
        return self._end(has_recovered=has_recovered)

    def repeat_last(self) -> None:
        self.recent += self.recent[-1:]

    def interrupt(self) -> list[Event]:
        """A slight or brief fall that ends in no reading at all is a probe that slipped off."""
        self.recent = []
        return self._end(has_recovered=False)

    def _subtype(self) -> str:
        return "4%" if self.peak - self.nadir >= _DEEP_FALL - _ROUNDING else "3%"

    def _end(self, *, has_recovered: bool) -> list[Event]:
        fall = self.fall
        self.fall = None
        if fall is None:
            return []
        is_deep = self.peak - self.nadir >= self._settings.grave_fall - _ROUNDING
        is_grave = is_deep and self.read_s - fall["onset_s"] >= self._settings.grave_fall_s
        return [settled(fall, confirmed=has_recovered or is_grave)]

"""Desaturations, and the oximeter's readings."""

import math
from statistics import median_high

import numpy as np

from ...core.channels import Role
from ...core.records import Event
from ...core.state import Stateful
from ..signal.frame import Frame
from . import rules
from .events import Candidate, candidate, end_of, provisional, settled
from .ticks import middle, on_ticks

_ROUNDING = 0.05  # a file's digital steps turn a fall of 3 into one of 2.99
_RIPPLE = 0.5  # less than an oximeter's step of 1: no new peak or nadir in time
_MAX_HOLE_S = 5


class Oximetry(Stateful):
    """A desaturation is a trough. It runs from the last second at the recent peak to the nadir.

    A fall that never recovers is no trough: SpO2 also sinks at sleep onset, and after the overshoot of deep breaths.
    """

    state_fields = ("in_percent", "last_three", "recent", "hole_s", "fall", "peak", "nadir", "nadirs_s")

    def __init__(self) -> None:
        self.in_percent = False
        self.last_three: list[float] = []
        self.recent: list[float] = []  # each second since the last desaturation
        self.hole_s = 0
        self.fall: Candidate | None = None
        self.peak = self.nadir = 0.0
        self.nadirs_s: list[float] = []  # of the latest confirmed desaturations

    def process(self, frame: Frame) -> tuple[list[Event], dict[str, float]]:
        label, readings = self._readings(frame)
        events: list[Event] = []
        valid: list[float] = []
        for second, reading in enumerate(readings):
            if math.isnan(reading):
                events += self._miss()
                continue
            # The median of three removes single wrong readings, and lags by a second.
            self.last_three = [*(self.last_three[-2:] or [reading, reading]), reading]
            valid.append(sorted(self.last_three)[1])
            self.hole_s = 0
            events += self._follow(frame.onset_s + second - 1, valid[-1], label)
        if not valid:
            return events, {}
        measures: dict[str, float] = {
            "spo2": round(median_high(valid), 1),
            "spo2_min": round(min(valid), 1),
            "spo2_s": len(valid),
        }
        low_s = sum(value < rules.LOW_SPO2 - _ROUNDING for value in valid)
        if low_s:
            measures["under_90_s"] = low_s
        return events, measures

    def finish(self) -> list[Event]:
        return self._end(confirmed=False)

    @property
    def open_nadir_s(self) -> float:
        """The lowest point so far of a fall that is still undecided."""
        return math.inf if self.fall is None else end_of(self.fall)

    def _readings(self, frame: Frame) -> tuple[str, list[float]]:
        """Each second of the first oximeter that reads anything, in per cent; NaN where it is not plausible."""
        low, high = rules.PLAUSIBLE_SPO2
        label, readings = "", []
        for trace in frame.of(Role.SPO2):
            samples = trace.samples
            self.in_percent = self.in_percent or bool(((samples >= low) & (samples <= high)).any())
            percent = samples if self.in_percent else samples * 100
            # Dropouts go before a fast channel is averaged, or half a second of zeros would read as 48 %.
            plausible = np.where((percent >= low) & (percent <= high), np.minimum(percent, 100), np.nan)
            label, readings = trace.lead.label, on_ticks(frame, trace, 1.0, plausible).tolist()
            if not all(map(math.isnan, readings)):
                break
        return label, readings

    def _miss(self) -> list[Event]:
        """A fall that ends in no reading at all is a probe that slipped off."""
        self.hole_s += 1
        if self.hole_s <= _MAX_HOLE_S:
            self.recent += self.recent[-1:]
            return []
        self.recent, self.last_three = [], []
        return self._end(confirmed=False)

    def _follow(self, time_s: float, value: float, label: str) -> list[Event]:
        if self.fall is None:
            self.recent.append(value)
            del self.recent[: -rules.SPO2_BASELINE_S - 1]
            self.peak, self.nadir = max(self.recent), value
            if self.peak - value < rules.DESATURATION_MIN_FALL - _ROUNDING:
                return []
            ago_s = next(ago for ago, past in enumerate(reversed(self.recent)) if past > self.peak - _RIPPLE)
            self.fall = candidate("desaturation", time_s - ago_s, time_s, label, self._subtype())
            return [provisional(self.fall)]
        since_onset_s = round(time_s - self.fall["onset_s"], 2)
        if value < self.nadir - _RIPPLE / 5:
            self.nadir, self.fall["duration_s"] = value, since_onset_s
            self.fall["subtype"] = self._subtype()
        recovered = value - self.nadir >= rules.DESATURATION_MIN_FALL - _ROUNDING
        if not recovered and since_onset_s - self.fall["duration_s"] < rules.RECOVERY_MAX_S:
            return []
        self.recent = [value]
        return self._end(confirmed=recovered)

    def _subtype(self) -> str:
        return "4%" if self.peak - self.nadir >= rules.DEEP_DESATURATION_MIN_FALL - _ROUNDING else "3%"

    def _end(self, *, confirmed: bool) -> list[Event]:
        fall, self.fall = self.fall, None
        if fall is None:
            return []
        if confirmed:
            self.nadirs_s = [*self.nadirs_s[-7:], end_of(fall)]
        return [settled(fall, confirmed=confirmed)]


def pulse(frame: Frame) -> dict[str, float]:
    low, high = rules.PLAUSIBLE_PULSE_BPM
    for trace in frame.of(Role.PULSE):
        plausible = trace.samples[(trace.samples >= low) & (trace.samples <= high)]
        if len(plausible):
            return {"pulse": round(middle(plausible), 1)}
    return {}

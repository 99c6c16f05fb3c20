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
    It counts all the same if it is very deep, or if breathing has stopped.
    """

    state_fields = ("in_percent", "last_three", "recent", "hole_s", "fall", "peak", "nadir", "nadirs_s", "read_s")

    def __init__(self) -> None:
        self.in_percent = False
        self.last_three: list[float] = []
        self.recent: list[float] = []  # each second since the last desaturation
        self.hole_s = 0
        self.fall: Candidate | None = None
        self.peak = self.nadir = 0.0
        self.read_s = 0.0  # the time of the latest reading
        self.nadirs_s: list[float] = []  # of the latest confirmed desaturations

    def process(self, frame: Frame, *, breathing_stopped: bool) -> tuple[list[Event], dict[str, float]]:
        label, readings = self._readings(frame)
        events: list[Event] = []
        valid: list[float] = []
        for second, reading in enumerate(readings):
            if math.isnan(reading):
                events += self._miss(breathing_stopped)
                continue
            # The median of three removes single wrong readings, and lags by a second.
            self.last_three = [*(self.last_three[-2:] or [reading, reading]), reading]
            valid.append(sorted(self.last_three)[1])
            self.hole_s = 0
            events += self._follow(frame.onset_s + second - 1, valid[-1], label, breathing_stopped)
        if not valid:
            return events, {"spo2_under_range": 1} if self._is_under_range(frame) else {}
        measures: dict[str, float] = {
            "spo2": round(median_high(valid), 1),
            "spo2_min": round(min(valid), 1),
            "spo2_s": len(valid),
        }
        low_s = sum(value < rules.LOW_SPO2 - _ROUNDING for value in valid)
        if low_s:
            measures["under_90_s"] = low_s
        return events, measures

    def finish(self, *, breathing_stopped: bool) -> list[Event]:
        return self._end(confirmed=breathing_stopped or self._is_grave())

    @property
    def open_nadir_s(self) -> float:
        """The lowest point so far of a fall that is still undecided."""
        return math.inf if self.fall is None else end_of(self.fall)

    def _readings(self, frame: Frame) -> tuple[str, list[float]]:
        """Each second of the first oximeter that reads anything, in per cent; NaN where it is not plausible."""
        low, high = rules.PLAUSIBLE_SPO2
        label = ""
        readings = []
        for trace in frame.of(Role.SPO2):
            samples = trace.samples
            self.in_percent = self.in_percent or bool(((samples >= low) & (samples <= high)).any())
            percent = samples if self.in_percent else samples * 100
            # Dropouts go before a fast channel is averaged, or half a second of zeros would read as 48 %.
            plausible = np.where((percent >= low) & (percent <= high), np.minimum(percent, 100), np.nan)
            label = trace.lead.label
            readings = on_ticks(frame, trace, 1.0, plausible).tolist()
            if not all(map(math.isnan, readings)):
                break
        return label, readings

    def _is_under_range(self, frame: Frame) -> bool:
        """Whether most of the frame is too low to be a figure, and yet is no code for a missing reading."""
        for trace in frame.of(Role.SPO2):
            is_fraction = not self.in_percent and bool((trace.samples < 1).any())
            percent = trace.samples * 100 if is_fraction else trace.samples
            is_under = (percent >= rules.SPO2_CODES_BELOW) & (percent < rules.PLAUSIBLE_SPO2[0])
            if 2 * np.count_nonzero(is_under) > len(percent):
                return True
        return False

    def _is_grave(self) -> bool:
        if self.fall is None or self.read_s - self.fall["onset_s"] < rules.GRAVE_FALL_MIN_S:
            return False
        return self.peak - self.nadir >= rules.GRAVE_FALL - _ROUNDING

    def _miss(self, breathing_stopped: bool) -> list[Event]:
        """A slight or brief fall that ends in no reading at all is a probe that slipped off."""
        self.hole_s += 1
        if self.hole_s <= _MAX_HOLE_S:
            self.recent += self.recent[-1:]
            return []
        self.recent = []
        self.last_three = []
        return self.finish(breathing_stopped=breathing_stopped)

    def _follow(self, time_s: float, value: float, label: str, breathing_stopped: bool) -> list[Event]:
        self.read_s = time_s
        if self.fall is None:
            self.recent.append(value)
            del self.recent[: -rules.SPO2_BASELINE_S - 1]
            self.peak = max(self.recent)
            self.nadir = value
            if self.peak - value < rules.DESATURATION_MIN_FALL - _ROUNDING:
                return []
            ago_s = next(ago for ago, past in enumerate(reversed(self.recent)) if past > self.peak - _RIPPLE)
            self.fall = candidate("desaturation", time_s - ago_s, time_s, label, self._subtype())
            return [provisional(self.fall)]
        since_onset_s = round(time_s - self.fall["onset_s"], 2)
        if value < self.nadir - _RIPPLE / 5:
            self.nadir = value
            self.fall["duration_s"] = since_onset_s
            self.fall["subtype"] = self._subtype()
        recovered = value - self.nadir >= rules.DESATURATION_MIN_FALL - _ROUNDING
        if not recovered and since_onset_s - self.fall["duration_s"] < rules.RECOVERY_MAX_S:
            return []
        self.recent = [value]
        return self._end(confirmed=recovered or breathing_stopped or self._is_grave())

    def _subtype(self) -> str:
        return "4%" if self.peak - self.nadir >= rules.DEEP_DESATURATION_MIN_FALL - _ROUNDING else "3%"

    def _end(self, *, confirmed: bool) -> list[Event]:
        fall = self.fall
        self.fall = None
        if fall is None:
            return []
        if confirmed:
            self.nadirs_s = [*self.nadirs_s[-7:], end_of(fall)]
        return [settled(fall, confirmed=confirmed)]


def spo2_at_most(measures: dict[str, float]) -> float | None:
    """A frame's SpO2, or the bottom of the plausible range if it lies under that; None without a reading."""
    return rules.PLAUSIBLE_SPO2[0] if "spo2_under_range" in measures else measures.get("spo2")


def pulse(frame: Frame) -> dict[str, float]:
    low, high = rules.PLAUSIBLE_PULSE_BPM
    for trace in frame.of(Role.PULSE):
        plausible = trace.samples[(trace.samples >= low) & (trace.samples <= high)]
        if len(plausible):
            return {"pulse": round(middle(plausible), 1)}
    return {}

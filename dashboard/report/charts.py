"""The geometry of the charts. All share one time axis, WIDTH units wide, and are stretched to fit the page."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...core.records import WINDOW_S
from ...core.stages import UNSCORED
from .contents import Contents
from .wording import clock, clock_offset_s, day

WIDTH = 1000
_MAX_TICKS = 9
_TICK_STEPS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880)


class Hypnogram(NamedTuple):
    """SVG paths, one unit high for each stage."""

    bars: dict[str, str]
    steps: str
    unscored: str


class Lane(NamedTuple):
    title: str
    colour: str
    path: str
    n_events: int


class Oximetry(NamedTuple):
    """An SVG path whose y is the saturation's distance from 100 %."""

    path: str
    floor: int


class Trend(NamedTuple):
    """SVG paths, one unit high."""

    path: str
    cutoff: str


class Charts:
    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self._night = contents.header
        self._length_s = max(contents.end_s - self._night.start_s, WINDOW_S)
        # REM lies under wake, as is usual.
        self.rows = sorted(self._night.stages, key=lambda stage: {"W": 0, "REM": 1}.get(stage, 2))

    def x(self, time_s: float) -> float:
        return round(min(max((time_s - self._night.start_s) / self._length_s, 0), 1) * WIDTH, 2)

    def ticks(self) -> list[tuple[float, str]]:
        """At round clock times; midnight is named by its date."""
        night = self._night
        fitting_s = (step * 60 for step in _TICK_STEPS_MIN if self._length_s / (step * 60) <= _MAX_TICKS)
        step_s, offset_s = next(fitting_s, self._length_s // _MAX_TICKS), clock_offset_s(night)
        first_s = math.ceil((offset_s + night.start_s) / step_s) * step_s - offset_s
        times_s = itertools.takewhile(lambda time_s: time_s <= self._contents.end_s, itertools.count(first_s, step_s))
        labels = ((time_s, clock(time_s, night)) for time_s in times_s)
        return [
            (self.x(at_s), day(at_s, night)[:-5] if text == "00:00" and night.date_is_known else text)
            for at_s, text in labels
        ]

    def hypnogram(self, stages: Sequence[str]) -> Hypnogram:
        spans, steps, last_row = defaultdict(list), [], None
        onset_s = self._night.start_s
        for stage, run in itertools.groupby(stages):
            end_s = onset_s + len(list(run)) * self._night.epoch_s
            row = self.rows.index(stage) if stage in self.rows else None
            spans[UNSCORED if row is None else stage].append((onset_s, end_s))
            if row is not None and last_row is not None:
                steps.append(f"M{self.x(onset_s):g} {last_row + 0.5}V{row + 0.5}")
            onset_s, last_row = end_s, row
        bars = {stage: self._boxes(spans[stage], row + 0.2, 0.6) for row, stage in enumerate(self.rows)}
        return Hypnogram(bars, "".join(steps), self._boxes(spans[UNSCORED], 0, len(self.rows)))

    def event_lanes(self) -> list[Lane]:
        spans = defaultdict(list)
        scoring = self._contents.scoring
        for event in scoring.events.standing().in_order():
            spans[event.event].append((event.onset_s, event.onset_s + event.duration_s))
        types = {name: self._contents.event_type(name) for name in [*self._night.event_types, *spans] if name in spans}
        lanes = [
            Lane(each.label, each.colour, self._boxes(spans[name]), len(spans[name])) for name, each in types.items()
        ]
        if numbers := sorted(at for at, stage in scoring.corrections.items() if stage != scoring.scored[at]):
            corrected = ((scoring.onset_s(number), scoring.onset_s(number + 1)) for number in numbers)
            lanes.insert(0, Lane("Corrected", "grey", self._boxes(corrected), len(numbers)))
        return lanes

    def trend(self, points: Sequence[tuple[float, float]], cutoff: float | None) -> Trend:
        """A card's index over the night. The cut-off is always in view."""
        values = [value for _, value in points] + ([] if cutoff is None else [cutoff])
        low = min(values)
        span = max(values) - low or 1

        def y(value: float) -> float:
            return round(0.9 - 0.8 * (value - low) / span, 3)

        path = "M" + "L".join(f"{self.x(time_s):g} {y(value):g}" for time_s, value in points)
        return Trend(path, "" if cutoff is None else f"M0 {y(cutoff):g}H{WIDTH}")

    def oximetry(self) -> Oximetry | None:
        """The range of each column, so that no dip is averaged away."""
        if not self._contents.spo2:
            return None
        path, last_s = [], -math.inf
        for column, group in itertools.groupby(self._contents.spo2, key=lambda point: int(self.x(point[0]))):
            onsets_s, values = zip(*group, strict=True)
            move = "L" if onsets_s[0] - last_s <= WINDOW_S else "M"
            path.append(f"{move}{column} {100 - max(values):.1f}V{100 - min(values):.1f}")
            last_s = onsets_s[-1]
        lowest = min(value for _, value in self._contents.spo2)
        return Oximetry("".join(path), min(80, int(lowest // 10) * 10))

    def _boxes(self, spans_s: Iterable[tuple[float, float]], top: float = 0, height: float = 1) -> str:
        """Boxes that touch are joined, so the path stays short however many there are."""
        boxes: list[tuple[float, float]] = []
        for onset_s, end_s in spans_s:
            left, right = self.x(onset_s), max(self.x(end_s), self.x(onset_s) + 0.5)
            if boxes and left <= boxes[-1][1]:
                left, before = boxes.pop()
                right = max(right, before)
            boxes.append((left, right))
        return "".join(f"M{left:g} {top:g}H{right:g}v{height:g}H{left:g}z" for left, right in boxes)

"""The rectified amplitude of an EMG lead, and its resting level."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ...core.state import Stateful
from ..signal.block import Block, Trace
from ..signal.framing import count_by_frame
from ..signal.leads import MIN_ELECTRICAL_RATE_HZ
from ..signal.sections import butterworth, kernel, settled_delays
from .ticks import MINUTE_FRAMES, Background, Values, alike_frames, filled, on_ticks

TICK_HZ = 10.0
BAND_HZ = (10.0, 100.0)


class Amplitude(NamedTuple):
    """An unbroken stretch of one lead."""

    trace: Trace
    is_calibrated: bool
    ticks: Values  # (frames, ticks): the mean of the rectified signal
    rest: Values  # (frames, 1)


class Emg(Stateful):
    state_fields = ("source", "delays", "rest")

    def __init__(self) -> None:
        self.source = ""  # the lead being read, and whether it is in µV
        self.delays: Values | None = None
        self.rest = Background(frames=MINUTE_FRAMES)

    def process(self, block: Block, traces: Sequence[Trace]) -> Iterator[tuple[range, Amplitude | None]]:
        """Reads the first usable one of `traces` in each frame. Yields stretches of frames, with None where none is."""
        chosen: list[tuple[int, bool] | None] = [None] * block.n_frames
        for at, trace in reversed(list(enumerate(traces))):
            for frame, is_calibrated in _usable_frames(trace):
                chosen[frame] = (at, is_calibrated)
        for choice, frames in alike_frames(chosen):
            source = "" if choice is None else f"{traces[choice[0]].lead.label} {choice[1]}"
            if source != self.source:
                self.source = source
                self.delays = None
                self.rest = Background(frames=MINUTE_FRAMES)
            yield frames, None if choice is None else self._amplitude(block, frames, traces[choice[0]], choice[1])

    def _amplitude(self, block: Block, frames: range, trace: Trace, is_calibrated: bool) -> Amplitude | None:
        edges = trace.edges.tolist()
        samples = trace.samples.astype(np.float64)
        stretch = samples[edges[frames.start] : edges[frames.stop]]
        for frame in frames if np.isnan(stretch).any() else ():
            samples[edges[frame] : edges[frame + 1]] = filled(samples[edges[frame] : edges[frame + 1]])
        if _is_envelope(trace):
            stretch *= trace.lead.microvolts_per_unit or 1
        else:
            sections = _band_pass(trace.lead.rate_hz)
            delays = settled_delays(sections)[None] * stretch[0] if self.delays is None else self.delays
            kernel()(sections, stretch[None], delays)
            self.delays = delays
        ticks = on_ticks(block, trace, TICK_HZ, np.abs(samples, out=samples))[frames.start : frames.stop]
        return Amplitude(trace, is_calibrated, ticks, self.rest.process(ticks)) if ticks.size else None


def _is_envelope(trace: Trace) -> bool:
    return trace.lead.rate_hz < MIN_ELECTRICAL_RATE_HZ


def _usable_frames(trace: Trace) -> Iterator[tuple[int, bool]]:
    """Each with whether it is in µV. An envelope arrives as it was sent, and its unit is believed."""
    n_present = count_by_frame(np.isfinite(trace.samples), trace.edges)
    is_whole = (n_present > 0) & (n_present >= 0.8 * np.diff(trace.edges))
    for frame in (trace.good & is_whole).nonzero()[0].tolist():
        yield (
            frame,
            trace.lead.microvolts_per_unit is not None if _is_envelope(trace) else bool(trace.calibrated[frame]),
        )


@cache
def _band_pass(rate_hz: float) -> Values:
    low_hz, high_hz = BAND_HZ
    return butterworth(2, low_hz, high_hz if high_hz < 0.45 * rate_hz else None, rate_hz)

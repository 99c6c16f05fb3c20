"""The best EEG lead split into its rhythms, once for all the analyses that read them; and the depth of sleep."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.channels import Role
from ...core.chunks import sample_at
from ...core.declarations import Vital
from ...core.stages import NREM_STAGES, UNSCORED
from ..signal.block import STANDARD_EEG, Block, Lead, Trace
from .analysis import Analysis, Findings
from .candidates import Candidate, provisional, settled
from .ticks import MINUTE_FRAMES, Background, Values, alike_frames

RATE_HZ = STANDARD_EEG.rate_hz
TICK_HZ = 10.0
DELTA, THETA, ALPHA, SIGMA, BETA = range(5)
_BAND_EDGES_HZ = (0.0, 4.0, 8.0, 11.0, 16.0, 30.0)

# Linear-phase filters delay every band alike, by a second, and so keep the shape and the time of a wave.
_TAPS = 201
_TICK = round(RATE_HZ / TICK_HZ)
_OVERLAP = _TAPS - 1 + 2 * _TICK
_FFT_SIZE = 1280
_THIRD_OF_MEAN = np.full(_TICK, 1 / (3 * _TICK), np.float32)

# Delta over beta power at depth 0.5: halfway from wake to N3 in 11 people.
_DEPTH_MIDPOINT_DB = 14.0
_DEPTH_SCALE_DB = 4.0


class LeadChanged:
    """Shared in a frame that is read from another lead than the frame before it, or from none."""


class Bands(NamedTuple):
    """Frames of one lead that follow each other, 1.1 s late. It is shared in the first of them."""

    label: str
    is_calibrated: bool
    onset_s: float
    delta_wave: NDArray[np.floating]  # (frames, samples at RATE_HZ)
    power: Values  # (bands, frames, ticks): the mean square over the tick and its two neighbours
    usual_power: Values  # (bands, frames, 1): over the last minute


class Rhythms(Analysis):
    label = "EEG rhythms"
    reads = (Role.EEG,)
    vitals = (Vital("depth", label="Depth", role=Role.EEG, digits=2, axis=(1, 0)),)
    state_fields = ("source", "overlap", "background")

    def start(self, leads: Sequence[Lead]) -> None:
        self._restart("")

    def process(self, block: Block, findings: Sequence[Findings]) -> None:
        best = block.best(Role.EEG)
        sources = (f"{trace.lead.label} {trace.calibrated[at]}" if trace else "" for at, trace in enumerate(best))
        for source, frames in alike_frames(sources):
            if source != self.source:
                self._restart(source)
                findings[frames.start].share(LeadChanged())
            trace = best[frames.start]
            if trace is None:
                continue
            # A lead's first frame gives fewer ticks than the others.
            for piece in [frames] if len(self.overlap) else filter(None, [frames[:1], frames[1:]]):
                if bands := self._split(block, piece, trace):
                    findings[piece.start].share(bands)
                    _measure(bands, findings[piece.start : piece.stop])

    def _restart(self, source: str) -> None:
        self.source = source  # the lead being read, and whether it is in µV
        self.overlap = np.zeros(0, np.float32)
        self.background = Background(frames=MINUTE_FRAMES)

    def _split(self, block: Block, frames: range, trace: Trace) -> Bands | None:
        """Each frame has a transform of its own, so that rounding does not depend on the size of the block."""
        onset_s = block.edges_s[frames.start]
        first, end = (
            sample_at(time_s, RATE_HZ) - sample_at(block.onset_s, RATE_HZ)
            for time_s in (onset_s, block.edges_s[frames.stop])
        )
        samples = trace.conditioned[STANDARD_EEG][first:end]
        step = len(samples) // len(frames) // _TICK * _TICK
        length = len(self.overlap) + step
        first_s = onset_s + (_OVERLAP / 2 - len(self.overlap)) / RATE_HZ
        signal = np.concatenate([self.overlap, samples[: step * len(frames)]], dtype=np.float32)
        self.overlap = signal[-_OVERLAP:]
        if length <= _OVERLAP:
            return None
        padded = np.zeros((len(frames), _FFT_SIZE), np.float32)
        for at, row in enumerate(padded):
            row[:length] = signal[at * step : at * step + length]
        waves = np.fft.irfft(np.fft.rfft(padded) * _responses())[..., _TAPS - 1 : length]
        thirds = (waves * waves).reshape(*waves.shape[:2], -1, _TICK) @ _THIRD_OF_MEAN
        power = (thirds[..., :-2] + thirds[..., 1:-1] + thirds[..., 2:]).astype(np.float64)
        return Bands(
            label=trace.lead.label,
            is_calibrated=bool(trace.calibrated[frames.start]),
            onset_s=round(first_s, 2),
            delta_wave=waves[DELTA, :, _TICK:-_TICK],
            power=power,
            usual_power=self.background.process(power),
        )


def _measure(bands: Bands, findings: Sequence[Findings]) -> None:
    """Depth is delta over beta power, in decibels, through a logistic curve."""
    sums = bands.power.sum(axis=-1) + 1e-30
    for found, ratio in zip(findings, (sums[DELTA] / sums[BETA]).tolist(), strict=True):
        depth = 0.5 + 0.5 * math.tanh((10 * math.log10(ratio) - _DEPTH_MIDPOINT_DB) / (2 * _DEPTH_SCALE_DB))
        seconds = round(found.duration_s, 1)
        found.measures.update(depth=round(depth, 2), eeg_s=seconds)
        if bands.is_calibrated:
            found.measures["eeg_uv_s"] = seconds


@cache
def _responses() -> NDArray[np.complex64]:
    """(bands, 1, bins): sinc filters under a Hamming window, with a gain of 1 in each band's middle, or at 0 Hz."""
    times_s = (np.arange(_TAPS) - _TAPS // 2) / RATE_HZ
    edges_hz = np.array(_BAND_EDGES_HZ)[:, None]
    kernels = np.diff(edges_hz * np.sinc(2 * edges_hz * times_s), axis=0) * np.hamming(_TAPS)
    middles_hz = np.where(edges_hz[:-1], (edges_hz[:-1] + edges_hz[1:]) / 2, 0)
    kernels /= (kernels * np.cos(2 * np.pi * middles_hz * times_s)).sum(axis=1, keepdims=True)
    return np.fft.rfft(kernels, _FFT_SIZE).astype(np.complex64)[:, None]


class RhythmReader(Analysis):
    """An analysis that finds events in the rhythms, and confirms each once the stage that it needs is known."""

    reads = (Role.EEG,)

    def start(self, leads: Sequence[Lead]) -> None:
        self.waiting: list[Candidate] = []
        self.forget_lead()

    def forget_lead(self) -> None:
        """Sets up what `detect` remembers about one unbroken stretch of one lead."""
        raise NotImplementedError

    def detect(self, bands: Bands) -> Iterator[tuple[int, Candidate]]:
        """Each candidate, with the frame of `bands` in which it became known."""
        raise NotImplementedError

    def release(self) -> list[Candidate]:
        """What `detect` was holding back, when its lead ends."""
        return []

    def verdict(self, candidate: Candidate, findings: Findings) -> bool | None:
        """None until it can be known. In wake and REM, alpha passes for spindles, and eye movements for slow waves."""
        stage = findings.stages.at(candidate["onset_s"])
        return None if stage is None else stage in NREM_STAGES or stage == UNSCORED

    def process(self, block: Block, findings: Sequence[Findings]) -> None:
        new: list[list[Candidate]] = [[] for _ in findings]
        for at, found in enumerate(findings):
            if found.shared(LeadChanged):
                new[at] += self.release()
                self.forget_lead()
            if bands := found.shared(Bands):
                for frame, candidate in self.detect(bands):
                    new[at + frame].append(candidate)
            self.settle(new[at], found)

    def finish(self, findings: Findings) -> None:
        self.settle(self.release(), findings)

    def settle(self, new: list[Candidate], findings: Findings) -> list[Candidate]:
        """Announces the new candidates, and decides those that can be decided. Returns the confirmed ones."""
        if not new and not self.waiting:
            return []
        findings.events += map(provisional, new)
        undecided = self.waiting + new
        self.waiting = []
        confirmed = []
        for candidate in undecided:
            verdict = self.verdict(candidate, findings)
            if verdict is None:
                self.waiting.append(candidate)
                continue
            findings.events.append(settled(candidate, confirmed=verdict))
            if verdict:
                confirmed.append(candidate)
        return confirmed

"""Any number of 10 s frames of a bed, cleaned and graded: what models and analyses read."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...core.channels import Role
from ...core.chunks import Samples
from ...core.records import Quality

Edges = NDArray[np.intp]  # n_frames + 1 positions in an array of samples, from 0 to its length


@dataclass(frozen=True)
class Lead:
    """A derivation that the engine reads, such as `C4-M1`. Labels are unique within a bed."""

    label: str
    role: Role
    rate_hz: float
    channel: int = 0  # index among the bed's channels
    reference: int | None = None  # the channel to subtract, for an electrode that arrives singly
    microvolts_per_unit: float | None = None  # None: no voltage, or an unknown unit
    sensor: str = "unknown"  # of an airflow lead: see `core.roles.airflow_sensor`


@dataclass(frozen=True)
class Conditioning:
    """A causal band-pass, then resampling."""

    band_hz: tuple[float, float]
    rate_hz: float


STANDARD_EEG = Conditioning(band_hz=(0.3, 35.0), rate_hz=100.0)


@dataclass(frozen=True)
class Trace:
    """One lead's part of a block. Sample `i` lies at `(first_sample + i) / lead.rate_hz` seconds.

    `samples` are at the native rate, and NaN where they are missing. Frame `i` is `samples[edges[i]:edges[i + 1]]`:
    at an odd rate the frames differ in length, and below 0.1 Hz some are empty. EEG, EOG and EMG leads are free of
    mains hum, and in µV in the frames that are `calibrated`; all other leads are as they were sent.

    `conditioned` is always finite, and begins at the block's onset. Every EEG and EOG lead has `STANDARD_EEG`, and a
    `density` (see `spectrum.power_density`) unless the block is shorter than 2 s.

    EEG, EOG and EMG leads have `hum`, `noise` and `scales`. The first two are root mean squares, in the unit of
    `samples`: of what the notch removed, and of 20 to 35 Hz (for EMG, of the steps between samples).
    """

    lead: Lead
    first_sample: int
    samples: Samples
    edges: Edges
    quality: list[Quality]  # one grade a frame
    calibrated: NDArray[np.bool_]  # (n_frames,)
    conditioned: dict[Conditioning, Samples]
    density: NDArray[np.float64] | None = None  # (n_frames, bins)
    hum: NDArray[np.float64] | None = None  # (n_frames,)
    noise: NDArray[np.float64] | None = None  # (n_frames,)
    scales: NDArray[np.float64] | None = None  # (n_frames,): the guessed factor in `samples`, 1 where `calibrated`
    doubtful: NDArray[np.bool_] | None = None  # (n_frames,): an EEG lead looks like a bad contact. None: in no frame
    inferior: NDArray[np.bool_] | None = None  # (n_frames,): an EEG lead was lately worse than the best

    @cached_property
    def good(self) -> NDArray[np.bool_]:
        """For each frame, whether its quality is good."""
        return np.array([grade == "good" for grade in self.quality])


@dataclass(frozen=True)
class Block:
    """Frames follow each other without holes, every 10 s, gaps included. Live, a block is usually one frame.

    Only a night's last frame may be shorter than 10 s, and then it comes in a block of its own.
    """

    edges_s: list[float]  # frame `i` runs from `edges_s[i]` to `edges_s[i + 1]`
    traces: tuple[Trace, ...]  # one for each lead, in the order of the bed's leads
    eeg_order: list[tuple[int, ...]] | None = None  # for each frame, the EEG's places in `traces`, most trusted first

    @property
    def onset_s(self) -> float:
        return self.edges_s[0]

    @property
    def end_s(self) -> float:
        return self.edges_s[-1]

    @property
    def n_frames(self) -> int:
        return len(self.edges_s) - 1

    def of(self, role: Role | str) -> list[Trace]:
        return [trace for trace in self.traces if trace.lead.role == role]

    def best(self, role: Role) -> list[Trace | None]:
        """For each frame, the best lead of this role whose quality is good. For EEG, that is the most trusted."""
        if role is Role.EEG and self.eeg_order:
            return [self._most_trusted(frame, order) for frame, order in enumerate(self.eeg_order)]
        best: list[Trace | None] = [None] * self.n_frames
        for trace in reversed(self.of(role)):
            best = [trace if grade == "good" else other for grade, other in zip(trace.quality, best, strict=True)]
        return best

    def _most_trusted(self, frame: int, order: tuple[int, ...]) -> Trace | None:
        fallback = None
        for row in order:
            trace = self.traces[row]
            if trace.quality[frame] == "good":
                if trace.doubtful is None or not trace.doubtful[frame]:
                    return trace
                fallback = fallback or trace
        return fallback

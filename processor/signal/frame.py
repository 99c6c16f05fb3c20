"""Ten seconds of a bed, cleaned and graded: what models and detectors read."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.channels import Role
from ...core.chunks import Samples
from ...core.records import Quality


@dataclass(frozen=True)
class Lead:
    """A derivation that the engine reads, such as `C4-M1`. Labels are unique within a bed."""

    label: str
    role: Role
    rate_hz: float
    channel: int = 0  # index among the bed's channels
    reference: int | None = None  # the channel to subtract, for an electrode that arrives singly
    microvolts_per_unit: float | None = None  # None: no voltage, or an unknown unit


@dataclass(frozen=True)
class Conditioning:
    """A causal band-pass, then resampling."""

    band_hz: tuple[float, float]
    rate_hz: float


STANDARD_EEG = Conditioning(band_hz=(0.3, 35.0), rate_hz=100.0)


@dataclass(frozen=True)
class Trace:
    """One lead's part of a frame. Sample `i` lies at `(first_sample + i) / lead.rate_hz` seconds.

    `samples` are at the native rate, and NaN where they are missing. EEG, EOG and EMG leads are free of mains hum, and
    in µV when `calibrated`; all other leads are as they were sent. `conditioned` is always finite, and begins at the
    frame's onset. Every EEG and EOG lead has `STANDARD_EEG`.
    """

    lead: Lead
    first_sample: int
    samples: Samples
    quality: Quality
    calibrated: bool
    conditioned: dict[Conditioning, Samples]
    density: NDArray[np.float64] | None = None  # of EEG and EOG leads: see `spectrum.power_density`


@dataclass(frozen=True)
class Frame:
    """Frames follow each other without holes, every 10 s, gaps included. Only a night's last frame may be shorter."""

    onset_s: float
    end_s: float
    traces: tuple[Trace, ...]  # one for each lead, in the order of the bed's leads

    def of(self, role: Role) -> list[Trace]:
        return [trace for trace in self.traces if trace.lead.role is role]

    def best(self, role: Role) -> Trace | None:
        """The most preferred lead of this role whose quality is good."""
        return next((trace for trace in self.of(role) if trace.quality == "good"), None)

"""A block as single frames, for the detectors and alarms that do not take blocks yet."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.channels import Role
from ...core.chunks import Samples, sample_at
from ...core.records import Quality
from .block import STANDARD_EEG, Block, Conditioning, Lead
from .block import Trace as BlockTrace

__all__ = ["STANDARD_EEG", "Conditioning", "Frame", "Lead", "Trace", "frames_of"]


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


def frames_of(block: Block) -> Iterator[Frame]:
    traces = zip(*(_frame_traces(trace, block.edges_s) for trace in block.traces), strict=True)
    return map(Frame, block.edges_s, block.edges_s[1:], traces)


def _frame_traces(trace: BlockTrace, edges_s: list[float]) -> Iterator[Trace]:
    edges = trace.edges.tolist()
    calibrated = trace.calibrated.tolist()
    conditioned: list[dict[Conditioning, Samples]] = [{} for _ in trace.quality]
    for conditioning, samples in trace.conditioned.items():
        numbers = [sample_at(time_s, conditioning.rate_hz) for time_s in edges_s]
        for at, of_frame in enumerate(conditioned):
            of_frame[conditioning] = samples[numbers[at] - numbers[0] : numbers[at + 1] - numbers[0]]
    for at, quality in enumerate(trace.quality):
        samples = trace.samples[edges[at] : edges[at + 1]]
        density = None if trace.density is None else trace.density[at]
        yield Trace(
            trace.lead, trace.first_sample + edges[at], samples, quality, calibrated[at], conditioned[at], density
        )

"""Brings a lead that the cleaner passes on as sent, such as ECG, airflow or SpO2, to a model's band and rate."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..core.channels import Role
from ..core.chunks import Samples, sample_at
from ..core.state import Stateful
from .signal.block import Conditioning, Lead, Trace
from .signal.filters import SectionFilter, band_pass_sections
from .signal.gap_filling import GapFiller
from .signal.resampling import Resampler

_READINGS = (Role.SPO2, Role.PULSE, Role.POSITION)
_MIN_WAVEFORM_RATE_HZ = 2.0


def conditioner_for(lead: Lead, conditioning: Conditioning) -> "WaveformConditioner | ReadingConditioner":
    if lead.role in _READINGS or lead.rate_hz < _MIN_WAVEFORM_RATE_HZ:
        return ReadingConditioner(conditioning)
    return WaveformConditioner(lead, conditioning)


class WaveformConditioner(Stateful):
    """Fills gaps, band-passes and resamples, as for an EEG. A voltage comes out in µV."""

    state_fields = ("_gap_filler", "_band_pass", "_resampler")

    def __init__(self, lead: Lead, conditioning: Conditioning) -> None:
        self._gap_filler = GapFiller(lead.rate_hz, 1)
        self._band_pass = SectionFilter(band_pass_sections(conditioning.band_hz, lead.rate_hz), 1)
        self._resampler = Resampler(lead.rate_hz, conditioning.rate_hz, 1)

    def good(self, trace: Trace) -> list[bool]:
        """For each frame. A breathing sensor that sends a constant is unplugged: even an apnea shows noise."""
        if trace.lead.role not in (Role.AIRFLOW, Role.EFFORT):
            return trace.good.tolist()
        frames = (trace.samples[first:end] for first, end in pairwise(trace.edges))
        return [
            bool(is_good and len(frame) and np.fmax.reduce(frame) > np.fmin.reduce(frame))
            for is_good, frame in zip(trace.good, frames, strict=True)
        ]

    def process(self, trace: Trace, edges_s: list[float]) -> Samples:
        samples = np.multiply(trace.samples[None], trace.lead.microvolts_per_unit or 1.0, dtype=np.float64)
        restarts = self._gap_filler.fill(samples, ~np.isfinite(samples), trace.edges)
        frames = []
        for frame, (first, end) in enumerate(pairwise(trace.edges)):
            self._band_pass.restart(restarts[:, frame])
            frames.append(self._band_pass.process(samples[:, first:end]))
        return self._resampler.process(np.concatenate(frames, axis=1), edges_s)[0].astype(np.float32)


class ReadingConditioner(Stateful):
    """Holds each reading until the next: interpolating would invent saturations and position codes."""

    state_fields = ("_last", "_band_pass")

    def __init__(self, conditioning: Conditioning) -> None:
        self._rate_hz = conditioning.rate_hz
        self._last = np.full(1, np.nan)
        self._band_pass = SectionFilter(band_pass_sections(conditioning.band_hz, conditioning.rate_hz), 1)

    def good(self, trace: Trace) -> list[bool]:
        """For each frame, whether most of its samples are readings."""
        is_reading = _is_reading(trace)
        return [bool(2 * is_reading[first:end].sum() >= end - first) for first, end in pairwise(trace.edges)]

    def process(self, trace: Trace, edges_s: list[float]) -> Samples:
        """NaN until the first reading."""
        times_s = np.arange(sample_at(edges_s[0], self._rate_hz), sample_at(edges_s[-1], self._rate_hz)) / self._rate_hz
        known = np.flatnonzero(_is_reading(trace))
        readings: NDArray[np.float64] = np.append(self._last, trace.samples[known])
        self._last = readings[-1:].copy()
        known_s = (trace.first_sample + known) / trace.lead.rate_hz
        held = readings[known_s.searchsorted(times_s + 1e-6)]
        has_begun = ~np.isnan(held)
        held[has_begun] = self._band_pass.process(held[None, has_begun])[0]
        return held.astype(np.float32)


def _is_reading(trace: Trace) -> NDArray[np.bool_]:
    """An oximeter whose probe is off sends 0, or a code such as 127."""
    samples = trace.samples
    if trace.lead.role is Role.SPO2:
        return (samples > 0) & (samples < 101)
    if trace.lead.role is Role.PULSE:
        return (samples > 0) & (samples < 255)
    return np.isfinite(samples)

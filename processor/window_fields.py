"""What a `Window` record says of the signal: the leads' grades and contacts, and the spectrum."""

from typing import Any

import numpy as np

from ..core.channels import Role
from .analyses.signal_health import lost_fractions
from .signal.block import Block, Trace
from .signal.spectrum import band_shares, encode_spectra


def window_fields(block: Block) -> list[dict[str, Any]]:
    """For each frame, the fields of its `Window` record, except for `measures`."""
    labels = [trace.lead.label for trace in block.traces]
    grades = zip(*(trace.quality for trace in block.traces), strict=True)
    windows: list[dict[str, Any]] = [
        {"onset_s": onset_s, "quality": dict(zip(labels, of_frame, strict=True)), "lost_fraction": lost}
        for onset_s, of_frame, lost in zip(block.edges_s[:-1], grades, lost_fractions(block), strict=True)
    ]
    for window, of_leads in zip(windows, _lead_fields(block), strict=True):
        window.update(of_leads)
    best = enumerate(block.best(Role.EEG))
    densities = {frame: eeg.density[frame] for frame, eeg in best if eeg and eeg.density is not None}
    rows = np.array(list(densities.values()))
    if densities:
        for frame, spectrum, shares in zip(densities, encode_spectra(rows), band_shares(rows), strict=True):
            windows[frame].update(spectrum=spectrum, band_power=shares)
    return windows


def _lead_fields(block: Block) -> list[dict[str, Any]]:
    """For each frame, `contact`, and where they apply `uncalibrated`, `doubtful` and `eeg`."""
    fields: list[dict[str, Any]] = [{"contact": {}} for _ in range(block.n_frames)]
    for trace in block.traces:
        if trace.hum is not None and trace.noise is not None:
            _add_contact(fields, trace, np.stack([trace.hum, trace.noise], axis=1))
        for frame in np.flatnonzero(trace.doubtful & trace.good).tolist() if trace.doubtful is not None else ():
            fields[frame].setdefault("doubtful", []).append(trace.lead.label)
    if len(block.of(Role.EEG)) > 1:
        for of_frame, best in zip(fields, block.best(Role.EEG), strict=True):
            of_frame["eeg"] = best and best.lead.label
    return fields


def _add_contact(fields: list[dict[str, Any]], trace: Trace, readings: np.ndarray) -> None:
    label = trace.lead.label
    is_finite = np.isfinite(readings.sum(axis=1)).tolist()
    rows = zip(fields, readings.round(1).tolist(), is_finite, trace.quality, trace.calibrated.tolist(), strict=True)
    for of_frame, reading, is_known, grade, is_calibrated in rows:
        if is_known and grade != "missing":
            of_frame["contact"][label] = reading
            if not is_calibrated:
                of_frame.setdefault("uncalibrated", []).append(label)

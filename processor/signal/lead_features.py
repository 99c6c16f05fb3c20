"""What the lead check knows of an EEG lead: its spectrum and the form of its waves over the last 70 s.

Nothing here lies above 35 Hz, so mains hum, a notch and the sampling rate play no part.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.state import Stateful
from .block import STANDARD_EEG, Trace
from .spectrum import band_powers

Floats = NDArray[np.float64]

BAND_EDGES_HZ = (0.5, 1, 2, 4, 6, 8, 11, 15, 21, 30)
N_BANDS = len(BAND_EDGES_HZ) - 1
N_RANGES = 3  # the slow, middle and fast bands
RECENT_FRAMES = 7  # their median ignores a movement of up to 30 s

_N_MEASURES = N_BANDS + 4
_RIPPLE_BINS = slice(2, 40)  # 1 to 20 Hz
_STRETCHES = 9  # of a frame
_TINY = 1e-60


@dataclass(frozen=True)
class Features:
    """Each array begins with the axes (frames, leads). All are NaN for a lead that was not good in the frame."""

    form: Floats  # (..., features): the same at any gain
    bands: Floats  # (..., N_BANDS): log powers, in the unit that the lead declares
    n_frames: NDArray[np.intp]  # how many frames they rest on


class RecentFeatures(Stateful):
    state_fields = ("_earlier",)

    def __init__(self, n_leads: int) -> None:
        self._earlier = np.full((RECENT_FRAMES - 1, n_leads, _N_MEASURES), np.nan)

    def process(self, traces: list[Trace]) -> Features:
        """The traces are those of whole frames."""
        measures = _measures(traces)
        joined = np.concatenate([self._earlier, measures])
        self._earlier = joined[len(measures) :].copy()
        recent = np.stack([joined[back : back + len(measures)] for back in range(RECENT_FRAMES)], axis=-1)
        recent[np.isnan(measures[..., 0])] = np.nan
        counts = np.isfinite(recent[:, :, 0]).sum(axis=-1)
        medians = _median(recent, counts)
        bands = medians[..., :N_BANDS]
        spreads = np.log(_median(np.abs(recent[:, :, :N_BANDS] - bands[..., None]), counts) + 0.02)
        shape = bands - bands.mean(axis=-1, keepdims=True)
        form = np.concatenate([shape, medians[..., N_BANDS:], by_range(spreads)], axis=-1)
        return Features(form, bands, counts)


def _measures(traces: list[Trace]) -> Floats:
    """(frames, leads, measures): the log band powers, and four signs of pulses, steps and bursts."""
    density = np.array([trace.density for trace in traces])
    waves = np.array([trace.conditioned[STANDARD_EEG] for trace in traces], np.float64)
    waves = waves.reshape(*density.shape[:2], -1)
    squared_slopes = np.square(waves[..., 1:] - waves[..., :-1])
    stretch_powers = squared_slopes.reshape(*density.shape[:2], _STRETCHES, -1).sum(axis=-1)
    ripple = np.abs(np.diff(np.log(density[..., _RIPPLE_BINS] + _TINY), 2)).mean(axis=-1)
    measures = np.empty((*density.shape[:2], _N_MEASURES))
    # A guessed scale is taken back: it would make a very loud lead look quiet.
    scales = np.array([trace.scales for trace in traces])
    measures[..., :N_BANDS] = band_powers(density, BAND_EDGES_HZ) / np.square(scales)[..., None]
    measures[..., N_BANDS] = _kurtosis(np.square(waves))
    measures[..., N_BANDS + 1] = _kurtosis(squared_slopes)
    measures[..., N_BANDS + 2] = ripple
    measures[..., N_BANDS + 3] = np.log(stretch_powers + _TINY).std(axis=-1) + 0.01
    measures = np.log(measures + _TINY)
    measures[~np.array([trace.good for trace in traces])] = np.nan
    return measures.swapaxes(0, 1)


def _kurtosis(squares: Floats) -> Floats:
    return squares.shape[-1] * np.vecdot(squares, squares) / (np.square(squares.sum(axis=-1)) + _TINY)


def _median(values: Floats, counts: NDArray[np.intp]) -> Floats:
    """Along the last axis of (frames, leads, measures, recent), of which `counts` (frames, leads) are not NaN."""
    ranked = np.sort(values)
    if counts.min() == RECENT_FRAMES:
        return ranked[..., RECENT_FRAMES // 2]
    middles = np.stack([(counts - 1) // 2, counts // 2], axis=-1)[:, :, None]
    return np.take_along_axis(ranked, middles, axis=-1).mean(axis=-1)


def by_range(of_bands: Floats) -> Floats:
    """(..., N_BANDS) -> (..., N_RANGES)"""
    return of_bands.reshape(*of_bands.shape[:-1], N_RANGES, -1).mean(axis=-1)

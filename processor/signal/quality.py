"""Signal quality of each frame, judged by shape alone, so that it holds at any gain and in any unit."""

from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from ...core.chunks import Samples
from ...core.records import Quality
from .block import Edges
from .filters import folded_hz
from .framing import by_frame, count_by_frame
from .leads import MIN_ELECTRICAL_RATE_HZ
from .mains import MAINS_HZ
from .spectrum import band_powers

MAX_MISSING = 0.25  # each is a share of the frame
MAX_FLAT = 0.3
MAX_CLIPPED = 0.3
MIN_COLOUR = 3.0  # the highest band's density over the lowest's: an open input is white, a head never is
MIN_SIGNAL_TO_HUM = 1e-3  # in amplitude
MIN_ECG_KURTOSIS = 4.0  # hum has 1.5 and noise 3; heartbeats are rare, tall peaks
MIN_QRS_SHARE = 5e-3  # of the amplitude; less may be what the filter leaves of hum and drift

_FLAT_STRETCHES = 20
_FEWEST_SAMPLES = 2 * _FLAT_STRETCHES  # to judge a frame's shape
_COLOUR_EDGES_HZ = (0.5, 2.5, 6, 12, 20, 28)
_COLOUR_WIDTHS_HZ = np.diff(_COLOUR_EDGES_HZ)
_QRS_BAND_HZ = (4.0, 31.0)
_HUM_HALF_WIDTH_HZ = 1.0
_SLOPE_HZ = 2.0
_TAPERED_SHARE = 0.1  # at each end of a frame
_SHORTEST_ECG_S = 5.0  # a shorter last frame may fall between two beats


def grade_presence(samples: Samples, edges: Edges) -> list[Quality]:
    """For each frame of a lead whose shape says nothing, such as a position."""
    absent = count_by_frame(np.isnan(samples), edges) > MAX_MISSING * (edges[1:] - edges[:-1])
    return ["missing" if is_absent else "good" for is_absent in absent.tolist()]


def grade_electrodes(electrodes: Samples, absent: NDArray[np.bool_], edges: Edges) -> list[list[Quality]]:
    """For each lead and frame. Both arrays are (leads, samples): as they arrived, and where the lead has none."""
    lengths = edges[1:] - edges[:-1]
    if lengths.min() < _FEWEST_SAMPLES:
        return [["missing"] * len(lengths) for _ in electrodes]
    grades = []
    for shapes, is_absent in zip(by_frame(_shapes, electrodes, edges).tolist(), absent, strict=True):
        shares = (count_by_frame(is_absent, edges) / lengths).tolist()
        grades.append([_grade(share, *shape) for share, shape in zip(shares, shapes, strict=True)])
    return grades


def _shapes(frames: Samples) -> NDArray[np.float64]:
    """(leads, frames, samples) -> (leads, frames, 3): the share that is flat, the share at the extremes, the range."""
    n_samples = frames.shape[-1]
    whole = frames[..., : n_samples - n_samples % _FLAT_STRETCHES]
    starts = np.arange(0, whole.shape[-1], n_samples // _FLAT_STRETCHES)
    highs = np.fmax.reduceat(whole, starts, axis=-1)
    lows = np.fmin.reduceat(whole, starts, axis=-1)
    top = np.fmax.reduce(highs, axis=-1, keepdims=True)
    bottom = np.fmin.reduce(lows, axis=-1, keepdims=True)
    shapes = np.empty((*frames.shape[:2], 3))
    shapes[..., 0] = (highs == lows).sum(axis=-1) / _FLAT_STRETCHES
    shapes[..., 1] = ((frames == top) | (frames == bottom)).sum(axis=-1, dtype=np.int32) / n_samples
    shapes[..., 2:] = top - bottom
    return shapes


def _grade(absent: float, flat: float, at_limits: float, value_range: float) -> Quality:
    if absent > MAX_MISSING:
        return "missing"
    if value_range == 0 or (flat > MAX_FLAT and at_limits <= MAX_CLIPPED):
        return "flat"
    return "clipped" if at_limits > MAX_CLIPPED else "good"


def is_noise(density: NDArray[np.float64], rate_hz: float) -> NDArray[np.bool_]:
    """(..., bins) -> (...): whether an EEG or EOG spectrum is that of an electrode that touches nothing."""
    n_bands = sum(edge_hz <= rate_hz / 2 for edge_hz in _COLOUR_EDGES_HZ[1:])
    levels = (band_powers(density, _COLOUR_EDGES_HZ) / _COLOUR_WIDTHS_HZ)[..., :n_bands]
    return levels.max(axis=-1) <= MIN_COLOUR * levels.min(axis=-1)


def grade_ecg(samples: Samples, edges: Edges, rate_hz: float) -> list[Quality]:
    """For each frame. Where heartbeats cannot show, at a low rate or in a short frame, noise is not looked for."""
    if rate_hz < MIN_ELECTRICAL_RATE_HZ:
        constant = by_frame(_is_constant, samples[None], edges)[0]
        pairs = zip(grade_presence(samples, edges), constant, strict=True)
        return ["flat" if grade == "good" and is_constant else grade for grade, is_constant in pairs]
    (grades,) = grade_electrodes(samples[None], np.isnan(samples)[None], edges)
    if edges[1] < _SHORTEST_ECG_S * rate_hz:
        return grades
    beating = by_frame(partial(_has_beats, rate_hz=rate_hz), samples[None], edges)[0]
    return ["noisy" if grade == "good" and not beats else grade for grade, beats in zip(grades, beating, strict=True)]


def _is_constant(frames: Samples) -> NDArray[np.bool_]:
    if frames.shape[-1] < 2:
        return np.zeros(frames.shape[:2], bool)
    return np.fmax.reduce(frames, axis=-1) == np.fmin.reduce(frames, axis=-1)


def _has_beats(frames: Samples, rate_hz: float) -> NDArray[np.bool_]:
    """(leads, frames, samples) -> (leads, frames): whether the band of the QRS complex holds sharp peaks."""
    centred = frames.astype(np.float64)
    absent = np.isnan(centred)
    for at in zip(*np.nonzero(absent.any(axis=-1)), strict=True):
        known = np.flatnonzero(~absent[at])
        centred[at] = np.interp(np.arange(frames.shape[-1]), known, centred[at][known]) if len(known) else 0.0
    centred -= centred.mean(axis=-1, keepdims=True)
    taper, gains = _qrs_filter(frames.shape[-1], rate_hz)
    in_band = np.fft.irfft(np.fft.rfft(centred * taper) * gains, frames.shape[-1])
    margin = round(_TAPERED_SHARE * frames.shape[-1])
    squares = np.square(in_band[..., margin:-margin])
    power = squares.mean(axis=-1)
    is_peaked = np.square(squares).mean(axis=-1) > MIN_ECG_KURTOSIS * power**2
    return is_peaked & (power > MIN_QRS_SHARE**2 * np.square(centred).mean(axis=-1))


@lru_cache(maxsize=16)
def _qrs_filter(n_samples: int, rate_hz: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A taper for the frame, and gains for its spectrum. They leave out hum, which folds into the band at low rates."""
    frequencies_hz = np.fft.rfftfreq(n_samples, 1 / rate_hz)
    inside_hz = np.minimum(frequencies_hz - _QRS_BAND_HZ[0], _QRS_BAND_HZ[1] - frequencies_hz)
    for mains_hz in MAINS_HZ:
        inside_hz = np.minimum(inside_hz, np.abs(frequencies_hz - folded_hz(mains_hz, rate_hz)) - _HUM_HALF_WIDTH_HZ)
    # Sharp edges would ring, and ringing has peaks too.
    gains = np.sin(np.pi / 2 * np.clip(inside_hz / _SLOPE_HZ, 0, 1)) ** 2
    from_edge = 0.5 - np.abs(np.linspace(-0.5, 0.5, n_samples))
    return np.sin(np.pi / 2 * np.minimum(from_edge / _TAPERED_SHARE, 1)) ** 2, gains

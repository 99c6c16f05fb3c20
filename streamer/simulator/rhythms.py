"""The ongoing EEG: a 1/f background with each stage's spectrum, and the alpha rhythm."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from .mixing import Waveform
from .montage import CENTRAL, FRONTAL, LEFT_EYE, RIGHT_EYE
from .plan import NightPlan
from .waveforms import Values, bump, complex_noise, smoothed, wander

_BANDS_HZ = ((0.5, 4), (4, 8), (8, 12), (12, 16), (16, 30))
_N2_DELTA_UV2 = 220.0

# ln band power relative to delta in N2, after the means of Fpz-Cz and Pz-Oz in Sleep-EDF, less what alpha, spindles,
# slow waves and eye movements add on top.
_LOG_POWER = {
    "w": (-0.55, -1.90, -2.65, -3.00, -2.10),
    "n1": (-0.90, -2.15, -2.95, -3.75, -3.22),
    "n2": (-0.20, -1.62, -2.70, -3.55, -3.85),
    "n3": (0.10, -1.25, -2.58, -3.50, -4.18),
    "rem": (-1.15, -2.28, -3.35, -4.40, -3.55),
}
# How much it varies within a stage, from the same tables, less the scatter of a 30 s estimate.
_LOG_POWER_SPREAD = {"w": 0.5, "n1": 0.32, "n2": 0.28, "n3": 0.15, "rem": 0.2}

_HOP_S = 2  # frames are twice as long, and overlap by half
_KNOTS_HZ = (0.6, 1.8, 5.8, 9.8, 13.9, 22.0, 45.0, 1024.0)
# The ln density at each knot follows one band; the outer ones continue the slope.
_KNOT_BANDS = (0, 0, 1, 2, 3, 4, 4, 4)
_KNOT_OFFSETS = (0.8, 0, 0, 0, 0, 0, -1.9, -9.0)

# Neighbouring leads share most of their activity, and the eye leads pick up the forehead's.
_BACKGROUNDS = (
    {CENTRAL: 0.85, FRONTAL: 0.85, LEFT_EYE: 0.3, RIGHT_EYE: 0.3},
    {CENTRAL: 0.53},
    {FRONTAL: 0.62, LEFT_EYE: 0.15, RIGHT_EYE: 0.25},
    {LEFT_EYE: 0.35, RIGHT_EYE: -0.25},
)
_ALPHA = {CENTRAL: 1.0, FRONTAL: 0.6, LEFT_EYE: 0.2, RIGHT_EYE: 0.2}


def rhythms(plan: NightPlan, eyes_open: Values) -> Iterator[Waveform]:
    rng = plan.rng("rhythms")
    sleeper = plan.sleeper
    frequencies_hz = np.fft.rfftfreq(2 * _HOP_S * plan.rate_hz, 1 / plan.rate_hz)
    spread = _band_to_bin_weights(frequencies_hz)
    log_densities = _log_densities(rng, plan)
    alpha_peak = bump(frequencies_hz, sleeper.alpha_hz, 0.45)
    alpha_peak /= alpha_peak.sum() * frequencies_hz[1]
    alpha_uv2 = smoothed(plan.by_stage(w=48, n1=2, rem=0.8) * (1 - 0.75 * eyes_open), 3)
    alpha_uv2 *= (sleeper.alpha_gain * sleeper.eeg_gain) ** 2 * np.exp(0.5 * wander(rng, plan.n_seconds, over_s=6))
    for segment in plan.segments():
        centres = np.minimum(np.arange(segment.start, segment.stop, _HOP_S) + _HOP_S, plan.n_seconds - 1)
        density = np.exp(log_densities[centres] @ spread + _log_fixed_shape(frequencies_hz))
        for gains in _BACKGROUNDS:
            yield Waveform(segment.start, _synthesise(rng, density, plan.rate_hz), gains)
        yield Waveform(segment.start, _synthesise(rng, alpha_uv2[centres, None] * alpha_peak, plan.rate_hz), _ALPHA)


def _log_densities(rng: Generator, plan: NightPlan) -> Values:
    """For each second and band, the ln density in µV²/Hz at the band's knot."""
    sleeper = plan.sleeper
    n_seconds = plan.n_seconds
    level = np.log(_N2_DELTA_UV2 * sleeper.eeg_gain**2) + sleeper.band_offsets
    table = {stage: _fit_knots(level + powers) for stage, powers in _LOG_POWER.items()}
    spread = plan.by_stage(**_LOG_POWER_SPREAD)
    together = wander(rng, n_seconds, over_s=40)
    bands = []
    for band in range(len(_BANDS_HZ)):
        mean = smoothed(plan.by_stage(**{stage: knots[band] for stage, knots in table.items()}), 9)
        alone = wander(rng, n_seconds, over_s=25) + wander(rng, n_seconds, over_s=400)
        bands.append(mean + spread * (0.6 * together + 0.55 * alone))
    return np.stack(bands, axis=1)


def _fit_knots(log_powers: Values) -> Values:
    """The knots of the smooth spectrum that has these band powers."""
    frequencies_hz = np.arange(0.05, 30, 0.1)
    spread = _band_to_bin_weights(frequencies_hz)
    fixed = _log_fixed_shape(frequencies_hz)
    bins = np.array([(low < frequencies_hz) & (frequencies_hz < high) for low, high in _BANDS_HZ]) * 0.1
    knots = log_powers.copy()
    for _ in range(12):
        knots += log_powers - np.log(bins @ np.exp(knots @ spread + fixed))
    return knots


def _between_knots(frequencies_hz: Values, values: Values) -> Values:
    return np.interp(np.log(frequencies_hz + 1e-3), np.log(_KNOTS_HZ), values)


def _band_to_bin_weights(frequencies_hz: Values) -> Values:
    return np.array([_between_knots(frequencies_hz, np.equal(_KNOT_BANDS, band)) for band in range(len(_BANDS_HZ))])


def _log_fixed_shape(frequencies_hz: Values) -> Values:
    amplifier_high_pass = -np.log1p((0.35 / (frequencies_hz + 1e-3)) ** 4)
    return _between_knots(frequencies_hz, np.array(_KNOT_OFFSETS)) + amplifier_high_pass


def _synthesise(rng: Generator, density: Values, rate_hz: int) -> Values:
    """Noise with one density (frames, bins) after another. It fades in and out over a hop, to join the next segment."""
    hop = _HOP_S * rate_hz
    spectra = complex_noise(rng, density.shape) * np.sqrt(density * (hop * rate_hz / 2), dtype=np.float32)
    frames = np.fft.irfft(spectra) * np.sin(np.pi * (np.arange(2 * hop, dtype=np.float32) + 0.5) / (2 * hop))
    samples = np.zeros((len(frames) + 1, hop), dtype=np.float32)
    samples[:-1] += frames[:, :hop]
    samples[1:] += frames[:, hop:]
    return samples.ravel()

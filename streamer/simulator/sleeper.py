"""The simulated person: what differs between people, and what a disorder changes."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .waveforms import Values


@dataclass(frozen=True, kw_only=True)
class Condition:
    """The defaults are a healthy adult. A pair is a range to draw from; rates are per hour of sleep."""

    latency_min: tuple[float, float] = (4, 8)
    awakenings_per_h: float = 1.2
    awakening_min: tuple[float, float] = (0.5, 1.5)
    long_wake_min: tuple[float, float] = (0, 0)  # after each cycle
    deep_sleep: float = 1.0  # relative to the usual amount
    sleep_onset_rem: bool = False
    arousals_per_h: float = 7.0
    breathing_events_per_h: float = 0.8
    snoring: float = 0.1  # the share of NREM sleep
    periodic_leg_share: float = 0.0  # of NREM sleep
    rem_muscle_bursts_per_min: float = 0.0
    paroxysms_per_h: float = 0.0


CONDITIONS: dict[str | None, Condition] = {
    None: Condition(),
    "insomnia": Condition(
        latency_min=(40, 55),
        awakenings_per_h=2.5,
        awakening_min=(1, 6),
        long_wake_min=(20, 45),
        deep_sleep=0.6,
        arousals_per_h=12,
    ),
    "narcolepsy": Condition(latency_min=(2, 4), awakenings_per_h=2.5, awakening_min=(0.5, 2), sleep_onset_rem=True),
    "nfle": Condition(awakenings_per_h=2, deep_sleep=1.15, arousals_per_h=12, paroxysms_per_h=9),
    "plm": Condition(awakenings_per_h=1.8, deep_sleep=0.85, periodic_leg_share=0.55),
    "rbd": Condition(awakenings_per_h=1.6, rem_muscle_bursts_per_min=7),
    "sdb": Condition(
        awakenings_per_h=2.2, awakening_min=(0.5, 1), deep_sleep=0.5, breathing_events_per_h=36, snoring=0.8
    ),
}


@dataclass(frozen=True, kw_only=True)
class Sleeper:
    eeg_gain: float
    band_offsets: Values  # ln power of delta, theta, alpha, sigma and beta
    alpha_hz: float
    alpha_gain: float
    spindle_hz: float
    spindles_per_min: float
    muscle_gain: float
    heart_bpm: float
    breaths_per_min: float
    spo2_percent: float
    lung_to_finger_s: int


def draw_sleeper(rng: Generator) -> Sleeper:
    return Sleeper(
        eeg_gain=rng.uniform(0.85, 1.25),
        band_offsets=rng.normal(0, 0.25) * np.array([0, 0.6, 1, 1, 1]) + rng.normal(0, 0.1, 5),
        alpha_hz=rng.uniform(8.8, 11),
        alpha_gain=rng.uniform(0.75, 1.35),
        spindle_hz=rng.uniform(12.3, 14.2),
        spindles_per_min=rng.uniform(3, 5.5),
        muscle_gain=rng.uniform(0.8, 1.3),
        heart_bpm=rng.uniform(52, 68),
        breaths_per_min=rng.uniform(12.5, 16.5),
        spo2_percent=rng.uniform(95, 97.5),
        lung_to_finger_s=int(rng.integers(12, 22)),
    )

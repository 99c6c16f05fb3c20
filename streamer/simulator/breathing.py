"""Airflow, effort belts, snoring and blood oxygen. A quiet breath has an amplitude of about 1."""

from collections.abc import Iterator

import numpy as np

from .episodes import BreathingEpisode, Episodes
from .mixing import Waveform
from .montage import ABDOMEN, AIRFLOW, BREATHING_RATE_HZ, SNORE, SPO2, THORAX
from .plan import NightPlan, TrueEvent
from .waveforms import Values, smoothed, upsampled, wander

_RECOVERY = (1.3, 1.55, 1.6, 1.55, 1.45, 1.35, 1.25, 1.15, 1.1, 1.05)  # deep breaths, in the seconds after an event
_RESATURATION_S = 12


def breaths(plan: NightPlan, episodes: Episodes) -> Iterator[Waveform]:
    rng = plan.rng("breaths")
    n_seconds = plan.n_seconds
    irregular = smoothed(plan.by_stage(w=0.14, n1=0.07, n2=0.04, n3=0.025, rem=0.1), 15)
    per_s = plan.sleeper.breaths_per_min / 60 * np.exp(irregular * wander(rng, n_seconds, over_s=6))
    cycles = np.cumsum(per_s)
    depth = smoothed(plan.by_stage(w=1.1, n1=1, n2=1, n3=0.97, rem=0.92), 45)
    depth *= np.exp(irregular * wander(rng, n_seconds, over_s=4))
    flow, thorax, abdomen, snoring = _disturbed(plan, episodes.breathing)
    snoring *= plan.by_stage(n2=1, n3=1, rem=0.4) * smoothed(_snoring_spells(plan), 20)
    # Sensors slip slowly, and at once when the sleeper turns.
    amplitudes = {
        label: depth * share * rng.uniform(0.88, 1.12, 5)[episodes.position.astype(int)]
        for label, share in ((AIRFLOW, flow), (THORAX, 0.8 * thorax), (ABDOMEN, abdomen))
    }
    drifts = {label: wander(rng, n_seconds, over_s=45) for label in amplitudes}
    for amplitude in amplitudes.values():
        amplitude *= np.exp(0.15 * wander(rng, n_seconds, over_s=1500))
    for segment in plan.segments():
        angle = 2 * np.pi * upsampled(cycles, segment, BREATHING_RATE_HZ)
        inflow = np.sin(angle) + 0.2 * np.sin(2 * angle + 0.6)
        volume = -np.cos(angle) - 0.1 * np.cos(2 * angle + 0.6)
        for label, amplitude in amplitudes.items():
            samples = (inflow if label == AIRFLOW else volume) * upsampled(amplitude, segment, BREATHING_RATE_HZ)
            samples += (0.03 if label == AIRFLOW else 0.12) * upsampled(drifts[label], segment, BREATHING_RATE_HZ)
            yield Waveform(segment.start, samples + rng.normal(0, 0.012, len(samples)), {label: 1.0})
        loudness = 0.015 + upsampled(snoring, segment, BREATHING_RATE_HZ) * np.maximum(inflow, 0) ** 2
        yield Waveform(segment.start, loudness * rng.standard_normal(len(angle)), {SNORE: 1.0})


def oxygen(plan: NightPlan, episodes: Episodes, probe_on: Values) -> Iterator[Waveform]:
    rng = plan.rng("oxygen")
    sleeper = plan.sleeper
    fall = np.zeros(plan.n_seconds)
    for episode in episodes.breathing:
        start_s = episode.onset_s + sleeper.lung_to_finger_s
        falling = np.linspace(0, 1, episode.duration_s + 1) ** 1.3
        rising = np.cos(np.linspace(0, np.pi / 2, _RESATURATION_S + 1)[1:]) ** 2
        dip = np.concatenate([falling, rising])[: max(plan.n_seconds - start_s, 0)]
        fall[start_s : start_s + len(dip)] += episode.desaturation_percent * dip
    baseline = sleeper.spo2_percent + smoothed(plan.by_stage(w=0.7, rem=-0.3), 90)
    baseline += 0.3 * wander(rng, plan.n_seconds, over_s=400) + 0.15 * wander(rng, plan.n_seconds, over_s=7)
    percent = np.minimum(np.round(baseline - fall), 100) * probe_on
    for segment in plan.segments():
        yield Waveform(segment.start, percent[segment.start : segment.stop], {SPO2: 1.0})


def breathing_truth(plan: NightPlan, episodes: Episodes) -> Iterator[TrueEvent]:
    for episode in episodes.breathing:
        if episode.kind == "hypopnea":
            yield TrueEvent(episode.onset_s, episode.duration_s, "hypopnea", AIRFLOW)
        elif episode.kind != "near_miss":
            yield TrueEvent(episode.onset_s, episode.duration_s, "apnea", AIRFLOW, episode.kind)
        if episode.desaturation_percent >= 3:
            onset_s = episode.onset_s + plan.sleeper.lung_to_finger_s
            yield TrueEvent(onset_s, episode.duration_s + _RESATURATION_S, "desaturation", SPO2)


def _disturbed(plan: NightPlan, episodes: list[BreathingEpisode]) -> Values:
    """For each second, the factors on airflow, thorax, abdomen and snoring."""
    factors = np.ones((4, plan.n_seconds + len(_RECOVERY)))
    for episode in episodes:
        inside = factors[:, episode.onset_s : episode.end_s + 1]
        struggle = np.linspace(0.5, 1.0, inside.shape[1])
        inside[:] = episode.airflow
        if episode.kind in ("obstructive", "mixed"):
            # Against a closed airway the chest sinks while the belly rises.
            start = inside.shape[1] // 2 if episode.kind == "mixed" else 0
            inside[1, start:] = -0.7 * struggle[start:]
            inside[2, start:] = struggle[start:]
        elif episode.kind == "hypopnea":
            inside[1:3] = 0.8 * struggle
            inside[3] = 1.3
        if episode.kind != "near_miss":
            factors[:, episode.end_s + 1 : episode.end_s + 1 + len(_RECOVERY)] = _RECOVERY
    return factors[:, : plan.n_seconds]


def _snoring_spells(plan: NightPlan) -> Values:
    liability = wander(plan.rng("snoring"), plan.n_seconds, over_s=500)
    return 0.6 * (liability > np.quantile(liability, 1 - plan.condition.snoring))

"""Airflow, effort belts, snoring and blood oxygen. A quiet breath has an amplitude of about 1."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .episodes import BreathingEpisode, Episodes
from .equipment import draw_loose
from .heart import rate_bpm
from .mixing import Waveform
from .montage import ABDOMEN, AIRFLOW, BREATHING_RATE_HZ, PRESSURE, SNORE, SPO2, THORAX
from .plan import NightPlan, TrueEvent
from .waveforms import Values, occurrences, seconds, smoothed, upsampled, wander

_RECOVERY = (1.3, 1.55, 1.6, 1.55, 1.45, 1.35, 1.25, 1.15, 1.1, 1.05)  # deep breaths, in the seconds after an event
_RESATURATION_S = 12
_THERMISTOR_LAG_S = 0.8
_THERMISTOR_EXPONENT = 0.75  # temperature is no measure of flow: a weak breath warms it nearly as much
_BELT_DRIFT = 0.15


def breaths(plan: NightPlan, episodes: Episodes) -> Iterator[Waveform]:
    rng = plan.rng("breaths")
    n_seconds = plan.n_seconds
    irregular = smoothed(plan.by_stage(w=0.2, n1=0.11, n2=0.07, n3=0.04, rem=0.15), 15)
    per_s = plan.sleeper.breaths_per_min / 60 * np.exp(irregular * wander(rng, n_seconds, over_s=5))
    cycles = np.cumsum(per_s)
    heartbeats = np.cumsum(rate_bpm(plan, episodes) / 60)
    depth = smoothed(plan.by_stage(w=1.1, n1=1, n2=1, n3=0.97, rem=0.92), 45)
    depth *= np.exp(irregular * wander(rng, n_seconds, over_s=3))
    for sigh_s in map(int, occurrences(rng, 4 / 3600 * ~plan.during(episodes.breathing, before_s=10, after_s=10))):
        depth[sigh_s : sigh_s + 4] *= 2.2
    flow, thorax, abdomen, snoring = _disturbed(plan, episodes.breathing)
    snoring *= plan.by_stage(n2=1, n3=1, rem=0.4) * smoothed(_snoring_spells(plan), 20)
    warmth = np.where(flow > 0.1, flow**_THERMISTOR_EXPONENT, flow)
    # Sensors slip slowly, and at once when the sleeper turns.
    gains = {
        label: rng.uniform(0.8, 1.2, 5)[episodes.position.astype(int)]
        * np.exp(0.15 * wander(rng, n_seconds, over_s=1500))
        for label in (AIRFLOW, PRESSURE, THORAX, ABDOMEN)
    }
    gains[PRESSURE] *= 1 - draw_loose(plan, episodes, PRESSURE)
    drifts = {label: wander(rng, n_seconds, over_s=25) for label in gains}
    turning = plan.during(episodes.turns)
    jolts = {label: 2.5 * turning * rng.standard_normal(n_seconds) for label in gains}
    lag_s = seconds(5 * _THERMISTOR_LAG_S, BREATHING_RATE_HZ)
    lag = np.exp(-lag_s / _THERMISTOR_LAG_S)
    for segment in plan.segments():
        fast = partial(upsampled, span=segment, rate_hz=BREATHING_RATE_HZ)
        angle = 2 * np.pi * fast(cycles)
        inflow = np.sin(angle) + 0.3 * np.sin(2 * angle + 0.6)
        volume = -np.cos(angle) - 0.15 * np.cos(2 * angle + 0.6)
        heart = np.sin(2 * np.pi * fast(heartbeats))  # it shakes the air in the airway, and shows when the flow is flat
        at_nose = inflow * fast(depth * flow) + 0.05 * heart
        # The thermistor's lag reaches into the next segment, where the mixer adds it.
        warmed = np.convolve((inflow * fast(depth * warmth) + 0.25 * heart) * fast(gains[AIRFLOW]), lag / lag.sum())
        yield Waveform(segment.start, 1.6 * warmed.real, {AIRFLOW: 1.0})
        signals = {
            AIRFLOW: 0.12 * fast(drifts[AIRFLOW]),
            PRESSURE: at_nose * np.abs(at_nose) * fast(gains[PRESSURE]) + 0.01 * fast(drifts[PRESSURE]),
        }
        for label, share in ((THORAX, 0.8 * thorax), (ABDOMEN, abdomen)):
            signals[label] = (
                volume * fast(depth * share * gains[label]) + 0.02 * heart + _BELT_DRIFT * fast(drifts[label])
            )
        for label, samples in signals.items():
            yield Waveform(segment.start, samples + fast(jolts[label]) + rng.normal(0, 0.015, len(angle)), {label: 1.0})
        loudness = 0.015 + fast(snoring) * np.maximum(inflow, 0) ** 2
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
            inside[1] = (2 * episode.airflow - 0.7) * struggle  # less air enters, so the belts' sum is less
            inside[2] = 0.9 * struggle
            inside[3] = 1.3
        if episode.kind != "near_miss":
            factors[:, episode.end_s + 1 : episode.end_s + 1 + len(_RECOVERY)] = _RECOVERY
    return factors[:, : plan.n_seconds]


def _snoring_spells(plan: NightPlan) -> Values:
    liability = wander(plan.rng("snoring"), plan.n_seconds, over_s=500)
    return 0.6 * (liability > np.quantile(liability, 1 - plan.condition.snoring))

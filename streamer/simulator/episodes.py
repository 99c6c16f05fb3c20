"""The night's episodes, such as apneas. They are planned before any signal, since each shows on many channels.

Near misses are episodes that fall just short of a scoring rule. They are in the signal, but not in the true events.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from . import montage
from .plan import NightPlan, TrueEvent
from .waveforms import Values, occurrences, wander


@dataclass(frozen=True, order=True)
class Burst:
    """An arousal, a turn in bed or a muscle burst."""

    onset_s: float
    duration_s: float
    kind: str = ""


@dataclass(frozen=True)
class BreathingEpisode:
    onset_s: int
    duration_s: int
    kind: str  # obstructive, central, mixed, hypopnea or near_miss
    airflow: float  # the share that is left
    desaturation_percent: float
    arouses: bool

    @property
    def end_s(self) -> int:
        return self.onset_s + self.duration_s


@dataclass(frozen=True)
class Episodes:
    turns: list[Burst]
    position: Values  # the code of each second
    breathing: list[BreathingEpisode]
    leg_movements: list[TrueEvent]
    arousals: list[Burst]


def plan_episodes(plan: NightPlan) -> Episodes:
    rng = plan.rng("episodes")
    turns, position = _turns(rng, plan)
    breathing = list(_breathing(rng, plan, position))
    leg_movements = _leg_movements(rng, plan, breathing, turns)
    return Episodes(turns, position, breathing, leg_movements, _arousals(rng, plan, breathing, leg_movements))


def _turns(rng: Generator, plan: NightPlan) -> tuple[list[Burst], Values]:
    just_woken = ~plan.asleep & np.roll(plan.asleep, 10)
    just_woken[:10] = False
    chance = plan.by_stage(w=1 / 500) + 0.08 * just_woken
    turns = [Burst(onset_s, rng.uniform(3, 8)) for onset_s in occurrences(rng, chance, apart_s=60)]
    position = np.full(plan.n_seconds, float(montage.SUPINE))
    for turn in turns:
        second = int(turn.onset_s + turn.duration_s / 2)
        position[second:] = rng.choice(montage.UPRIGHT, p=[0.45, 0.25, 0.25, 0.05])
        awake_ahead = ~plan.asleep[second : second + 900]
        if len(awake_ahead) == 900 and awake_ahead.all() and rng.random() < 0.3:
            position[second : second + int(rng.integers(60, 240))] = montage.UPRIGHT
    return turns, position


def _breathing(rng: Generator, plan: NightPlan, position: Values) -> Iterator[BreathingEpisode]:
    """Events come in runs, most of all in light sleep, in REM and on the back."""
    events_per_h = plan.condition.breathing_events_per_h
    near_misses_per_h = 4
    waiting_s = max(3600 / events_per_h - 58, 10)  # what is left of a cycle after the event and the recovery
    liability = plan.by_stage(n1=1.5, n2=1.1, n3=0.3, rem=1.6) * np.where(position == montage.SUPINE, 1.5, 0.8)
    event_chance = liability * np.exp(0.5 * wander(rng, plan.n_seconds, over_s=600)) / waiting_s
    chance = event_chance + near_misses_per_h / 3600
    free_from_s = 0
    for onset_s in map(int, occurrences(rng, chance)):
        if onset_s < free_from_s:
            continue
        is_event = rng.random() < event_chance[onset_s] / chance[onset_s]
        episode = _breathing_event(rng, onset_s, severe=events_per_h > 5) if is_event else _near_miss(rng, onset_s)
        if plan.asleep_throughout(onset_s - 10, episode.end_s + 5):
            # Nothing may follow a near miss so soon that its desaturation or arousal would count for the near miss.
            free_from_s = episode.end_s + (int(rng.integers(24, 36)) if is_event else 50)
            yield episode


def _breathing_event(rng: Generator, onset_s: int, *, severe: bool) -> BreathingEpisode:
    shares = [0.47, 0.07, 0.08, 0.38] if severe else [0.05, 0.25, 0, 0.7]
    kind = str(rng.choice(["obstructive", "central", "mixed", "hypopnea"], p=shares))
    duration_s = int(rng.integers(20 if kind == "mixed" else 13, 38 if severe else 20))
    if kind != "hypopnea":
        fall_percent = 2 + duration_s * rng.uniform(0.15, 0.26)
        return BreathingEpisode(onset_s, duration_s, kind, rng.uniform(0.01, 0.05), fall_percent, rng.random() < 0.6)
    desaturates = rng.random() < 0.85
    fall_percent = rng.uniform(3.8, 6) if desaturates else rng.uniform(0.5, 1.5)
    arouses = not desaturates or rng.random() < 0.35
    return BreathingEpisode(onset_s, duration_s, kind, rng.uniform(0.3, 0.65), fall_percent, arouses)


def _near_miss(rng: Generator, onset_s: int) -> BreathingEpisode:
    too_short = (rng.integers(4, 8), 0.04)
    too_shallow = (rng.integers(15, 30), rng.uniform(0.8, 0.88))
    without_consequence = (rng.integers(12, 20), rng.uniform(0.5, 0.62))
    duration_s, airflow = (too_short, too_shallow, without_consequence)[rng.integers(3)]
    return BreathingEpisode(onset_s, int(duration_s), "near_miss", airflow, rng.uniform(0.5, 1.6), arouses=False)


def _leg_movements(
    rng: Generator, plan: NightPlan, breathing: list[BreathingEpisode], turns: list[Burst]
) -> list[TrueEvent]:
    isolated_per_h = plan.by_stage(w=25, n1=8, n2=4, n3=2, rem=5 + 2 * plan.condition.rem_muscle_bursts_per_min)
    onsets = [(onset_s, "isolated") for onset_s in occurrences(rng, isolated_per_h / 3600)]
    onsets += [(onset_s, "periodic") for onset_s in _periodic_onsets(rng, plan)]
    near_breathing = plan.during(breathing, before_s=6, after_s=3)
    onsets = [(onset_s, subtype) for onset_s, subtype in onsets if not near_breathing[int(onset_s)]]
    onsets += [(event.end_s - 1.0, "respiratory") for event in breathing if event.arouses and rng.random() < 0.35]
    turning = plan.during(turns, before_s=6, after_s=6)
    movements: list[TrueEvent] = []
    for onset_s, subtype in sorted(onsets):
        clear = not movements or onset_s > movements[-1].onset_s + 7
        if clear and not turning[int(onset_s)] and onset_s + 5 < plan.n_seconds:
            leg = montage.LEFT_LEG if rng.random() < 0.5 else montage.RIGHT_LEG
            movements.append(TrueEvent(onset_s, rng.uniform(0.9, 4), "leg_movement", leg, subtype))
    return movements


def _periodic_onsets(rng: Generator, plan: NightPlan) -> Iterator[float]:
    share = plan.condition.periodic_leg_share
    in_nrem = plan.by_stage(n1=1, n2=1, n3=1)
    time_s = rng.uniform(0, 120)
    while share and time_s < plan.n_seconds:
        if not in_nrem[int(time_s)]:
            time_s += rng.uniform(30, 90)
            continue
        series_s = rng.uniform(400, 1200)
        period_s = rng.uniform(20, 36)
        end_s = min(time_s + series_s, plan.n_seconds)
        while time_s < end_s and in_nrem[int(time_s)]:
            yield time_s
            time_s += period_s * rng.lognormal(0, 0.15)
        time_s += (series_s - max(end_s - time_s, 0)) * (1 / share - 1)


def _arousals(
    rng: Generator, plan: NightPlan, breathing: list[BreathingEpisode], leg_movements: list[TrueEvent]
) -> list[Burst]:
    condition = plan.condition
    breathing_freely = ~plan.during(breathing, before_s=25, after_s=25)
    lightness = plan.by_stage(n1=2, n2=1, n3=0.4, rem=1) * breathing_freely
    spontaneous = occurrences(rng, lightness * condition.arousals_per_h / 3600)
    paroxysms = occurrences(rng, plan.by_stage(n2=1.5, n3=1) * breathing_freely * condition.paroxysms_per_h / 3600)
    awakenings = np.flatnonzero(plan.asleep[:-1] & ~plan.asleep[1:])
    kicks = [movement for movement in leg_movements if movement.subtype == "periodic" and rng.random() < 0.15]
    stereotyped_s = rng.uniform(8, 12)
    candidates = [
        *(Burst(onset_s, rng.uniform(3.5, 11), "spontaneous") for onset_s in spontaneous),
        *(Burst(onset_s, stereotyped_s * rng.uniform(0.9, 1.1), "paroxysmal") for onset_s in paroxysms),
        *(Burst(float(second), rng.uniform(10, 15), "awakening") for second in awakenings),
        *(Burst(event.end_s - 0.5, rng.uniform(4, 10), "respiratory") for event in breathing if event.arouses),
        *(Burst(kick.onset_s + 0.3, rng.uniform(3.5, 7), "limb") for kick in kicks),
        *(Burst(onset_s, rng.uniform(1, 2), "near_miss") for onset_s in occurrences(rng, lightness * 4 / 3600)),
    ]
    arousals: list[Burst] = []
    for arousal in sorted(candidates):
        settled = not arousals or arousal.onset_s > arousals[-1].onset_s + arousals[-1].duration_s + 10
        if settled and plan.asleep_throughout(arousal.onset_s - 10, arousal.onset_s):
            arousals.append(arousal)
    return arousals

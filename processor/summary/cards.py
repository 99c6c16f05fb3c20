"""One card for each disorder: the index that decides it, the other evidence, and the level that they add up to.

"No sign" needs a measured index in its normal range. An index past its cut-off is only borderline while it rests on
so little that more of the night could bring it back.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from ...core.channels import Role
from ...core.declarations import Index
from ...core.sleep_onset import Onsets
from ...core.summary import DisorderCard, Evidence, Level, Reliability
from .night_so_far import INDEX_WAIT_MIN, NightSoFar, Ratio, Values
from .statistics import LONGEST_NIGHT_H

Judgement = Literal["normal", "borderline", "abnormal"]

AHI_SEVERITY = {"mild": 5.0, "moderate": 15.0, "severe": 30.0}
PLM_INDEX_CUTOFF = 15.0
ATONIA_INDEX_CUTOFF = 0.8
ATONIA_INDEX_BORDERLINE = 0.9
SLEEP_ONSET_REM_MIN = 15.0
EFFICIENCY_CUTOFF = 0.8

# How much of a night a verdict needs. No published rule gives these.
_RATE_SETTLED_H = 2.0
_ATONIA_SETTLED_MIN = 20.0
_EFFICIENCY_SETTLED_H = 4.0
_UNSEEN_ONSET_MAX_MIN = 5.0
_REM_RUN_WAIT_MIN = 5.0  # a model's REM counts only once it has lasted
_LONG_IN_BED_H = 10.0
_ODI_WELL_ABOVE = (1.5, 5.0)  # so many times the AHI, and so many an hour more

_TREND_POINTS = 48
_LEVELS: dict[Judgement, Level] = {"normal": "no sign", "borderline": "possible", "abnormal": "present tonight"}
_CHANNELS = {
    Role.EEG: "an EEG channel",
    Role.AIRFLOW: "an airflow channel",
    Role.SPO2: "an SpO₂ channel",
    Role.POSITION: "a position channel",
    Role.LEG: "a leg EMG channel",
    Role.CHIN: "a chin EMG channel",
}
_HYPOPNEA_RULES = {"3%": "a 3 % desaturation or an arousal", "4%": "a 4 % desaturation"}
_WEAK_SENSORS = {
    "airflow_thermal_s": "a thermistor without nasal pressure hides hypopneas",
    "airflow_unknown_s": "the airflow sensor may be a thermistor, which hides hypopneas",
    "airflow_belts_s": "belts without airflow hide obstructive events",
}
ENOUGH_OF = f"{INDEX_WAIT_MIN:g} min of"


@dataclass(frozen=True)
class Facts:
    """What is known of a night. It `is_over` at lights on, or at its end."""

    night: NightSoFar
    values: Mapping[str, float | None]  # the sleep statistics and the indices
    ratios: Mapping[str, Ratio]  # of those indices that are one
    declared: Mapping[str, Index]
    onsets: Onsets
    roles: frozenset[Role]
    is_over: bool
    has_lights_off: bool
    knows_supine: bool
    hypopnea_rule: str
    not_adult: str | None
    not_one_night: str | None
    doubted_stages: str | None

    @property
    def can_stage(self) -> bool:
        return Role.EEG in self.roles or self.night.stages.any_scored

    def row(self, name: str, *roles: Role, waits: str, **fields: Any) -> Evidence:
        """While there is no value, the row names the first channel that it lacks, or else what it `waits` for."""
        value = self.values[name]
        is_unjudged = fields.get("cutoff") is not None and fields.get("verdict") is None
        if value is None or is_unjudged:
            lacking = [role for role in roles if role not in self.roles]
            if not self.can_stage and not name.endswith("_recording"):
                lacking.append(Role.EEG)
            fields["needs"] = _CHANNELS[lacking[0]] if lacking and value is None else waits
        index = self.declared[name]
        unit = "min" if index.form == "duration" else index.unit
        return Evidence(name=name, title=index.label, value=value, unit=unit, **fields)

    def minutes(self, epochs: int | np.integer) -> float:
        return float(epochs) * self.night.epoch_s / 60

    def rate_name(self, name: str) -> tuple[str, str]:
        """A rate's key, and what it is per hour of."""
        if self.values[f"{name}_recording"] is None and (self.can_stage or not self.roles):
            return name, "sleep"
        return f"{name}_recording", "recording"

    def hours(self, name: str) -> float:
        return self.ratios[name].hours if name in self.ratios else 0.0

    def judge_rate(self, name: str, *, is_past: Callable[[float], bool]) -> Judgement | None:
        """Under two hours, a rate is abnormal only if its events, spread over two, would still pass the cut-off."""
        rate = self.values[name]
        if rate is None:
            return None
        share = min(1.0, self.hours(name) / _RATE_SETTLED_H)
        if is_past(rate):
            return "abnormal" if is_past(rate * share) else "borderline"
        return "normal" if share == 1 else None


@dataclass(frozen=True)
class _Reading:
    """The first row decides. `running` is its value at the end of each epoch."""

    rows: list[Evidence]
    running: Values = field(default_factory=lambda: np.zeros(0))
    remark: str | None = None  # what limits a verdict
    impossible: str | None = None  # why no verdict can come, however long the night goes on
    grade: str = ""  # added to the first row's title when it is judged


def _insomnia(facts: Facts) -> _Reading:
    stages = facts.night.stages
    scored_s = ~stages.unscored * facts.night.epoch_s
    efficiency = Ratio(stages.sleep * facts.night.epoch_s, scored_s, least_s=INDEX_WAIT_MIN * 60)
    verdict = None
    if efficiency.value is not None and efficiency.hours >= _EFFICIENCY_SETTLED_H:
        is_low = efficiency.value < EFFICIENCY_CUTOFF
        verdict = "normal" if not is_low else "abnormal" if facts.is_over else "borderline"
    in_bed_h = facts.minutes(len(stages.all)) / 60
    remark = None if verdict == "normal" else "About one healthy person in six shows this too, in a laboratory."
    if remark and in_bed_h > _LONG_IN_BED_H and not facts.has_lights_off:
        remark = f"Lights off was not marked, so all {in_bed_h:.0f} h count as time in bed."
    rows = [
        facts.row(
            "efficiency",
            waits=f"{_EFFICIENCY_SETTLED_H:g} h of scored time in bed",
            cutoff=EFFICIENCY_CUTOFF,
            abnormal="below",
            verdict=verdict,
            rule="Sleep over scored time in bed. One night shows a pattern, not a diagnosis.",
        ),
        facts.row("sleep_latency_min", waits="sleep onset", rule="From lights off, or else the start, to sleep onset."),
        facts.row("waso_min", waits="sleep onset", rule="Wake from sleep onset to lights on."),
        _awakenings(facts),
    ]
    return _Reading(rows, efficiency.running(), remark)


def _narcolepsy(facts: Facts) -> _Reading:
    verdict = sleep_onset_rem(facts)
    rule = "REM within 15 min of sleep onset is seen at night in 47 % of type 1 narcolepsy."
    waits = f"the first {SLEEP_ONSET_REM_MIN:g} min of sleep"
    rows = [
        facts.row(
            "rem_latency_min",
            waits="REM sleep" if verdict else waits,
            cutoff=SLEEP_ONSET_REM_MIN,
            abnormal="below",
            verdict=None if facts.onsets.rem is None else verdict,
            rule=rule,
        ),
        facts.row("sleep_onset_rem", waits=waits, verdict=verdict, rule=rule),
    ]
    onset, rem_onset = facts.onsets
    if onset is None:
        return _Reading([*rows, _stage_changes(facts)])
    impossible = None if _saw_sleep_onset(facts, onset) else "The moment of falling asleep was not recorded."
    if rem_onset is None:
        # Without REM there is no latency to show, but its absence from the first minutes has been measured.
        return _Reading([*(rows[::-1] if verdict else rows), _stage_changes(facts)], impossible=impossible)
    since_onset = np.minimum(np.arange(1, len(facts.night.stages.all) + 1), rem_onset) - onset
    running = np.where(since_onset >= 0, since_onset * facts.night.epoch_s / 60, np.nan)
    return _Reading([*rows, _stage_changes(facts)], running, impossible=impossible)


def sleep_onset_rem(facts: Facts) -> Judgement | None:
    stages = facts.night.stages
    onset, rem_onset = facts.onsets
    if onset is None or not _saw_sleep_onset(facts, onset):
        return None
    last = onset + int(SLEEP_ONSET_REM_MIN * 60 / facts.night.epoch_s)
    if rem_onset is not None and rem_onset <= last:
        return "abnormal"
    waited_min = facts.minutes(len(stages.all) - 1 - last)
    unseen_min = facts.minutes(np.count_nonzero(stages.unscored[onset : last + 1]))
    is_known = waited_min >= (0 if facts.is_over else _REM_RUN_WAIT_MIN) and unseen_min <= _UNSEEN_ONSET_MAX_MIN
    return "normal" if is_known else None


def _saw_sleep_onset(facts: Facts, onset: int) -> bool:
    """A recording that begins in mid-sleep, or after a long loss of signal, shows none."""
    awake = np.flatnonzero(facts.night.stages.wake[:onset])
    return len(awake) > 0 and facts.minutes(onset - awake[-1] - 1) <= _UNSEEN_ONSET_MAX_MIN


def _nfle(facts: Facts) -> _Reading:
    rule = "CAP time over NREM time (2001 rules), from detected A phases. It has no cut-off."
    cap_rate = facts.row("cap_rate", Role.EEG, waits=f"{ENOUGH_OF} NREM sleep", rule=rule)
    return _Reading(
        [cap_rate, _arousals(facts), _stage_changes(facts)],
        impossible="No index decides this: seizures are diagnosed on video.",
    )


def _plm(facts: Facts) -> _Reading:
    name, basis = facts.rate_name("plm_index")
    verdict = facts.judge_rate(name, is_past=lambda rate: rate > PLM_INDEX_CUTOFF)
    remark = None
    if basis == "recording" and verdict in ("abnormal", "borderline"):
        verdict = "borderline"
        remark = "Without stages the count includes wake, in which many healthy people move their legs."
    movements = facts.row(
        name,
        Role.LEG,
        waits=f"{_RATE_SETTLED_H:g} h of {basis} with a leg EMG in a known unit",
        cutoff=PLM_INDEX_CUTOFF,
        verdict=verdict,
        rule=f"AASM: movements in series of 4 or more, 5 to 90 s apart, per hour of {basis}.",
    )
    return _Reading([movements, _arousals(facts), _awakenings(facts)], _running(facts, name), remark)


def _rbd(facts: Facts) -> _Reading:
    index = facts.values["rem_atonia_index"]
    is_settled = facts.hours("rem_atonia_index") * 60 >= _ATONIA_SETTLED_MIN
    verdict = None
    if index is not None and index < ATONIA_INDEX_BORDERLINE:
        verdict = "abnormal" if index < ATONIA_INDEX_CUTOFF and is_settled else "borderline"
    elif index is not None and is_settled:
        verdict = "normal"
    atonia = facts.row(
        "rem_atonia_index",
        Role.CHIN,
        waits=f"{_ATONIA_SETTLED_MIN:g} min of REM with a fast chin EMG in a known unit",
        cutoff=ATONIA_INDEX_CUTOFF,
        abnormal="below",
        verdict=verdict,
        rule="Ferri 2010: the share of REM seconds with the chin at rest; 0.8 to 0.9 is borderline.",
    )
    return _Reading([atonia, facts.row("rem_share", waits="sleep onset")], _running(facts, "rem_atonia_index"))


def _sdb(facts: Facts) -> _Reading:
    ahi_name, basis = facts.rate_name("ahi")
    odi_name, odi_basis = facts.rate_name("odi3")
    ahi_fields: dict[str, Any] = {
        "waits": f"{_RATE_SETTLED_H:g} h of {basis} with usable airflow",
        "rule": f"AASM 2012: apneas, and hypopneas with {_HYPOPNEA_RULES[facts.hypopnea_rule]}, per hour of {basis}.",
    }
    odi_fields: dict[str, Any] = {
        "waits": f"{_RATE_SETTLED_H:g} h of {odi_basis} with usable SpO₂",
        "rule": f"Falls of SpO₂ by 3 % or more, per hour of {odi_basis}.",
    }
    others = []
    sensor = Role.EFFORT if Role.EFFORT in facts.roles else Role.AIRFLOW  # belts can stand in
    if sensor in facts.roles:
        supine_waits = f"{ENOUGH_OF} supine sleep" if facts.knows_supine else "supine_code in the config file"
        others.append(facts.row("ahi_rem", waits=f"{ENOUGH_OF} REM sleep"))
        others.append(facts.row("ahi_supine", Role.POSITION, waits=supine_waits))
    others.append(facts.row("under_90_min", Role.SPO2, waits=f"{odi_basis} with usable SpO₂"))

    # The ODI stands in when airflow is absent, or was usable for less than half as long as SpO2.
    has_only_oximeter = Role.SPO2 in facts.roles and sensor not in facts.roles
    if has_only_oximeter or (facts.values[odi_name] is not None and facts.hours(ahi_name) < facts.hours(odi_name) / 2):
        verdict = facts.judge_rate(odi_name, is_past=lambda rate: rate >= AHI_SEVERITY["moderate"])
        if (facts.values[odi_name] or 0) >= AHI_SEVERITY["mild"] and verdict != "abnormal":
            verdict = "borderline"
        rows = [
            facts.row(odi_name, Role.SPO2, cutoff=AHI_SEVERITY["moderate"], verdict=verdict, **odi_fields),
            facts.row(ahi_name, sensor, **ahi_fields),
        ]
        remark = "Estimated from oximetry alone, which is no AHI: 5 to 15 is borderline, and less excludes nothing."
        return _Reading([*rows, *others], _running(facts, odi_name), remark, grade=_severity(facts.values[odi_name]))
    verdict = facts.judge_rate(ahi_name, is_past=lambda rate: rate >= AHI_SEVERITY["mild"])
    if verdict == "normal" and _is_odi_well_above(facts, ahi_name, odi_name):
        verdict = "borderline"
    rows = [
        facts.row(ahi_name, sensor, cutoff=AHI_SEVERITY["mild"], verdict=verdict, **ahi_fields),
        facts.row(odi_name, Role.SPO2, **odi_fields),
    ]
    remark = f"Hypopneas count with {_HYPOPNEA_RULES[facts.hypopnea_rule]}."
    if causes := _why_ahi_is_low(facts, ahi_name, odi_name):
        remark += f" The AHI is likely too low: {'; '.join(causes)}."
    return _Reading([*rows, *others], _running(facts, ahi_name), remark, grade=_severity(facts.values[ahi_name]))


def _why_ahi_is_low(facts: Facts, ahi_name: str, odi_name: str) -> list[str]:
    """Each cause holds for at least half of the time that the AHI rests on."""
    night = facts.night
    during = night.stages.sleep if night.stages.any_scored else night.stages.all
    half_s = night.total("airflow_s").dot(during) / 2
    causes = [text for measure, text in _WEAK_SENSORS.items() if night.total(measure).dot(during) > half_s]
    if night.total("spo2_s").dot(during) < half_s:
        causes.append("without SpO₂ most hypopneas are missed")
    if facts.hypopnea_rule == "3%" and night.total("eeg_s").dot(during) < half_s:
        causes.append("there is no EEG for arousals")
    if not night.stages.any_scored:
        causes.append("time awake counts too")
    if _is_odi_well_above(facts, ahi_name, odi_name):
        causes.append("the ODI is well above it")
    return causes


def _is_odi_well_above(facts: Facts, ahi_name: str, odi_name: str) -> bool:
    ahi = facts.values[ahi_name]
    odi = facts.values["odi4" if facts.hypopnea_rule == "4%" else odi_name]
    ratio, margin = _ODI_WELL_ABOVE
    return ahi is not None and odi is not None and odi >= max(ratio * ahi, ahi + margin)


def _severity(rate: float | None) -> str:
    return next((name for name, cutoff in reversed(AHI_SEVERITY.items()) if (rate or 0) >= cutoff), "normal")


def _running(facts: Facts, name: str) -> Values:
    return facts.ratios[name].running() if name in facts.ratios else np.zeros(0)


def _awakenings(facts: Facts) -> Evidence:
    return facts.row("awakenings", waits="sleep onset", rule="Changes from sleep to wake.")


def _stage_changes(facts: Facts) -> Evidence:
    rule = "Fragmentation: changes of stage per hour of sleep."
    return facts.row("stage_changes_per_h", waits="sleep onset", rule=rule)


def _arousals(facts: Facts) -> Evidence:
    rule = "AASM: EEG shifts of 3 s or more, per hour of sleep."
    return facts.row("arousal_index", Role.EEG, waits=f"{ENOUGH_OF} sleep", rule=rule)


class _Disorder(NamedTuple):
    title: str
    read: Callable[[Facts], _Reading]
    assumes_one_night: bool = False  # a rate per hour of sleep does not
    rests_on_stages: bool = False


_DISORDERS = {
    "insomnia": _Disorder("Insomnia pattern", _insomnia, assumes_one_night=True, rests_on_stages=True),
    "narcolepsy": _Disorder("Narcolepsy", _narcolepsy, assumes_one_night=True, rests_on_stages=True),
    "nfle": _Disorder("Nocturnal frontal lobe epilepsy", _nfle),
    "plm": _Disorder("Periodic leg movements", _plm),
    "rbd": _Disorder("REM sleep behaviour disorder", _rbd, rests_on_stages=True),
    "sdb": _Disorder("Sleep-disordered breathing", _sdb),
}


def disorder_card(
    name: str, facts: Facts, *, score: float | None, reliability: Reliability | None, trend: list[tuple[float, float]]
) -> DisorderCard:
    disorder = _DISORDERS[name]
    reading = disorder.read(facts)
    first, *others = reading.rows
    is_diluted = (
        first.verdict == "normal" and first.name.endswith("_recording") and facts.hours(first.name) > LONGEST_NIGHT_H
    )
    withheld = (
        facts.not_adult
        or (facts.not_one_night if disorder.assumes_one_night or is_diluted else None)
        or (facts.doubted_stages if disorder.rests_on_stages else None)
    )
    level: Level
    if first.value is None and first.needs in _CHANNELS.values():
        level, reason = "not assessed", facts.not_adult or reading.impossible or f"Needs {first.needs}."
    elif reason := withheld or reading.impossible:
        level = "not assessed"
        first, *others = (_unjudged(row) for row in reading.rows)
    elif first.verdict is None:
        level, reason = "not assessed" if facts.is_over else "too early", f"Needs {first.needs}."
    else:
        level, reason = _LEVELS[first.verdict], reading.remark
        if reading.grade:
            first = first.model_copy(update={"title": f"{first.title} ({reading.grade})"})
    is_high = score is not None and reliability is not None and reliability.reliable and score > reliability.threshold
    score_applies = not (facts.not_adult or facts.not_one_night or facts.doubted_stages)
    if is_high and score_applies and level in ("no sign", "not assessed"):
        level, reason = "possible", "Raised by the learned score alone."
    return DisorderCard(
        title=disorder.title,
        level=level,
        reason=reason,
        score=score,
        reliability=reliability,
        evidence=[first, *others],
        trend=trend,
        index_trend=_trend(facts.night, reading.running),
    )


def _unjudged(row: Evidence) -> Evidence:
    return row.model_copy(update={"cutoff": None, "verdict": None, "needs": row.needs if row.value is None else None})


def _trend(night: NightSoFar, running: Values) -> list[tuple[float, float]]:
    """Evenly spaced points, the newest included."""
    known = np.flatnonzero(~np.isnan(running))
    chosen = known[::-1][:: max(1, -(-len(known) // _TREND_POINTS))][::-1]
    times_s = night.start_s + (chosen + 1) * night.epoch_s
    return list(zip(times_s.tolist(), running[chosen].round(3).tolist(), strict=True))

"""For each disorder, the index that decides it and the other evidence."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core.channels import Role
from ...core.summary import Evidence
from .facts import ENOUGH_OF, RATE_SETTLED_H, Facts, Judgement
from .night_so_far import INDEX_WAIT_MIN, Ratio, Values

AHI_SEVERITY = {"mild": 5.0, "moderate": 15.0, "severe": 30.0}
PLM_INDEX_CUTOFF = 15.0
ATONIA_INDEX_CUTOFF = 0.8
ATONIA_INDEX_BORDERLINE = 0.9
SLEEP_ONSET_REM_MIN = 15.0
EFFICIENCY_CUTOFF = 0.8

# How much of a night a verdict needs. No published rule gives these.
_ATONIA_SETTLED_MIN = 20.0
_EFFICIENCY_SETTLED_H = 4.0
_UNSEEN_ONSET_MAX_MIN = 5.0
_REM_RUN_WAIT_MIN = 5.0  # a model's REM counts only once it has lasted
_LONG_IN_BED_H = 10.0
_ODI_WELL_ABOVE = (1.5, 5.0)  # so many times the AHI, and so many an hour more

_HYPOPNEA_RULES = {"3%": "a 3 % desaturation or an arousal", "4%": "a 4 % desaturation"}
_WEAK_SENSORS = {
    "airflow_thermal_s": "a thermistor without nasal pressure hides hypopneas",
    "airflow_unknown_s": "the airflow sensor may be a thermistor, which hides hypopneas",
    "airflow_belts_s": "belts without airflow hide obstructive events",
}


@dataclass(frozen=True)
class Reading:
    """The first row decides. `running` is its value at the end of each epoch."""

    rows: list[Evidence]
    running: Values = field(default_factory=lambda: np.zeros(0))
    remark: str | None = None  # what limits a verdict
    impossible: str | None = None  # why no verdict can come, however long the night goes on
    grade: str = ""  # added to the first row's title when it is judged


def read_insomnia(facts: Facts) -> Reading:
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
    return Reading(rows, efficiency.running(), remark)


def read_narcolepsy(facts: Facts) -> Reading:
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
        return Reading([*rows, _stage_changes(facts)])
    impossible = None if _saw_sleep_onset(facts, onset) else "The moment of falling asleep was not recorded."
    if rem_onset is None:
        # Without REM there is no latency to show, but its absence from the first minutes has been measured.
        return Reading([*(rows[::-1] if verdict else rows), _stage_changes(facts)], impossible=impossible)
    since_onset = np.minimum(np.arange(1, len(facts.night.stages.all) + 1), rem_onset) - onset
    running = np.where(since_onset >= 0, since_onset * facts.night.epoch_s / 60, np.nan)
    return Reading([*rows, _stage_changes(facts)], running, impossible=impossible)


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


def read_nfle(facts: Facts) -> Reading:
    rule = "CAP time over NREM time (2001 rules), from detected A phases. It has no cut-off."
    cap_rate = facts.row("cap_rate", Role.EEG, waits=f"{ENOUGH_OF} NREM sleep", rule=rule)
    return Reading(
        [cap_rate, _arousals(facts), _stage_changes(facts)],
        impossible="No index decides this: seizures are diagnosed on video.",
    )


def read_plm(facts: Facts) -> Reading:
    name, basis = facts.rate_name("plm_index")
    verdict = facts.judge_rate(name, is_past=lambda rate: rate > PLM_INDEX_CUTOFF)
    remark = None
    if basis == "recording" and verdict in ("abnormal", "borderline"):
        verdict = "borderline"
        remark = "Without stages the count includes wake, in which many healthy people move their legs."
    movements = facts.row(
        name,
        Role.LEG,
        waits=f"{RATE_SETTLED_H:g} h of {basis} with a leg EMG in a known unit",
        cutoff=PLM_INDEX_CUTOFF,
        verdict=verdict,
        rule=f"AASM: movements in series of 4 or more, 5 to 90 s apart, per hour of {basis}.",
    )
    return Reading([movements, _arousals(facts), _awakenings(facts)], _running(facts, name), remark)


def read_rbd(facts: Facts) -> Reading:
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
    return Reading([atonia, facts.row("rem_share", waits="sleep onset")], _running(facts, "rem_atonia_index"))


def read_sdb(facts: Facts) -> Reading:
    ahi_name, basis = facts.rate_name("ahi")
    odi_name, odi_basis = facts.rate_name("odi3")
    ahi_fields: dict[str, Any] = {
        "waits": f"{RATE_SETTLED_H:g} h of {basis} with usable airflow",
        "rule": f"AASM 2012: apneas, and hypopneas with {_HYPOPNEA_RULES[facts.hypopnea_rule]}, per hour of {basis}.",
    }
    odi_fields: dict[str, Any] = {
        "waits": f"{RATE_SETTLED_H:g} h of {odi_basis} with usable SpO₂",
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
        return Reading([*rows, *others], _running(facts, odi_name), remark, grade=_severity(facts.values[odi_name]))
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
    return Reading([*rows, *others], _running(facts, ahi_name), remark, grade=_severity(facts.values[ahi_name]))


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

"""The evidence on each disorder's card: indices against their cut-offs, or what they are waiting for.

A figure past its cut-off is only borderline while the rest of the night could still bring it back.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ...core.channels import Role
from ...core.summary import Evidence
from ..detectors import rules
from .indices import Indices, judged_rem_s
from .period import Period

Judgement = Literal["normal", "borderline", "abnormal"]

_CHANNELS = {
    Role.EEG: "an EEG channel",
    Role.AIRFLOW: "an airflow channel",
    Role.SPO2: "an SpO2 channel",
    Role.POSITION: "a position channel",
    Role.LEG: "a leg EMG channel",
    Role.CHIN: "a chin EMG channel",
}
ENOUGH_OF = f"{rules.INDEX_WAIT_MIN:g} min of"


@dataclass(frozen=True)
class Facts:
    """What is known of a night. It is `over` at lights on, or at its end."""

    period: Period
    values: Indices  # the sleep statistics and the indices
    roles: frozenset[Role]
    staged_by_model: bool
    over: bool

    @property
    def can_stage(self) -> bool:
        return Role.EEG in self.roles or self.period.stages.any_scored

    def row(self, name: str, title: str, unit: str, *roles: Role, waits: str, **fields: Any) -> Evidence:
        """The value of `name`; while there is none, the first channel that it lacks, or else what it `waits` for."""
        value = self.values[name]
        if value is None:
            lacking = [role for role in roles if role not in self.roles]
            if not self.can_stage and not name.endswith("_recording"):
                lacking.append(Role.EEG)
            fields["needs"] = _CHANNELS[lacking[0]] if lacking else waits
        return Evidence(name=name, title=title, value=value, unit=unit, **fields)

    def minutes(self, epochs: int | np.integer) -> float:
        return float(epochs) * self.period.epoch_s / 60

    def rate_name(self, name: str, signal: str) -> tuple[str, str, float]:
        """A rate's key, what it is per hour of, and how many hours of its signal it rests on."""
        stages = self.period.stages
        if self.values[f"{name}_recording"] is None and (self.can_stage or not self.roles):
            return name, "sleep", self.period.total(signal, stages.sleep) / 3600
        return f"{name}_recording", "recording", self.period.total(signal, stages.all) / 3600

    def is_settled(self, rate: float, hours: float, cutoff: float) -> bool:
        """Whether the events so far would reach the cut-off even if none came until two hours are full."""
        return self.over or hours >= rules.RATE_SETTLED_H or rate * hours >= cutoff * rules.RATE_SETTLED_H


def _judge(past_cutoff: bool, *, settled: bool = True) -> Judgement:
    if not past_cutoff:
        return "normal"
    return "abnormal" if settled else "borderline"


def insomnia(facts: Facts) -> list[Evidence]:
    latency, waso, efficiency = (facts.values[name] for name in ("sleep_latency_min", "waso_min", "efficiency"))
    stages = facts.period.stages
    latency_verdict = efficiency_verdict = None
    if latency is not None:
        # Unscored time counts towards the latency, but the person may have slept through it.
        awake_min = facts.minutes(np.count_nonzero(stages.wake[: stages.sleep.argmax()]))
        cutoff = rules.SLEEP_LATENCY_CUTOFF_MIN
        latency_verdict = None if awake_min <= cutoff < latency else _judge(latency > cutoff)
    if efficiency is not None and facts.minutes(np.count_nonzero(~stages.unscored)) >= rules.EFFICIENCY_WAIT_MIN:
        efficiency_verdict = _judge(efficiency < rules.EFFICIENCY_CUTOFF, settled=facts.over)
    return [
        facts.row(
            "sleep_latency_min",
            "Sleep latency",
            "min",
            waits="sleep onset",
            cutoff=rules.SLEEP_LATENCY_CUTOFF_MIN,
            verdict=latency_verdict,
            rule="From lights off, or else the start, to the first sleep. One night shows a pattern, not a diagnosis.",
        ),
        facts.row(
            "waso_min",
            "Wake after sleep onset",
            "min",
            waits="sleep onset",
            cutoff=rules.WASO_CUTOFF_MIN,
            verdict=None if waso is None else _judge(waso > rules.WASO_CUTOFF_MIN),
            rule="Wake from the first sleep to lights on.",
        ),
        facts.row(
            "efficiency",
            "Sleep efficiency",
            "",
            waits="a scored epoch",
            cutoff=rules.EFFICIENCY_CUTOFF,
            abnormal="below",
            verdict=efficiency_verdict,
            rule=f"Sleep over scored time in bed; judged from {rules.EFFICIENCY_WAIT_MIN / 60:g} h on.",
        ),
        _awakenings(facts),
    ]


def narcolepsy(facts: Facts) -> list[Evidence]:
    rem_latency = facts.row(
        "rem_latency_min",
        "REM latency",
        "min",
        waits="REM sleep",
        cutoff=rules.SLEEP_ONSET_REM_MIN,
        abnormal="below",
        verdict=sleep_onset_rem(facts),
        rule="Sleep-onset REM: seen at night in 47 % of type 1 narcolepsy. Judged only when sleep onset was recorded.",
    )
    return [rem_latency, _stage_changes(facts)]


def sleep_onset_rem(facts: Facts) -> Judgement | None:
    stages = facts.period.stages
    if not stages.sleep.any():
        return None
    onset = int(stages.sleep.argmax())
    last = onset + int(rules.SLEEP_ONSET_REM_MIN * 60 / facts.period.epoch_s)
    if not stages.rem[: last + 1].any():
        seen = facts.minutes(np.count_nonzero(stages.unscored[onset : last + 1])) <= rules.UNSEEN_ONSET_MAX_MIN
        return "normal" if len(stages.rem) > last and seen else None
    # A recording that begins in mid-sleep, or after a long loss of signal, shows no sleep onset.
    awake = np.flatnonzero(stages.wake[:onset])
    if not len(awake) or facts.minutes(onset - awake[-1] - 1) > rules.UNSEEN_ONSET_MAX_MIN:
        return None
    # A stager takes the odd epoch of drowsiness for REM, so its REM has to last.
    run = round(rules.STAGER_REM_RUN_MIN * 60 / facts.period.epoch_s) if facts.staged_by_model else 1
    return _judge(True, settled=b"\x01" * run in stages.rem[: last + run].tobytes())


def nfle(facts: Facts) -> list[Evidence]:
    """No measured index decides this one: seizures are diagnosed on video."""
    return [
        facts.row(
            "cap_rate",
            "CAP rate",
            "",
            Role.EEG,
            waits=f"{ENOUGH_OF} NREM sleep",
            rule="CAP time over NREM time (2001 rules), from detected A phases. It has no cut-off.",
        ),
        _arousals(facts),
        _stage_changes(facts),
    ]


def plm(facts: Facts) -> list[Evidence]:
    name, basis, hours = facts.rate_name("plm_index", "legs_s")
    index, cutoff, verdict = facts.values[name], rules.PLM_INDEX_CUTOFF, None
    if index is not None:
        # Without stages the count includes wake, in which many healthy people move their legs.
        verdict = _judge(index > cutoff, settled=basis == "sleep" and facts.is_settled(index, hours, cutoff))
    movements = facts.row(
        name,
        "PLM index" if basis == "sleep" else "Periodic leg movements, wake included",
        "/h",
        Role.LEG,
        waits=f"{ENOUGH_OF} {basis} with a leg EMG in a known unit",
        cutoff=cutoff,
        verdict=verdict,
        rule=f"AASM: movements in series of 4 or more, 5 to 90 s apart, per hour of {basis}.",
    )
    return [movements, _arousals(facts), _awakenings(facts)]


def rbd(facts: Facts) -> list[Evidence]:
    index, verdict = facts.values["rem_atonia_index"], None
    if index is not None:
        settled = facts.over or judged_rem_s(facts.period) >= rules.ATONIA_SETTLED_MIN * 60
        reduced = index < rules.ATONIA_INDEX_CUTOFF
        verdict = _judge(index < rules.ATONIA_INDEX_BORDERLINE, settled=reduced and settled)
    atonia = facts.row(
        "rem_atonia_index",
        "REM atonia index",
        "",
        Role.CHIN,
        waits=f"{rules.ATONIA_WAIT_MIN:g} min of REM with a chin EMG in a known unit, "
        f"at {rules.ATONIA_MIN_RATE_HZ:g} Hz or more",
        cutoff=rules.ATONIA_INDEX_CUTOFF,
        abnormal="below",
        verdict=verdict,
        rule="Ferri 2010: the share of REM seconds with the chin at rest; 0.8 to 0.9 is borderline.",
    )
    return [atonia, facts.row("rem_share", "REM share of sleep", "", waits="sleep onset")]


def sdb(facts: Facts) -> list[Evidence]:
    name, basis, hours = facts.rate_name("ahi", "airflow_s")
    ahi, cutoff = facts.values[name], rules.AHI_SEVERITY["mild"]
    title = "AHI" if basis == "sleep" else "Breathing events per hour of recording"
    caveat = "" if Role.SPO2 in facts.roles else " Without SpO2 it misses most hypopneas."
    events = facts.row(
        name,
        title if ahi is None else f"{title} ({_severity(ahi)})",
        "/h",
        Role.AIRFLOW,
        waits=f"{ENOUGH_OF} {basis} with usable airflow",
        cutoff=cutoff,
        verdict=None if ahi is None else _judge(ahi >= cutoff, settled=facts.is_settled(ahi, hours, cutoff)),
        rule=f"AASM 2012: apneas, and hypopneas with a 3 % desaturation or an arousal, per hour of {basis}.{caveat}",
    )
    rows = [events, _desaturations(facts, airflow_hours=0 if ahi is None else hours)]
    if Role.AIRFLOW in facts.roles:
        rows += [
            facts.row("ahi_rem", "AHI in REM", "/h", waits=f"{ENOUGH_OF} REM sleep"),
            facts.row("ahi_supine", "AHI supine", "/h", Role.POSITION, waits=f"{ENOUGH_OF} supine sleep"),
        ]
    return [*rows, facts.row("under_90_min", "SpO2 under 90 %", "min", Role.SPO2, waits=f"{basis} with usable SpO2")]


def _desaturations(facts: Facts, *, airflow_hours: float) -> Evidence:
    """The ODI stands in for the AHI when airflow is absent, or was usable for less than half as long as SpO2."""
    name, basis, hours = facts.rate_name("odi3", "spo2_s")
    odi = facts.values[name]
    title = "ODI 3 %" if basis == "sleep" else "Desaturations per hour of recording"
    fields: dict[str, Any] = {"rule": f"Falls of SpO2 by 3 % or more, per hour of {basis}."}
    if odi is not None and airflow_hours < hours / 2:
        cutoff = rules.AHI_SEVERITY["moderate"]
        settled = odi >= cutoff and facts.is_settled(odi, hours, cutoff)
        title += f" ({_severity(odi)}, estimated from oximetry alone)"
        fields["rule"] += " An estimate of severity, not an AHI: 5 to 15 is borderline, and less excludes nothing."
        fields |= {"cutoff": cutoff, "verdict": _judge(odi >= rules.AHI_SEVERITY["mild"], settled=settled)}
    return facts.row(name, title, "/h", Role.SPO2, waits=f"{ENOUGH_OF} {basis} with usable SpO2", **fields)


def _severity(rate: float) -> str:
    return next((name for name, cutoff in reversed(rules.AHI_SEVERITY.items()) if rate >= cutoff), "normal")


def _awakenings(facts: Facts) -> Evidence:
    return facts.row("awakenings", "Awakenings", "", waits="sleep onset", rule="Changes from sleep to wake.")


def _stage_changes(facts: Facts) -> Evidence:
    rule = "Fragmentation: changes of stage per hour of sleep."
    return facts.row("stage_changes_per_h", "Stage changes", "/h", waits="sleep onset", rule=rule)


def _arousals(facts: Facts) -> Evidence:
    rule = "AASM: EEG shifts of 3 s or more, per hour of sleep."
    return facts.row("arousal_index", "Arousal index", "/h", Role.EEG, waits=f"{ENOUGH_OF} sleep", rule=rule)

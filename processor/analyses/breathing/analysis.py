"""Apneas and hypopneas."""

from collections.abc import Sequence

import numpy as np

from ....core.channels import Role
from ....core.declarations import AlarmType, EventType, Index
from ....core.records import Alarm
from ...alarms import Latch
from ...signal.block import Block, Lead, Trace
from ...summary.night_so_far import INDEX_WAIT_MIN, NightSoFar, Ratio, Values
from ..analysis import Analysis, Findings, Indices
from ..ticks import on_ticks
from .airflow import TICK_HZ
from .burden import burden_by_epoch
from .events import EventFinder
from .settings import BreathingSettings

_SETTLING_S = 20.0  # no airflow is read until it has a baseline
_KINDS = ("apnea", "hypopnea")
_SUBTYPES = ("obstructive", "central", "mixed")


class Breathing(Analysis):
    reads = (Role.AIRFLOW, Role.EFFORT)
    events = (
        EventType("apnea", label="Apnea", lane="Breathing", role=Role.AIRFLOW, colour="orange"),
        EventType("hypopnea", label="Hypopnea", lane="Breathing", role=Role.AIRFLOW, colour="sand"),
    )
    indices = (
        *(
            Index(name, label=label, unit="/h", checked_on="simulated")
            for name, label in {
                "ahi": "AHI",
                "ahi_rem": "AHI in REM",
                "ahi_supine": "AHI supine",
                "ahi_recording": "Breathing events, wake included",
                "apnea_index": "Apnea index",
                "hypopnea_index": "Hypopnea index",
                **{f"{subtype}_apnea_index": f"{subtype.capitalize()} apnea index" for subtype in _SUBTYPES},
            }.items()
        ),
        *(Index(f"{kind}_mean_s", label=f"Mean {kind}", unit="s", checked_on="simulated") for kind in _KINDS),
        *(Index(f"{kind}_longest_s", label=f"Longest {kind}", unit="s", checked_on="simulated") for kind in _KINDS),
        Index("hypoxic_burden", label="Hypoxic burden", unit="% min/h", checked_on="simulated"),
    )
    alarms = (AlarmType("long_apnea", label="Long apnea", urgent=True),)
    state_fields = ("finder", "no_breathing", "long_apnea")
    Settings = BreathingSettings  # pyright: ignore[reportAssignmentType]
    settings: BreathingSettings

    def can_read(self, leads: Sequence[Lead]) -> bool:
        return any(lead.role in self.reads for lead in leads)

    def start(self, leads: Sequence[Lead]) -> None:
        settings = self.settings
        has_airflow = any(lead.role is Role.AIRFLOW for lead in leads)
        self._main_role = Role.AIRFLOW if has_airflow else Role.EFFORT
        self._absence = "No airflow" if has_airflow else "No breathing movement"
        self.finder = EventFinder(settings, leads)
        self.no_breathing = Latch(
            "poor_lead", raise_after_s=settings.poor_lead_s + _SETTLING_S, clear_after_s=settings.poor_lead_clear_s
        )
        self.long_apnea = Latch("long_apnea", clear_after_s=settings.apnea_clear_s)

    def process(self, block: Block, findings: Sequence[Findings]) -> None:
        airflows = [on_ticks(block, trace, TICK_HZ) for trace in block.of(Role.AIRFLOW)]
        belts = [on_ticks(block, trace, TICK_HZ) for trace in block.of(Role.EFFORT)]
        first_label = block.of(self._main_role)[0].lead.label
        for frame, (found, best) in enumerate(zip(findings, block.best(self._main_role), strict=True)):
            self.finder.process([ticks[frame] for ticks in airflows], [ticks[frame] for ticks in belts], found)
            if not found.is_blank:
                # The sensor's alarm comes first, so that it is raised before the apnea's clears.
                found.alarms += self._check_sensor(found, first_label, best)
                found.alarms += self._check_apnea(found)

    def finish(self, findings: Findings) -> None:
        self.finder.finish(findings)

    def _check_sensor(self, found: Findings, first_label: str, best: Trace | None) -> list[Alarm]:
        if "standstill_sensor_s" in found.measures:
            text = f"{first_label} shows no breathing, but SpO2 is steady: check the sensor"
            return self.no_breathing.fire(text, found.end_s)
        if "standstill_sleeper_s" in found.measures and self.long_apnea.raised_id:
            return self.no_breathing.clear(found.end_s)
        if best is None:
            return []
        text = f"{best.lead.label} shows no breathing: check the sleeper and the sensor"
        is_read = "airflow_s" in found.measures
        if self._main_role is Role.AIRFLOW and "airflow_belts_s" in found.measures:
            text = f"{best.lead.label} shows no breathing, so the belts stand in: check the sensor"
            is_read = False
        return self.no_breathing.process(None if is_read else text, found.end_s, found.duration_s)

    def _check_apnea(self, found: Findings) -> list[Alarm]:
        """Once it is raised, any standstill keeps it up: one gasp is not a return of breathing."""
        limit_s = self.settings.apnea_s
        lasted_s = found.measures.get("standstill_sleeper_s") or found.measures.get("standstill_unknown_s")
        if lasted_s is None or (lasted_s < limit_s and not self.long_apnea.raised_id):
            return self.long_apnea.process(None, found.end_s, found.duration_s)
        if "standstill_sleeper_s" in found.measures:
            return self.long_apnea.fire(
                f"{self._absence} for {limit_s:g} s and SpO2 has fallen: not breathing", found.end_s
            )
        text = f"{self._absence} for {limit_s:g} s: check the sleeper and the sensor"
        return self.long_apnea.process(text, found.end_s, found.duration_s)

    def summarise(self, night: NightSoFar) -> Indices:
        sleep = night.stages.sleep
        apneas = _count(night, "apnea")
        hypopneas = _count(night, "hypopnea")
        both = apneas + hypopneas
        supine = night.total("supine_s") > night.epoch_s / 2
        by_subtype = {subtype: _count(night, "apnea", subtype) for subtype in _SUBTYPES}
        none_typed = apneas.dot(sleep) and not sum(by_subtype.values(), np.zeros(len(sleep))).dot(sleep)
        return {
            "ahi": night.rate(both, "airflow_s", sleep),
            "ahi_rem": night.rate(both, "airflow_s", night.stages.rem),
            "ahi_supine": night.rate(both, "airflow_s", sleep & supine),
            "ahi_recording": night.rate_without_stages(both, "airflow_s"),
            "apnea_index": night.rate(apneas, "airflow_s", sleep),
            "hypopnea_index": night.rate(hypopneas, "airflow_s", sleep),
            **{
                f"{subtype}_apnea_index": None if none_typed else night.rate(counts, "airflow_s", sleep)
                for subtype, counts in by_subtype.items()
            },
            **_durations(night),
            "hypoxic_burden": _hypoxic_burden(night),
        }


def _counted_spans(night: NightSoFar, event: str) -> tuple[Values, Values]:
    """The events that the AHI counts; without stages, all that end in bed."""
    onsets_s, ends_s = night.spans(event)
    is_counted = (ends_s > 0) & (onsets_s < len(night.stages.all) * night.epoch_s)
    if night.stages.any_scored:
        is_counted &= (onsets_s >= 0) & ~(night.is_awake_at(onsets_s) & night.is_awake_at(ends_s))
    return onsets_s[is_counted], ends_s[is_counted]


def _durations(night: NightSoFar) -> dict[str, float]:
    durations = {}
    for event in _KINDS:
        onsets_s, ends_s = _counted_spans(night, event)
        if len(onsets_s):
            durations[f"{event}_mean_s"] = (ends_s - onsets_s).mean()
            durations[f"{event}_longest_s"] = (ends_s - onsets_s).max()
    return durations


def _hypoxic_burden(night: NightSoFar) -> Ratio:
    ends_s = np.sort(np.concatenate([_counted_spans(night, event)[1] for event in _KINDS]))
    usable_s = np.minimum(night.total("airflow_s"), night.total("spo2_s")) * night.stages.sleep
    return Ratio(burden_by_epoch(night, ends_s) * 3600, usable_s, INDEX_WAIT_MIN * 60)


def _count(night: NightSoFar, event: str, subtype: str | None = None) -> Values:
    """An event that begins outside sleep belongs to the epoch of its end."""
    onsets_s, ends_s = night.spans(event, subtype)
    last_s = (len(night.stages.all) - 0.5) * night.epoch_s
    return night.count_at(np.where(night.is_awake_at(onsets_s), np.minimum(ends_s, last_s), onsets_s))

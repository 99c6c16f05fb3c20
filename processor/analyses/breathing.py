"""Apneas and hypopneas."""

import numpy as np

from ...core.channels import Role
from ...core.declarations import AlarmType, EventType, Index
from ..summary.night_so_far import NightSoFar, Values
from .analysis import Analysis, Indices

_SUBTYPES = ("obstructive", "central", "mixed")


class Breathing(Analysis):
    name = "breathing"
    label = "Breathing"
    reads = (Role.AIRFLOW, Role.EFFORT)
    events = (
        EventType("apnea", label="Apnea", lane="Breathing", role=Role.AIRFLOW, colour="orange"),
        EventType("hypopnea", label="Hypopnea", lane="Breathing", role=Role.AIRFLOW, colour="sand"),
    )
    indices = tuple(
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
    )
    alarms = (AlarmType("long_apnea", label="Long apnea", urgent=True),)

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
        }


def _count(night: NightSoFar, event: str, subtype: str | None = None) -> Values:
    """An event that begins outside sleep belongs to the epoch of its end."""
    onsets_s, ends_s = night.spans(event, subtype)
    last_s = (len(night.stages.all) - 0.5) * night.epoch_s
    return night.count_at(np.where(night.is_awake_at(onsets_s), np.minimum(ends_s, last_s), onsets_s))

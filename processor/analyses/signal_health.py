"""Gaps and poor leads."""

from ...core.declarations import AlarmType, EventType
from .analysis import Analysis


class SignalHealth(Analysis):
    name = "signal"
    label = "Signal"
    events = (EventType("gap", label="Gap", lane="Gaps", colour="grey"),)
    alarms = (
        AlarmType("poor_lead", label="Poor lead"),
        AlarmType("signal_lost", label="Signal lost", urgent=True),
        AlarmType("disk_full", label="Disk fault"),
        AlarmType("processor_fault", label="Scoring fault", urgent=True),
    )

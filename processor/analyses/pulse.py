"""The pulse that an oximeter reports."""

from ...core.channels import Role
from ...core.declarations import AlarmType, Vital
from .analysis import Analysis


class Pulse(Analysis):
    name = "pulse"
    label = "Pulse"
    reads = (Role.PULSE,)
    alarms = (
        AlarmType("low_pulse", label="Low pulse", urgent=True),
        AlarmType("high_pulse", label="High pulse", urgent=True),
    )
    vitals = (Vital("pulse", label="Pulse", unit="/min", role=Role.PULSE),)

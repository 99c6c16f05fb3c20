"""Desaturations, and the oximeter's readings."""

from ...core.channels import Role
from ...core.declarations import AlarmType, EventType, Index, Vital
from ..summary.night_so_far import NightSoFar
from .analysis import Analysis, Indices


class Oximetry(Analysis):
    name = "oximetry"
    label = "Oximetry"
    reads = (Role.SPO2,)
    events = (
        EventType(
            "desaturation",
            label="Desaturation",
            lane="Desaturation",
            role=Role.SPO2,
            colour="salmon",
            subtype_labels={"3%": "3 to 4 %", "4%": "4 % or more"},
        ),
    )
    indices = (
        Index("odi3", label="ODI 3 %", unit="/h", checked_on="real"),
        Index("odi4", label="ODI 4 %", unit="/h", checked_on="simulated"),
        Index("odi3_recording", label="ODI 3 %, wake included", unit="/h", checked_on="simulated"),
        Index("under_90_min", label="SpO₂ under 90 %", form="duration", checked_on="simulated"),
        Index("under_90_share", label="SpO₂ under 90 %, share", form="share", checked_on="simulated"),
        Index("spo2_mean", label="Mean SpO₂", unit="%", checked_on="simulated"),
        Index("spo2_min", label="Lowest SpO₂", unit="%", checked_on="simulated"),
    )
    alarms = (AlarmType("low_spo2", label="Low SpO₂", urgent=True),)
    vitals = (Vital("spo2", label="SpO₂", unit="%", role=Role.SPO2, axis=(70, 100), guide=90, shows_lowest=True),)

    def summarise(self, night: NightSoFar) -> Indices:
        stages = night.stages
        during = stages.sleep if stages.any_scored else stages.all
        seconds = night.total("spo2_s").dot(during)
        low_s = night.total("under_90_s").dot(during)
        weighted = night.summed(night.by_frame("spo2") * night.by_frame("spo2_s")).dot(during)
        lowest = night.values("spo2_min", during)
        desaturations = night.count("desaturation")
        return {
            "odi3": night.rate(desaturations, "spo2_s", stages.sleep),
            "odi4": night.rate(night.count("desaturation", "4%"), "spo2_s", stages.sleep),
            "odi3_recording": night.rate_without_stages(desaturations, "spo2_s"),
            "under_90_min": low_s / 60 if seconds else None,
            "under_90_share": low_s / seconds if seconds else None,
            "spo2_mean": weighted / seconds if seconds else None,
            "spo2_min": lowest.min() if len(lowest) else None,
        }

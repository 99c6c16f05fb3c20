"""Spindles."""

from ...core.channels import Role
from ...core.declarations import EventType, Index
from ..summary.night_so_far import NightSoFar
from .analysis import Analysis, Indices


class Spindles(Analysis):
    name = "spindles"
    label = "Spindles"
    reads = (Role.EEG,)
    events = (EventType("spindle", label="Spindle", lane="Spindles", role=Role.EEG, colour="blue", is_frequent=True),)
    indices = (Index("spindles_per_min_n2", label="Spindles in N2", unit="/min", checked_on="simulated"),)

    def summarise(self, night: NightSoFar) -> Indices:
        return {"spindles_per_min_n2": night.rate(night.count("spindle"), "eeg_s", night.stages.n2, per_s=60)}

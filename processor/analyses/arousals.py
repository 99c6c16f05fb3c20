"""Arousals."""

from ...core.channels import Role
from ...core.declarations import EventType, Index
from ..detectors import rules
from ..summary.night_so_far import NightSoFar
from .analysis import Analysis, Indices


class Arousals(Analysis):
    name = "arousals"
    label = "Arousals"
    reads = (Role.EEG,)
    events = (EventType("arousal", label="Arousal", lane="Arousals", role=Role.EEG, colour="yellow"),)
    indices = (Index("arousal_index", label="Arousal index", unit="/h", checked_on="simulated"),)

    def summarise(self, night: NightSoFar) -> Indices:
        """An arousal that begins outside sleep belongs to the sleep that it ended."""
        onsets_s, _ = night.spans("arousal")
        counts = night.count_at(onsets_s - night.is_awake_at(onsets_s) * rules.AROUSAL_PRIOR_SLEEP_S)
        return {"arousal_index": night.rate(counts, "eeg_s", night.stages.sleep)}

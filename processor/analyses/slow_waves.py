"""Slow waves."""

from ...core.channels import Role
from ...core.declarations import EventType, Index
from ..summary.night_so_far import NightSoFar
from .analysis import Analysis, Indices


class SlowWaves(Analysis):
    name = "slow_waves"
    label = "Slow waves"
    reads = (Role.EEG,)
    events = (
        EventType("slow_wave", label="Slow wave", lane="Slow waves", role=Role.EEG, colour="violet", is_frequent=True),
        EventType("k_complex", label="K-complex", lane="Slow waves", role=Role.EEG, colour="violet", is_frequent=True),
    )
    indices = (
        Index("k_complexes_per_min_n2", label="K-complexes in N2", unit="/min", checked_on="simulated"),
        Index("slow_waves_per_min_n3", label="Slow waves in N3", unit="/min", checked_on="simulated"),
    )

    def summarise(self, night: NightSoFar) -> Indices:
        return {
            "k_complexes_per_min_n2": night.rate(night.count("k_complex"), "eeg_uv_s", night.stages.n2, per_s=60),
            "slow_waves_per_min_n3": night.rate(night.count("slow_wave"), "eeg_uv_s", night.stages.n3, per_s=60),
        }

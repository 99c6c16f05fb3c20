"""The chin."""

from ...core.channels import Role
from ...core.declarations import Index
from ..detectors import rules
from ..summary.night_so_far import NightSoFar, Ratio
from .analysis import Analysis, Indices

_LEAST_REM_S = 300.0


class Chin(Analysis):
    name = "chin"
    label = "Chin"
    reads = (Role.CHIN,)
    indices = (Index("rem_atonia_index", label="REM atonia index", checked_on="simulated"),)

    def summarise(self, night: NightSoFar) -> Indices:
        atonia_s, tone_s = (
            night.summed(night.by_frame(name, delay_s=rules.ATONIA_HALF_WINDOW_S)) * night.stages.rem
            for name in ("atonia_s", "tone_s")
        )
        return {"rem_atonia_index": Ratio(atonia_s, atonia_s + tone_s, _LEAST_REM_S)}

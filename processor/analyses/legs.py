"""Leg movements, and their periodic series."""

import numpy as np

from ...core.channels import Role
from ...core.declarations import EventType, Index
from ..detectors import rules
from ..summary.night_so_far import NightSoFar, Values
from .analysis import Analysis, Indices


class Legs(Analysis):
    name = "legs"
    label = "Legs"
    reads = (Role.LEG,)
    events = (
        EventType("leg_movement", label="Leg movement", lane="Legs", role=Role.LEG, colour="green"),
        EventType("plm_series", label="PLM series", lane="Legs", role=Role.LEG, colour="green", is_series=True),
    )
    indices = (
        Index("plm_index", label="PLM index", unit="/h", checked_on="simulated"),
        Index("plm_index_recording", label="PLM index, wake included", unit="/h", checked_on="simulated"),
        Index("leg_movement_index", label="Leg movement index", unit="/h", checked_on="simulated"),
    )

    def summarise(self, night: NightSoFar) -> Indices:
        periodic = night.count_at(self._periodic_onsets_s(night))
        return {
            "plm_index": night.rate(periodic, "legs_s", night.stages.sleep),
            "plm_index_recording": night.rate_without_stages(periodic, "legs_s"),
            "leg_movement_index": night.rate(night.count("leg_movement"), "legs_s", night.stages.sleep),
        }

    def _periodic_onsets_s(self, night: NightSoFar) -> Values:
        """Without the movements of a rejected series, and of one that rejections have left too short."""
        onsets_s, _ = night.spans("leg_movement", "periodic")
        for first_s, end_s in zip(*night.spans("plm_series", rejected=True), strict=True):
            onsets_s = onsets_s[(onsets_s < first_s) | (onsets_s > end_s)]
        if not len(night.spans("leg_movement", rejected=True)[0]):
            return onsets_s
        series = np.cumsum(np.diff(onsets_s, prepend=-np.inf).round(2) > rules.PLM_INTERVAL_S[1])
        return onsets_s[np.bincount(series)[series] >= rules.PLM_MIN_MOVEMENTS]

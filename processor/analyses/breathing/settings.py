"""The thresholds of breathing that a user can change."""

from typing import Literal

from pydantic import Field

from ..analysis import Analysis


class BreathingSettings(Analysis.Settings):
    """Flow is a share of the baseline."""

    hypopnea_rule: Literal["3%", "4%"] = "3%"  # AASM 2012: a fall of 3 % or an arousal; or else a fall of 4 %
    apnea_most_flow: float = Field(default=0.1, gt=0, lt=1)  # AASM 2012, as are the next two
    hypopnea_most_flow: float = Field(default=0.7, gt=0, lt=1)
    nadir_within_s: float = Field(default=45.0, ge=0, le=300)
    flat_flow_residue: float = Field(default=0.05, ge=0, lt=0.5)  # noise and drift that a real flat signal keeps
    arousal_within_s: float = Field(default=5.0, ge=0, le=30)
    apnea_s: float = Field(default=45.0, ge=10)  # this and the rest are the alarms'
    apnea_clear_s: float = Field(default=20.0, ge=0)
    poor_lead_s: float = Field(default=30.0, ge=0)
    poor_lead_clear_s: float = Field(default=30.0, ge=0)

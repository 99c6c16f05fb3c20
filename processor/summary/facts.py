"""What is known of a night, as the cards and the research scores read it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ...core.channels import Role
from ...core.declarations import Index
from ...core.sleep_onset import Onsets
from ...core.summary import Evidence
from .night_so_far import INDEX_WAIT_MIN, NightSoFar, Ratio

Judgement = Literal["normal", "borderline", "abnormal"]

RATE_SETTLED_H = 2.0  # how much of a night the verdict on a rate needs; no published rule gives it
NEEDED_CHANNELS = {
    Role.EEG: "an EEG channel",
    Role.AIRFLOW: "an airflow channel",
    Role.SPO2: "an SpO₂ channel",
    Role.POSITION: "a position channel",
    Role.LEG: "a leg EMG channel",
    Role.CHIN: "a chin EMG channel",
}
ENOUGH_OF = f"{INDEX_WAIT_MIN:g} min of"


@dataclass(frozen=True)
class Facts:
    """What is known of a night. It `is_over` at lights on, or at its end."""

    night: NightSoFar
    values: Mapping[str, float | None]  # the sleep statistics and the indices
    ratios: Mapping[str, Ratio]  # of those indices that are one
    declared: Mapping[str, Index]
    onsets: Onsets
    roles: frozenset[Role]
    is_over: bool
    has_lights_off: bool
    knows_supine: bool
    hypopnea_rule: str
    not_adult: str | None
    not_one_night: str | None
    doubted_stages: str | None

    @property
    def can_stage(self) -> bool:
        return Role.EEG in self.roles or self.night.stages.any_scored

    def row(self, name: str, *roles: Role, waits: str, **fields: Any) -> Evidence:
        """While there is no value, the row names the first channel that it lacks, or else what it `waits` for."""
        value = self.values[name]
        is_unjudged = fields.get("cutoff") is not None and fields.get("verdict") is None
        if value is None or is_unjudged:
            lacking = [role for role in roles if role not in self.roles]
            if not self.can_stage and not name.endswith("_recording"):
                lacking.append(Role.EEG)
            fields["needs"] = NEEDED_CHANNELS[lacking[0]] if lacking and value is None else waits
        index = self.declared[name]
        unit = "min" if index.form == "duration" else index.unit
        return Evidence(name=name, title=index.label, value=value, unit=unit, **fields)

    def minutes(self, epochs: int | np.integer) -> float:
        return float(epochs) * self.night.epoch_s / 60

    def rate_name(self, name: str) -> tuple[str, str]:
        """A rate's key, and what it is per hour of."""
        if self.values[f"{name}_recording"] is None and (self.can_stage or not self.roles):
            return name, "sleep"
        return f"{name}_recording", "recording"

    def hours(self, name: str) -> float:
        return self.ratios[name].hours if name in self.ratios else 0.0

    def judge_rate(self, name: str, *, is_past: Callable[[float], bool]) -> Judgement | None:
        """Under two hours, a rate is abnormal only if its events, spread over two, would still pass the cut-off."""
        rate = self.values[name]
        if rate is None:
            return None
        share = min(1.0, self.hours(name) / RATE_SETTLED_H)
        if is_past(rate):
            return "abnormal" if is_past(rate * share) else "borderline"
        return "normal" if share == 1 else None

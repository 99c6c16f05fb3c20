"""The pulse that an oximeter reports, and the alarms on it."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from ...core.channels import Role
from ...core.declarations import AlarmType, Vital
from ..alarms import Latch, Limit
from ..signal.block import Block, Lead
from .analysis import Analysis, Findings
from .ticks import split_by_frame

_PLAUSIBLE_BPM = (5.0, 250.0)


class Pulse(Analysis):
    reads = (Role.PULSE,)
    alarms = (
        AlarmType("low_pulse", label="Low pulse", urgent=True),
        AlarmType("high_pulse", label="High pulse", urgent=True),
    )
    vitals = (Vital("pulse", label="Pulse", unit="/min", role=Role.PULSE, axis=(40, 120)),)
    state_fields = ("limits",)

    class Settings(Analysis.Settings):
        pulse_below: float = Field(default=35.0, ge=10, le=250)
        pulse_above: float = Field(default=130.0, ge=10, le=250)
        pulse_s: float = Field(default=20.0, ge=0)
        pulse_clear_margin: float = Field(default=5.0, ge=0)
        pulse_clear_s: float = Field(default=20.0, ge=0)

        @model_validator(mode="after")
        def _leaves_a_range_without_alarm(self) -> Self:
            if self.pulse_above - self.pulse_below <= 2 * self.pulse_clear_margin:
                raise ValueError("pulse_above must exceed pulse_below by more than twice pulse_clear_margin")
            return self

    settings: Settings

    def start(self, leads: Sequence[Lead]) -> None:
        settings = self.settings
        self.limits = [
            Limit(
                Latch("low_pulse", raise_after_s=settings.pulse_s, clear_after_s=settings.pulse_clear_s),
                f"Pulse under {settings.pulse_below:g} a minute",
                limit=settings.pulse_below,
                clear_at=settings.pulse_below + settings.pulse_clear_margin,
            ),
            Limit(
                Latch("high_pulse", raise_after_s=settings.pulse_s, clear_after_s=settings.pulse_clear_s),
                f"Pulse over {settings.pulse_above:g} a minute",
                limit=settings.pulse_above,
                clear_at=settings.pulse_above - settings.pulse_clear_margin,
                is_upper=True,
            ),
        ]

    def process(self, block: Block, findings: Sequence[Findings]) -> None:
        for found, *of_leads in zip(findings, *map(split_by_frame, block.of(Role.PULSE)), strict=True):
            pulse = _first_reading(of_leads)
            found.measure(pulse=pulse)
            if pulse is None:
                found.faults[Role.PULSE] = "giving no reading"
            for limit in () if found.is_blank else self.limits:
                found.alarms += limit.process(pulse, found.end_s, found.duration_s)


def _first_reading(of_leads: Sequence[np.ndarray]) -> float | None:
    """The upper median of the first lead that has plausible samples."""
    low, high = _PLAUSIBLE_BPM
    for samples in of_leads:
        plausible = np.sort(samples[(samples >= low) & (samples <= high)])
        if len(plausible):
            return round(float(plausible[len(plausible) // 2]), 1)
    return None

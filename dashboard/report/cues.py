"""The report's figures on cues: counts, the phases reached, and the mean EEG around them."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.cues import CUE_REASONS, NightCues
from ...core.records import RESPONSE_FROM_S, RESPONSE_HZ, RESPONSE_POINTS, CueResponse
from ...core.scoring import Scoring
from ...core.stages import UNSCORED

_N_SECTORS = 18
_NEAR_DEG = 45
_SHOWN_REASONS = 4
_SCALE_STEP_UV = 25


class Phases(NamedTuple):
    """`sectors` is a path in the unit circle, with 0 degrees at the top and later phases clockwise."""

    sectors: str
    n_cues: int
    mean_deg: int
    near_share: float | None  # of the aim; None where no phase was aimed at


class Average(NamedTuple):
    """`path` is in seconds and in µV, negated because y points down."""

    name: str
    n_cues: int
    path: str


@dataclass
class CueSection:
    cues: NightCues
    scoring: Scoring

    from_s = RESPONSE_FROM_S
    length_s = (RESPONSE_POINTS - 1) / RESPONSE_HZ

    @property
    def n_simulated(self) -> int:
        return sum(cue.outcome == "simulated" for cue in self.cues.cues)

    @property
    def leads(self) -> list[str]:
        return list(dict.fromkeys(cue.lead for cue in self.cues.cues))

    def by_stage(self) -> list[tuple[str, int, int]]:
        """Real and sham cues by the stage of their epoch as it stands now, which may differ from the live one."""
        stages = dict(enumerate(self.scoring.stages))
        counts = Counter((stages.get(self.scoring.epoch_at(cue.time_s), UNSCORED), cue.sham) for cue in self.cues.cues)
        rows = [(stage, counts[stage, False], counts[stage, True]) for stage in (*self.scoring.night.stages, UNSCORED)]
        return [row for row in rows if row[1] or row[2]]

    def minutes(self) -> list[tuple[str, float]]:
        """The time that cueing was armed, and the longest reasons why it was not."""
        seconds = self.cues.seconds
        longest = sorted(filter(None, seconds), key=seconds.__getitem__, reverse=True)[:_SHOWN_REASONS]
        held = [(CUE_REASONS.get(reason, reason), seconds[reason] / 60) for reason in longest]
        return [("Armed", seconds.get("", 0.0) / 60), *held]

    def phases(self) -> Phases | None:
        """Of real and sham cues together. A sector's area is in proportion to its count."""
        responses = self.cues.responses
        measured = [
            (responses[cue.number].phase_deg, cue.phase_deg) for cue in self.cues.cues if cue.number in responses
        ]
        if not measured:
            return None
        angles = np.radians([reached_deg for reached_deg, _ in measured])
        width = 2 * np.pi / _N_SECTORS
        counts = np.bincount(np.rint(angles / width).astype(int) % _N_SECTORS)
        sectors = (
            _sector(at * width, width, np.sqrt(count / counts.max())) for at, count in enumerate(counts) if count
        )
        errors_deg = [(reached - aim + 180) % 360 - 180 for reached, aim in measured if aim is not None]
        near_share = float(np.mean(np.abs(errors_deg) <= _NEAR_DEG)) if errors_deg else None
        mean_deg = round(float(np.angle(np.exp(1j * angles).sum(), deg=True)))
        return Phases("".join(sectors), len(measured), mean_deg, near_share)

    def averages(self) -> tuple[list[Average], int]:
        """Those that there are, and the µV that hold them all."""
        averages = []
        reach_uv = _SCALE_STEP_UV
        for name, is_sham in (("real", False), ("sham", True)):
            if responses := self._responses(is_sham):
                mean_uv = np.mean([response.eeg_uv for response in responses], axis=0)
                points = (f"{self.from_s + at / RESPONSE_HZ:.2f} {-value:.1f}" for at, value in enumerate(mean_uv))
                averages.append(Average(name, len(responses), "M" + "L".join(points)))
                reach_uv = max(reach_uv, int(np.ceil(np.abs(mean_uv).max() / _SCALE_STEP_UV)) * _SCALE_STEP_UV)
        return averages, reach_uv

    def _responses(self, is_sham: bool) -> list[CueResponse]:
        responses = self.cues.responses
        return [responses[cue.number] for cue in self.cues.cues if cue.sham == is_sham and cue.number in responses]


def _sector(middle: float, width: float, radius: float) -> str:
    start, end = (
        f"{radius * np.sin(angle):.3f} {-radius * np.cos(angle):.3f}"
        for angle in (middle - width / 2, middle + width / 2)
    )
    return f"M0 0L{start}A{radius:.3f} {radius:.3f} 0 0 1 {end}Z"

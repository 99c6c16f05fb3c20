"""Whether a lead's declared unit can be true, judged by its amplitude."""

import math
from dataclasses import dataclass

from ...core.channels import Role
from ...core.records import Quality
from ...core.state import Stateful

_SETTLING_FRAMES = 6


@dataclass(frozen=True)
class Amplitudes:
    """Root mean squares over 10 s, in µV."""

    least: float
    most: float


POSSIBLE = {
    Role.EEG: Amplitudes(0.8, 2000),
    Role.EOG: Amplitudes(0.8, 2000),
    Role.CHIN: Amplitudes(0.05, 400),
    Role.LEG: Amplitudes(0.05, 400),
}


class Calibration(Stateful):
    """Units go wrong by powers of 1000. Frames vote for the power that makes their amplitude possible.

    The declared unit is believed for good after a minute of possible amplitudes; until then the majority rules.
    A frame that disagrees with the ruling power is a bad frame.
    """

    state_fields = ("power", "_votes", "_agreeing")

    def __init__(self, role: Role, *, has_unit: bool) -> None:
        self._possible = POSSIBLE[role]
        self._has_unit = has_unit
        self.power = 0
        self._votes: dict[str, int] = {}
        self._agreeing = 0

    @property
    def scale(self) -> float:
        """Brings an uncalibrated lead to about the size of microvolts."""
        return 1000.0**self.power

    @property
    def calibrated(self) -> bool:
        return self._has_unit and self.power == 0

    @property
    def is_doubted(self) -> bool:
        """Uncalibrated for long enough to tell the user."""
        return not self.calibrated and (not self._has_unit or self._votes[str(self.power)] >= _SETTLING_FRAMES)

    def judge(self, amplitude: float) -> Quality:
        """For a frame that is good in shape."""
        if amplitude < 1e-20:
            return "flat"
        if self._agreeing < _SETTLING_FRAMES:
            power = self._power_for(amplitude)
            self._agreeing = self._agreeing + 1 if power == 0 and self._has_unit else 0
            self._votes[str(power)] = self._votes.get(str(power), 0) + 1
            if self._agreeing == _SETTLING_FRAMES or self._votes[str(power)] > self._votes.get(str(self.power), 0):
                self.power = power
        if self._is_possible(amplitude * self.scale):
            return "good"
        return "flat" if amplitude * self.scale < self._possible.least else "noisy"

    def _power_for(self, amplitude: float) -> int:
        if self._is_possible(amplitude):
            return 0
        return round(math.log(math.sqrt(self._possible.least * self._possible.most) / amplitude, 1000))

    def _is_possible(self, microvolts: float) -> bool:
        return self._possible.least <= microvolts <= self._possible.most

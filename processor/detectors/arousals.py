"""Arousals: abrupt shifts of the EEG to theta, alpha or beta."""

from collections.abc import Callable

from ...core.stages import SLEEP_STAGES
from ...core.state import Stateful
from . import rules
from .events import Candidate, Timeline, candidate, end_of
from .rhythms import ALPHA, BETA, SIGMA, THETA, TICK_HZ, Rhythms
from .ticks import Runs

ChinRose = Callable[[float, float], bool]

_DIP_S = 0.5  # a rhythm waxes and wanes
_MIN_SHIFTED_SHARE = 0.7
_SMEAR_S = 0.1  # at each end, from the smoothing of the power


class Arousals(Stateful):
    state_fields = ("runs", "last_end_s")

    def __init__(self) -> None:
        self.runs = Runs(TICK_HZ, bridge_s=_DIP_S)
        self.last_end_s: float | None = None

    def process(self, rhythms: Rhythms, label: str) -> list[Candidate]:
        power = rhythms.power
        raised = power > rhythms.usual_power * rules.AROUSAL_RATIO**2
        # A spindle near 11 or 16 Hz spills into the band next to it.
        no_spindle = power[SIGMA] < power[THETA] + power[ALPHA] + power[BETA]
        shifted = (raised[THETA] | raised[ALPHA] | raised[BETA]) & no_spindle
        found = []
        for run in self.runs.process(rhythms.onset_s, shifted, shifted):
            if (
                run.duration_s < rules.AROUSAL_MIN_S + 2 * _SMEAR_S
                or run.marked_s < _MIN_SHIFTED_SHARE * run.duration_s
            ):
                continue
            arousal = candidate("arousal", run.onset_s + _SMEAR_S, run.end_s - _SMEAR_S, label)
            if self.last_end_s is None or arousal["onset_s"] - self.last_end_s >= rules.AROUSAL_PRIOR_SLEEP_S:
                found.append(arousal)
            self.last_end_s = end_of(arousal)
        return found


def is_arousal(shift: Candidate, timeline: Timeline, chin_rose: ChinRose) -> bool | None:
    """Whether a shift came out of sleep, in REM with a rise of the chin; None until its epoch is scored."""
    stage = timeline.at(shift["onset_s"] - rules.AROUSAL_PRIOR_SLEEP_S)
    if stage is None:
        return None
    return stage in SLEEP_STAGES and (stage != "REM" or chin_rose(shift["onset_s"], end_of(shift)))

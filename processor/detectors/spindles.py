"""Spindles: bursts of sigma against the sleeper's own sigma background, so that gain does not matter."""

from ...core.state import Stateful
from . import rules
from .events import Candidate, candidate
from .rhythms import SIGMA, THETA, TICK_HZ, Background, Rhythms
from .ticks import Runs

_SMEAR_S = 0.05  # at each end, from the smoothing of the power


class Spindles(Stateful):
    state_fields = ("background", "runs")

    def __init__(self) -> None:
        self.background = Background(frames=30)
        self.runs = Runs(TICK_HZ)

    def process(self, rhythms: Rhythms, label: str) -> list[Candidate]:
        sigma = rhythms.power[SIGMA]
        usual = self.background.process(sigma[None]).item()
        # Muscle and the edge of a K-complex raise sigma too, but they raise the other bands more.
        dominant = sigma > rules.SPINDLE_MIN_SHARE * rhythms.power[THETA:].sum(axis=0)
        raised, peaks = sigma > usual * rules.SPINDLE_EDGE_RATIO**2, sigma > usual * rules.SPINDLE_PEAK_RATIO**2
        shortest_s, longest_s = rules.SPINDLE_S
        return [
            candidate("spindle", run.onset_s + _SMEAR_S, run.end_s - _SMEAR_S, label)
            for run in self.runs.process(rhythms.onset_s, raised & dominant, peaks)
            if run.marked_s and shortest_s <= round(run.duration_s - 2 * _SMEAR_S, 2) <= longest_s
        ]

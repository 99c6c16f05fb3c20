"""Spindles: bursts of 11 to 16 Hz against the sleeper's own background, so that gain does not matter."""

from collections.abc import Iterator

from pydantic import Field

from ...core.channels import Role
from ...core.declarations import EventType, Index
from ..summary.night_so_far import NightSoFar
from .analysis import Analysis, Indices
from .candidates import Candidate, candidate
from .rhythms import SIGMA, THETA, TICK_HZ, Bands, RhythmReader
from .ticks import Background, Runs

_SMEAR_S = 0.05  # at each end, from the smoothing of the power


class Spindles(RhythmReader):
    events = (EventType("spindle", label="Spindle", lane="Spindles", role=Role.EEG, colour="blue", is_frequent=True),)
    indices = (Index("spindles_per_min_n2", label="Spindles in N2", unit="/min", checked_on="simulated"),)
    state_fields = ("waiting", "background", "runs")

    class Settings(Analysis.Settings):
        shortest_s: float = Field(default=0.5, gt=0)  # AASM
        longest_s: float = Field(default=3.0, gt=0)
        edge_ratio: float = Field(default=2.0, gt=1)  # of the amplitude, to its usual level
        peak_ratio: float = Field(default=3.0, gt=1)
        least_share: float = Field(default=0.4, ge=0, lt=1)  # of the power from 4 to 30 Hz

    settings: Settings

    def forget_lead(self) -> None:
        self.background = Background(frames=30)
        self.runs = Runs(TICK_HZ, shortest_s=self.settings.shortest_s)

    def detect(self, bands: Bands) -> Iterator[tuple[int, Candidate]]:
        settings = self.settings
        sigma = bands.power[SIGMA]
        usual = self.background.process(sigma)
        # Muscle and the edge of a K-complex raise sigma too, but they raise the other bands more.
        is_dominant = sigma > settings.least_share * bands.power[THETA:].sum(axis=0)
        is_raised = sigma > usual * settings.edge_ratio**2
        for run in self.runs.process(bands.onset_s, is_raised & is_dominant, sigma > usual * settings.peak_ratio**2):
            if run.marked_s and settings.shortest_s <= round(run.duration_s - 2 * _SMEAR_S, 2) <= settings.longest_s:
                yield run.frame, candidate("spindle", run.onset_s + _SMEAR_S, run.end_s - _SMEAR_S, bands.label)

    def summarise(self, night: NightSoFar) -> Indices:
        return {"spindles_per_min_n2": night.rate(night.count("spindle"), "eeg_s", night.stages.n2, per_s=60)}

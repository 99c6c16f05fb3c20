"""Arousals: abrupt shifts of the EEG to theta, alpha or beta."""

from collections.abc import Iterator

from pydantic import Field

from ...core.channels import Role
from ...core.declarations import EventType, Index
from ...core.stages import SLEEP_STAGES
from ..summary.night_so_far import NightSoFar
from .analysis import Analysis, Findings, Indices
from .candidates import Candidate, candidate, end_of
from .chin import ChinRises
from .rhythms import ALPHA, BETA, SIGMA, THETA, TICK_HZ, Bands, RhythmReader
from .ticks import Runs

_DIP_S = 0.5  # a rhythm waxes and wanes
_MIN_SHIFTED_SHARE = 0.7
_SMEAR_S = 0.1  # at each end, from the smoothing of the power


class Arousals(RhythmReader):
    events = (EventType("arousal", label="Arousal", lane="Arousals", role=Role.EEG, colour="yellow"),)
    indices = (Index("arousal_index", label="Arousal index", unit="/h", checked_on="simulated"),)
    state_fields = ("waiting", "runs", "last_end_s")

    class Settings(Analysis.Settings):
        shortest_s: float = Field(default=3.0, gt=0)  # AASM
        prior_sleep_s: float = Field(default=10.0, ge=0)  # AASM
        ratio: float = Field(default=2.0, gt=1)  # of a band's amplitude, to its usual level

    settings: Settings

    def forget_lead(self) -> None:
        self.runs = Runs(TICK_HZ, bridge_s=_DIP_S, shortest_s=self.settings.shortest_s)
        self.last_end_s: float | None = None

    def detect(self, bands: Bands) -> Iterator[tuple[int, Candidate]]:
        power = bands.power
        is_raised = power > bands.usual_power * self.settings.ratio**2
        # A spindle near 11 or 16 Hz spills into the band next to it.
        is_no_spindle = power[SIGMA] < power[THETA] + power[ALPHA] + power[BETA]
        is_shifted = (is_raised[THETA] | is_raised[ALPHA] | is_raised[BETA]) & is_no_spindle
        for run in self.runs.process(bands.onset_s, is_shifted, is_shifted):
            is_brief = run.duration_s < self.settings.shortest_s + 2 * _SMEAR_S
            if is_brief or run.marked_s < _MIN_SHIFTED_SHARE * run.duration_s:
                continue
            arousal = candidate("arousal", run.onset_s + _SMEAR_S, run.end_s - _SMEAR_S, bands.label)
            if self.last_end_s is None or arousal["onset_s"] - self.last_end_s >= self.settings.prior_sleep_s:
                yield run.frame, arousal
            self.last_end_s = end_of(arousal)

    def verdict(self, candidate: Candidate, findings: Findings) -> bool | None:
        """Whether the shift came out of sleep; in REM, with a rise of the chin."""
        stage = findings.stages.at(candidate["onset_s"] - self.settings.prior_sleep_s)
        if stage != "REM":
            return None if stage is None else stage in SLEEP_STAGES
        rises = findings.shared(ChinRises)
        return rises is not None and rises.overlap(candidate["onset_s"], end_of(candidate))

    def summarise(self, night: NightSoFar) -> Indices:
        """An arousal that begins outside sleep belongs to the sleep that it ended."""
        onsets_s, _ = night.spans("arousal")
        counts = night.count_at(onsets_s - night.is_awake_at(onsets_s) * self.settings.prior_sleep_s)
        return {"arousal_index": night.rate(counts, "eeg_s", night.stages.sleep)}

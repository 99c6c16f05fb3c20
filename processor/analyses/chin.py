"""The chin: seconds of atonia (Ferri 2010), and the rises that an arousal from REM needs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pydantic import Field

from ...core.channels import Role
from ...core.declarations import Index
from ..signal.block import Block, Lead
from ..summary.night_so_far import NightSoFar, Ratio
from .analysis import Analysis, Findings, Indices
from .emg import TICK_HZ, Emg
from .ticks import Run, Runs, Values

_HALF_WINDOW_S = 30  # each second is judged against the lowest one within this time of it
_AROUND = np.arange(2 * _HALF_WINDOW_S + 1)[:, None]
_MIN_RATE_HZ = 100.0  # for atonia
_LEAST_REM_S = 300.0
_DIP_S = 0.3
_KEPT_RISES = 32


class ChinRises(NamedTuple):
    """Shared in each frame: onset and end of the latest rises."""

    spans_s: list[tuple[float, float]]

    def overlap(self, onset_s: float, end_s: float) -> bool:
        return any(start_s < end_s and onset_s < stop_s for start_s, stop_s in self.spans_s)


class Chin(Analysis):
    """Its measures are of the frame half a minute earlier."""

    reads = (Role.CHIN,)
    indices = (Index("rem_atonia_index", label="REM atonia index", checked_on="simulated"),)
    state_fields = ("emg", "seconds", "runs", "rises")

    class Settings(Analysis.Settings):
        atonia_most_uv: float = Field(default=1.0, gt=0)  # Ferri 2010, as is the next
        undecided_most_uv: float = Field(default=2.0, gt=0)
        rise_s: float = Field(default=1.0, gt=0)  # AASM
        rise_ratio: float = Field(default=2.0, gt=1)  # of the amplitude, to its resting level

    settings: Settings

    def start(self, leads: Sequence[Lead]) -> None:
        self.emg = Emg()
        self.seconds: Values = np.full(2 * _HALF_WINDOW_S, np.nan)
        self.runs = Runs(TICK_HZ, bridge_s=_DIP_S, shortest_s=self.settings.rise_s)
        self.rises: list[tuple[float, float]] = []

    def process(self, block: Block, findings: Sequence[Findings]) -> None:
        seconds = np.full((block.n_frames, int(findings[0].duration_s + 1e-6)), np.nan)
        for frames, amplitude in self.emg.process(block, block.of(Role.CHIN)):
            if amplitude is None:
                for frame in frames:
                    self._share_rises(self.runs.close(), findings[frame])
                continue
            for frame, is_raised in zip(
                frames, amplitude.ticks > self.settings.rise_ratio * amplitude.rest, strict=True
            ):
                self._share_rises(self.runs.process(block.edges_s[frame], is_raised), findings[frame])
            if amplitude.is_calibrated and amplitude.trace.lead.rate_hz >= _MIN_RATE_HZ:
                shape = (len(frames), seconds.shape[1], round(TICK_HZ))
                whole_seconds = amplitude.ticks[:, : shape[1] * shape[2]].reshape(shape)
                seconds[frames.start : frames.stop] = whole_seconds.sum(axis=-1) / TICK_HZ
        self._measure_atonia(seconds, findings)

    def finish(self, findings: Findings) -> None:
        self._share_rises([], findings)

    def _share_rises(self, ended: list[Run], findings: Findings) -> None:
        self.rises += self._lasting(ended)
        del self.rises[:-_KEPT_RISES]
        findings.share(ChinRises(self.rises + self._lasting(self.runs.current())))

    def _lasting(self, runs: list[Run]) -> list[tuple[float, float]]:
        return [(run.onset_s, run.end_s) for run in runs if run.duration_s >= self.settings.rise_s]

    def _measure_atonia(self, new_seconds: Values, findings: Sequence[Findings]) -> None:
        seconds = np.concatenate([self.seconds, new_seconds.ravel()])
        self.seconds = seconds[-2 * _HALF_WINDOW_S :]
        around = seconds[_AROUND + np.arange(new_seconds.size)]
        above_floor = (around[_HALF_WINDOW_S] - np.fmin.reduce(around, axis=0)).reshape(new_seconds.shape)
        atonia_s = (above_floor <= self.settings.atonia_most_uv).sum(axis=1).tolist()
        tone_s = (above_floor > self.settings.undecided_most_uv).sum(axis=1).tolist()
        for frame, found in enumerate(findings):
            found.measure(atonia_s=atonia_s[frame] or None, tone_s=tone_s[frame] or None)

    def summarise(self, night: NightSoFar) -> Indices:
        atonia_s, tone_s = (
            night.summed(night.by_frame(name, delay_s=_HALF_WINDOW_S)) * night.stages.rem
            for name in ("atonia_s", "tone_s")
        )
        return {"rem_atonia_index": Ratio(atonia_s, atonia_s + tone_s, _LEAST_REM_S)}

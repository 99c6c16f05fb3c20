"""Slow waves, and K-complexes: slow waves that stand alone, and out of their background."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from ...core.channels import Role
from ...core.declarations import EventType, Index
from ..summary.night_so_far import NightSoFar
from .analysis import Analysis, Indices
from .candidates import Candidate, candidate, end_of
from .rhythms import DELTA, RATE_HZ, Bands, RhythmReader

Wave = tuple[float, float, float]  # onset and end in seconds, and height in µV


class SlowWaves(RhythmReader):
    """A wave runs from one downward crossing of zero to the next. The signal must be in µV."""

    events = (
        EventType("slow_wave", label="Slow wave", lane="Slow waves", role=Role.EEG, colour="violet", is_frequent=True),
        EventType("k_complex", label="K-complex", lane="Slow waves", role=Role.EEG, colour="violet", is_frequent=True),
    )
    indices = (
        Index("k_complexes_per_min_n2", label="K-complexes in N2", unit="/min", checked_on="simulated"),
        Index("slow_waves_per_min_n3", label="Slow waves in N3", unit="/min", checked_on="simulated"),
    )
    state_fields = ("waiting", "unfinished", "held", "last_end_s")

    class Settings(Analysis.Settings):
        shortest_s: float = Field(default=0.5, gt=0)  # AASM, as are the next two
        longest_s: float = Field(default=2.0, gt=0, le=10)
        least_uv: float = Field(default=75.0, gt=0)  # peak to peak
        most_uv: float = Field(default=500.0, gt=0)  # anything larger is an artefact
        k_complex_alone_s: float = Field(default=3.0, ge=0)
        k_complex_ratio: float = Field(default=3.0, ge=0)  # of its height, to that of the usual delta waves

    settings: Settings

    def forget_lead(self) -> None:
        self.unfinished = np.zeros(0, np.float32)
        self.held: Candidate | None = None  # a K-complex, unless another wave follows
        self.last_end_s: float | None = None

    def detect(self, bands: Bands) -> Iterator[tuple[int, Candidate]]:
        if not bands.is_calibrated:
            return
        alone_s = self.settings.k_complex_alone_s
        usual_heights = np.sqrt(8 * bands.usual_power[DELTA, :, 0]).tolist()  # of a sine wave with that power
        for frame, (waves, known_until_s) in enumerate(self._waves(bands)):
            for onset_s, end_s, height in waves:
                is_alone = self.last_end_s is None or round(onset_s - self.last_end_s, 2) >= alone_s
                for held in self.release():
                    yield (
                        frame,
                        held if is_alone else candidate("slow_wave", held["onset_s"], end_of(held), bands.label),
                    )
                self.last_end_s = end_s
                if is_alone and height >= self.settings.k_complex_ratio * usual_heights[frame]:
                    self.held = candidate("k_complex", onset_s, end_s, bands.label)
                else:
                    yield frame, candidate("slow_wave", onset_s, end_s, bands.label)
            if self.held and round(known_until_s - end_of(self.held), 2) >= alone_s:
                yield frame, self.release()[0]

    def release(self) -> list[Candidate]:
        held = self.held
        self.held = None
        return [held] if held else []

    def _waves(self, bands: Bands) -> Iterator[tuple[list[Wave], float]]:
        """For each frame, the large waves that ended in it, and the time before which no further one begins."""
        settings = self.settings
        n_frames, n_samples = bands.delta_wave.shape
        first = round(bands.onset_s * RATE_HZ) - len(self.unfinished)
        frame_ends = len(self.unfinished) + n_samples * np.arange(1, n_frames + 1)
        signal = np.concatenate([self.unfinished, bands.delta_wave.ravel()])
        is_negative = signal < 0
        crossings = (is_negative[1:] > is_negative[:-1]).nonzero()[0] + 1
        last_crossings = np.append(1, crossings)[crossings.searchsorted(frame_ends)]
        known = np.maximum(last_crossings, frame_ends - round(settings.longest_s * RATE_HZ)) - 1
        self.unfinished = signal[known[-1] :].copy()
        waves: list[list[Wave]] = [[] for _ in range(n_frames)]
        if len(crossings) > 1:
            heights = (np.maximum.reduceat(signal, crossings) - np.minimum.reduceat(signal, crossings))[:-1]
            durations_s = np.diff(crossings) / RATE_HZ
            is_large = (heights > settings.least_uv) & (heights <= settings.most_uv)
            chosen = (is_large & (durations_s >= settings.shortest_s) & (durations_s <= settings.longest_s)).nonzero()[
                0
            ]
            times_s = (first + crossings) / RATE_HZ
            frames = frame_ends.searchsorted(crossings[chosen + 1], side="right").tolist()
            found = zip(times_s[chosen].tolist(), times_s[chosen + 1].tolist(), heights[chosen].tolist(), strict=True)
            for frame, wave in zip(frames, found, strict=True):
                waves[frame].append(wave)
        return zip(waves, ((first + known) / RATE_HZ).tolist(), strict=True)

    def summarise(self, night: NightSoFar) -> Indices:
        return {
            "k_complexes_per_min_n2": night.rate(night.count("k_complex"), "eeg_uv_s", night.stages.n2, per_s=60),
            "slow_waves_per_min_n3": night.rate(night.count("slow_wave"), "eeg_uv_s", night.stages.n3, per_s=60),
        }

"""Heart rate from the ECG: `somnoscope score night.edf --analysis heart_rate.py`."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field
from scipy.signal import butter, find_peaks, sosfilt

from somnoscope import AlarmType, Analysis, Block, EventType, Findings, Index, Lead, NightSoFar, Role, Vital

MEMORY_S = 20.0  # of the signal: this frame and the one before
REFRACTORY_S = 0.25  # no two beats are closer


class HeartRate(Analysis):
    reads = (Role.ECG,)
    events = (EventType("heart_pause", label="Heart pause", lane="Heart", role=Role.ECG),)
    indices = (Index("heart_rate_mean", label="Mean heart rate", unit="/min", checked_on="real"),)
    alarms = (AlarmType("long_heart_pause", label="Heart pause", urgent=True),)
    vitals = (Vital("heart_rate", label="Heart", unit="/min", role=Role.ECG, axis=(40, 120)),)

    class Settings(Analysis.Settings):
        pause_s: float = Field(default=3.0, gt=0)

    def start(self, leads: Sequence[Lead]) -> None:
        self.recent = np.zeros(0)
        self.last_beat_s: float | None = None

    def process(self, block: Block, findings: Sequence[Findings]) -> None:
        ecg = block.of(Role.ECG)[0]
        rate_hz = ecg.lead.rate_hz
        for frame, found in enumerate(findings):
            samples = ecg.samples[ecg.edges[frame] : ecg.edges[frame + 1]]
            if not ecg.good[frame] or np.isnan(samples).any():
                self.start(())  # a bad lead is no pause
                continue
            self.recent = np.append(self.recent, samples)[-round(MEMORY_S * rate_hz) :]
            beats_s = found.end_s - len(self.recent) / rate_hz + find_beats(self.recent, rate_hz)
            if self.last_beat_s is not None:
                beats_s = np.append(self.last_beat_s, beats_s[beats_s > self.last_beat_s + REFRACTORY_S])
            if len(beats_s) > 1:
                self.report(beats_s, found)
                self.last_beat_s = float(beats_s[-1])

    def report(self, beats_s: np.ndarray, found: Findings) -> None:
        intervals_s = np.diff(beats_s)
        found.measure(heart_rate=60 / intervals_s.mean())
        for beat_s, interval_s in zip(beats_s, intervals_s, strict=False):
            if interval_s >= self.settings.pause_s:
                found.event("heart_pause", beat_s, interval_s)
                found.alarm("long_heart_pause", f"No heartbeat for {interval_s:.1f} s")

    def summarise(self, night: NightSoFar) -> dict[str, float | None]:
        return {"heart_rate_mean": night.mean("heart_rate")}


def find_beats(ecg: np.ndarray, rate_hz: float) -> np.ndarray:
    """Seconds from the first sample. A beat is a peak of the QRS band, of either sign."""
    qrs = np.abs(sosfilt(butter(2, (8, 20), "bandpass", fs=rate_hz, output="sos"), ecg - ecg[0]))
    peaks, _ = find_peaks(qrs, height=0.5 * np.quantile(qrs, 0.99), distance=REFRACTORY_S * rate_hz)
    return peaks / rate_hz

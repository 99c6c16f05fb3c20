"""How near to the slow wave's peak the cues fall on real EEG, beside the usual fixed delay after a trough.

    python benchmarks/cue_phase.py DATA [--no-night]

Each person of DATA/fragments is cued with coefficients fitted to the others, in the expert's N3 and with every other
rule in force. DATA/nights is cued as `score --cue slow-wave` does it, with the shipped coefficients and stager.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.signal import butter, hilbert, sosfilt, sosfiltfilt

from somnoscope import Channel, Chunk, Engine, Event, Recording, read_hypnogram
from somnoscope.core.hypnogram import Hypnogram
from somnoscope.core.records import Cue, CueHold
from somnoscope.processor.cueing.cueing import Cueing
from somnoscope.processor.cueing.protocol import Protocol, protocol_of
from somnoscope.processor.cueing.slow_wave import Coefficients
from somnoscope.training.slow_wave import RATE_HZ, fit, people_in, read_runs

CHANNELS = [Channel("C4-A1", RATE_HZ, "uV", "eeg")]
TROUGH_UV = -40.0
DELAYS_S = np.arange(0.2, 0.75, 0.05)
VARIANTS = {
    "defaults": {},
    "ahead_s = 0.11": {"ahead_s": 0.11},
    "sound_delay_s = 0.08": {"sound_delay_s": 0.08},
    "phase_deg = 180": {"phase_deg": 180},
}


class Night:
    """A signal, what the engine says of it, and the expert's stages."""

    def __init__(self, samples: np.ndarray, stages: list[str], *, is_given: bool) -> None:
        self.stages = np.array(stages)
        self.n3_min = stages.count("N3") / 2
        self._chunks = [Chunk(0, 0, samples[None].astype(np.float32))]
        engine = Engine(CHANNELS, models=[], hypnogram=Hypnogram(tuple(stages))) if is_given else Engine(CHANNELS)
        self._header = engine.header
        self._results = engine.process(self._chunks)
        events = (result for result in self._results if isinstance(result, Event))
        self.arousals = [event for event in events if (event.event, event.status) == ("arousal", "confirmed")]
        self._samples = np.nan_to_num(samples)
        self._wave = hilbert(sosfiltfilt(butter(2, (0.5, 2), "bandpass", fs=RATE_HZ, output="sos"), self._samples))

    def cue(self, protocol: Protocol, coefficients: Coefficients | None = None) -> tuple[np.ndarray, list[CueHold]]:
        records = Cueing(protocol, self._header, coefficients=coefficients).process(self._chunks, self._results)
        times_s = np.array([record.time_s for record in records if isinstance(record, Cue)])
        return times_s, [record for record in records if isinstance(record, CueHold)]

    def troughs_s(self, holds: list[CueHold], pause_s: float) -> np.ndarray:
        """The minima of the causal band from 0.25 to 4 Hz that lie under TROUGH_UV, while cueing is armed."""
        band = sosfilt(butter(2, (0.25, 4), "bandpass", fs=RATE_HZ, output="sos"), self._samples)
        middle = band[1:-1]
        found_s = (np.flatnonzero((middle < TROUGH_UV) & (middle < band[:-2]) & (middle <= band[2:])) + 1) / RATE_HZ
        kept_s = [-pause_s]
        for time_s in found_s[is_armed(holds, found_s)]:
            if time_s - kept_s[-1] >= pause_s:
                kept_s.append(time_s)
        return np.array(kept_s[1:])

    def hits(self, times_s: np.ndarray, phase_deg: float = 0) -> np.ndarray:
        waves = self._wave.take((times_s * RATE_HZ).round().astype(int), mode="clip")
        return np.abs(np.angle(waves * np.exp(-1j * np.radians(phase_deg)), deg=True)) <= 45

    def stages_at(self, times_s: np.ndarray) -> np.ndarray:
        return self.stages.take((times_s // 30).astype(int), mode="clip")


def is_armed(holds: list[CueHold], times_s: np.ndarray) -> np.ndarray:
    states = np.array([False, *(not hold.reason for hold in holds)])
    return states[np.searchsorted([hold.time_s for hold in holds], times_s)]


def joined(runs: list[np.ndarray]) -> Night:
    """A missing epoch follows each run."""
    samples = np.concatenate([piece for run in runs for piece in (run, np.full(30 * RATE_HZ, np.nan))])
    return Night(samples, ["?" if np.isnan(first) else "N3" for first in samples[:: 30 * RATE_HZ]], is_given=True)


def show(name: str, hits: list[np.ndarray], nights: list[Night], n_in_n3: list[int] | None = None) -> None:
    counts = n_in_n3 or [len(each) for each in hits]
    pooled = np.concatenate(hits)
    rate = sum(counts) / sum(night.n3_min for night in nights)
    print(f"  {name}: {len(pooled)} cues, {pooled.mean():.1%} within 45 degrees, {rate:.1f} a minute of N3")
    if len(nights) > 1:
        pairs = zip(hits, nights, strict=True)
        print(
            "    by person:", ", ".join(f"{h.sum() / max(1, len(h)):.0%} at {len(h) / n.n3_min:.1f}" for h, n in pairs)
        )


def on_fragments(data: Path) -> float:
    """Returns the fixed delay that does best."""
    people = [read_runs(path) for path in people_in(data)]
    nights = [joined(runs) for runs in people]
    fits = [fit(people[:at] + people[at + 1 :]) for at in range(len(people))]
    print(f"The N3 runs of {len(people)} people, each left out of the fit")
    troughs_s = []
    for name, settings in VARIANTS.items():
        protocol = protocol_of("slow-wave", settings)
        cued = [night.cue(protocol, coefficients) for night, coefficients in zip(nights, fits, strict=True)]
        pairs = list(zip(nights, cued, strict=True))
        show(name, [night.hits(times_s, protocol.phase_deg) for night, (times_s, _) in pairs], nights)
        troughs_s = troughs_s or [night.troughs_s(holds, protocol.pause_s) for night, (_, holds) in pairs]
    by_delay = {
        delay_s: [night.hits(times_s + delay_s) for night, times_s in zip(nights, troughs_s, strict=True)]
        for delay_s in DELAYS_S
    }
    best_s = max(by_delay, key=lambda delay_s: np.concatenate(by_delay[delay_s]).mean())
    show(f"the best fixed delay, {best_s:.2f} s", by_delay[best_s], nights)
    return best_s


def on_night(path: Path, delay_s: float) -> None:
    recording = Recording(path)
    stages = list(read_hypnogram(path.with_suffix(".hypnogram.csv")).stages)
    night = Night(recording.read(0, recording.duration_s)[0].samples[0], stages, is_given=False)
    print(path.stem)
    for name, settings in VARIANTS.items():
        protocol = protocol_of("slow-wave", settings)
        cued_s, holds = night.cue(protocol)
        show_night(name, night, cued_s, protocol.phase_deg)
        if not settings:
            show_night(f"fixed delay, {delay_s:.2f} s", night, night.troughs_s(holds, protocol.pause_s) + delay_s, 0)
            show_arousals(night, cued_s, holds)


def show_night(name: str, night: Night, times_s: np.ndarray, phase_deg: float) -> None:
    stages = night.stages_at(times_s)
    show(name, [night.hits(times_s, phase_deg)], [night], [int((stages == "N3").sum())])
    print(f"    outside the expert's N2 and N3: {np.mean(~np.isin(stages, ('N2', 'N3'))):.1%}")


def show_arousals(night: Night, cued_s: np.ndarray, holds: list[CueHold]) -> None:
    """No expert has scored the night's arousals, so these are the engine's own."""
    onsets_s = np.array([arousal.onset_s for arousal in night.arousals])
    n_held = int((~is_armed(holds, onsets_s + 2)).sum())
    n_cues = sum(
        ((cued_s > each.onset_s + 2) & (cued_s < each.onset_s + each.duration_s)).sum() for each in night.arousals
    )
    print(f"  of {len(onsets_s)} arousals, {n_held} had stopped the cues 2 s in; {n_cues} cues fell later in one")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--no-night", action="store_true", help="Leave out the night, which is for testing only.")
    arguments = parser.parse_args()
    delay_s = on_fragments(arguments.data)
    for path in [] if arguments.no_night else sorted((arguments.data / "nights").glob("*.edf")):
        on_night(path, delay_s)


if __name__ == "__main__":
    main()

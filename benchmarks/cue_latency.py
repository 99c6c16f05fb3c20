"""The time from a sample entering LSL to its cue reaching a client, over real LSL and the real processor.

    python benchmarks/cue_latency.py [--other-beds 16] [--minutes 10]

The cued bed is a device that sends 12 samples at a time, at 256 Hz: simulated EEG with a steady slow wave added, so
that there is a cue every second or so. The other beds are simulated polysomnograms in the same processor.
"""

import argparse
import math
import os
import threading
import time
from pathlib import Path
from uuid import uuid4

import numpy as np
from rig import ENVIRONMENT, Rig, running_rig, wait_for

from somnoscope import LiveCue, Recording, listen
from somnoscope.core.chunks import sample_at
from somnoscope.processor.cueing.protocol import protocol_of
from somnoscope.processor.cueing.ticks import TICK_HZ
from somnoscope.streamer.simulator.night import NightSettings, write_night
from somnoscope.transport.lsl import lsl

RATE_HZ = 256
PACKET = 12
WARM_UP_ALLOWED_S = 900
PROTOCOL = 'stages = ["W", "N1", "N2", "N3", "REM"]\nleast_probability = 0\npause_s = 0.5\nresume_after_s = 5\n'


class Device(threading.Thread):
    def __init__(self, name: str, samples: np.ndarray) -> None:
        super().__init__(daemon=True)
        info = lsl().StreamInfo(name, "EEG", 1, RATE_HZ, "float32", name)
        info.set_channel_names(["C4-M1"])
        info.set_channel_units(["microvolts"])
        self._outlet = lsl().StreamOutlet(info, chunk_size=PACKET)
        self._samples = samples.astype(np.float32)
        self.origin = lsl().local_clock()
        self.pushed_at: list[float] = []  # by packet

    def run(self) -> None:
        for first in range(0, 10**9, PACKET):
            numbers = np.arange(first, first + PACKET)
            stamps = self.origin + numbers / RATE_HZ
            packet = self._samples.take(numbers, mode="wrap")[:, None]
            time.sleep(max(0, stamps[-1] - lsl().local_clock()))
            self.pushed_at.append(lsl().local_clock())
            self._outlet.push_chunk(packet, stamps)

    def entry_of(self, cue: LiveCue) -> float:
        """When the sample that decided this cue was pushed."""
        tick = math.ceil((cue.time_s - protocol_of("slow-wave").horizon_s) * TICK_HZ - 1e-6) - 1
        taken_at = cue.play_at - cue.time_s + sample_at(tick / TICK_HZ, RATE_HZ) / RATE_HZ
        return self.pushed_at[round((taken_at - self.origin) * RATE_HZ) // PACKET]


def deep_sleep(path: Path) -> np.ndarray:
    """Ten minutes, which are whole periods of the added wave."""
    recording = Recording(path)
    labels = [channel.label for channel in recording.channels if channel.stream == 0]
    eeg = recording.read(1500, 2100)[0].samples[labels.index("EEG C4-M1")]
    return eeg + 70 * np.cos(2 * np.pi * 0.9 * np.arange(len(eeg)) / RATE_HZ)


def start(rig: Rig, bed: str, n_others: int, minutes: float) -> Device:
    night = rig.folder / "night.edf"
    write_night(night, NightSettings(seed=1, hours=0.6 + minutes / 60, montage="full", rate_hz=RATE_HZ))
    config = rig.folder / "cue.toml"
    config.write_text(f'[cue]\nbeds = ["{bed}"]\n{PROTOCOL}')
    others = [f"{bed}-{number}" for number in range(n_others)]
    device = Device(f"{bed}-amplifier", deep_sleep(night))
    device.start()
    beds = [f"--bed={name}" for name in (bed, *others)]
    streams = [f"--lsl={name}" for name in (f"{bed}-amplifier", *others)]
    rig.start("processor", "process", *beds, *streams, "--out", rig.nights, "--cue=slow-wave", "--config", config)
    if others:
        rig.start("streamer", "stream", *beds[1:], *[night] * n_others)
    wait_for(lambda: rig.log.read_text().count("a night has begun") > n_others, "the nights")
    return device


def measure(bed: str, device: Device, minutes: float) -> None:
    latencies_ms = []
    margins_ms = []
    n_dropped = 0
    until = time.monotonic() + WARM_UP_ALLOWED_S
    for item in listen(bed):
        now = lsl().local_clock()
        if isinstance(item, LiveCue):
            if not latencies_ms:
                until = time.monotonic() + 60 * minutes
            latencies_ms.append(1000 * (now - device.entry_of(item)))
            margins_ms.append(1000 * (item.play_at - now))
            n_dropped += item.outcome == "late"
        if time.monotonic() > until:
            break
    if not latencies_ms:
        raise SystemExit("no cue came")
    median, p99, most = np.percentile(latencies_ms, [50, 99, 100])
    print(f"{len(latencies_ms)} cues; sample to client: median {median:.1f} ms, p99 {p99:.1f} ms, most {most:.1f} ms")
    n_late = sum(margin < 0 for margin in margins_ms)
    print(f"{n_dropped} dropped; {n_late} reached the client after their time; least margin {min(margins_ms):.1f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--other-beds", type=int, default=0)
    parser.add_argument("--minutes", type=float, default=10, help="From the first cue, which follows the warm-up.")
    arguments = parser.parse_args()
    os.environ["LSLAPICFG"] = ENVIRONMENT["LSLAPICFG"]
    bed = f"cued-{uuid4().hex[:6]}"
    with running_rig() as rig:
        measure(bed, start(rig, bed, arguments.other_beds, arguments.minutes), arguments.minutes)
        (log,) = rig.nights.glob(f"{bed}/*/log.jsonl")
        print(log.read_text().count('"reason":"lag"'), "pauses for lag")


if __name__ == "__main__":
    main()

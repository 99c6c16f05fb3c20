"""Senders that we did not make: pylsl outlets in the shapes of real devices, playing a signal in real time."""

import threading
import time
from dataclasses import dataclass, field

import numpy as np
import pylsl


@dataclass
class Device:
    """`stamping`: `exact` for each sample's true time, `wall` for that on the wall clock, `arrival` for the default."""

    name: str
    samples: np.ndarray  # (channels, samples)
    rate_hz: float
    channels: list = field(default_factory=list)  # the fields of each channel's description
    type: str = "EEG"
    source_id: str = "serial-1"
    format: str = "float32"
    packet: int = 12
    true_rate_hz: float | None = None
    is_irregular: bool = False
    stamping: str = "exact"
    is_lost: object = lambda packet: False
    sent_at: object = lambda packet: [packet]  # the packets that are sent when this one is due
    silent: bool = False
    clock_step_s: float = 0.0

    def __enter__(self):
        self._stop, self._outlet = threading.Event(), None
        self.open()
        self._thread = threading.Thread(target=self._play)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        self.close()

    def open(self):
        declared_hz = 0 if self.is_irregular else self.rate_hz
        info = pylsl.StreamInfo(self.name, self.type, len(self.samples), declared_hz, self.format, self.source_id)
        channels = info.desc().append_child("channels") if self.channels else None
        for fields in self.channels:
            node = channels.append_child("channel")
            for name, value in fields.items():
                node.append_child_value(name, value)
        self._outlet = pylsl.StreamOutlet(info)

    def close(self):
        self._outlet = None

    def _play(self):
        rate_hz, started = self.true_rate_hz or self.rate_hz, pylsl.local_clock()
        wall_s = time.time() - started if self.stamping == "wall" else 0
        for packet in range(self.samples.shape[1] // self.packet):
            if self._stop.wait(max(0, started + ((packet + 1) * self.packet - 1) / rate_hz - pylsl.local_clock())):
                return
            numbers = [sent * self.packet + at for sent in self.sent_at(packet) for at in range(self.packet)]
            if (outlet := self._outlet) and not self.silent and not self.is_lost(packet):
                for number in numbers:
                    stamp = (
                        0.0 if self.stamping == "arrival" else started + number / rate_hz + wall_s + self.clock_step_s
                    )
                    outlet.push_sample(self.samples[:, number].tolist(), stamp, bool(number == numbers[-1]))
            outlet = None


def marker_outlet(name, format="string", n_channels=1):
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", n_channels, 0, format, f"{name}-id"))


def repeating(packet):
    """From the 100th on, each packet is followed by the one before it."""
    return [packet, packet - 1] if packet >= 100 else [packet]


def swapping(packet):
    """From the 100th on, every other packet comes after its successor."""
    return [packet] if packet < 100 else [packet, packet - 1] if packet % 2 else []


def described(*labels, **fields):
    return [{"label": label, **fields} for label in labels]


def muse(name, signal, **options):
    """As muselsl describes it: 12 samples a packet, stamped by the wall clock."""
    channels = described("TP9", "AF7", "AF8", "TP10", "Right AUX", unit="microvolts", type="EEG")
    return Device(
        name, np.tile(signal, (5, 1)), 256, channels, **{"source_id": f"Muse{name}", "stamping": "wall"} | options
    )


def openbci(name, signal, **options):
    """As the OpenBCI examples send a Cyton: no description, and stamps taken on arrival, in half-second bursts."""
    return Device(name, np.tile(signal, (8, 1)) + 30_000, 250, packet=125, stamping="arrival", **options)


def brainvision(name, signal, **options):
    """As the BrainAmp connector sends raw data: 16-bit counts with a scaling factor, and a trigger channel."""
    channels = described("C4", "M1", type="EEG", unit="microvolts", scaling_factor="0.100000")
    channels += described("triggerStream", type="EEG", unit="code")
    counts = np.array([signal * 10 + 70, 0 * signal + 70, 0 * signal]).round().astype(int)
    return Device(name, counts, 500, channels, format="int16", packet=50, **options)

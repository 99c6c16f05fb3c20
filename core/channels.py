"""What a channel is: its label, rate, unit and role."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING

from .errors import InputError
from .limits import MAX_CHANNELS, MAX_RATE_HZ, MAX_SAMPLES_PER_S


class Role(StrEnum):
    """What a channel measures, in the conventional order of a montage."""

    EOG = "eog"
    EEG = "eeg"
    CHIN = "chin"
    ECG = "ecg"
    LEG = "leg"
    SNORE = "snore"
    AIRFLOW = "airflow"
    EFFORT = "effort"
    SPO2 = "spo2"
    PULSE = "pulse"
    POSITION = "position"
    REFERENCE = "reference"
    OTHER = "other"


@dataclass(frozen=True)
class Channel:
    """One channel of a bed. Channels with the same `stream` share a rate and arrive together, in the order given.

    Attributes:
        label: Its name, such as "C4-M1".
        rate_hz: Samples a second.
        unit: The unit of its samples, such as "uV", "mV" or "%". Voltages are converted to µV for scoring.
        role: What it measures: "eeg", "eog", "chin", "ecg", "leg", "snore", "airflow", "effort", "spo2", "pulse",
            "position", "reference" or "other".
        stream: The number of the stream whose chunks carry it, from 0.
        sensor: For airflow, what the label may not say: "thermal", "pressure" or "flow" (linear). Blank if unknown.

    Example:
        >>> channels = [Channel("C4-M1", 256, "uV", "eeg"), Channel("SpO2", 1, "%", "spo2", stream=1)]
    """

    label: str
    rate_hz: float
    unit: str = ""
    role: Role = Role.OTHER
    stream: int = 0
    sensor: str = ""

    if TYPE_CHECKING:  # a role may be given by its name

        def __init__(
            self,
            label: str,
            rate_hz: float,
            unit: str = "",
            role: Role | str = Role.OTHER,
            stream: int = 0,
            sensor: str = "",
        ) -> None: ...

    def __post_init__(self) -> None:
        if self.role not in list(Role):
            raise InputError(f"{self.role!r} is no role; use one of {', '.join(Role)}")
        if self.sensor not in ("", "thermal", "pressure", "flow"):
            raise InputError(f"{self.sensor!r} is no airflow sensor; use thermal, pressure or flow, or leave it blank")
        object.__setattr__(self, "role", Role(self.role))


_MICROVOLTS_PER_UNIT = {
    "v": 1e6,
    "volt": 1e6,
    "volts": 1e6,
    "mv": 1e3,
    "millivolt": 1e3,
    "millivolts": 1e3,
    "uv": 1.0,
    "μv": 1.0,
    "microvolt": 1.0,
    "microvolts": 1.0,
    "nv": 1e-3,
    "nanovolts": 1e-3,
}


def microvolts_per_unit(unit: str) -> float | None:
    """The factor from `unit` to µV, or None when it is no voltage. Case folding unites the two signs for micro."""
    return _MICROVOLTS_PER_UNIT.get(unit.strip().casefold())


def by_stream(channels: Sequence[Channel]) -> list[list[Channel]]:
    """The channels of stream 0, of stream 1, and so on."""
    count = max((channel.stream for channel in channels), default=-1) + 1
    return [[channel for channel in channels if channel.stream == stream] for stream in range(count)]


def stream_rates_hz(channels: Sequence[Channel]) -> list[float]:
    return [stream[0].rate_hz for stream in by_stream(channels)]


def check_limits(channels: Sequence[Channel]) -> None:
    if len(channels) > MAX_CHANNELS:
        raise InputError(f"there are {len(channels)} channels, and the limit is {MAX_CHANNELS}; leave some out")
    for channel in channels:
        if not 0 < channel.rate_hz <= MAX_RATE_HZ:
            raise InputError(
                f"channel {channel.label!r} has a rate of {channel.rate_hz:g} Hz; "
                f"it must be above 0 and at most {MAX_RATE_HZ} Hz"
            )
    total = sum(channel.rate_hz for channel in channels)
    if total > MAX_SAMPLES_PER_S:
        raise InputError(
            f"the channels carry {total:.0f} samples a second, and the limit is {MAX_SAMPLES_PER_S}; leave some out"
        )

"""What a user says about a hypnogram and the lights, in flags."""

from dataclasses import dataclass

from ...core.errors import InputError

TIMES = ("onsets", "ends", "durations")


@dataclass(frozen=True)
class HypnogramOptions:
    coding: str | None = None
    epoch_s: float | None = None
    times: str | None = None  # one of TIMES
    lights_off: str | None = None  # as typed: seconds, or a clock time
    lights_on: str | None = None

    def __post_init__(self) -> None:
        if self.times not in (None, *TIMES):
            raise InputError(f"times cannot be {self.times!r}; give one of {', '.join(TIMES)}")

    @property
    def has_lights(self) -> bool:
        return self.lights_off is not None or self.lights_on is not None

    def flags(self) -> list[str]:
        """The same options, for a child process."""
        values = {
            "coding": self.coding,
            "epoch": self.epoch_s,
            "times": self.times,
            "lights-off": self.lights_off,
            "lights-on": self.lights_on,
        }
        return [f"--{name}={value}" for name, value in values.items() if value is not None]

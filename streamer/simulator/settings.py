"""What to simulate."""

from dataclasses import dataclass

from ...core.errors import InputError
from ...core.limits import MAX_DURATION_S
from ...core.stages import EPOCH_S
from .montage import MONTAGES
from .sleeper import CONDITIONS

RATE_RANGE_HZ = (50, 2048)


@dataclass(frozen=True, kw_only=True)
class NightSettings:
    """The seed picks both the person and the night. `rate_hz` is that of the EEG, EOG, EMG and ECG."""

    seed: int = 0
    hours: float = 8.0
    disorder: str | None = None
    montage: str = "full"
    rate_hz: int = 256
    mains_hz: int = 50
    probe_off: tuple[float, float] | None = None  # the onset and duration, in seconds, of a time without the oximeter

    def __post_init__(self) -> None:
        if self.seed < 0:
            raise InputError(f"the seed is {self.seed}; give --seed 0 or more")
        if not EPOCH_S / 2 < self.hours * 3600 <= MAX_DURATION_S:
            raise InputError(
                f"cannot simulate {self.hours:g} hours; give --hours from 0.01 to {MAX_DURATION_S // 3600}"
            )
        if self.disorder not in CONDITIONS:
            names = ", ".join(name for name in CONDITIONS if name)
            raise InputError(f"cannot simulate {self.disorder!r}; give --disorder one of {names}")
        if self.montage not in MONTAGES:
            raise InputError(f"there is no montage {self.montage!r}; give --montage {' or '.join(MONTAGES)}")
        if self.rate_hz not in range(RATE_RANGE_HZ[0], RATE_RANGE_HZ[1] + 1):
            raise InputError(
                f"cannot simulate at {self.rate_hz:g} Hz; "
                f"give --rate a whole number from {RATE_RANGE_HZ[0]} to {RATE_RANGE_HZ[1]}"
            )
        if self.mains_hz not in (50, 60):
            raise InputError(f"mains cannot be {self.mains_hz:g} Hz; give --mains 50 or 60")

    @property
    def n_epochs(self) -> int:
        return round(self.hours * 3600 / EPOCH_S)

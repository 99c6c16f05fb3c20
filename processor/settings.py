"""What a user can set about the engine, and the config file that holds the alarm thresholds."""

import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from ..core.errors import InputError
from ..core.text_files import read_text


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class AlarmSettings(_Table):
    signal_lost_s: float = Field(default=3.0, ge=0.5)  # wall-clock time; the others are the recording's own
    poor_lead_s: float = Field(default=30.0, ge=0)
    poor_lead_clear_s: float = Field(default=30.0, ge=0)
    spo2_below: float = Field(default=88.0, ge=50, le=100)
    spo2_clear_at: float = Field(default=91.0, ge=50, le=100)
    spo2_s: float = Field(default=20.0, ge=0)
    spo2_clear_s: float = Field(default=20.0, ge=0)
    apnea_s: float = Field(default=45.0, ge=10)
    apnea_clear_s: float = Field(default=20.0, ge=0)
    pulse_below: float = Field(default=35.0, ge=10, le=250)
    pulse_above: float = Field(default=130.0, ge=10, le=250)
    pulse_s: float = Field(default=20.0, ge=0)
    pulse_clear_margin: float = Field(default=5.0, ge=0)
    pulse_clear_s: float = Field(default=20.0, ge=0)

    @model_validator(mode="after")
    def _clears_above_where_it_fires(self) -> Self:
        if self.spo2_clear_at < self.spo2_below:
            raise ValueError("spo2_clear_at must not be below spo2_below")
        if self.pulse_above - self.pulse_below <= 2 * self.pulse_clear_margin:
            raise ValueError("pulse_above must exceed pulse_below by more than twice pulse_clear_margin")
        return self


class Config(_Table):
    format_version: int = Field(default=1, ge=1, le=1)
    supine_code: float | None = None  # what the position channel reads on the back
    alarms: AlarmSettings = AlarmSettings()


@dataclass(frozen=True)
class Settings:
    mains_hz: float | None = None  # None: found from the signal
    preferred_labels: tuple[str, ...] = ()  # channels to read first, in this order
    config: Config = field(default_factory=Config)


def read_config(path: Path) -> Config:
    # Word processors curl quotes and harden spaces; neither can mean anything else here.
    text = read_text(path).translate(str.maketrans("“”‘’\u00a0", "\"\"'' "))
    try:
        return Config.model_validate(tomllib.loads("\n".join(text.splitlines())))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not TOML: {error}; write lines such as spo2_below = 88.5") from None
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        known = f" The settings are supine_code, and under [alarms]: {', '.join(AlarmSettings.model_fields)}."
        remedy = known if first["type"] == "extra_forbidden" else " Correct that line."
        raise InputError(f"{path}, {place}: {first['msg']}.{remedy}") from None

"""The protocol of a night with cues: the table `[cue]` of the config file."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from ...core.errors import InputError

MAX_HORIZON_S = 0.5  # of the slow wave's prediction
_MAX_STAGE_CUE_HORIZON_S = 1.0  # a cue that is on its way cannot be stopped by an arousal
_DEFAULTS: dict[str, dict[str, Any]] = {
    "slow-wave": {"stages": ("N2", "N3"), "time_in_stage_s": 30.0, "pause_s": 1.5, "ahead_s": 0.07},
    "stage": {"stages": ("N3",), "time_in_stage_s": 180.0, "pause_s": 10.0, "ahead_s": 0.7},
}

_Name = Annotated[str, Field(pattern=r"^\w[\w .-]{0,29}$")]


class Protocol(BaseModel):
    """docs/cueing.md says what each setting means."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    mode: Literal["slow-wave", "stage"]
    beds: tuple[str, ...] = ()
    leads: tuple[str, ...] = ()
    names: tuple[_Name, ...] = Field(min_length=1)
    stages: tuple[str, ...] = Field(min_length=1)
    least_probability: float = Field(default=0.8, ge=0, le=1)
    time_in_stage_s: float = Field(ge=0)
    phase_deg: float = Field(default=0.0, ge=-180, le=360)
    least_amplitude_uv: float = Field(default=40.0, gt=0)
    pause_s: float = Field(ge=0.5)
    on_s: float = Field(default=0.0, ge=0)
    off_s: float = Field(default=0.0, ge=0)
    sham_share: float = Field(default=0.0, ge=0, le=1)
    seed: int = Field(default=0, ge=0)
    maximum: int | None = Field(default=None, ge=1)
    resume_after_s: float = Field(default=15.0, ge=5)  # the filters need this long after a gap
    sound_delay_s: float = Field(default=0.0, ge=0)
    ahead_s: float = Field(ge=0.05)
    stage_delay_s: float = Field(default=0.5, ge=0, le=9)

    @property
    def horizon_s(self) -> float:
        """The least time from the sample that decides a cue to its sound."""
        return self.ahead_s + self.sound_delay_s

    def is_for(self, bed: str) -> bool:
        return not self.beds or bed in self.beds

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        most_s = MAX_HORIZON_S if self.mode == "slow-wave" else _MAX_STAGE_CUE_HORIZON_S
        if self.horizon_s > most_s + 1e-9:
            raise ValueError(f"ahead_s and sound_delay_s must add up to at most {most_s:g} s")
        if bool(self.on_s) != bool(self.off_s):
            raise ValueError("blocks need both on_s and off_s")
        return self


def protocol_of(mode: str, table: Mapping[str, Any] | None = None) -> Protocol:
    """The user's `table`, with the mode's defaults for the rest."""
    table = table or {}
    known = [name for name in Protocol.model_fields if name != "mode"]
    for key in table:
        if key not in known:
            raise InputError(f"cue.{key}: there is no such setting. Its settings are {', '.join(known)}.")
    try:
        return Protocol.model_validate({"mode": mode, "names": (mode,), **_DEFAULTS[mode], **table})
    except ValidationError as error:
        first = error.errors()[0]
        place = f"cue.{first['loc'][0]}" if first["loc"] else "[cue]"
        message = first["msg"].removeprefix("Value error, ").replace("a valid tuple", "a list in square brackets")
        raise InputError(f"{place}: {message}. Correct that line of the config file.") from None

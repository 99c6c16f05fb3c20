"""The records of a night's log. The log is append-only: a later record revises an earlier one.

Times are seconds on the recording's own clock. The same JSON lines go to the night's folder, Redis and the browser.
"""

from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from .channels import Channel
from .declarations import Declaration, EventType, Index, undeclared_night
from .limits import MAX_DURATION_S, MAX_NOTE_LENGTH
from .text_files import printable

FORMAT_VERSION = 1
WINDOW_S = 10.0
ADDED_PREFIX = "added-"  # begins the id of an event that a person added
_MAX_SOURCE_LENGTH = 80
_MAX_SCORER_LENGTH = 80
_MAX_COMMENTS_LENGTH = 1000

# A spectrum is one byte for each 0.5 Hz from 0.5 to 30 Hz: 0 is SPECTRUM_FLOOR_DB, and each step adds SPECTRUM_STEP_DB.
SPECTRUM_BINS = 60
SPECTRUM_FLOOR_DB = -40.0
SPECTRUM_STEP_DB = 0.4

# The EEG around a cue is this many means, at this rate, from this time.
RESPONSE_POINTS = 81
RESPONSE_HZ = 20
RESPONSE_FROM_S = -1.5

Quality = Literal["good", "noisy", "clipped", "flat", "missing"]
NightTime = Annotated[float, Field(ge=0, le=MAX_DURATION_S)]


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class ModelUsed(Frozen):
    name: str
    version: str
    task: str
    classes: list[str]
    window_s: float
    typical_errors: dict[str, float] = {}  # of a stager's sleep statistics, by their keys and in their units


class NightClock(Frozen):
    """Where a device's night began on a machine's steady clock, which no change of the wall clock moves."""

    id: str
    origin: float


class NightStarted(Frozen):
    """The first record. `started_at` is the clock time of second 0, with its UTC offset where that is known.

    `stages` and `epoch_s` define the hypnogram; both are there even when the bed has no EEG to stage. `start_s` is
    where the night begins: 0 unless a replay started at an offset. `leads` names what the engine reads, for example
    `C4-M1` when `C4` and `M1` arrive singly: label -> indices in `channels` of the electrode and of any reference.
    """

    kind: Literal["night"] = "night"
    format_version: int = FORMAT_VERSION
    bed: str
    source: str = ""  # identifies the replay or the devices, so that a restarted processor resumes the right night
    started_at: datetime | None = None
    date_is_known: bool = True  # False when only the time of day in `started_at` is real
    clock: NightClock | None = None
    start_s: float = 0.0
    planned_end_s: float | None = None
    simulated: bool = False
    channels: list[Channel]
    leads: dict[str, list[int]] = {}
    stages: list[str]
    epoch_s: float
    models: list[ModelUsed] = []
    stager: str | None = None  # the model that writes the hypnogram; None when stages are given, or there is no EEG
    age_years: float | None = None
    analyses: tuple[Declaration, ...] = Field(default_factory=undeclared_night)

    @property
    def indices(self) -> dict[str, Index]:
        return {index.name: index for analysis in self.analyses for index in analysis.indices}

    @property
    def event_types(self) -> dict[str, EventType]:
        return {event.name: event for analysis in self.analyses for event in analysis.events}

    @property
    def further_models(self) -> list[ModelUsed]:
        """The models whose answers are `ModelOutput` records."""
        return [model for model in self.models if model.task != "hypnogram" and model.name != self.stager]


class Window(Frozen):
    """One 10 s window.

    `quality` is by lead label. `spectrum` (base64; dB re 1 µV²/Hz) and `band_power` (shares of the total) are of the
    best EEG lead. `measures` holds what the detectors measured, such as `spo2`, `pulse` and `depth`.

    `eeg` names that lead where the bed has several. The `doubtful` EEG leads look like bad contacts, and are read only
    when no other is left. `contact` has each EEG, EOG and EMG lead's hum and noise, as root mean squares in µV, or in
    no known unit for the `uncalibrated` leads.
    """

    kind: Literal["window"] = "window"
    onset_s: float
    quality: dict[str, Quality]
    lost_fraction: float = 0.0
    spectrum: str | None = None
    band_power: dict[str, float] = {}
    measures: dict[str, float] = {}
    eeg: str | None = Field(default=None, exclude_if=lambda label: label is None)
    doubtful: tuple[str, ...] = Field(default=(), exclude_if=lambda labels: not labels)
    contact: dict[str, tuple[float, float]] = {}
    uncalibrated: tuple[str, ...] = Field(default=(), exclude_if=lambda labels: not labels)


class Estimate(Frozen):
    """The stage now, from the window that ends at `time_s`. `stage` is steadied so that it does not flicker."""

    kind: Literal["estimate"] = "estimate"
    time_s: float
    stage: str
    probabilities: dict[str, float]  # empty when the stage is `?`
    leads: list[str] = []
    warming_up: bool = False
    unfamiliar: bool = False  # the input is unlike the model's training data


class Epoch(Frozen):
    """One row of the hypnogram."""

    kind: Literal["epoch"] = "epoch"
    onset_s: float
    stage: str
    probabilities: dict[str, float] = {}  # empty when the stage is `?`, or was given
    warming_up: bool = False


class Event(Frozen):
    """An event, first provisional and then confirmed or withdrawn by a later record with the same `id`.

    It `rests_on` the events with these ids, as a hypopnea does on its desaturation: it falls once all are rejected.
    """

    kind: Literal["event"] = "event"
    id: str
    onset_s: float
    duration_s: float
    event: str
    channel: str = ""
    subtype: str = ""
    rests_on: tuple[str, ...] = Field(default=(), exclude_if=lambda ids: not ids)
    status: Literal["provisional", "confirmed", "withdrawn"]


class ModelOutput(Frozen):
    """A further model's answer for one window."""

    kind: Literal["output"] = "output"
    model: str
    onset_s: float
    label: str
    probabilities: dict[str, float]


class Notice(Frozen):
    """Something that the person watching should know, such as a lead that was dropped."""

    kind: Literal["notice"] = "notice"
    time_s: float
    text: str


class Alarm(Frozen):
    """An alarm raised (`active`), or cleared by a later record with the same `id`."""

    kind: Literal["alarm"] = "alarm"
    id: str
    time_s: float
    alarm: str  # the name of a declared AlarmType
    active: bool
    text: str


class Reference(Frozen):
    """The hypnogram that came with the recording, from second 0. It is shown, and never given to the engine."""

    kind: Literal["reference"] = "reference"
    epoch_s: float
    stages: list[str]


class ExternalMarker(Frozen):
    """A marker from another program or from a recording, such as a stimulus. It changes no score.

    `source` says where it came from, such as the name of a marker stream.
    """

    kind: Literal["external_marker"] = "external_marker"
    time_s: NightTime
    text: str = Field(max_length=MAX_NOTE_LENGTH)
    source: str = Field("", max_length=_MAX_SOURCE_LENGTH)

    @classmethod
    def of(cls, time_s: float, text: str, source: str = "") -> Self:
        """From anybody's text, which is put on one line and cut to length. `time_s` must lie in the night."""
        return cls(
            time_s=round(time_s, 6),
            text=printable(text[:MAX_NOTE_LENGTH]),
            source=printable(source[:_MAX_SOURCE_LENGTH]),
        )


class CueProtocol(Frozen):
    """Cueing begins with these settings. A restarted processor logs them again."""

    kind: Literal["cue_protocol"] = "cue_protocol"
    time_s: float
    settings: dict[str, Any]


class CueHold(Frozen):
    """From now on no cue comes, for a `reason` among `core.cues.CUE_REASONS`. With none, cueing is armed."""

    kind: Literal["cue_hold"] = "cue_hold"
    time_s: float
    reason: str


class Cue(Frozen):
    """A cue, which is to sound at `time_s`. A slow-wave cue has the phase and the amplitude that were predicted.

    Its `outcome` is `on_time`; `simulated` in `score` and in a fast replay; or `late` if it was dropped.
    """

    kind: Literal["cue"] = "cue"
    number: int
    time_s: float
    cue: str
    sham: bool
    stage: str
    lead: str
    phase_deg: float | None = None
    amplitude_uv: float | None = None
    outcome: Literal["on_time", "simulated", "late"] = "simulated"


class CueResponse(Frozen):
    """The slow wave's phase at the cue with this `number`, as measured afterwards, and the EEG around it."""

    kind: Literal["cue_response"] = "cue_response"
    number: int
    phase_deg: float
    eeg_uv: list[int]


class CueSwitch(Frozen):
    """A person stops the cues, or allows them again."""

    kind: Literal["cue_switch"] = "cue_switch"
    time_s: NightTime = 0.0
    stopped: bool


class Marker(Frozen):
    kind: Literal["marker"] = "marker"
    time_s: NightTime
    marker: Literal["lights_off", "lights_on", "note"]
    text: str = Field("", max_length=MAX_NOTE_LENGTH)


class MarkerRemoval(Frozen):
    """Takes back the latest `Marker` that has these values."""

    kind: Literal["marker_removal"] = "marker_removal"
    time_s: NightTime
    marker: Literal["lights_off", "lights_on", "note"]
    text: str = Field("", max_length=MAX_NOTE_LENGTH)


class Correction(Frozen):
    """A person's stage for an epoch; None takes the correction back. The model's own `Epoch` stays in the log.

    An epoch that has a correction is reviewed, also where the stage is the model's.
    """

    kind: Literal["correction"] = "correction"
    onset_s: NightTime
    stage: str | None = Field(max_length=16)


class RangeCorrection(Frozen):
    """Corrections for the epochs from `onset_s` on. Each of `runs` is a stage, or None, and a number of epochs."""

    kind: Literal["range_correction"] = "range_correction"
    onset_s: NightTime
    runs: list[tuple[Annotated[str | None, Field(max_length=16)], Annotated[int, Field(ge=1, le=MAX_DURATION_S)]]] = (
        Field(min_length=1)
    )

    def stages(self) -> list[str | None]:
        return [stage for stage, count in self.runs for _ in range(count)]


class EditedEvent(Frozen):
    onset_s: NightTime
    duration_s: float = Field(ge=0.001, le=MAX_DURATION_S)
    event: str = Field(max_length=64)
    channel: str = Field("", max_length=200)
    subtype: str = Field("", max_length=64, pattern=r"^[^@\p{C}]*$")  # it goes into EDF+ annotations


class EventEdit(Frozen):
    """A person moves or retypes a confirmed event, or adds one under a new id that begins with `ADDED_PREFIX`.

    The event is then the person's, and rests on no other. Without `to` it is again as it was found, or is gone.
    """

    kind: Literal["event_edit"] = "event_edit"
    event_id: str = Field(max_length=200)
    to: EditedEvent | None


class SignOff(Frozen):
    """The scorer's name and comments, for the report. The latest one holds."""

    kind: Literal["sign_off"] = "sign_off"
    scorer: str = Field("", max_length=_MAX_SCORER_LENGTH)
    comments: str = Field("", max_length=_MAX_COMMENTS_LENGTH)


class Rejection(Frozen):
    """A person rejects a confirmed event, or takes the rejection back."""

    kind: Literal["rejection"] = "rejection"
    event_id: str = Field(max_length=200)
    rejected: bool = True


class Acknowledgement(Frozen):
    kind: Literal["acknowledgement"] = "acknowledgement"
    alarm_id: str = Field(max_length=200)
    time_s: NightTime = 0.0


class NightEnded(Frozen):
    """The signal's end. Only edits follow it."""

    kind: Literal["end"] = "end"
    time_s: float


Edit = (
    Marker
    | MarkerRemoval
    | Correction
    | RangeCorrection
    | EventEdit
    | SignOff
    | Rejection
    | Acknowledgement
    | CueSwitch
)
CueRecord = CueProtocol | CueHold | Cue | CueResponse
Result = Window | Estimate | Epoch | Event | ModelOutput | Notice | Alarm
Record = NightStarted | Result | CueRecord | Reference | ExternalMarker | Edit | NightEnded

_RECORD: TypeAdapter[Record] = TypeAdapter(Annotated[Record, Field(discriminator="kind")])


def parse_record(line: str | bytes) -> Record:
    """Raises pydantic's ValidationError, a ValueError, for anything that is no record."""
    return _RECORD.validate_json(line)

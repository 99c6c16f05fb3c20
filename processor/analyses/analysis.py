"""The interface of an analysis, built in or a user's."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from pydantic import BaseModel, ConfigDict

from ...core.channels import Role
from ...core.declarations import AlarmType, Declaration, EventType, Index, Vital
from ...core.records import Alarm, Event, Notice
from ...core.stages import UNSCORED
from ...core.state import Stateful
from ..signal.block import Block, Lead
from ..summary.night_so_far import NightSoFar, Ratio

Indices = Mapping[str, float | Ratio | None]
Shared = TypeVar("Shared")


@dataclass(slots=True)
class StagesSoFar:
    """The hypnogram as far as it is known at the end of one frame. Once it `is_final`, no more epochs will come."""

    _stages: Sequence[str]
    _n_known: int
    _start_s: float
    _epoch_s: float
    is_final: bool = False

    def at(self, time_s: float) -> str | None:
        """The stage at a time, or None while its epoch is still to be scored."""
        index = self._index(time_s)
        if index >= self._n_known:
            return UNSCORED if self.is_final else None
        return self._stages[index] if index >= 0 else UNSCORED

    def between(self, onset_s: float, end_s: float) -> set[str]:
        """The stages of the scored epochs that a span touches."""
        return set(self._stages[max(self._index(onset_s), 0) : min(self._index(end_s) + 1, self._n_known)])

    def _index(self, time_s: float) -> int:
        return int((time_s - self._start_s) // self._epoch_s)


class Findings:
    """What has been found by the end of one 10 s frame, from `onset_s` to `end_s`.

    An analysis adds to it with `measure`, `event` and `alarm`. It may read `stages.at(time_s)`, and the `measures` and
    `events` of the analyses that ran before it. Report a thing in the frame in which it becomes known, and use no
    later frame of the block to decide it: live, those samples have not arrived.
    """

    __slots__ = (
        *("_shared", "alarms", "end_s", "events", "faults"),
        *("is_blank", "measures", "notices", "onset_s", "stages", "troubles"),
    )

    def __init__(self, onset_s: float, end_s: float, stages: StagesSoFar, *, is_blank: bool = False) -> None:
        self.onset_s = onset_s
        self.end_s = end_s
        self.stages = stages
        self.is_blank = is_blank  # every lead is missing, so no alarm may change
        self.measures: dict[str, float] = {}
        self.events: list[Event] = []
        self.alarms: list[Alarm] = []
        self.notices: list[Notice] = []
        self.troubles: dict[str, str] = {}  # what `alarm` was told, by the alarm's name
        self.faults: dict[Role, str] = {}  # what is wrong with a kind of lead, beyond its grade
        self._shared: dict[type, Any] = {}

    @property
    def duration_s(self) -> float:
        return self.end_s - self.onset_s

    def measure(self, **values: float | None) -> None:
        """Logs numbers for this frame: `measure(heart_rate=61.5)`. None and NaN mean "not measured"."""
        for name, value in values.items():
            if value is not None and math.isfinite(value):
                self.measures[name] = float(value)

    def event(self, name: str, onset_s: float, duration_s: float, *, channel: str = "", subtype: str = "") -> None:
        """Logs an event of a declared type. Times are seconds of the recording; it may lie in earlier frames."""
        self.events.append(
            Event(
                id=f"{name}-{onset_s:.3f}" + (f"-{channel}" if channel else ""),
                onset_s=round(float(onset_s), 3),
                duration_s=round(float(duration_s), 3),
                event=name,
                channel=channel,
                subtype=subtype,
                status="confirmed",
            )
        )

    def alarm(self, name: str, text: str) -> None:
        """Raises a declared alarm, or keeps it up. It ends with the first frame that has a signal and no such call."""
        self.troubles[name] = text

    def share(self, value: object) -> None:
        """Hands a value to the analyses that follow. They ask for it by its type."""
        self._shared[type(value)] = value

    def shared(self, kind: type[Shared]) -> Shared | None:
        return self._shared.get(kind)


class Analysis(Stateful):
    """One thing that is measured in a night. Subclass it, declare what it gives, and write `process`.

    `name` is its table in the config file, and `label` its heading; both default to the words of the class's name.
    It runs on each bed that has a lead for every role in `reads`. The nested class `Settings` is a pydantic model with
    a default for each field; its values are in `self.settings`.

    Its memory is the attributes that `start` sets, or only those named in `state_fields`. They are saved with a live
    night, and may hold None, numbers, strings, numpy arrays, and lists or string-keyed dicts of those.
    """

    name: ClassVar[str]
    label: ClassVar[str]
    reads: ClassVar[tuple[Role | str, ...]] = ()
    events: ClassVar[tuple[EventType, ...]] = ()
    indices: ClassVar[tuple[Index, ...]] = ()
    alarms: ClassVar[tuple[AlarmType, ...]] = ()
    vitals: ClassVar[tuple[Vital, ...]] = ()

    class Settings(BaseModel):
        model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def __init_subclass__(cls) -> None:
        words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", " ", cls.__name__.strip("_"))
        if "name" not in vars(cls):
            cls.name = words.lower().replace(" ", "_")
        if "label" not in vars(cls):
            cls.label = words.capitalize()

    def __init__(self, settings: Settings | None = None) -> None:
        self.settings: Any = settings or self.Settings()

    def can_read(self, leads: Sequence[Lead]) -> bool:
        return bool(leads) and set(self.reads) <= {lead.role for lead in leads}

    def start(self, leads: Sequence[Lead]) -> None:
        """Sets up the memory for a night. `leads` are all of the bed's; each has a `label`, `role` and `rate_hz`."""

    def process(self, block: Block, findings: Sequence[Findings]) -> None:
        """Reads the block's frames, and adds what it finds in frame `i` to `findings[i]`.

        The result must not depend on how many frames a block has: live it is usually one, and in `score` up to 60.
        """

    def finish(self, findings: Findings) -> None:
        """Reports what is still open when the night ends."""

    def summarise(self, night: NightSoFar) -> Indices:
        """The declared indices, by name. It is called again after every edit, on an object that has seen no signal.

        So read only `night` and `self.settings`. An index that is left out, or None, is shown as unknown.
        """
        return {}

    def declaration(self) -> Declaration:
        usual = self.Settings().model_dump(mode="json")
        settings = self.settings.model_dump(mode="json")
        return Declaration(
            self.name,
            label=self.label,
            reads=tuple(map(Role, self.reads)),
            settings=settings,
            changed_settings=tuple(key for key, value in settings.items() if usual[key] not in (None, value)),
            events=tuple(self.events),
            indices=tuple(self.indices),
            alarms=tuple(self.alarms),
            vitals=tuple(self.vitals),
        )

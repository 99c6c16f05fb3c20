"""What the reader of a format provides. `Recording` does the rest: streams, roles, limits, gaps and chunks."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ...core.channels import Role

MAX_ANNOTATIONS = 1_000_000


class Annotation(NamedTuple):
    """A text that the file ties to a time. `onset_s` counts from the first sample; an instant has a duration of 0."""

    onset_s: float
    duration_s: float
    text: str


@dataclass(frozen=True)
class Signal:
    """A channel as the file names it. Without a `role`, one is guessed from the label and the unit."""

    label: str
    rate_hz: float
    unit: str = ""
    role: Role | None = None


@dataclass(frozen=True)
class Part:
    """A stretch with no gap in it. `onset_s` counts from the recording's first sample."""

    onset_s: float
    duration_s: float

    @property
    def end_s(self) -> float:
        return round(self.onset_s + self.duration_s, 6)


@dataclass(frozen=True, kw_only=True)
class Contents:
    """What a recording holds, apart from its samples. Nothing in it may name the patient."""

    signals: Sequence[Signal]
    parts: Sequence[Part]  # in order, and not overlapping
    started_at: datetime | None = None  # of the first sample
    date_is_known: bool = True  # False when only the time of day in `started_at` is real
    simulated: bool = False
    notes: Sequence[str] = ()  # for the user: what was guessed or repaired


class Reader(Protocol):
    """One open recording. Its path may be a file, the header of several files, or a folder."""

    names: ClassVar[tuple[str, ...]]  # of the formats, for messages
    suffixes: ClassVar[tuple[str, ...]]  # in lower case; a search of a folder looks only at these
    contents: Contents

    @classmethod
    def recognises(cls, path: Path) -> bool:
        """Whether this existing path is meant to be in the format, even if it is damaged. It must be quick."""
        ...

    def __init__(self, path: Path) -> None:
        """Reads no more than it needs for `contents`, and keeps no file open. A bad file raises InputError."""
        ...

    def read(self, part: int, signals: Sequence[int], first: int, end: int) -> NDArray[np.floating]:
        """Samples `first` to `end` of a part, counted from its onset, with the shape (signals, end - first).

        `part` and `signals` are indices in `contents`, and the signals share a rate. Values are in the signals' units,
        and a missing one is NaN.
        """
        ...

    def annotations(self) -> Sequence[Annotation]:
        """In any order. They are asked for only when needed, so finding them may take a pass over the file."""
        ...

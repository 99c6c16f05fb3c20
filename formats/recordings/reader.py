"""What the reader of a format provides. `Recording` does the rest: streams, roles, limits, gaps and chunks."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ...core.channels import Role
from ...core.errors import InputError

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
    transducer: str = ""  # free text, which may tell what kind an airflow sensor is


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
    has_markers: bool = False  # its annotations are a program's markers, which may be shown; EDF's are people's notes
    notes: Sequence[str] = ()  # for the user: what was guessed or repaired. File names can name the patient too.


class Source(Protocol):
    """One open recording."""

    contents: Contents

    def read(self, part: int, signals: Sequence[int], first: int, end: int) -> NDArray[np.floating]:
        """Samples `first` to `end` of a part, counted from its onset, with the shape (signals, end - first).

        `part` and `signals` are indices in `contents`, and the signals share a rate. Values are in the signals' units,
        and a missing one is NaN.
        """
        ...

    def annotations(self) -> Sequence[Annotation]:
        """In any order. They are asked for only when needed, so finding them may take a pass over the file."""
        ...


class Reader(Source, Protocol):
    """The source of one format. Its path may be a file, or the header of several files."""

    names: ClassVar[tuple[str, ...]]  # of the formats, for messages
    suffixes: ClassVar[tuple[str, ...]]  # in lower case; a search of a folder looks only at these

    @classmethod
    def recognises(cls, path: Path) -> bool:
        """Whether this existing path is meant to be in the format, even if it is damaged. It must be quick."""
        ...

    def __init__(self, path: Path) -> None:
        """Holds no more samples than its library makes it, and keeps no file open. A bad file raises InputError."""
        ...


def merged(parts: Iterable[Part], *, shortest_gap_s: float = 0.001) -> list[Part]:
    """The stretches that any of `parts` covers, in order."""
    stretches: list[Part] = []
    for part in sorted(parts, key=lambda part: part.onset_s):
        if stretches and part.onset_s - stretches[-1].end_s < shortest_gap_s:
            last = stretches.pop()
            part = Part(last.onset_s, max(last.end_s, part.end_s) - last.onset_s)
        stretches.append(part)
    return stretches


@contextmanager
def through_library(path: Path, name: str) -> Iterator[None]:
    """Libraries answer a damaged file with exceptions of every kind, and with warnings that are meant for others."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path} cannot be read as {name} ({reason}); copy or export it again") from None

"""What every form of hypnogram is first read into: labelled rows, not yet on an epoch grid."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple


class Mark(NamedTuple):
    """A row or annotation: a stage, or some other event. `place` tells a person where it is, such as `line 7`."""

    place: str
    label: str
    onset: float
    duration_s: float | None = None


@dataclass(frozen=True)
class Scoring:
    marks: list[Mark]
    onsets_in_epochs: bool = False  # else in seconds; both from the start of the recording
    epoch_s: float | None = None  # where the file states it
    coding: Mapping[str, str] = field(default_factory=dict)  # where the format defines it

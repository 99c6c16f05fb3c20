"""Stages as EDF+ or BDF+ annotations, in a file of their own or in the recording."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from ...core.errors import InputError
from ...core.text_files import read_start
from ..edf_header import BDF_MARK, looks_like_edf
from .marks import Mark, MarkList
from .times import Clock, clock_of, seconds_after_start


def is_edf(path: Path) -> bool:
    """A table that is lined up with spaces can begin as an EDF header does, but it soon ends a line."""
    return b"\n" not in read_start(path, 88) and looks_like_edf(path)


def read_annotations(path: Path, *, started_at: datetime | None) -> MarkList:
    import edfio

    read = edfio.read_bdf if read_start(path, len(BDF_MARK)) == BDF_MARK else edfio.read_edf
    try:
        with warnings.catch_warnings(action="ignore"):  # of a file cut short, whose whole records still count
            file = read(path, header_encoding="latin-1")
            annotations = file.annotations
    except (ValueError, ArithmeticError, LookupError, UnboundLocalError):  # the last is edfio's, for a short header
        raise InputError("its EDF+ annotations are damaged; export the hypnogram again, or as CSV") from None
    clock: Clock | None = None
    with suppress(ValueError):
        clock = clock_of(datetime.combine(datetime.min, file.starttime))._replace(date="")
    # Annotations in a recording are on its clock. A file of their own may start at another time.
    is_apart = not file.signals and clock is not None and clock.time_of_day_s > 0
    offset_s = seconds_after_start(clock, started_at) if clock and started_at and is_apart else 0.0
    return MarkList(marks_of(annotations), offset_s=offset_s, clock_at_zero=clock)


def marks_of(annotations: Iterable[tuple[float, float | None, str]]) -> list[Mark]:
    return [
        # `@@` ties an annotation to a channel.
        Mark(f"the annotation at {onset_s:g} s", text.split("@@")[0], onset_s, duration_s)
        for onset_s, duration_s, text in annotations
        if text
    ]

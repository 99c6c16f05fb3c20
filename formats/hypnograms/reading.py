"""Reads a hypnogram in any form that labs export, and finds the one that belongs to a recording."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from ...core.errors import InputError
from ...core.hypnogram import Hypnogram
from ...core.text_files import read_text
from .edf_annotations import is_edf, read_annotations
from .grid import to_hypnogram
from .labels import names_a_stage, parse_coding, plain
from .layouts import known_coding, named_hypnograms, possible_hypnograms
from .nsrr_xml import read_xml
from .scoring import Scoring
from .tables import read_table

_A_PHASES = {f"{prefix}a{number}": f"A{number}" for prefix in ("mcap", "cap") for number in (1, 2, 3)}


class APhase(NamedTuple):
    """An A phase of the cyclic alternating pattern; `subtype` is `A1`, `A2` or `A3`."""

    onset_s: float
    duration_s: float
    subtype: str


def read_hypnogram(
    path: Path | str, *, coding: str | None = None, started_at: datetime | None = None, epoch_s: float | None = None
) -> Hypnogram:
    """The stages in a text, XML or EDF+ file.

    Args:
        coding: What bare numbers or unknown words mean: `aasm`, `rk`, `ucddb`, or pairs such as `1=W,2=NREM,3=REM`.
        started_at: The recording's start, for a file with clock times. Without it the first stage is at second 0.
        epoch_s: The seconds in each epoch of the result: by default the file's own, and 30 for a file without times.

    Returns:
        A hypnogram, which `Engine` takes. Its `stages` has one name for each `epoch_s` seconds from the recording's
        start, such as "W", "N2" or "REM", and "?" where nothing was scored.

    Raises:
        InputError: The file cannot be read, or its stages could mean more than one thing.

    Example:
        >>> hypnogram = read_hypnogram("night.txt", coding="aasm")
        >>> hypnogram.stage_at(3600)  # an hour in
        'N3'
    """
    path = Path(path)
    given = parse_coding(coding) if coding else {}
    with _naming(path):
        meanings = {**known_coding(path), **given}
        return to_hypnogram(_read_scoring(path, meanings, started_at), coding=meanings, epoch_s=epoch_s)


def read_a_phases(path: Path | str, *, started_at: datetime | None = None) -> list[APhase]:
    """The CAP A phases of a RemLogic export, on the same time axis as its hypnogram."""
    with _naming(Path(path)):
        marks = _read_scoring(Path(path), {}, started_at).marks
    return sorted(
        APhase(mark.onset, mark.duration_s, _A_PHASES[plain(mark.label)])
        for mark in marks
        if plain(mark.label) in _A_PHASES and mark.duration_s
    )


def find_hypnogram(recording_path: Path | str) -> Path | None:
    """The file with this recording's stages, which may be the recording itself."""
    recording = Path(recording_path)
    return next(named_hypnograms(recording), None) or next(
        filter(_has_stages, (*possible_hypnograms(recording), recording)), None
    )


def _has_stages(path: Path) -> bool:
    try:
        coding = known_coding(path)
        scoring = _read_scoring(path, coding, None)
    except InputError:
        return False
    coded = {*coding, *scoring.coding}
    return any(names_a_stage(mark.label) or plain(mark.label) in coded for mark in scoring.marks)


def _read_scoring(path: Path, coding: Mapping[str, str], started_at: datetime | None) -> Scoring:
    if is_edf(path):
        return read_annotations(path, started_at=started_at)
    text = read_text(path)
    if text.lstrip().startswith("<"):
        return read_xml(text)
    return read_table(text, coding=coding, started_at=started_at)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """The readers say what is wrong; this adds with which file."""
    try:
        yield
    except InputError as error:
        message = str(error)
        raise InputError(message if str(path) in message else f"hypnogram {path}: {message}") from None

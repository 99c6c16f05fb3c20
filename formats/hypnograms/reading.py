"""Reads a hypnogram in any form that labs export, and finds the one that belongs to a recording."""

import re
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from ...core.errors import InputError, naming_file
from ...core.hypnogram import Hypnogram
from ...core.stages import EPOCH_S
from ...core.text_files import read_text
from ..recording import Recording
from ..recordings.edf import EdfReader
from ..recordings.readers import reader_for
from .edf_annotations import is_edf, marks_of, read_annotations
from .fit import fitted
from .grid import to_hypnogram
from .labels import is_number, names_a_stage, parse_coding, plain
from .layouts import known_coding, known_epoch_s, named_hypnograms, possible_hypnograms
from .luna import is_annot, read_annot
from .marks import Context, MarkList
from .options import HypnogramOptions
from .statements import Statements, take_statements
from .tables import read_table
from .times import Clock, clock_of
from .workbook import is_workbook, read_sheets
from .xml_files import read_xml

MAX_LINES = 500_000  # five days at one value a second
MAX_CELLS = 2_000_000
MAX_LINE_LENGTH = 200_000
MAX_CHARACTERS = 24 * 2**20
_A_PHASES = {f"{prefix}a{number}": f"A{number}" for prefix in ("mcap", "cap") for number in (1, 2, 3)}


class APhase(NamedTuple):
    """An A phase of the cyclic alternating pattern; `subtype` is `A1`, `A2` or `A3`."""

    onset_s: float
    duration_s: float
    subtype: str


def read_hypnogram(
    path: Path | str,
    *,
    coding: str | None = None,
    started_at: datetime | None = None,
    epoch_s: float | None = None,
    times: str | None = None,
    duration_s: float | None = None,
) -> Hypnogram:
    """The stages in a text, Excel, XML or EDF+ file.

    Args:
        coding: What bare numbers or unknown words mean: `aasm`, `rk`, `ucddb`, or pairs such as `1=W,2=NREM,3=REM`.
        started_at: The recording's start, for a file with clock times. Without it the first stage is at second 0.
        epoch_s: The seconds in each epoch of the result: by default the file's own, and 30 for a file without times.
        times: What a lone column of times holds, where the file leaves it open: `onsets`, `ends` or `durations`.
        duration_s: The recording's length. With it, a hypnogram that does not fit is refused.

    Returns:
        A hypnogram, which `Engine` takes. Its `stages` has one name for each `epoch_s` seconds from the recording's
        start, such as "W", "N2" or "REM", and "?" where nothing was scored. Its `lights` has `off_s` and `on_s`,
        each None unless the file states it.

    Raises:
        InputError: The file cannot be read, or its stages could mean more than one thing.

    Example:
        >>> hypnogram = read_hypnogram("night.txt", coding="aasm")
        >>> hypnogram.stage_at(3600)  # an hour in
        'N3'
    """
    options = HypnogramOptions(coding=coding, epoch_s=epoch_s, times=times)
    hypnogram, _ = read_with_clock(Path(path), options, started_at=started_at, duration_s=duration_s)
    return hypnogram if epoch_s else in_usual_epochs(hypnogram)


def read_with_clock(
    path: Path, options: HypnogramOptions, *, started_at: datetime | None, duration_s: float | None
) -> tuple[Hypnogram, Clock | None]:
    """Also gives the time of day at which the file begins, if it states one."""
    given = parse_coding(options.coding) if options.coding else {}
    with naming_file("hypnogram", path):
        context = Context({**known_coding(path), **given}, options.times, started_at, duration_s)
        source = _read_marks(path, context)
        hypnogram = to_hypnogram(source, coding=context.coding, epoch_s=options.epoch_s)
        if duration_s is not None:
            hypnogram = fitted(hypnogram, source, duration_s)
        elif source.onsets_in_epochs and not (source.epoch_s or options.epoch_s):
            note = "The hypnogram states no times, so its epochs are taken as 30 s; if they are not, give --epoch."
            hypnogram = replace(hypnogram, notes=(*hypnogram.notes, note))
    return hypnogram, source.clock_at_zero


def read_a_phases(path: Path | str, *, started_at: datetime | None = None) -> list[APhase]:
    """The CAP A phases of a RemLogic export, on the same time axis as its hypnogram."""
    with naming_file("hypnogram", Path(path)):
        source = _read_marks(Path(path), Context(started_at=started_at))
    return sorted(
        APhase(mark.onset + source.offset_s, mark.duration_s, _A_PHASES[plain(mark.label)])
        for mark in source.marks
        if plain(mark.label) in _A_PHASES and mark.duration_s
    )


def find_hypnogram(recording_path: Path | str) -> Path | None:
    """The file with this recording's stages, which may be the recording itself."""
    recording = Path(recording_path)
    return next(named_hypnograms(recording), None) or next(
        filter(holds_stages, (*possible_hypnograms(recording), recording)), None
    )


def in_usual_epochs(hypnogram: Hypnogram) -> Hypnogram:
    """One value a second is usually a scoring in longer epochs, written out. Its changes then show their length."""
    if hypnogram.epoch_s != 1:
        return hypnogram
    changes_s = [second for second, (before, after) in enumerate(pairwise(hypnogram.stages), 1) if before != after]
    for epoch_s in (EPOCH_S, 20.0, 10.0, 5.0, 4.0):
        if hypnogram.duration_s >= epoch_s and not any(second % epoch_s for second in changes_s):
            return hypnogram.in_epochs_of(epoch_s)
    return hypnogram


def holds_stages(path: Path) -> bool:
    try:
        coding = known_coding(path)
        # Any answer will do: a file that leaves the question open is still the hypnogram, and is asked about later.
        source = _read_marks(path, Context(coding, times="durations", duration_s=EPOCH_S))
    except InputError:
        return False
    coded = {*coding, *source.coding}
    return any(names_a_stage(mark.label) or plain(mark.label) in coded for mark in source.marks)


def _read_marks(path: Path, context: Context) -> MarkList:
    if is_edf(path):
        return read_annotations(path, started_at=context.started_at)
    if marks := _recording_marks(path):
        return marks
    if is_workbook(path):
        return _read_workbook(path, context)
    text = read_text(path)
    if text.lstrip().startswith("<"):
        return read_xml(text, context)
    _check_size(text)
    if is_annot(path, text):
        return read_annot(text, context)
    return read_table(text, context, Statements(epoch_s=known_epoch_s(path)))


def _check_size(text: str) -> None:
    if len(text) > MAX_CHARACTERS:
        limit = f"{MAX_CHARACTERS // 2**20} MB"
    elif text.count("\n") > MAX_LINES:
        limit = f"{MAX_LINES:,} lines"
    elif sum(map(text.count, "\t;|,")) > MAX_CELLS:
        limit = f"{MAX_CELLS:,} cells"
    elif max(map(len, text.split("\n"))) > MAX_LINE_LENGTH:
        limit = f"{MAX_LINE_LENGTH:,} characters in a line"
    else:
        return
    raise InputError(f"it is past the limit for a hypnogram, {limit}; give a short row for each epoch")


def _recording_marks(path: Path) -> MarkList | None:
    """The markers of a recording in another format than EDF."""
    if reader_for(path) in (None, EdfReader):
        return None
    recording = Recording(path)
    return MarkList(
        marks_of(recording.annotations), clock_at_zero=recording.started_at and clock_of(recording.started_at)
    )


def _read_workbook(path: Path, context: Context) -> MarkList:
    """The sheet with the stages. The others may state the epoch length, the start and the lights."""
    sheets = read_sheets(path)
    cells = {name: re.split("[\t\n]", text) for name, text in sheets.items()}
    worded = [name for name in sheets if any(map(names_a_stage, cells[name]))]
    staged = worded or [name for name in sheets if sum(map(is_number, cells[name])) > 2] or list(sheets)[:1]
    chosen = [name for name in staged if re.search("hypno|stag|epoch", name.casefold())] or staged
    if len(chosen) != 1:
        raise InputError(f"{len(chosen)} of its sheets could hold the stages; save the right one as CSV")
    statements = Statements()
    for name in sheets:
        if name not in staged:
            take_statements(sheets[name], statements)
    return read_table(sheets[chosen[0]], context, statements)

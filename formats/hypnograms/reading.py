"""Reads a hypnogram in any form that labs export, and finds the one that belongs to a recording."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ...core.errors import InputError
from ...core.hypnogram import Hypnogram, Lights
from ...core.stages import EPOCH_S
from ...core.text_files import read_text
from .edf_annotations import is_edf, marks_of, read_annotations
from .fit import fitted
from .grid import to_hypnogram
from .labels import is_number, names_a_stage, parse_coding, plain
from .layouts import known_coding, known_epoch_s, named_hypnograms, possible_hypnograms
from .lights import chosen_lights, lights_of, switches_in
from .luna import is_annot, read_annot
from .marks import Context, MarkList
from .options import TIMES, HypnogramOptions
from .statements import Statements, take_statements
from .tables import read_table
from .times import clock_of
from .workbook import is_workbook, read_sheets
from .xml_files import read_xml

if TYPE_CHECKING:
    from ..recording import Recording

MAX_LINES = 500_000  # five days at one value a second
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
    hypnogram, _ = _read(Path(path), options, started_at=started_at, duration_s=duration_s)
    return hypnogram if epoch_s else _in_usual_epochs(hypnogram)


def hypnogram_of(recording: "Recording | None", path: Path, options: HypnogramOptions) -> Hypnogram:
    """The hypnogram at `path`, checked against its recording, with the lights of the flags and of both files."""
    if recording is None:
        hypnogram, source = _read(path, options, started_at=None, duration_s=None)
        lights = chosen_lights(options, [hypnogram.lights], start=source.clock_at_zero, duration_s=hypnogram.duration_s)
    else:
        # A recording's own annotations belong to it, even if it was cut short.
        duration_s = None if path.resolve() == recording.path.resolve() else recording.duration_s
        hypnogram, _ = _read(path, options, started_at=recording.started_at, duration_s=duration_s)
        lights = recording_lights(recording, options, hypnogram)
    return _in_usual_epochs(replace(hypnogram, lights=lights))


def recording_lights(recording: "Recording", options: HypnogramOptions, hypnogram: Hypnogram | None = None) -> Lights:
    """From the flags, else from the hypnogram, else from the recording's own annotations."""
    own = lights_of(switches_in(marks_of(recording.annotations)), recording.duration_s)
    start = clock_of(recording.started_at) if recording.started_at else None
    stated = [hypnogram.lights, own] if hypnogram else [own]
    return chosen_lights(options, stated, start=start, duration_s=recording.duration_s)


def read_a_phases(path: Path | str, *, started_at: datetime | None = None) -> list[APhase]:
    """The CAP A phases of a RemLogic export, on the same time axis as its hypnogram."""
    with _naming(Path(path)):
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
        filter(_has_stages, (*possible_hypnograms(recording), recording)), None
    )


def _read(
    path: Path, options: HypnogramOptions, *, started_at: datetime | None, duration_s: float | None
) -> tuple[Hypnogram, MarkList]:
    given = parse_coding(options.coding) if options.coding else {}
    if options.times not in (None, *TIMES):
        raise InputError(f"times cannot be {options.times!r}; give one of {', '.join(TIMES)}")
    with _naming(path):
        context = Context({**known_coding(path), **given}, options.times, started_at, duration_s)
        source = _read_marks(path, context)
        hypnogram = to_hypnogram(source, coding=context.coding, epoch_s=options.epoch_s)
        return hypnogram if duration_s is None else fitted(hypnogram, source, duration_s), source


def _in_usual_epochs(hypnogram: Hypnogram) -> Hypnogram:
    """One value a second is usually a scoring in longer epochs, written out. Its changes then show their length."""
    if hypnogram.epoch_s != 1:
        return hypnogram
    changes_s = [second for second, (before, after) in enumerate(pairwise(hypnogram.stages), 1) if before != after]
    for epoch_s in (EPOCH_S, 20.0, 10.0, 5.0, 4.0):
        if hypnogram.duration_s >= epoch_s and not any(second % epoch_s for second in changes_s):
            return hypnogram.in_epochs_of(epoch_s)
    return hypnogram


def _has_stages(path: Path) -> bool:
    try:
        coding = known_coding(path)
        # Any answer will do: a file that leaves the question open is still the hypnogram, and is asked about later.
        source = _read_marks(path, Context(coding, times="onsets", duration_s=EPOCH_S))
    except InputError:
        return False
    coded = {*coding, *source.coding}
    return any(names_a_stage(mark.label) or plain(mark.label) in coded for mark in source.marks)


def _read_marks(path: Path, context: Context) -> MarkList:
    if is_edf(path):
        return read_annotations(path, started_at=context.started_at)
    if is_workbook(path):
        return _read_workbook(path, context)
    text = read_text(path)
    if text.lstrip().startswith("<"):
        return read_xml(text, context)
    if text.count("\n") > MAX_LINES:
        raise InputError(f"it has over {MAX_LINES:,} lines, the limit for a hypnogram; give one row for each epoch")
    if is_annot(path, text):
        return read_annot(text, context)
    return read_table(text, context, Statements(epoch_s=known_epoch_s(path)))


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


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """The readers say what is wrong; this adds with which file."""
    try:
        yield
    except InputError as error:
        message = str(error)
        raise InputError(message if str(path) in message else f"hypnogram {path}: {message}") from None

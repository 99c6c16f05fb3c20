"""Events in text: our CSV, UCDDB's respiratory event lists, and RemLogic's exports, which the CAP database uses."""

import csv
import re
from collections.abc import Sequence
from datetime import datetime

from ...core.errors import InputError
from ..hypnograms.times import Clock, parse_clock, seconds_from_first
from .labels import kind_of
from .rows import Rows, check_size, onsets_of, seconds_in

_MAX_HEADER_LINES = 200
_ONSET = ("onset_s", "onset")
_DURATION = ("duration_s", "duration")
_EVENT = ("event", "trial_type", "description")
_SUBTYPES = {"obstructive", "central", "mixed", "periodic", "3%", "4%", "A1", "A2", "A3"}
_UCDDB_ROW = re.compile(r"(\d\S*)\s+(\S+)(?:\s+EVENT)?(?:\s+(?:PB|CS))?(?:\s+(\S+))?")


def read_table(text: str, *, started_at: datetime | None, duration_s: float) -> Rows | None:
    """None for a text that is none of the three."""
    lines = text.split("\n")
    for number, line in enumerate(lines[:_MAX_HEADER_LINES]):
        headings = [cell.strip(' "').casefold() for cell in re.split("[,;\t]", line)]
        is_ucddb = line.split()[:3] == ["Time", "Type", "PB/CS"]
        is_remlogic = {"time [hh:mm:ss]", "event", "duration[s]"} <= set(map(_usual_heading, headings))
        is_ours = all(set(names) & set(headings) for names in (_ONSET, _DURATION, _EVENT))
        if is_ucddb or is_remlogic or is_ours:
            check_size(len(lines) - number - 2)
        if is_ucddb:
            return _ucddb(lines, number, started_at, duration_s)
        if is_remlogic:
            return _remlogic(lines, number, started_at, duration_s)
        if is_ours:
            return _csv(lines, number)
    return None


def _csv(lines: Sequence[str], header: int) -> Rows:
    rows = Rows()
    for place, cells in _cells(lines, header):
        kind = rows.kind_of(_first(cells, _EVENT))
        subtype = cells.get("subtype", "")
        if kind is None or (kind[0], subtype) == ("leg_movement", "respiratory"):  # by the AASM, no leg movement
            continue
        onset_s = seconds_in(_first(cells, _ONSET), place)
        duration_s = seconds_in(_first(cells, _DURATION), place)
        rows.add((kind[0], subtype) if subtype in _SUBTYPES else kind, onset_s, duration_s, place)
    return rows


def _ucddb(lines: Sequence[str], header: int, started_at: datetime | None, duration_s: float) -> Rows:
    """Its desaturations and arousals are only those that follow a breathing event, so they are not read."""
    rows = Rows(kinds={"apnea", "hypopnea"})
    found = []
    for number, line in enumerate(lines[header + 1 :], header + 2):
        if not line.strip(" \t\x1a"):
            continue
        place = f"line {number}"
        row = _UCDDB_ROW.match(line.strip())
        if row is None:
            raise InputError(f"{place} is not a time, a type and a duration; download the file again")
        if kind := rows.kind_of(row[2]):
            found.append((kind, _clock_in(row[1], place), seconds_in(row[3] or "", place), place))
    onsets_s = onsets_of([clock for _, clock, _, _ in found], started_at, duration_s)
    for (kind, _, event_s, place), onset_s in zip(found, onsets_s, strict=True):
        rows.add(kind, onset_s, event_s, place)
    return rows


def _remlogic(lines: Sequence[str], header: int, started_at: datetime | None, duration_s: float) -> Rows:
    """The lines above the table list the kinds of event that were exported."""
    rows = Rows(kinds={kind[0] for line in lines[:header] if (kind := kind_of(line))})
    table = [(place, cells) for place, cells in _cells(lines, header) if cells.get("event")]
    kinds = [rows.kind_of(cells["event"]) for _, cells in table]
    if not any(kinds):
        return rows
    places = [place for place, _ in table]
    clocks = [_clock_in(cells.get("time [hh:mm:ss]", ""), place) for place, cells in table]
    if any(cells["event"].startswith("SLEEP-") for _, cells in table):
        # As its stages are read: unbroken rows show a change to or from summer time.
        (first_s,) = onsets_of(clocks[:1], started_at, duration_s)
        onsets_s = [first_s + elapsed_s for elapsed_s in seconds_from_first(clocks, places)]
    else:
        onsets_s = onsets_of(clocks, started_at, duration_s)
    for (place, cells), kind, onset_s in zip(table, kinds, onsets_s, strict=True):
        if kind:
            rows.add(kind, onset_s, seconds_in(cells.get("duration[s]", ""), place), place)
    return rows


def _cells(lines: Sequence[str], header: int) -> list[tuple[str, dict[str, str]]]:
    """Each row's place in the file, and its cells by heading."""
    try:
        headings, *table = csv.reader(lines[header:], delimiter=max("\t;,", key=lines[header].count))
    except csv.Error as error:
        raise InputError(f"its table is damaged ({error}); export it again") from None
    names = [_usual_heading(heading.strip().casefold()) for heading in headings]
    return [
        (f"line {number}", dict(zip(names, map(str.strip, row), strict=False)))
        for number, row in enumerate(table, header + 2)
    ]


def _usual_heading(heading: str) -> str:
    """RemLogic can export milliseconds, and the space before a unit varies."""
    return heading.replace(".xxx]", "]").replace("duration [s]", "duration[s]")


def _first(cells: dict[str, str], names: Sequence[str]) -> str:
    return next((cells[name] for name in names if name in cells), "")


def _clock_in(text: str, place: str) -> Clock:
    clock = parse_clock(text)
    if clock is None:
        raise InputError(f"{place} has {text[:40]!r} for a time; give a clock time such as 23:59:30")
    return clock

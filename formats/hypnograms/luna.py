"""Luna's `.annot` files. Its `.eannot` files are plain lists of stages."""

import re
from pathlib import Path

from ...core.errors import InputError
from ...core.stages import EPOCH_S
from .labels import names_a_stage, plain
from .marks import Context, Mark, MarkList
from .times import Clock, parse_clock, parse_number, parse_seconds, seconds_after

_HEADER = re.compile(r"^#?[ \t]*class[ \t]+(instance[ \t]+)?(channel[ \t]+)?start[ \t]+stop\b", re.MULTILINE)
_EPOCH = re.compile(r"e:(?P<number>\d{1,7})(?::(?P<length>\d{1,3}))?")
_START_COLUMN = {3: 1, 4: 2, 5: 3, 6: 3}  # by the number of columns
_UNTIL_NEXT = ("...", "-")
_ABOUT_THE_RECORDING = ("start_hms", "duration_hms", "duration_sec", "epoch_sec")


def is_annot(path: Path, text: str) -> bool:
    return path.suffix.lower() == ".annot" or bool(_HEADER.search(text[:20_000]))


def read_annot(text: str, context: Context) -> MarkList:
    rows = _rows(text)
    about = {cells[0]: cells[1] for _, cells in rows if cells[0] in _ABOUT_THE_RECORDING}
    rows = [(place, cells) for place, cells in rows if cells[0] not in about]
    times = [cells[_start_column(cells)] for _, cells in rows]
    clocks = (parse_clock(time) for time in (about.get("start_hms", ""), *times) if not time.startswith("0+"))
    start = context.start_clock or next(filter(None, clocks), None)
    epoch_s = parse_number(about.get("epoch_sec", "")) or EPOCH_S
    onsets_s = [_seconds(place, time, start, epoch_s)[0] for (place, _), time in zip(rows, times, strict=True)]
    end_s = parse_number(about.get("duration_sec", "")) or context.duration_s
    marks = []
    for (place, cells), onset_s, next_s in zip(rows, onsets_s, [*onsets_s[1:], end_s], strict=False):
        first, stop = cells[_start_column(cells) :][:2]
        if stop in _UNTIL_NEXT:
            duration_s = epoch_s if next_s is None else next_s - onset_s
        elif stop.startswith("+") and (seconds := parse_seconds(stop)) is not None:
            duration_s = seconds
        else:
            duration_s = _seconds(place, first if stop == "." else stop, start, epoch_s)[1] - onset_s
        is_in_instance = len(cells) > 3 and "stage" in plain(cells[0]) and not names_a_stage(cells[0])
        marks.append(Mark(place, cells[1] if is_in_instance else cells[0], onset_s, duration_s))
    return MarkList(marks, clock_at_zero=start)


def _rows(text: str) -> list[tuple[str, list[str]]]:
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        cells = [cell.strip(' "') for cell in line.split("\t" if "\t" in line else None)]
        if not line or line.startswith("#") or cells[0].casefold() == "class":
            continue
        if len(cells) < 3:
            raise InputError(f"line {number} is no row of a Luna .annot file; give class, start and stop, with tabs")
        rows.append((f"line {number}", cells))
    return rows


def _start_column(cells: list[str]) -> int:
    return _START_COLUMN[min(len(cells), 6)]


def _seconds(place: str, text: str, start: Clock | None, epoch_s: float) -> tuple[float, float]:
    """Where a time begins and ends. The two differ only for an epoch, such as `e:3`."""
    if epoch := _EPOCH.fullmatch(text):
        length_s = float(epoch["length"] or epoch_s)
        return (int(epoch["number"]) - 1) * length_s, int(epoch["number"]) * length_s
    clock = parse_clock(text.removeprefix("0+"))
    if clock and text.startswith("0+"):
        seconds = clock.time_of_day_s
    else:
        seconds = seconds_after(clock, start) if clock and start else parse_seconds(text)
    if seconds is None:
        raise InputError(f"{place} has {text[:40]!r} for a time; give seconds, hh:mm:ss, +seconds or e:epoch")
    return seconds, seconds

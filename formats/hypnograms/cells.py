"""Splits a text into the rows of its table, whatever the delimiter, leaving out titles and empty rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ...core.errors import InputError
from .labels import is_number, names_a_stage, stage_of_word
from .lights import switch_of
from .times import parse_clock, parse_seconds

_DELIMITERS = "\t;|,"  # the comma comes last, because it is also a decimal mark
_SAMPLED_LINES = 400
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$)")  # but not a spreadsheet's error, such as #REF!
# A spreadsheet quotes a cell that holds a line break. Only a few lines may be joined, in case a quote is stray.
_QUOTED_CELL = re.compile(
    rf'(?<![^\n{_DELIMITERS}])"(?:[^"\n]|"")*+(?:\n(?:[^"\n]|"")*+){{0,4}}"(?![^\n{_DELIMITERS}])'
)
_BREAK_IN_CELL = "\u2028"
_EMPTY = _DELIMITERS + ' "\xa0' + _BREAK_IN_CELL
_UNIT = re.compile(r"[\[(].*[\])]|-|s|sec|min")


class Row(NamedTuple):
    place: str
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    header: list[str]  # one name for each column; empty strings when the file has none
    rows: list[Row]


def split_table(text: str) -> Table:
    all_lines = list(_numbered_lines(text))
    lines = [(number, line.replace(_BREAK_IN_CELL, " ")) for number, line in all_lines if line.strip(_EMPTY)]
    delimiter = _delimiter([line for _, line in lines[-_SAMPLED_LINES:] if not line.startswith("#")])
    rows = [Row(f"line {number}", _split(line, delimiter, number)) for number, line in lines]
    body = [row for row in rows if row.cells and not _COMMENT.match(row.cells[0])]
    if not body:
        raise InputError("it is empty; give a file with a stage for each epoch")
    if len(rows) == 1 and len(rows[0].cells) > 3 and _is_stage(rows[0].cells[0]):
        return Table([""], [Row(f"value {number}", [cell]) for number, cell in enumerate(rows[0].cells, 1)])
    usual_width = Counter(len(row.cells) for row in reversed(body)).most_common(1)[0][0]
    first = _first_data_row(body, usual_width)
    _refuse_lost_epochs(all_lines, body[first], body[-1], is_list=usual_width == 1)
    above = [row.cells for row in rows[: rows.index(body[first])] if len(row.cells) >= usual_width]
    # A row of units may stand between the names and the data.
    above = [cells for cells in above if sum(bool(_UNIT.fullmatch(cell)) for cell in cells) <= len(cells) / 2]
    header = above[-1] if above else [""] * max(len(row.cells) for row in body[first:])
    return Table(header, [row for row in body[first:] if row.cells != header])


def _refuse_lost_epochs(lines: list[tuple[int, str]], first: Row, last: Row, *, is_list: bool) -> None:
    """A quoted cell may be an epoch although it looks like a title or an empty row. Every later one would move."""
    first_number, last_number = (int(row.place.split()[1]) for row in (first, last))
    for number, line in lines:
        if number < first_number and _BREAK_IN_CELL in line:
            parts = [part for cell in line.split('"') if _BREAK_IN_CELL in cell for part in cell.split(_BREAK_IN_CELL)]
            if any(names_a_stage(part) or (is_list and is_number(part)) for part in parts):
                raise InputError(f"line {number} has a stage and more text in one cell; keep one stage in each cell")
        elif is_list and first_number < number < last_number and '"' in line and not line.strip(_EMPTY):
            raise InputError(f"line {number} is an empty cell; write ? if it is an unscored epoch, or else remove it")


def _numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    number = 1
    for line in _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", _BREAK_IN_CELL), text).split("\n"):
        yield number, line
        number += 1 + line.count(_BREAK_IN_CELL)


def _delimiter(lines: list[str]) -> str | None:
    for delimiter in _DELIMITERS:
        # Ties go to the last lines: a table may be shorter than the titles above it.
        if lines and (sum(delimiter in line for line in lines) > len(lines) / 2 or _ends_in_table(lines, delimiter)):
            return delimiter
    spaced = [line for line in lines if " " in line.strip() and stage_of_word(line) is None]
    return " " if sum(any(map(_is_time, line.split())) for line in spaced) > len(lines) / 2 else None


def _ends_in_table(lines: list[str], delimiter: str) -> bool:
    return all(delimiter in line for line in lines[-3:])


def _split(line: str, delimiter: str | None, number: int) -> list[str]:
    if delimiter == " ":
        line = line.strip()
        # Columns that are lined up with spaces may hold single spaces of their own.
        line = re.sub(r" {2,}" if "  " in line else " ", "\t", line)
        delimiter = "\t"
    try:
        cells = next(csv.reader([line], delimiter=delimiter or "\t", skipinitialspace=True))
    except csv.Error:
        raise InputError(f"line {number} is no row of a table; give a file with a stage for each epoch") from None
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_stage(cell: str) -> bool:
    return stage_of_word(cell) is not None or is_number(cell)


def _is_time(cell: str) -> bool:
    return parse_seconds(cell) is not None or parse_clock(cell) is not None


def _first_data_row(rows: list[Row], width: int) -> int:
    counts = Counter(row.cells[0] for row in rows)

    def is_data(row: Row) -> bool:
        if width == 1:
            # An unknown stage must not pass for a title, or every later epoch would move. Titles do not recur.
            label = row.cells[0]
            recurs = counts[label] > 2 or len(label) < 3
            return len(row.cells) == 1 and (_is_stage(label) or recurs or switch_of(label) is not None)
        titled = row.cells[0].endswith(":") or len(row.cells) < width - 1
        return not titled and any(_is_time(cell) or names_a_stage(cell) for cell in row.cells)

    def heads_table(row: Row) -> bool:
        only_names = not any(_is_time(cell) or (cell and _is_stage(cell)) for cell in row.cells)
        return 1 < width <= len(row.cells) and only_names and counts[row.cells[0]] == 1

    # Rows of settings, such as `Epoch length,30`, can stand above the header and look like data.
    headers = [index for index, row in enumerate(rows[:-1][:100]) if heads_table(row) and is_data(rows[index + 1])]
    for header in reversed(headers):
        if not any(_is_time(row.cells[0]) for row in rows[:header]):
            return header + 1
    first = next((index for index, row in enumerate(rows) if is_data(row)), None)
    if first is None:
        raise InputError("it holds no table of sleep stages; give a stage on each line, or columns onset_s and stage")
    return first

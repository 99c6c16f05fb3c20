"""Hypnograms as text: a stage on each line, a table of epochs, or a list of events."""

from collections.abc import Mapping
from datetime import datetime
from itertools import accumulate

from ...core.errors import InputError
from .cells import Row, Table, split_table
from .columns import find_columns, seconds_per_unit
from .labels import is_number, names_a_stage, plain, stage_of_word
from .scoring import Mark, Scoring
from .times import Clock, parse_clock, parse_number, seconds_after_start, seconds_between, seconds_from_first


def read_table(text: str, *, coding: Mapping[str, str], started_at: datetime | None) -> Scoring:
    return _Reader(split_table(text), coding).scoring(started_at)


class _Reader:
    def __init__(self, table: Table, coding: Mapping[str, str]) -> None:
        self._header = table.header
        self._coding = coding
        self._columns = find_columns(table, coding)
        timing = self._columns.epoch if self._columns.onset is None else self._columns.onset
        # Totals and remarks have neither a time nor a stage.
        self._rows = [row for row in table.rows if timing is None or self._is_stage(row) or _has_time(row, timing)]
        if not self._rows:
            raise InputError("none of its rows has a time and a stage; give columns onset_s and stage")
        for row in self._rows:
            if len(row.cells) > len(self._header):
                raise InputError(f"{row.place} has more cells than the header; mend the row, or name every column")

    def scoring(self, started_at: datetime | None) -> Scoring:
        rows = self._rows
        columns = self._columns
        durations_s = [self._duration_s(row) for row in rows]
        if columns.onset is None and columns.duration is None:
            return Scoring(self._marks(self._epoch_indices(), durations_s), onsets_in_epochs=True)
        if columns.onset is None and columns.epoch is not None and len(set(durations_s)) == 1:
            return Scoring(self._marks(self._epoch_indices(), durations_s), True, epoch_s=durations_s[0])
        if columns.onset is None:
            onsets_s = [0.0, *accumulate(self._seconds(row, columns.duration or 0) for row in rows[:-1])]
        elif parse_clock(rows[0].cell(columns.onset)):
            onsets_s = self._clock_onsets_s(columns.onset, started_at)
        else:
            onsets_s = [self._seconds(row, columns.onset) for row in rows]
        return Scoring(self._marks(onsets_s, durations_s))

    def _marks(self, onsets: list[float], durations_s: list[float | None]) -> list[Mark]:
        return [
            Mark(row.place, row.cell(self._columns.label), onset, duration_s)
            for row, onset, duration_s in zip(self._rows, onsets, durations_s, strict=True)
        ]

    def _is_stage(self, row: Row) -> bool:
        label = row.cell(self._columns.label)
        return names_a_stage(label) or is_number(label) or plain(label) in self._coding

    def _epoch_indices(self) -> list[float]:
        if self._columns.epoch is None:
            return list(range(len(self._rows)))
        numbers = [_number(row, self._columns.epoch) for row in self._rows]
        first = 0 if min(numbers) == 0 else 1
        return [number - first for number in numbers]

    def _clock_onsets_s(self, column: int, started_at: datetime | None) -> list[float]:
        clocks = [self._clock(row, column) for row in self._rows]
        elapsed_s = seconds_from_first(clocks, [row.place for row in self._rows])
        labels = [row.cell(self._columns.label) for row in self._rows]
        epochs = [i for i, row in enumerate(self._rows) if self._is_stage(row) or stage_of_word(labels[i])]
        first = min(epochs or [0], key=lambda index: elapsed_s[index])
        if "elapsed" in plain(self._header[column]) or Clock(0.0) in (clocks[0], clocks[first]):
            first_s = clocks[first].time_of_day_s  # a stopwatch, not a clock
        else:
            first_s = seconds_after_start(clocks[first], started_at) if started_at else 0.0
        return [time_s - elapsed_s[first] + first_s for time_s in elapsed_s]

    def _clock(self, row: Row, column: int) -> Clock:
        clock = parse_clock(row.cell(column))
        if clock is None:
            raise _unreadable_time(row, column)
        if self._columns.date in (None, column) or clock.date:
            return clock
        return clock._replace(date=row.cell(self._columns.date or 0))

    def _duration_s(self, row: Row) -> float | None:
        onset = self._columns.onset
        end = self._columns.end
        duration = self._columns.duration
        column = end if duration is None else duration
        if column is None or plain(row.cell(column)) in ("", "na", "nan"):
            return None
        if not self._is_stage(row) and not _has_time(row, column):
            return None
        if duration is not None:
            return self._seconds(row, duration)
        if onset is None:
            return None
        if parse_clock(row.cell(column)):
            return seconds_between(self._clock(row, onset), self._clock(row, column))
        return self._seconds(row, column) - self._seconds(row, onset)

    def _seconds(self, row: Row, column: int) -> float:
        if column == self._columns.duration and (clock := parse_clock(row.cell(column))):
            return clock.time_of_day_s
        return _number(row, column) * seconds_per_unit(self._header[column])


def _has_time(row: Row, column: int) -> bool:
    return row.cell(column).lstrip("+-.")[:1].isdigit()


def _number(row: Row, column: int) -> float:
    number = parse_number(row.cell(column))
    if number is None:
        raise _unreadable_time(row, column)
    return number


def _unreadable_time(row: Row, column: int) -> InputError:
    return InputError(f"{row.place} has {row.cell(column)[:40]!r} for a time; give seconds, or hh:mm:ss in every row")

"""Hypnograms as text: a stage on each line, a table of epochs, or a list of events."""

from dataclasses import replace
from itertools import accumulate, pairwise

from ...core.errors import InputError
from ...core.limits import MAX_DURATION_S
from ...core.stages import EPOCH_S
from .cells import Row, Table, split_table
from .columns import find_columns, says_onset, unit_of
from .labels import LIGHTS_ON_EPOCH, is_number, names_a_stage, plain, stage_of_word
from .lights import switch_of
from .marks import Context, Mark, MarkList
from .statements import Statements, take_statements
from .times import (
    DAY_S,
    Clock,
    clocks_of_day_numbers,
    parse_clock,
    parse_number,
    parse_seconds,
    seconds_between,
    seconds_from_first,
)

_SURELY_ENDS = 10  # so many durations do not rise from row to row by chance


def read_table(text: str, context: Context, statements: Statements) -> MarkList:
    """`statements` has what is already known from other files or sheets."""
    table = split_table(take_statements(text, statements))
    marks = _Reader(table, context, statements).mark_list()
    return replace(
        marks,
        epoch_s=marks.epoch_s or statements.epoch_s,
        clock_at_zero=marks.clock_at_zero or context.start_clock,
        stated_lights=statements.lights,
    )


class _Reader:
    def __init__(self, table: Table, context: Context, statements: Statements) -> None:
        self._header = table.header
        self._context = context
        self._statements = statements
        self._times = "ends" if statements.lists_ends else context.times
        self._columns = columns = find_columns(table, context.coding, has_times=self._times is not None)
        if columns.onset is not None and says_onset(table.header[columns.onset]):
            self._times = "onsets"  # a flag may be meant for another file of the same folder
        elif columns.onset is None and columns.end is not None:
            self._times = "ends"
        timing = next((at for at in (columns.onset, columns.epoch, columns.end) if at is not None), None)
        # Totals and remarks have neither a time nor a stage.
        self._rows = [row for row in table.rows if timing is None or self._is_stage(row) or _has_time(row, timing)]
        if not self._rows:
            raise InputError("none of its rows has a time and a stage; give columns onset_s and stage")
        for row in self._rows:
            if len(row.cells) > len(self._header):
                raise InputError(f"{row.place} has more cells than the header; mend the row, or name every column")
        self._rewrite_day_numbers()
        self._start = statements.start  # the clock time of onset 0

    def mark_list(self) -> MarkList:
        columns = self._columns
        timed = [column for column in (columns.onset, columns.end, columns.duration) if column is not None]
        if not timed:
            return self._epochs(None)
        durations_s = [self._duration_s(row) for row in self._rows]
        if timed == [columns.duration] and columns.epoch is not None and len(set(durations_s)) == 1:
            return self._epochs(durations_s[0])
        if timed == [columns.duration]:
            times_s = [self._seconds(row, timed[0]) for row in self._rows]
        else:
            times_s = self._times_s(timed[0])
        meaning = self._meaning(timed[0], times_s) if len(timed) == 1 else "onsets"
        if meaning == "durations":
            marks = self._marks([0.0, *accumulate(times_s[:-1])], list(times_s))
        elif meaning == "ends":
            marks = self._bouts_until(times_s, by_clock=bool(parse_clock(self._rows[0].cell(timed[0]))))
        elif columns.onset is None and len(timed) > 1:
            onsets_s = [end_s - (span_s or 0) for end_s, span_s in zip(times_s, durations_s, strict=True)]
            marks = self._marks(onsets_s, durations_s)
        else:
            marks = self._marks(times_s, durations_s if len(timed) > 1 else [None] * len(times_s))
        return MarkList(marks, offset_s=self._context.offset_s(self._start), clock_at_zero=self._start)

    def _epochs(self, epoch_s: float | None) -> MarkList:
        if self._columns.epoch is None:
            marks = self._listed_marks()
        else:
            numbers = [_number(row, self._columns.epoch) for row in self._rows]
            first = 0 if min(numbers) == 0 else 1
            marks = self._marks([number - first for number in numbers], [None] * len(numbers))
        return MarkList(
            marks,
            onsets_in_epochs=True,
            epoch_s=epoch_s,
            offset_s=self._context.offset_s(self._start),
            is_bare=self._start is None and min(mark.onset for mark in marks) == 0,
            clock_at_zero=self._start,
        )

    def _listed_marks(self) -> list[Mark]:
        """A line that says `Lights off` takes no time. A run of `Lights on` is of epochs, as Luna's `L` is."""
        labels = ["", *(row.cell(self._columns.label) for row in self._rows), ""]
        marks = []
        n_epochs = 0
        for row, before, label, after in zip(self._rows, labels, labels[1:], labels[2:], strict=False):
            if switch_of(label) and label in (before, after):
                if switch_of(label) == "off":
                    raise InputError(f"{row.place} says {label!r} more than once; keep one, or give each its stage")
                label = LIGHTS_ON_EPOCH
            marks += [Mark(row.place, label, n_epochs), *self._lights_beside(row, n_epochs)]
            n_epochs += not switch_of(label)
        return marks

    def _marks(self, onsets: list[float], durations_s: list[float | None]) -> list[Mark]:
        marks = []
        for row, onset, duration_s in zip(self._rows, onsets, durations_s, strict=True):
            marks += [Mark(row.place, row.cell(self._columns.label), onset, duration_s)]
            marks += self._lights_beside(row, onset)
        return marks

    def _lights_beside(self, row: Row, onset: float) -> list[Mark]:
        """From a column of remarks, or from one that is headed `Lights`."""
        texts = [
            text
            for column, cell in enumerate(row.cells)
            if column != self._columns.label and cell[:1].isalpha()
            for text in (cell, f"{self._header[column]} {cell}")
        ]
        return [Mark(row.place, text, onset) for text in texts if switch_of(text)][:1]

    def _meaning(self, column: int, times_s: list[float]) -> str:
        """Whether the only column of times holds onsets, ends or durations."""
        if column == self._columns.duration:
            return self._meaning_of_durations(times_s)
        is_clock = parse_clock(self._rows[0].cell(column)) is not None
        if column == self._columns.end:
            return "ends"
        if not is_clock and min(times_s) <= 0:
            return "onsets"  # nothing ends at 0
        if self._times:
            return self._times
        recording_s = self._context.duration_s
        offset_s = self._context.offset_s(self._start)
        ends_with_recording = recording_s is not None and abs(offset_s + times_s[-1] - recording_s) < 1
        if is_clock:
            if ends_with_recording and offset_s + times_s[0] > 0 and self._statements.start is None:
                raise _ends_or_onsets("its last time is the recording's end")
            return "onsets"
        if not 1 <= min(times_s) <= MAX_DURATION_S:
            return "onsets"
        if not _rises(times_s):
            if not all(map(self._is_stage, self._rows)):
                return "onsets"
            raise InputError(
                "its times do not rise, so they may be how long the stages last; "
                "say which with --times durations or --times onsets"
            )
        if ends_with_recording:
            return "ends"  # no stage begins where the recording ends
        steps_s = {round(later - earlier) for earlier, later in pairwise(times_s)}
        labels = [row.cell(self._columns.label) for row in self._rows]
        lists_epochs = any(label == following for label, following in pairwise(labels))
        if lists_epochs and round(times_s[0]) > min(steps_s):
            return "onsets"  # of a scoring that begins late
        raise _ends_or_onsets(f"its first time is {times_s[0]:g} s, not 0")

    def _meaning_of_durations(self, times_s: list[float]) -> str:
        """Visbrain heads its ends `Duration`."""
        if not _rises(times_s) or len(times_s) == 1:
            return "durations"
        if self._times in ("ends", "durations"):
            return self._times
        recording_s = self._context.duration_s
        sum_fits = recording_s is not None and abs(sum(times_s) - recording_s) < EPOCH_S
        last_fits = recording_s is not None and abs(times_s[-1] - recording_s) < EPOCH_S
        if sum_fits != last_fits or len(times_s) >= _SURELY_ENDS:
            return "durations" if sum_fits else "ends"
        raise InputError(
            "its durations rise from row to row, so they may be the times at which the stages end, as in "
            "Visbrain; say which with --times ends or --times durations"
        )

    def _bouts_until(self, ends_s: list[float], *, by_clock: bool) -> list[Mark]:
        bouts = [at for at, row in enumerate(self._rows) if not switch_of(row.cell(self._columns.label))]
        steps_s = {round(ends_s[later] - ends_s[earlier]) for earlier, later in pairwise(bouts)}
        onset_s = 0.0
        if by_clock and bouts and ends_s[bouts[0]] <= 0:
            lists_epochs = len(steps_s) == 1
            onset_s = ends_s[bouts[0]] - min(steps_s) if lists_epochs else -self._context.offset_s(self._start)
            if onset_s >= ends_s[bouts[0]]:
                raise InputError(
                    "it gives the clock times of ends, and no start; put 'Start time: hh:mm:ss' above them"
                )
            # Onset 0 is where the first bout begins.
            ends_s = [end_s - onset_s for end_s in ends_s]
            self._start = self._start and self._start.shifted(onset_s)
            onset_s = 0.0
        onsets_s = list(ends_s)
        durations_s: list[float | None] = [None] * len(ends_s)
        for at in bouts:
            if ends_s[at] < onset_s:
                raise InputError(f"{self._rows[at].place} ends before the row above it; put the rows in order of time")
            onsets_s[at] = onset_s
            durations_s[at] = ends_s[at] - onset_s
            onset_s = ends_s[at]
        return self._marks(onsets_s, durations_s)

    def _is_stage(self, row: Row) -> bool:
        label = row.cell(self._columns.label)
        return names_a_stage(label) or is_number(label) or plain(label) in self._context.coding

    def _rewrite_day_numbers(self) -> None:
        """Excel keeps a time as a number of days, and writes that number when the cell has lost its format."""
        columns = self._columns
        rewritten = False
        for column in (columns.onset, columns.end, columns.duration):
            if column is None or unit_of(self._header[column]):
                continue
            rows = [row for row in self._rows if row.cell(column)]
            numbers = [number for row in rows if (number := parse_number(row.cell(column))) is not None]
            if len(numbers) < len(rows):
                continue
            if column != columns.duration:
                cells = clocks_of_day_numbers(numbers)
            else:
                cells = [f"{days * DAY_S:.0f}" for days in numbers] if rewritten and max(numbers, default=1) < 1 else []
            for row, cell in zip(rows, cells, strict=False):
                row.cells[column] = cell
                rewritten = True

    def _times_s(self, column: int) -> list[float]:
        """Seconds from onset 0. Clock times also set `_start`."""
        if not parse_clock(self._rows[0].cell(column)):
            return [self._seconds(row, column) for row in self._rows]
        clocks = [self._clock(row, column) for row in self._rows]
        elapsed_s = seconds_from_first(clocks, [row.place for row in self._rows])
        labels = [row.cell(self._columns.label) for row in self._rows]
        epochs = [i for i, row in enumerate(self._rows) if self._is_stage(row) or stage_of_word(labels[i])]
        first = min(epochs or [0], key=lambda index: elapsed_s[index])
        stated = self._start
        first_s = 0.0
        begins_at_midnight = stated is not None and stated.time_of_day_s == 0
        from_zero = Clock(0.0) in (clocks[0], clocks[first]) and not begins_at_midnight
        if self._times == "durations":
            return [clock.time_of_day_s for clock in clocks]
        if "elapsed" in plain(self._header[column]) or from_zero:
            first_s = clocks[first].time_of_day_s  # a stopwatch, not a clock
        elif stated and (self._times == "ends" or column == self._columns.end):
            first_s = seconds_between(stated, clocks[first])
        elif stated and not clocks[first].date and clocks[first].time_of_day_s >= stated.time_of_day_s:
            self._start = clocks[first]._replace(date=stated.date)
        else:
            self._start = clocks[first]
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
        if row.cell(column).startswith("+") and not row.cell(onset).startswith("+"):
            return self._seconds(row, column)  # Luna's way to give a duration
        return self._seconds(row, column) - self._seconds(row, onset)

    def _seconds(self, row: Row, column: int) -> float:
        if column == self._columns.duration and (clock := parse_clock(row.cell(column))):
            return clock.time_of_day_s
        seconds = parse_seconds(row.cell(column), unit_s=unit_of(self._header[column]) or 1.0)
        if seconds is None:
            raise _unreadable_time(row, column)
        return seconds


def _rises(times_s: list[float]) -> bool:
    return all(earlier < later for earlier, later in pairwise(times_s))


def _ends_or_onsets(reason: str) -> InputError:
    return InputError(
        f"{reason}, so a time may be where its stage ends, as in Visbrain, or where it begins; "
        "say which with --times ends or --times onsets"
    )


def _has_time(row: Row, column: int) -> bool:
    return row.cell(column).lstrip("+-.")[:1].isdigit()


def _number(row: Row, column: int) -> float:
    number = parse_number(row.cell(column))
    if number is None:
        raise _unreadable_time(row, column)
    return number


def _unreadable_time(row: Row, column: int) -> InputError:
    return InputError(f"{row.place} has {row.cell(column)[:40]!r} for a time; give seconds, or hh:mm:ss in every row")

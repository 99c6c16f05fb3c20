"""Which column of a table holds the stage, and which its time: by name, else by what is in it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from ...core.errors import InputError
from ...core.stages import EPOCH_S
from .cells import Table
from .labels import is_number, names_a_stage, plain
from .times import clocks_of_day_numbers, parse_clock, parse_seconds, seconds_per_unit

_NAMES = {
    "event": "event events eventtype eventname evenement ereignis annotation description trialtype",
    "stage": "stage stages sleepstage sleepstages stagename score scoring state label hypnogram hypno stade stadium "
    "schlafstadium stadio fase value code",
    "onset": "onset start starttime begin time clock clocktime timestamp datetime elapsed elapsedtime "
    "heurededebut debut heure zeit uhrzeit startzeit anfangszeit",
    "end": "end endtime stop stoptime heuredefin fin ende endzeit",
    "duration": "duration length duree dauer",
    "epoch": "epoch epochs epochnumber epochno epochnr epochindex epoque epoche",
    "date": "date datum",
}
_ROLE_OF_NAME = {name: role for role, names in _NAMES.items() for name in names.split()}
_ONSET_WORDS = re.compile("onset|start|begin|debut|anfang")


@dataclass(frozen=True)
class Columns:
    label: int
    onset: int | None
    end: int | None
    duration: int | None
    epoch: int | None
    date: int | None


def find_columns(table: Table, coding: Mapping[str, str], *, has_times: bool = False) -> Columns:
    """`has_times` says that the table is known to have a column of times, whatever its name."""
    roles = [role_of(name) for name in table.header]
    label = _label_column(table, roles, coding)
    found = {role: roles.index(role) if role in roles else None for role in _NAMES if role not in ("event", "stage")}
    if found["onset"] is None and found["epoch"] is None:
        unnamed = [column for column, role in enumerate(roles) if role in (None, "date") and column != label]
        numeric = [column for column in unnamed if parse_seconds(table.rows[0].cell(column)) is not None]
        if has_times and len(numeric) == 1 and found["end"] is None and found["duration"] is None:
            found["onset"] = numeric[0]
        else:
            found |= _time_columns(table, unnamed)
    return Columns(label=label, **found)


def role_of(name: str) -> str | None:
    return _ROLE_OF_NAME.get(_name_and_unit(name)[0])


def says_onset(name: str) -> bool:
    """`Start` does; `Time` may as well head the ends."""
    return bool(_ONSET_WORDS.search(plain(name)))


def unit_of(name: str) -> float | None:
    """The seconds in the unit that a column's name gives."""
    return seconds_per_unit(_name_and_unit(name)[1])


def _name_and_unit(name: str) -> tuple[str, str]:
    """`Duration[s]`, `onset_s` and `Time (hh:mm:ss)` each have a name and a unit."""
    words = re.findall(r"[^\W_]+", name.casefold())
    if words and seconds_per_unit(words[-1]) and not re.search(r"\w:\w", name):
        return plain("".join(words[:-1])) or "onset", words[-1]
    return plain(re.sub(r"[\[(].*", "", name)), ""


def _label_column(table: Table, roles: list[str | None], coding: Mapping[str, str]) -> int:
    columns = range(len(roles))
    labels = [{row.cell(column) for row in table.rows} for column in columns]
    worded = [column for column in columns if any(map(names_a_stage, labels[column]))]
    named = [column for column in columns if roles[column] == "stage" and any(labels[column])]
    coded = [column for column in columns if roles[column] in (None, "event")]
    choices = (
        # An event list gives the current stage beside every event; only its event column tells which rows are epochs.
        [column for column in worded if roles[column] == "event"],
        [column for column in worded if column in named],
        named,
        worded,
        [column for column in coded if all(plain(label) in coding for label in labels[column])],
        [column for column in columns if roles[column] == "event"],
        [column for column in coded if len(labels[column]) <= 10 and any(map(is_number, labels[column]))],
        list(columns),
    )
    best = next(choice for choice in choices if choice)
    exact = [column for column in best if plain(table.header[column]) == "stage"]
    if len(exact or best) > 1:
        names = ", ".join(repr(table.header[column][:30] or column + 1) for column in best[:6])
        raise InputError(f"the stages could be in any of the columns {names}; head the right one 'stage'")
    return (exact or best)[0]


def _time_columns(table: Table, candidates: list[int]) -> dict[str, int]:
    """Among columns without a known name: clock times, else rising numbers, and what follows them."""
    rows = table.rows[:50]
    clocks = [column for column in candidates if all(parse_clock(row.cell(column)) for row in rows)]
    numbers: dict[int, list[float]] = {}
    for column in candidates:
        values = [value for row in rows if (value := parse_seconds(row.cell(column))) is not None]
        if len(values) > len(rows) / 2:
            numbers[column] = values
    rising = [column for column, values in numbers.items() if values == sorted(values) and values[0] < values[-1]]
    counters = [column for column in rising if numbers[column][:2] in ([0, 1], [1, 2])]
    # Under a name that we do not know, numbers might be samples or a pulse. They pass for seconds only as 0, 30, ...
    seconds = [column for column in rising if not table.header[column] or numbers[column][:2] == [0, EPOCH_S]]
    clocks += [column for column, values in numbers.items() if clocks_of_day_numbers(values)]
    onsets = clocks or [column for column in seconds if column not in counters]
    if not onsets:
        if counters:
            return {"epoch": counters[0]}
        if doubtful := [
            column for column in numbers if column in rising or (len(rows) > 1 and not table.header[column])
        ]:
            raise InputError(
                f"cannot tell what column {doubtful[0] + 1} holds; if it is in seconds, head it onset_s, end_s or "
                "duration_s; if it counts epochs, head it epoch; else remove it"
            )
        return {}
    following = onsets[0] + 1
    if following in onsets and rows[0].cell(following) == rows[min(1, len(rows) - 1)].cell(onsets[0]):
        return {"onset": onsets[0], "end": following}
    if following in numbers and not table.header[following] and rows[0].cell(following).startswith("+"):
        return {"onset": onsets[0], "end": following}
    if following in numbers and not table.header[following]:
        return {"onset": onsets[0], "duration": following}
    return {"onset": onsets[0]}

"""The lines around a table, such as `Rate: 30 s` or `Lights off: 23:10`. They are not epochs."""

import re
from dataclasses import dataclass, field

from ...core.errors import InputError
from .columns import role_of
from .labels import is_number, names_a_stage, plain
from .lights import switch_of
from .times import Clock, parse_clock, parse_moment, parse_number, parse_seconds, seconds_per_unit

_EPOCH = re.compile(
    r"(?:scoring)?epoch(?:s?length|len|duration|dur|size|time)|epochenlange|epochendauer|dureedelepoque|timebase"
)
_EPOCH_WITH_UNIT = re.compile(r"rate|epochs?|epoche|epoque|interval|resolution")  # without one, these may be counts
_RATE = re.compile(r"(?:sampling|sample)?(?:rate|frequency)|sfreq|sf|fs")
_START = re.compile(
    r"(?:recording|record|study|scoring|staging|hypnogram)?(?:start(?:ed)?(?:at|date)?(?:time)?)"
    r"|startofrecording|startzeit|heurededebut"
)
_NAME_AND_VALUE = re.compile(r"(?P<name>[^\W\d][^\d:=,;|\t]*+)(?P<mark>[\s:=,;|]*+)(?P<value>.*)")
_UNIT = re.compile(r"[\s_(\[]+(?:in )?(?P<unit>s|secs?|seconds|min|minutes)[)\]]?$", re.IGNORECASE)
_EPOCHS_IN_TITLE = re.compile(r"(?<![\d.,])(\d{1,3})[ -]?(?:s|secs?|seconds?)\.?[ -]epochs?\b", re.IGNORECASE)
_SEPARATORS = "\t;|,"
_LONGEST_LINE = 400
_LENGTHS_WITHOUT_UNIT_S = (4, 5, 10, 15, 20, 30, 60)  # `Epoch: 1` may be the first epoch's number


@dataclass
class Statements:
    epoch_s: float | None = None
    start: Clock | None = None
    lights: list[tuple[str, float | Clock]] = field(default_factory=list)
    lists_ends: bool = False  # as Visbrain's files do, which begin with `*Duration_sec`


def take_statements(text: str, statements: Statements) -> str:
    """Adds to `statements`, and returns the text with those lines empty, so that the others keep their numbers."""
    lines = text.split("\n")
    in_table = False
    for number, line in enumerate(lines):
        if len(line) > _LONGEST_LINE or line.count('"') % 2:
            continue
        line = line.replace('"', "").strip(_SEPARATORS + " \xa0")
        if _take(line, statements, in_table=in_table):
            lines[number] = ""
        elif not in_table:
            if title := _EPOCHS_IN_TITLE.search(line):
                _set_epoch(statements, float(title[1]))
            in_table = _begins_table(line)
    return "\n".join(lines)


def _take(line: str, statements: Statements, *, in_table: bool) -> bool:
    match = _NAME_AND_VALUE.fullmatch(line.lstrip("#*% "))
    if match is None or names_a_stage(match["name"]):
        return False
    is_setting = line[0] in "#*%" or match["mark"].lstrip()[:1] in (":", "=")
    if in_table and not is_setting:
        return False
    name = match["name"].strip()
    unit = _UNIT.search(name)
    name = name[: unit.start()] if unit else name
    value = match["value"]
    if unit and parse_number(value) is not None:
        value += unit["unit"]
    if line[0] == "*":
        statements.lists_ends |= plain(name) in ("duration", "datafile")
    if is_setting and plain(name) == "epoch" and parse_number(value) in _LENGTHS_WITHOUT_UNIT_S:
        value += "s"
    if _note(name, value, statements):
        return True
    if is_setting and line[0] != "#" and value and (switch_of(name) or _EPOCH.fullmatch(plain(name))):
        if any(map(str.isdigit, value)):
            raise InputError(f"cannot read {line[:60]!r}; give seconds, or hh:mm:ss for a clock time")
        return True
    if title := not in_table and _EPOCHS_IN_TITLE.search(line):
        _set_epoch(statements, float(title[1]))
    # A comment may be the header, and so may `Time: hh:mm:ss,Stage`.
    return is_setting and not in_table and line[0] != "#" and not _names_columns(line)


def _note(name: str, value: str, statements: Statements) -> bool:
    """Whether the line says something that we use."""
    key = plain(name)
    words = re.sub(f"[{_SEPARATORS}]+(?!\\d)|\t", " ", value)
    seconds = parse_seconds(words)
    has_unit = seconds_per_unit(re.sub(r"[^a-z]", "", words.casefold())) is not None
    if seconds is not None and (_EPOCH.fullmatch(key) or (has_unit and _EPOCH_WITH_UNIT.fullmatch(key))):
        _set_epoch(statements, seconds)
    elif _RATE.fullmatch(key) and (epoch_s := _epoch_of_rate(words)):
        _set_epoch(statements, epoch_s)
    elif _START.fullmatch(key) and isinstance(clock := parse_clock(words) or parse_moment(words), Clock):
        # The scoring's own start outranks the recording's.
        if statements.start is None or not key.startswith(("record", "study", "startofrecording")):
            statements.start = clock
    elif (switch := switch_of(name)) and (moment := parse_moment(words)) is not None:
        statements.lights.append((switch, moment))
    else:
        return False
    return True


def _epoch_of_rate(text: str) -> float | None:
    """A rate above 1 Hz is that of the signal."""
    text = text.strip().casefold()
    rate_hz = parse_number(text[:-2]) if text.endswith("hz") else None
    return float(round(1 / rate_hz)) if rate_hz and 0 < rate_hz <= 1 else None


def _set_epoch(statements: Statements, epoch_s: float) -> None:
    if statements.epoch_s not in (None, epoch_s):
        raise InputError(f"it states epochs of {statements.epoch_s:g} s and of {epoch_s:g} s; remove the wrong line")
    statements.epoch_s = epoch_s


def _cells(line: str) -> list[str]:
    return [cell.strip() for cell in re.split(f"[{_SEPARATORS}]| {{2,}}", line)]


def _names_columns(line: str) -> bool:
    return sum(role_of(cell) is not None for cell in _cells(line)) > 1


def _begins_table(line: str) -> bool:
    cells = _cells(line)
    if line.startswith("#"):
        return False
    return _names_columns(line) or is_number(cells[0]) or any(map(names_a_stage, cells))

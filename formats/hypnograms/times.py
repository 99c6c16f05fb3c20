"""Numbers and clock times as tables spell them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple

from ...core.errors import InputError
from ...core.limits import MAX_DURATION_S

_HOUR_S = 3600
_DAY_S = 86_400
_LONGEST_STEP_S = 6 * _HOUR_S  # between rows without dates
_EARLIEST_START_S = -4 * _HOUR_S  # of a scoring without dates, from the start of its recording
_CLOCK = re.compile(
    r"(?:(?P<date>.{6,30}?)(?:T|[\s,-]+))?"
    r"(?P<h>\d{1,3})(?P<mark>[:.])(?P<m>[0-5]\d)(?P=mark)(?P<s>[0-5]\d(?:[.,]\d+)?)"
    r"\s*(?:(?P<half>[AP])\.?\s?M\.?)?\s*(?P<zone>Z|UTC|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_DATE_FORMATS = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%d %b %Y", "%d %b %y", "%b %d %Y")


class Clock(NamedTuple):
    time_of_day_s: float
    date: str = ""
    utc: bool = False


def parse_number(text: str) -> float | None:
    text = re.sub(r"[\s'’]", "", text).replace("−", "-")
    if "," in text and "." in text:  # the first of the two groups thousands
        text = text.replace(min(",.", key=text.index), "")
    text = text.replace(",", ".")
    return float(text) if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", text) else None


def parse_clock(text: str) -> Clock | None:
    match = _CLOCK.fullmatch(text)
    if match is None:
        return None
    hours = int(match["h"])
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"].upper() == "P")
    time_s = hours * _HOUR_S + int(match["m"]) * 60 + float(match["s"].replace(",", "."))
    return Clock(time_s, match["date"] or "", utc=(match["zone"] or "").upper() in ("Z", "UTC"))


def clock_of(moment: datetime) -> Clock:
    return Clock(moment.hour * _HOUR_S + moment.minute * 60 + moment.second, moment.date().isoformat())


def seconds_between(start: Clock, end: Clock) -> float:
    return (end.time_of_day_s - start.time_of_day_s) % _DAY_S


def seconds_from_first(clocks: Sequence[Clock], places: Sequence[str]) -> list[float]:
    """Elapsed time at each clock reading, across midnight and across a change to or from summer time."""
    days = min(_readings_of_dates(clocks), key=lambda days: max(days) - min(days), default=None)
    elapsed = [0.0]
    for index in range(1, len(clocks)):
        step_s = clocks[index].time_of_day_s - clocks[index - 1].time_of_day_s
        if days:
            step_s += (days[index] - days[index - 1]) * _DAY_S
        elif abs(step_s := (step_s + _DAY_S / 2) % _DAY_S - _DAY_S / 2) > _LONGEST_STEP_S:
            raise InputError(f"the clock jumps by hours at {places[index]}; use 24-hour times, in order, or add dates")
        elapsed.append(elapsed[-1] + step_s - _clock_change_s(clocks[index], step_s))
    return elapsed


def seconds_after_start(clock: Clock, started_at: datetime) -> float:
    """Dates in recordings are often made anonymous, so a date counts only when it falls within the recording."""
    start = clock_of(started_at)
    difference_s = clock.time_of_day_s - start.time_of_day_s
    dated = [difference_s + (day - started_at.toordinal()) * _DAY_S for (day,) in _readings_of_dates([clock])]
    by_time_of_day = (difference_s - _EARLIEST_START_S) % _DAY_S + _EARLIEST_START_S
    offset_s = min((offset for offset in dated if -_DAY_S / 2 < offset < MAX_DURATION_S), default=by_time_of_day)
    if clock.utc and abs(offset_s) >= _HOUR_S / 2:
        raise InputError("its times are in UTC and the recording's start is local; give local times, or seconds")
    return offset_s


def _readings_of_dates(clocks: Sequence[Clock]) -> list[list[int]]:
    """The day number of each clock, for every order of day, month and year that all of the dates allow."""
    readings = []
    for layout in _DATE_FORMATS:
        with suppress(ValueError):
            day_of = {text: _date(text, layout).toordinal() for text in {clock.date for clock in clocks}}
            readings.append([day_of[clock.date] for clock in clocks])
    return readings


def _date(text: str, layout: str) -> date:
    return datetime.strptime(" ".join(re.findall(r"\w+", text)), layout).date()


def _clock_change_s(clock: Clock, step_s: float) -> int:
    """Summer time begins and ends on the hour, in the small hours, between two rows that are an epoch apart."""
    hour, past_s = divmod(clock.time_of_day_s, _HOUR_S)
    if 1 <= hour <= 4:
        for change_s in (_HOUR_S, -_HOUR_S):
            if past_s < step_s - change_s <= 60:
                return change_s
    return 0

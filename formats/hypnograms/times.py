"""Numbers and clock times as tables spell them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from ...core.errors import InputError
from ...core.limits import MAX_DURATION_S

_HOUR_S = 3600
DAY_S = 86_400
_LONGEST_STEP_S = 6 * _HOUR_S  # between rows without dates
_EARLIEST_START_S = -4 * _HOUR_S  # of a scoring without dates, from the start of its recording
_CLOCK = re.compile(
    r"(?:(?P<date>.{6,30}?)(?:T|[\s,-]+))?"
    r"(?P<h>\d{1,3})(?P<mark>[:.])(?P<m>[0-5]\d)(?P=mark)(?P<s>[0-5]\d(?:[.,]\d+)?)"
    r"\s*(?:(?P<half>[AP])\.?\s?M\.?)?\s*(?P<zone>Z|UTC|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_DATE_FORMATS = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%d %b %Y", "%d %b %y", "%b %d %Y")
_SECONDS_PER_UNIT = {
    **dict.fromkeys(["s", "sec", "secs", "sek", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "milliseconds"], 1e-3),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 3600.0),
}
_AMOUNT = re.compile(r"([+-]?[\d.,][\d.,\s'’]*+)-?([a-z]++)\.?\s*+")
_WITHOUT_SECONDS = re.compile(r"(?<![\d:])(\d{1,2}:[0-5]\d)(?![\d:])")
_EXCEL_DAY_0 = datetime(1899, 12, 30)
_EXCEL_DAYS = (20_000, 80_000)  # the years 1954 to 2119


class Clock(NamedTuple):
    time_of_day_s: float
    date: str = ""
    utc: bool = False

    def __str__(self) -> str:
        return f"{datetime.min + timedelta(seconds=self.time_of_day_s % DAY_S):%H:%M:%S}"

    def shifted(self, seconds: float) -> "Clock":
        """The date stays, so the time of day may be negative or past midnight."""
        return self._replace(time_of_day_s=self.time_of_day_s + seconds)


def parse_number(text: str) -> float | None:
    if len(text) > 40:
        return None
    text = re.sub(r"[\s'’]", "", text).replace("−", "-")
    if "," in text and "." in text:  # the first of the two groups thousands
        text = text.replace(min(",.", key=text.index), "")
    text = text.replace(",", ".")
    return float(text) if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", text) else None


def seconds_per_unit(unit: str) -> float | None:
    return _SECONDS_PER_UNIT.get(unit)


def parse_seconds(text: str, *, unit_s: float = 1.0) -> float | None:
    """`30`, `30 s` or `1 h 30 min`. A bare number is in units of `unit_s`."""
    if (number := parse_number(text)) is not None:
        return number * unit_s
    text = text.strip().casefold()
    if not text or len(text) > 40 or _AMOUNT.sub("", text):
        return None
    seconds = 0.0
    for digits, unit in _AMOUNT.findall(text):
        number = parse_number(digits)
        if number is None or unit not in _SECONDS_PER_UNIT:
            return None
        seconds += number * _SECONDS_PER_UNIT[unit]
    return seconds


def parse_moment(text: str) -> float | Clock | None:
    """A single time as a person types it: seconds, or a clock time, whose seconds may be left out."""
    text = text.strip()
    return parse_clock(text) or parse_clock(_WITHOUT_SECONDS.sub(r"\1:00", text)) or parse_seconds(text)


def clocks_of_day_numbers(numbers: Sequence[float]) -> list[str]:
    """The clock times that these numbers stand for in Excel; none if they are not such numbers."""
    steps_s = [abs(later - earlier) * DAY_S for earlier, later in pairwise(numbers) if later != earlier]
    if not steps_s:
        return []
    has_dates = _EXCEL_DAYS[0] < min(numbers) and max(numbers) < _EXCEL_DAYS[1] and max(steps_s) < DAY_S / 2
    # Seconds, minutes or hours would not come in steps of a thousandth.
    has_only_times = min(numbers) >= 0 and max(numbers) < 2 and 0.5 < min(steps_s) < 61
    if not (has_dates or has_only_times):
        return []
    layout = "%Y-%m-%d %H:%M:%S" if has_dates else "%H:%M:%S"
    return [(_EXCEL_DAY_0 + timedelta(seconds=round(days * DAY_S))).strftime(layout) for days in numbers]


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
    return (end.time_of_day_s - start.time_of_day_s) % DAY_S


def seconds_from_first(clocks: Sequence[Clock], places: Sequence[str]) -> list[float]:
    """Elapsed time at each clock reading, across midnight and across a change to or from summer time."""
    days = min(_readings_of_dates(clocks), key=lambda days: max(days) - min(days), default=None)
    elapsed = [0.0]
    for index in range(1, len(clocks)):
        step_s = clocks[index].time_of_day_s - clocks[index - 1].time_of_day_s
        if days:
            step_s += (days[index] - days[index - 1]) * DAY_S
        elif abs(step_s := (step_s + DAY_S / 2) % DAY_S - DAY_S / 2) > _LONGEST_STEP_S:
            raise InputError(f"the clock jumps by hours at {places[index]}; use 24-hour times, in order, or add dates")
        elapsed.append(elapsed[-1] + step_s - _clock_change_s(clocks[index], step_s))
    return elapsed


def seconds_after_start(clock: Clock, started_at: datetime) -> float:
    return seconds_after(clock, clock_of(started_at))


def seconds_after(clock: Clock, start: Clock) -> float:
    """Dates in recordings are often made anonymous, so a date counts only when it falls within the recording."""
    difference_s = clock.time_of_day_s - start.time_of_day_s
    start_days = [day for (day,) in _readings_of_dates([start])] if clock.date else []
    days = [day for (day,) in _readings_of_dates([clock])] if start_days else []
    dated = [difference_s + (day - start_day) * DAY_S for day in days for start_day in start_days]
    by_time_of_day = (difference_s - _EARLIEST_START_S) % DAY_S + _EARLIEST_START_S
    offset_s = min((offset for offset in dated if -DAY_S / 2 < offset < MAX_DURATION_S), default=by_time_of_day)
    if clock.utc and not start.utc and abs(offset_s) >= _HOUR_S / 2:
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

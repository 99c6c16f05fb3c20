"""Numbers, times and names as people read them, in the same words as on the page."""

import math
from datetime import timedelta

from ...core.declarations import Index
from ...core.records import NightStarted
from ...core.summary import HealthyRange

UNKNOWN = "–"


def words(key: str) -> str:
    """`lights_off` becomes `Lights off`."""
    return key[:1].upper() + key[1:].replace("_", " ")


def stage_name(stage: str) -> str:
    return {"W": "Wake", "?": "Unscorable"}.get(stage, stage)


def rounded(value: float, digits: int = 0) -> str:
    """Halves go up, by the same arithmetic as in page/format.js; `round` would send them to the even side."""
    return f"{math.floor(value * 10**digits + 0.5) / 10**digits:.15g}"


def figure(value: float | None) -> str:
    return UNKNOWN if value is None else rounded(value, 0 if abs(value) >= 100 else 1 if abs(value) >= 1 else 2)


def minutes(value: float | None) -> str:
    if value is None:
        return UNKNOWN
    hours, rest = divmod(int(rounded(value)), 60)
    return f"{hours} h {rest:02} min" if hours else f"{rounded(value, 1)} min"


def percent(share: float | None) -> str:
    return UNKNOWN if share is None else f"{rounded(share * 100)} %"


def exact_percent(share: float | None) -> str:
    return UNKNOWN if share is None else f"{figure(share * 100)} %"


def measured(value: float | None, index: Index) -> str:
    """An index or a statistic, with its unit."""
    if value is None:
        return UNKNOWN
    match index.form:
        case "yes_no":
            return "Yes" if value else "No"
        case "share":
            return exact_percent(value)
        case "duration":
            return minutes(value)
    return f"{figure(value)} {index.unit}".strip()


def checked_on(index: Index) -> str:
    """A mark that the report explains."""
    return {"real": "✓", "simulated": "†", "nothing": "‡"}[index.checked_on]


def healthy_range(limits: HealthyRange, index: Index) -> str:
    def amount(value: float | None) -> str:
        return measured(value, index).replace(" h 00 min", " h")

    if limits.low is not None and limits.high is not None:
        return f"good {amount(limits.low)} to {amount(limits.high)}"
    parts = {"good ≥": limits.low, "good ≤": limits.high, "poor <": limits.poor_low, "poor >": limits.poor_high}
    return ", ".join(f"{text} {amount(value)}" for text, value in parts.items() if value is not None)


def clock_offset_s(night: NightStarted) -> int:
    """Seconds since midnight at second 0, on the recording's own clock."""
    start = night.started_at
    return start.hour * 3600 + start.minute * 60 + start.second if start else 0


def clock(time_s: float, night: NightStarted) -> str:
    """Clock time; or time since the start, with a plus sign, for a recording that has no clock."""
    hours, rest = divmod(int(clock_offset_s(night) + time_s + 1e-6) // 60, 60)
    return f"{hours % 24:02}:{rest:02}" if night.started_at else f"+{hours}:{rest:02}"


def day(time_s: float, night: NightStarted) -> str:
    if not night.started_at or not night.date_is_known:
        return "Undated"
    moment = night.started_at + timedelta(seconds=time_s)
    return f"{moment.day} {moment:%b %Y}"

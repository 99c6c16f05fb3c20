"""Numbers, times and names as people read them, in the same words as on the page."""

import re
from datetime import timedelta

from ...core.records import NightStarted

UNKNOWN = "–"
_ABBREVIATIONS = re.compile(r"\b(ahi|odi\d?|plm|cap|rem|nrem|a[123]|n[123])\b")
_NAMES = {
    "ahi_rem": "AHI in REM",
    "odi3": "ODI 3 %",
    "odi4": "ODI 4 %",
    "ahi_recording": "Breathing events, wake included",
    "odi3_recording": "ODI 3 %, wake included",
    "plm_index_recording": "PLM index, wake included",
    "under_90_min": "SpO₂ under 90 %",
    "under_90_share": "SpO₂ under 90 %, share",
    "spo2_mean": "Mean SpO₂",
    "spo2_min": "Lowest SpO₂",
    "spindles_per_min_n2": "Spindles in N2",
    "k_complexes_per_min_n2": "K-complexes in N2",
    "slow_waves_per_min_n3": "Slow waves in N3",
    "cap_a_index": "CAP A phases",
    "sleep_onset_rem": "Sleep-onset REM",
}
# By the first pattern that fits an index's key.
_UNITS = {"atonia": "", "^spo2": "%", "per_min": "/min", "_min$": "min", "^ahi|^odi|_index": "/h"}
_SHARES = re.compile("^efficiency$|^cap_rate$|_share$")


def words(key: str) -> str:
    """`plm_series` becomes `PLM series`."""
    text = _NAMES.get(key) or _ABBREVIATIONS.sub(lambda found: found[0].upper(), key.replace("_", " "))
    return text[:1].upper() + text[1:]


def stage_name(stage: str) -> str:
    return {"W": "Wake", "?": "Unscorable"}.get(stage, stage)


def figure(value: float | None) -> str:
    if value is None:
        return UNKNOWN
    return f"{round(value, 0 if abs(value) >= 100 else 1 if abs(value) >= 1 else 2):g}"


def minutes(value: float | None) -> str:
    if value is None:
        return UNKNOWN
    hours, rest = divmod(round(value), 60)
    return f"{hours} h {rest:02} min" if hours else f"{round(value, 1):g} min"


def percent(share: float | None) -> str:
    return UNKNOWN if share is None else f"{share * 100:.0f} %"


def measured(value: float | None, key: str, unit: str | None = None) -> str:
    """An index or a statistic with its unit; shares in per cent."""
    if value is None:
        return UNKNOWN
    if key == "sleep_onset_rem":
        return "yes" if value else "no"
    if _SHARES.search(key):
        return f"{figure(value * 100)} %"
    if unit is None:
        unit = next((unit for pattern, unit in _UNITS.items() if re.search(pattern, key)), "")
    return f"{figure(value)} {unit}".strip()


def clock_offset_s(night: NightStarted) -> int:
    """Seconds since midnight at second 0, on the recording's own clock."""
    start = night.started_at
    return start.hour * 3600 + start.minute * 60 + start.second if start else 0


def clock(time_s: float, night: NightStarted) -> str:
    """Clock time; or time since the start, with a plus sign, for a recording that has no clock."""
    hours, rest = divmod(int(clock_offset_s(night) + time_s + 1e-6) // 60, 60)
    return f"{hours % 24:02}:{rest:02}" if night.started_at else f"+{hours}:{rest:02}"


def day(time_s: float, night: NightStarted) -> str:
    if not night.started_at:
        return "Undated"
    moment = night.started_at + timedelta(seconds=time_s)
    return f"{moment.day} {moment:%b %Y}"

"""The sleep statistics: their names, their healthy ranges, and whether a recording is one adult night at all."""

import numpy as np

from ...core.declarations import Declaration, Index
from ...core.summary import HealthyRange, HealthyRanges
from .night_so_far import NightSoFar

SLEEP = Declaration(
    "sleep",
    label="Sleep",
    indices=(
        Index("total_sleep_min", label="Total sleep", form="duration", checked_on="real"),
        Index("efficiency", label="Efficiency", form="share", checked_on="real"),
        Index("sleep_latency_min", label="Sleep latency", form="duration", checked_on="real"),
        Index("rem_latency_min", label="REM latency", form="duration", checked_on="real"),
        Index("waso_min", label="Wake after onset", form="duration", checked_on="real"),
        Index("awakenings", label="Awakenings", checked_on="real"),
        Index("stage_changes_per_h", label="Stage changes", unit="/h", checked_on="real"),
        Index("rem_share", label="REM share of sleep", form="share", checked_on="real"),
        Index("sleep_onset_rem", label="Sleep-onset REM", form="yes_no", checked_on="simulated"),
    ),
)

ADULT_FROM_YEARS = 18
_SHORTEST_NIGHT_H = 3.0
LONGEST_NIGHT_H = 15.0
_LONGEST_BREAK_H = 5.0  # between two epochs of sleep; the longest in 186 laboratory nights is 3.2 h


def why_not_adult(age_years: float | None) -> str | None:
    if age_years is None or age_years >= ADULT_FROM_YEARS:
        return None
    return f"The sleeper is under {ADULT_FROM_YEARS}, and the rules are for adults."


def why_not_one_night(night: NightSoFar, *, is_over: bool) -> str | None:
    epoch_h = night.epoch_s / 3600
    hours = len(night.stages.all) * epoch_h
    remedy = "mark lights off and on around one, on the page or with --lights-off and --lights-on"
    break_h = (np.diff(np.flatnonzero(night.stages.sleep)).max(initial=1) - 1) * epoch_h
    if break_h >= _LONGEST_BREAK_H:
        return f"Sleep comes in parts {break_h:.0f} h apart, which is more than one night; {remedy}."
    if hours > LONGEST_NIGHT_H:
        return f"{hours:.0f} h in bed is more than one night; {remedy}."
    if is_over and hours < _SHORTEST_NIGHT_H:
        return f"Under {_SHORTEST_NIGHT_H:g} h in bed is a nap, or part of a night."
    return None


def healthy_ranges(age_years: float | None) -> HealthyRanges:
    """The National Sleep Foundation's consensus on duration (Hirshkowitz 2015) and quality (Ohayon 2017)."""
    is_young = age_years is not None and age_years < 26
    is_old = age_years is not None and age_years >= 65
    ages = "18 to 25" if is_young else "65 and over" if is_old else "26 to 64"
    return HealthyRanges(
        ages=ages if age_years is not None else f"{ages}, as no age was given",
        source="National Sleep Foundation",
        ranges={
            "total_sleep_min": HealthyRange(low=420, high=480 if is_old else 540),
            "efficiency": HealthyRange(low=0.85, poor_low=0.65 if is_young else 0.75),
            "sleep_latency_min": HealthyRange(high=30, poor_high=60 if is_old else 45),
            "waso_min": HealthyRange(high=30) if is_old else HealthyRange(high=20, poor_high=40),
        },
    )

"""What happened in the night, in lines of text."""

from collections import defaultdict
from typing import NamedTuple

from .contents import Contents
from .wording import figure, minutes, stage_name, words


class Entry(NamedTuple):
    time_s: float
    title: str
    text: str = ""


def journal(contents: Contents) -> list[Entry]:
    """People's notes first, since a printed page has room for only so many; then each kind in order of time."""
    scoring = contents.scoring
    markers = [Entry(marker.time_s, words(marker.marker), marker.text) for marker in scoring.markers]
    gaps = [
        Entry(gap.onset_s, "Gap", _duration(gap.duration_s))
        for gap in scoring.events.standing().in_order()
        if gap.event == "gap"
    ]
    corrections = [
        Entry(scoring.onset_s(number), "Corrected", f"{stage_name(scoring.scored[number])} to {stage_name(stage)}")
        for number, stage in scoring.corrections.items()
        if stage != scoring.scored[number]
    ]
    rejections = [
        Entry(event.onset_s, title, contents.event_type(event.event).label + remark)
        for title, events, remark in (
            ("Rejected", scoring.events.rejected(), ""),
            ("Withdrawn", scoring.events.unsupported(), ": it rested on a rejected event"),
        )
        for event in events.in_order()
    ]
    notices = [Entry(notice.time_s, "Notice", notice.text) for notice in contents.notices]
    kinds = (markers, notices, _alarms(contents), gaps, corrections, rejections)
    return [entry for entries in kinds for entry in sorted(entries, key=lambda entry: entry.time_s)]


def _alarms(contents: Contents) -> list[Entry]:
    """One line for each kind of alarm."""
    raised = defaultdict(list)
    for alarm in contents.alarms.values():
        raised[alarm.alarm].append(alarm)
    return [
        Entry(first.time_s, "Alarm", first.text + (f" (and {len(later)} more of its kind)" if later else ""))
        for first, *later in raised.values()
    ]


def _duration(seconds: float) -> str:
    return f"{figure(seconds)} s" if seconds < 120 else minutes(seconds / 60)

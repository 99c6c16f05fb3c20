"""What happened in the night, in lines of text."""

from collections import defaultdict
from typing import NamedTuple

from .contents import Contents
from .wording import minutes, stage_name, words


class Entry(NamedTuple):
    time_s: float
    title: str
    text: str = ""


def journal(contents: Contents) -> list[Entry]:
    """People's notes first, since a printed page has room for only so many; then each kind in order of time."""
    scoring = contents.scoring
    markers = [Entry(marker.time_s, words(marker.marker), marker.text) for marker in scoring.markers]
    gaps = [Entry(gap.onset_s, "Gap", _duration(gap.duration_s)) for gap in scoring.events if gap.event == "gap"]
    corrections = [
        Entry(epoch.onset_s, "Corrected", f"{stage_name(epoch.stage)} to {stage_name(stage)}")
        for epoch, stage in zip(scoring.epochs, scoring.stages, strict=True)
        if stage != epoch.stage
    ]
    rejections = [
        Entry(event.onset_s, "Rejected", words(event.event))
        for event in scoring.confirmed.values()
        if event.id in scoring.rejected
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
    return f"{round(seconds, 1):g} s" if seconds < 120 else minutes(seconds / 60)

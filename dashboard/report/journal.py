"""What happened in the night, in lines of text."""

from collections import defaultdict
from itertools import groupby
from typing import NamedTuple

from ...core.scoring import Scoring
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
    event_edits = [
        Entry(event.onset_s, title, contents.event_type(event.event).label + remark)
        for title, events, remark in (
            ("Added", scoring.events.added(), ""),
            ("Changed", scoring.events.changed(), ""),
            ("Rejected", scoring.events.rejected(), ""),
            ("Withdrawn", scoring.events.unsupported(), ": it rested on a rejected event"),
        )
        for event in events.in_order()
    ]
    notices = [Entry(notice.time_s, "Notice", notice.text) for notice in contents.notices]
    kinds = (markers, notices, _alarms(contents), gaps, _corrections(scoring), event_edits)
    return [entry for entries in kinds for entry in sorted(entries, key=lambda entry: entry.time_s)]


def _corrections(scoring: Scoring) -> list[Entry]:
    """One line for each run of epochs that had the same change."""
    entries = []
    number = 0
    for (before, after), run in groupby(zip(scoring.scored, scoring.stages, strict=True)):
        count = len(list(run))
        if before != after:
            text = f"{stage_name(before)} to {stage_name(after)}" + (f", {count} epochs" if count > 1 else "")
            entries.append(Entry(scoring.onset_s(number), "Corrected", text))
        number += count
    return entries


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

"""Whether files are one night or several, as far as their clocks and channels tell."""

import re
from collections.abc import Iterator, Sequence
from datetime import time
from itertools import combinations
from typing import NamedTuple

from .joined import CLOCK_ERROR_S, DAY_S, MAX_FILES, SAME_LENGTH_S, File

_SURE_GAP_S = 30 * 60
_DOUBTFUL_GAP_S = 4 * 3600  # the naps of a latency test are two hours apart
_WHOLE_NIGHT_S = 5 * 3600
_NEIGHBOURS = 32
_PART_NAME = re.compile(r"(part|teil|seg(ment)?)[-_ ]?\d+", re.IGNORECASE)


class Link(NamedTuple):
    """Two files that look like parts of one night."""

    first: File
    second: File
    is_sure: bool
    reason: str

    def __str__(self) -> str:
        return f"{self.first.path} and {self.second.path} look like parts of one night: {self.reason}"


def links(files: Sequence[File]) -> Iterator[Link]:
    """A large study has millions of pairs. There, only files that are near each other in the list are compared."""
    reach = MAX_FILES if len(files) <= MAX_FILES else _NEIGHBOURS
    pairs = ((one, other) for at, one in enumerate(files) for other in files[at + 1 : at + 1 + reach])
    for one, other in pairs:
        if link := _in_sequence(one, other) or _in_sequence(other, one) or _side_by_side(one, other):
            yield link


def are_one_night(files: Sequence[File], found: Sequence[Link]) -> bool:
    """Whether sure links join them all, and no channel is there twice at one time."""
    groups = {file.path: {file.path} for file in files}
    for link in found:
        if link.is_sure:
            group = groups[link.first.path] | groups[link.second.path]
            groups |= dict.fromkeys(group, group)
    if len(groups[files[0].path]) < len(files):
        return False
    return not any(_overlap(one, other) and one.shares_channels_with(other) for one, other in combinations(files, 2))


def _later_s(one: File, other: File) -> float:
    """How much later `other` begins. Without dates it is the nearest such time; without clocks, 0."""
    if not (one.clock and other.clock):
        return 0.0
    later_s = (other.clock - one.clock).total_seconds()
    return later_s if one.has_date and other.has_date else (later_s + DAY_S / 2) % DAY_S - DAY_S / 2


def _overlap(one: File, other: File) -> bool:
    return CLOCK_ERROR_S - other.duration_s < _later_s(one, other) < one.duration_s - CLOCK_ERROR_S


def _in_sequence(first: File, second: File) -> Link | None:
    (name, n_parts), (other_name, _) = (_PART_NAME.subn("", file.path.name) for file in (first, second))
    are_named_as_parts = n_parts > 0 and name == other_name
    if first.contents.simulated and second.contents.simulated and not are_named_as_parts:
        return None  # the simulator writes whole nights, and begins them all on one evening
    gap_s = _later_s(first, second) - first.duration_s
    has_dates = first.has_date and second.has_date
    follows = first.clock and second.clock and -CLOCK_ERROR_S <= gap_s <= (_DOUBTFUL_GAP_S if has_dates else 60)
    if follows and first.shares_channels_with(second):
        is_short = min(first.duration_s, second.duration_s) < _WHOLE_NIGHT_S
        is_sure = has_dates and set(first.labels) == set(second.labels) and gap_s <= (_SURE_GAP_S if is_short else 60)
        when = f"{gap_s / 60:.0f} min after" if gap_s >= 60 else "when"
        return Link(first, second, is_sure, f"the second begins {when} the first ends")
    if are_named_as_parts and first.path.name < second.path.name and not has_dates:
        return Link(first, second, False, "their names say so")
    return None


def _side_by_side(one: File, other: File) -> Link | None:
    if not _overlap(one, other) or one.shares_channels_with(other):
        return None
    begin_together = abs(_later_s(one, other)) <= CLOCK_ERROR_S
    if begin_together and abs(one.duration_s - other.duration_s) <= SAME_LENGTH_S:
        # Anonymised files all begin at midnight, whoever slept.
        is_sure = any(file.clock and file.clock.time() != time() for file in (one, other))
        return Link(one, other, is_sure, "they hold different channels of the same time")
    if one.has_date and other.has_date:
        return Link(one, other, False, "they hold different channels, and overlap in time")
    return None

"""Finds and reads the events that a scorer marked in a recording."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import InputError, naming_file
from ...core.scoring import ScoredEvent
from ...core.text_files import printable, read_text
from ..hypnograms.edf_annotations import is_edf, read_annotations
from ..hypnograms.layouts import named_hypnograms
from ..hypnograms.marks import Mark
from ..recording import Recording
from .nsrr_xml import read_xml
from .rows import Rows, check_size
from .tables import read_table

_MAX_SHARE_OUTSIDE = 0.1
_LEAST_REPEATS = 5  # a rarer text is a note, which may name the patient
_MOST_LABELS_NAMED = 8


@dataclass(frozen=True)
class ScoredEvents:
    """`kinds` are those that the scorer looked for. Of any other kind, nothing is known."""

    events: list[ScoredEvent]
    kinds: frozenset[str]
    notes: tuple[str, ...] = ()
    has_file: bool = True  # which may be empty


def scored_events_of(recording: Recording) -> ScoredEvents:
    """Each kind comes from the first file that has it: one named for events, the hypnogram's, the recording.

    A fault in a file that is named for events is raised. In the others, which have another use, it is a note.
    """
    named = _beside(recording, r"([._-]events\.(csv|edf|xml)|_respevt\.txt)")
    possible = _beside(recording, r"([._-]events\.(tsv|txt)|\.txt|(\.edf)?\.xml)")
    hypnograms = [path for path in named_hypnograms(recording.path) if path.suffix.lower() != ".xlsx"]
    events: list[ScoredEvent] = []
    kinds: set[str] = set()
    notes: list[str] = []
    for path in dict.fromkeys([*named, *possible, *hypnograms, recording.path]):
        try:
            scored = read_scored_events(path, recording, is_required=path in named)
        except InputError as error:
            if path in named:
                raise
            notes.append(f"Not compared: {error}")
            continue
        events += [event for event in scored.events if event.event not in kinds]
        kinds |= scored.kinds
        notes += scored.notes
    return ScoredEvents(sorted(events), frozenset(kinds), tuple(notes), has_file=bool(named or kinds))


def read_scored_events(path: Path, recording: Recording, *, is_required: bool = True) -> ScoredEvents:
    """The events in one file, in seconds of `recording`. Unless `is_required`, a table of another kind gives none."""
    with naming_file("scored events", path):
        rows = _rows(path, recording)
        if rows is None and is_required:
            raise InputError("its form is not known; give CSV with the header onset_s,duration_s,event")
        return _fitted(rows or Rows(), path, recording.duration_s)


def _beside(recording: Recording, ending: str) -> list[Path]:
    pattern = re.compile(re.escape(recording.path.stem) + ending, re.IGNORECASE)
    return sorted(path for path in recording.path.parent.iterdir() if pattern.fullmatch(path.name) and path.is_file())


def _rows(path: Path, recording: Recording) -> Rows | None:
    if path == recording.path:
        marks = [
            Mark("an annotation", text, onset_s, duration_s) for onset_s, duration_s, text in recording.annotations
        ]
        return _annotated(marks, 0.0)
    if is_edf(path):
        source = read_annotations(path, started_at=recording.started_at)
        return _annotated(source.marks, source.offset_s)
    text = read_text(path)
    if text.lstrip().startswith("<"):
        return read_xml(text)
    return read_table(text, started_at=recording.started_at, duration_s=recording.duration_s)


def _annotated(marks: Collection[Mark], offset_s: float) -> Rows:
    """A technician's note has no duration, so a kind counts as scored only if some of its events have one."""
    check_size(len(marks))
    rows = Rows()
    for mark in marks:
        if kind := rows.kind_of(mark.label.split("@@")[0]):  # `@@` ties an annotation to a channel
            rows.add(kind, mark.onset + offset_s, mark.duration_s or 0.0, mark.place)
    rows.kinds = {event.event for event in rows.events if event.duration_s}
    rows.unknown_labels.update(
        f"{event.event} without a duration" for event in rows.events if event.event not in rows.kinds
    )
    rows.events = [event for event in rows.events if event.event in rows.kinds]
    return rows


def _fitted(rows: Rows, path: Path, duration_s: float) -> ScoredEvents:
    inside = [event for event in rows.events if -event.duration_s <= event.onset_s < duration_s]
    n_outside = len(rows.events) - len(inside)
    if n_outside > max(_MAX_SHARE_OUTSIDE * len(rows.events), 1):
        raise InputError(
            f"{n_outside} of its {len(rows.events)} events lie outside the recording; check that the two belong "
            "together and that their clocks agree, and if the recording was cut short, remove the rows after its end"
        )
    notes = [f"{path.name}: left out {n_outside} of its events, outside the recording"] if n_outside else []
    repeated = [
        f"{printable(label[:40])} ({count})"
        for label, count in rows.unknown_labels.most_common(_MOST_LABELS_NAMED)
        if count >= _LEAST_REPEATS
    ]
    if repeated:
        notes.append(f"{path.name}: left out the labels {', '.join(repeated)}")
    return ScoredEvents(sorted(inside), frozenset(rows.kinds), tuple(notes))

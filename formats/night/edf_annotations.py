"""A night's stages, events and markers, and the stretches that were filled, as EDF+ annotations."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ...core.chunks import Samples
from ...core.records import Cue, ExternalMarker, Record
from ...core.scoring import ScoredEvent, Scoring
from ...core.text_files import printable

FILLED = "BAD_filled"  # MNE leaves out what an annotation that begins with BAD covers
_MAX_TEXT_BYTES = 40  # pyedflib cuts off the rest
_NOTE = "Note: "  # so that no note reads as a stage or an event
_MARKER = "Marker: "
_JOIN_S = 1.0
_STANDARD_TEXTS = {  # of EDF+, by event and subtype
    ("apnea", ""): "Apnea",
    ("apnea", "obstructive"): "Obstructive apnea",
    ("apnea", "central"): "Central apnea",
    ("apnea", "mixed"): "Mixed apnea",
    ("hypopnea", ""): "Hypopnea",
    ("hypopnea", "obstructive"): "Obstructive hypopnea",
    ("hypopnea", "central"): "Central hypopnea",
    ("desaturation", ""): "Desaturation",
    ("arousal", ""): "EEG arousal",
    ("leg_movement", ""): "Limb movement",
}


class Annotation(NamedTuple):
    onset_s: float
    duration_s: float
    text: str


class Holes:
    """Where a channel has no samples. Holes less than a second apart count as one."""

    def __init__(self, rate_hz: float) -> None:
        self.spans_s: list[tuple[float, float]] = []
        self._rate_hz = rate_hz

    def add(self, first_sample: int, samples: Samples) -> None:
        edges = np.flatnonzero(np.diff(~np.isfinite(samples), prepend=False, append=False))
        for onset_s, end_s in ((first_sample + edges.reshape(-1, 2)) / self._rate_hz).tolist():
            if self.spans_s and onset_s - self.spans_s[-1][1] < _JOIN_S:
                onset_s = self.spans_s.pop()[0]
            self.spans_s.append((onset_s, end_s))


def filled_annotations(holes: Mapping[str, Holes]) -> Iterator[Annotation]:
    """`@@` ties an annotation to a channel; one that holds for all channels stands alone."""
    labels_by_span = defaultdict(list)
    for label, channel in holes.items():
        for span in channel.spans_s:
            labels_by_span[span].append(label)
    for (onset_s, end_s), labels in labels_by_span.items():
        texts = [FILLED] if len(labels) == len(holes) else [f"{FILLED}@@{label}" for label in labels]
        yield from (Annotation(onset_s, end_s - onset_s, text) for text in texts)


def scored_annotations(scoring: Scoring) -> Iterator[Annotation]:
    """Onsets count from the night's start. The texts are the standard ones of EDF+, where it has any.

    The exception is `Sleep stage NREM`, for the standard's `Sleep stage N`: programs already read it.
    """
    start_s = scoring.night.start_s
    epoch_s = scoring.night.epoch_s
    for number, stage in enumerate(scoring.stages):
        yield Annotation(number * epoch_s, epoch_s, f"Sleep stage {'R' if stage == 'REM' else stage}")
    for event in scoring.events.standing().in_order():
        yield Annotation(max(event.onset_s - start_s, 0), event.duration_s, _event_text(event))
    for marker in scoring.markers:
        texts = [] if marker.marker == "note" else [marker.marker.replace("_", " ").capitalize()]
        texts += _parts(_NOTE, marker.text)
        yield from (Annotation(max(marker.time_s - start_s, 0), 0, text) for text in texts)


def marker_annotations(records: Iterable[Record], start_s: float) -> Iterator[Annotation]:
    for record in records:
        if isinstance(record, ExternalMarker):
            yield from (Annotation(max(record.time_s - start_s, 0), 0, text) for text in _parts(_MARKER, record.text))
        elif isinstance(record, Cue) and record.outcome != "late":
            what = "Sham" if record.sham else "Cue"
            prefix = f"Simulated {what.lower()}: " if record.outcome == "simulated" else f"{what}: "
            yield from (Annotation(record.time_s - start_s, 0, text) for text in _parts(prefix, record.cue))


def mne_text(annotations: Iterable[Annotation]) -> str:
    """As `mne.read_annotations` reads a .txt file. It takes only ASCII, and knows no way to quote , and #."""
    lines = ["# MNE-Annotations", "# onset, duration, description"]
    for onset_s, duration_s, text in sorted(annotations, key=lambda each: each.onset_s):
        plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
        lines.append(f"{round(onset_s, 6)},{round(duration_s, 6)},{plain.replace(',', ';').replace('#', ' ')}")
    return "".join(f"{line}\n" for line in lines)


def _event_text(event: ScoredEvent) -> str:
    standard = _STANDARD_TEXTS.get((event.event, event.subtype)) or _STANDARD_TEXTS.get((event.event, ""))
    return standard or f"{event.event} {event.subtype}".strip()


def _parts(prefix: str, note: str) -> Iterator[str]:
    text = printable(note)
    while "@@" in text:
        text = text.replace("@@", "@ @")
    while text:
        part = text.encode()[: _MAX_TEXT_BYTES - len(prefix)].decode(errors="ignore")
        yield prefix + part
        text = text[len(part) :]

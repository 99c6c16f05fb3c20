"""A night's stages, events and markers, and the stretches that were filled, as EDF+ annotations."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ...core.chunks import Samples
from ...core.scoring import Scoring
from ...core.text_files import printable

FILLED = "BAD_filled"  # MNE leaves out what an annotation that begins with BAD covers
_MAX_TEXT_BYTES = 40  # pyedflib cuts off the rest
_NOTE = "Note: "  # so that no note reads as a stage or an event
_JOIN_S = 1.0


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
    """Onsets count from the night's start. Stages and lights have the standard texts of EDF+."""
    start_s = scoring.night.start_s
    epoch_s = scoring.night.epoch_s
    for number, stage in enumerate(scoring.stages):
        yield Annotation(number * epoch_s, epoch_s, f"Sleep stage {'R' if stage == 'REM' else stage}")
    for event in scoring.events.standing().in_order():
        yield Annotation(max(event.onset_s - start_s, 0), event.duration_s, f"{event.event} {event.subtype}".strip())
    for marker in scoring.markers:
        texts = [] if marker.marker == "note" else [marker.marker.replace("_", " ").capitalize()]
        texts += [_NOTE + part for part in _parts(marker.text)]
        yield from (Annotation(max(marker.time_s - start_s, 0), 0, text) for text in texts)


def _parts(note: str) -> Iterator[str]:
    text = printable(note)
    while "@@" in text:
        text = text.replace("@@", "@ @")
    while text:
        part = text.encode()[: _MAX_TEXT_BYTES - len(_NOTE)].decode(errors="ignore")
        yield part
        text = text[len(part) :]

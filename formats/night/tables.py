"""The tables of a night's folder. They are views of the log, and can always be made from it again."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterable, Sequence

from ...core.records import (
    Acknowledgement,
    Correction,
    Cue,
    CueProtocol,
    CueSwitch,
    EditedEvent,
    Epoch,
    Event,
    EventEdit,
    ExternalMarker,
    Marker,
    MarkerRemoval,
    ModelOutput,
    NightStarted,
    RangeCorrection,
    Record,
    Rejection,
    SignOff,
)
from ...core.scoring import Scoring
from .edf_annotations import Annotation, marker_annotations, mne_text, scored_annotations

HYPNOGRAM = "hypnogram.csv"
REVIEWED_HYPNOGRAM = "hypnogram.reviewed.csv"
EVENTS = "events.csv"
EDITS = "edits.csv"
MARKERS = "markers.csv"  # only in a night that has external markers
CUES = "cues.csv"  # only in a night with cueing; without the cues that were dropped
ANNOTATIONS = "annotations.txt"  # for MNE, once the night has ended
_CUE_HEADINGS = ("time_s", "cue", "sham", "phase_deg", "amplitude_uv", "stage", "lead", "outcome")

Row = Sequence[str | float]


def new_rows(night: NightStarted, records: Iterable[Record]) -> dict[str, str]:
    """The text that these records add to each file. The night's first record adds the headings."""
    rows: dict[str, list[Row]] = defaultdict(list)
    for record in records:
        match record:
            case NightStarted():
                rows[HYPNOGRAM].append(["onset_s", "stage", *(f"p_{stage.lower()}" for stage in night.stages)])
                rows[EVENTS].append(["onset_s", "duration_s", "event", "channel", "subtype"])
                rows[EDITS].append(["time_s", "edit", "value"])
                for model in night.further_models:
                    headings = ["onset_s", "label", *(f"p_{name.lower()}" for name in model.classes)]
                    rows[f"models/{model.name}.csv"].append(headings)
            case Epoch():
                probabilities = (record.probabilities.get(stage, "") for stage in night.stages)
                rows[HYPNOGRAM].append([record.onset_s, record.stage, *probabilities])
            case Event(status="confirmed"):
                rows[EVENTS].append([record.onset_s, record.duration_s, record.event, record.channel, record.subtype])
            case ModelOutput():
                classes = next(model.classes for model in night.models if model.name == record.model)
                probabilities = (record.probabilities.get(name, "") for name in classes)
                rows[f"models/{record.model}.csv"].append([record.onset_s, record.label, *probabilities])
            case ExternalMarker():
                rows[MARKERS].append([record.time_s, record.text, record.source])
            case CueProtocol():
                rows.setdefault(CUES, [])  # the table begins, with no rows
            case Cue() if record.outcome != "late":
                aim = ["" if value is None else value for value in (record.phase_deg, record.amplitude_uv)]
                about = [record.stage, record.lead, record.outcome]
                rows[CUES].append([record.time_s, record.cue, int(record.sham), *aim, *about])
            case CueSwitch():
                rows[EDITS].append([record.time_s, "cues", "stopped" if record.stopped else "allowed"])
            case Marker():
                rows[EDITS].append([record.time_s, record.marker, record.text])
            case Correction():
                rows[EDITS].append([record.onset_s, "correction", record.stage or ""])
            case MarkerRemoval():
                rows[EDITS].append([record.time_s, f"{record.marker}_removed", record.text])
            case RangeCorrection():
                for at, stage in enumerate(record.stages()):
                    rows[EDITS].append([record.onset_s + at * night.epoch_s, "correction", stage or ""])
            case EventEdit(to=None):
                rows[EDITS].append(["", "event_undone", record.event_id])
            case EventEdit(to=EditedEvent() as event):
                name = f"{event.event} {event.subtype}".strip()
                rows[EDITS].append([event.onset_s, "event", f"{record.event_id}: {name}, {event.duration_s:g} s"])
            case SignOff():
                rows[EDITS] += [["", "scorer", record.scorer], ["", "comments", record.comments]]
            case Rejection():
                rows[EDITS].append(["", "rejection" if record.rejected else "rejection_undone", record.event_id])
            case Acknowledgement():
                rows[EDITS].append([record.time_s, "acknowledgement", record.alarm_id])
    return {name: csv_text(table) for name, table in rows.items()}


def whole_tables(night: NightStarted, records: Iterable[Record]) -> dict[str, str]:
    """Every file's whole text: the events that stand, in order of onset, and the corrected hypnogram."""
    texts: dict[str, io.StringIO] = defaultdict(io.StringIO)
    scoring = Scoring(night)
    markers: list[Annotation] = []
    has_ended = False
    for record in records:
        scoring.add(record)
        markers += marker_annotations([record], night.start_s)
        has_ended |= record.kind == "end"
        if isinstance(record, ExternalMarker) and MARKERS not in texts:
            texts[MARKERS].write(csv_text([("time_s", "text", "source")]))
        if isinstance(record, CueProtocol) and CUES not in texts:
            texts[CUES].write(csv_text([_CUE_HEADINGS]))
        if record.kind not in ("event", "window", "estimate"):
            for name, text in new_rows(night, [record]).items():
                texts[name].write(text)
    texts[EVENTS].write(csv_text(scoring.events.standing().in_order()))
    if scoring.has_corrections:
        reviewed = ((scoring.onset_s(number), stage) for number, stage in enumerate(scoring.stages))
        texts[REVIEWED_HYPNOGRAM].write(csv_text([("onset_s", "stage"), *reviewed]))
    if has_ended:
        texts[ANNOTATIONS].write(mne_text([*scored_annotations(scoring), *markers]))
    return {name: text.getvalue() for name, text in texts.items()}


def csv_text(rows: Iterable[Row]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue()


def _cell(value: str | float) -> str:
    if not isinstance(value, str):
        return f"{value:.6f}".rstrip("0").rstrip(".")
    value = value.replace("\r\n", "\n").replace("\r", "\n")
    # A spreadsheet would run such a cell as a formula.
    return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith("\t") else value

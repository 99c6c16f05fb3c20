"""Runs `somnoscope score`, and compares its events with the true ones, for the two validity scripts."""

import csv
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from somnoscope.core.records import Window
from somnoscope.core.stages import EPOCH_S
from somnoscope.core.summary import Summary
from somnoscope.formats.night.folder import NightFolder


class Span(NamedTuple):
    onset_s: float
    end_s: float
    subtype: str = ""


class Night(NamedTuple):
    summary: Summary
    events: dict[str, list[Span]]
    windows: list[Window]


def somnoscope(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "somnoscope", *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)


def score(recording: Path, hypnogram: Path | Sequence[str] | None) -> Night:
    """With a hypnogram file, with these stages, or with the shipped stager."""
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch)
        if hypnogram is not None and not isinstance(hypnogram, Path):
            rows = [f"{number * EPOCH_S:g},{stage}" for number, stage in enumerate(hypnogram)]
            hypnogram = out / "given.csv"
            hypnogram.write_text("\n".join(["onset_s,stage", *rows]))
        somnoscope("score", recording, "--out", out, *(["--hypnogram", hypnogram] if hypnogram else []))
        folder = out / recording.stem
        return Night(
            Summary.model_validate_json((folder / "summary.json").read_bytes()),
            read_spans(folder / "events.csv"),
            [record for record in NightFolder(folder).records() if isinstance(record, Window)],
        )


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def read_spans(path: Path) -> dict[str, list[Span]]:
    spans = defaultdict(list)
    for row in read_rows(path):
        onset_s = float(row["onset_s"])
        spans[row["event"]].append(Span(onset_s, onset_s + float(row["duration_s"]), row.get("subtype", "")))
    return spans


def pairs(true: Sequence[Span], found: Sequence[Span]) -> list[tuple[Span, Span]]:
    """One to one, in order of time: each true event takes the first free one that overlaps it."""
    free, matched = sorted(found, reverse=True), []
    for span in sorted(true):
        while free and free[-1].end_s < span.onset_s:
            free.pop()
        if free and free[-1].onset_s <= span.end_s:
            matched.append((span, free.pop()))
    return matched


def event_agreement(true: Sequence[Span], found: Sequence[Span]) -> dict[str, float]:
    hits = len(pairs(true, found))
    return {
        "true": len(true),
        "precision": round(hits / max(len(found), 1), 2),
        "recall": round(hits / max(len(true), 1), 2),
        "f1": round(2 * hits / max(len(true) + len(found), 1), 2),
    }

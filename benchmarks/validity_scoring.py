"""Runs `somnoscope score` and reads its results, for the two validity scripts."""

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
    duration_s: float
    subtype: str = ""


class Night(NamedTuple):
    summary: Summary
    events: dict[str, list[Span]]
    windows: list[Window]


def somnoscope(*arguments: object) -> bytes:
    return subprocess.check_output([sys.executable, "-m", "somnoscope", *map(str, arguments)])


def score(recording: Path, hypnogram: Path | Sequence[str] | None, *flags: str) -> Night:
    """With a hypnogram file, with these stages, or with the shipped stager."""
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch)
        if hypnogram is not None and not isinstance(hypnogram, Path):
            rows = [f"{number * EPOCH_S:g},{stage}" for number, stage in enumerate(hypnogram)]
            hypnogram = out / "given.csv"
            hypnogram.write_text("\n".join(["onset_s,stage", *rows]))
        somnoscope("score", recording, "--out", out, *flags, *(["--hypnogram", hypnogram] if hypnogram else []))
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
        spans[row["event"]].append(Span(float(row["onset_s"]), float(row["duration_s"]), row.get("subtype", "")))
    return spans

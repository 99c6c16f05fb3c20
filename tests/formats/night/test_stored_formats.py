"""`format_1/` is a simulated night as format version 1 stores it. Never remake it: later releases must open it."""

import shutil
from pathlib import Path

from somnoscope.formats.night.folder import LOG, NightFolder
from support.commands import somnoscope

STORED = Path(__file__).with_name("format_1")


def test_a_night_of_format_1_opens_whole(tmp_path):
    assert NightFolder(STORED).summary().sleep["waso_min"] == 0.5
    shutil.copy(STORED / LOG, tmp_path)
    somnoscope("report", tmp_path)
    for name in (LOG, "hypnogram.csv", "hypnogram.reviewed.csv", "events.csv", "edits.csv"):
        assert (tmp_path / name).read_text() == (STORED / name).read_text()
    assert NightFolder(tmp_path).summary().sleep["waso_min"] == 0.5

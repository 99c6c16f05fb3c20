from datetime import time

import edfio
import numpy as np
import pytest

from somnoscope import Recording
from support.edf_files import Signal, write_edf

WRITTEN = [(0.5, None, "Lights off"), (2.0, 30.0, "Sleep stage W"), (2.0, 1.5, "Geräusch")]
READ = [(0.5, 0.0, "Lights off"), (2.0, 1.5, "Geräusch"), (2.0, 30.0, "Sleep stage W")]


@pytest.mark.parametrize(("file", "signal"), [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)])
def test_annotations_count_from_the_first_sample(tmp_path, file, signal):
    annotations = [edfio.EdfAnnotation(*each) for each in WRITTEN]
    start = time(22, 0, 0, 250_000)
    file([signal(np.arange(400.0), 100)], annotations=annotations, starttime=start).write(tmp_path / "night.edf")
    assert sorted(Recording(tmp_path / "night.edf").annotations) == READ


def test_a_file_may_hold_annotations_alone(tmp_path):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(*each) for each in WRITTEN]).write(tmp_path / "stages.edf")
    assert sorted(Recording(tmp_path / "stages.edf").annotations) == READ


@pytest.mark.parametrize("onsets_s", [None, [0, 1, 5]])
def test_the_times_of_records_are_no_annotations(tmp_path, onsets_s):
    path = write_edf(tmp_path / "night.edf", [Signal("C4", np.ones(300), 100)], onsets_s=onsets_s)
    assert Recording(path).annotations == []

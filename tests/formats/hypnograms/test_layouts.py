import json

import pytest

from somnoscope.core.errors import InputError
from somnoscope.formats.hypnograms.reading import find_hypnogram, read_hypnogram


def write(path, text="onset,duration,stage\n0,30,W\n"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


@pytest.mark.parametrize(
    ("recording", "hypnogram", "of_another"),
    [
        ("nuit [1] é.EDF", "nuit [1] é.hypnogram.csv", "nuit 1 é.hypnogram.csv"),
        ("SC4001E0-PSG.edf", "SC4001EC-Hypnogram.edf", "SC4002EC-Hypnogram.edf"),
        ("n1.edf", "n1.txt", "n10.txt"),
        ("ucddb002.rec", "ucddb002_stage.txt", "ucddb002_respevt.txt"),
        ("edfs/shhs1/shhs1-1.edf", "annotations-events-nsrr/shhs1/shhs1-1-nsrr.xml", "edfs/shhs1/shhs1-2-nsrr.xml"),
        ("sub-1/eeg/sub-1_run-1_eeg.edf", "sub-1/eeg/sub-1_run-1_events.tsv", "sub-1/eeg/sub-1_run-2_events.tsv"),
    ],
)
def test_layouts(tmp_path, recording, hypnogram, of_another):
    recording = write(tmp_path / recording, "no stages in here")
    write(tmp_path / of_another)
    assert find_hypnogram(recording) is None
    expected = write(tmp_path / hypnogram)
    assert find_hypnogram(recording) == expected


def test_notes_are_no_hypnogram_and_our_own_name_comes_first(tmp_path):
    write(tmp_path / "a.txt", "Electrode came off.\nPut back at two.\n")
    assert find_hypnogram(tmp_path / "a.edf") is None
    write(tmp_path / "a_stage.txt")
    ours = write(tmp_path / "a.hypnogram.csv")
    assert find_hypnogram(tmp_path / "a.edf") == ours


def test_ucddb_numbers_need_no_flag_but_yield_to_one(tmp_path):
    path = write(tmp_path / "ucddb002_stage.txt", "0\n1\n2\n")
    assert read_hypnogram(path).stages == ("W", "REM", "N1")
    assert read_hypnogram(path, coding="aasm").stages == ("W", "N1", "N2")


def test_bids_levels_are_inherited_from_the_root(tmp_path):
    events = write(tmp_path / "sub-1/eeg/sub-1_task-sleep_events.tsv", "onset\tduration\tstage\n0\t4\t1\n4\t4\t2\n")
    write(tmp_path / "task-rest_events.json", json.dumps({"stage": {"Levels": {"1": "REM", "2": "Wake"}}}))
    with pytest.raises(InputError, match="--coding"):
        read_hypnogram(events)
    write(tmp_path / "task-sleep_events.json", json.dumps({"stage": {"Levels": {"1": "Wake", "2": "NREM"}}}))
    assert read_hypnogram(events).stages == ("W", "NREM")


def test_stages_inside_real_recordings(real_data):
    found = {path.name for path in (real_data / "edf-zoo").glob("*.?df") if find_hypnogram(path) == path}
    assert found == {"somnoscreen_900s_record.edf", "SC4001EC-Hypnogram.edf"}
    assert len(read_hypnogram(real_data / "edf-zoo" / "somnoscreen_900s_record.edf").stages) == 30

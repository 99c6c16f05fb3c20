"""What a file states is used, and what it leaves open is asked about."""

from datetime import time

import mne
import numpy as np
import pytest

from somnoscope import InputError, read_hypnogram
from somnoscope.formats.hypnograms.reading import find_hypnogram
from support.hypnogram_files import START, alice, clock_rows, wonambi, write_workbook

STAGES = ["W", "W", "N2", "N2", "N2", "W"]
LIST = "\n".join(STAGES)
BOOKMARK = "<bookmark><bookmark_name>Lights {}</bookmark_name><bookmark_start>{}</bookmark_start></bookmark>"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "night.txt").write_text(text)
        return read_hypnogram(tmp_path / "night.txt", **options)

    return read


@pytest.mark.parametrize(
    "header",
    [
        "Epoch length: 20 s",
        "Epoch length (s)\t20",
        "# epoch=20",
        "Rate: 0.05 Hz",
        "Scored in 20-s epochs",
        "time_base 20",
    ],
)
def test_a_stated_epoch_length_is_used(read, header):
    hypnogram = read(f"Subject: 2\nSampling rate: 256 Hz\n{header}\n{LIST}")
    assert (list(hypnogram.stages), hypnogram.epoch_s) == (STAGES, 20)


@pytest.mark.parametrize(
    "text",
    [
        f"Lights off: 23:45:30\nLights on: 150 s\n{LIST}",
        "W\nLights out\nW\nN2\nN2\nN2\nLights on\nW",
        "stage,remark\nW,\nW,Licht aus\nN2,\nN2,\nN2,\nW,Licht an",
        "onset,duration,event\n0 s,1 min,W\n30 s,2 min,Lights off\n60 s,90 s,N2\n150 s,30 s,W",
        "class\tstart\tstop\nW\te:1\te:2\nlights_off\t23:45:30\t.\nN2\t0+00:01:00\t...\nW\t150\t+30\nlights_on\t150\t150",
        alice(STAGES, "<LightsOff>30</LightsOff><LightsOn>150</LightsOn>"),
        wonambi(STAGES, BOOKMARK.format("off", 30) + BOOKMARK.format("on", 150)),
    ],
)
def test_stated_lights_are_used(read, text):
    hypnogram = read(text, started_at=START, duration_s=180)
    assert (list(hypnogram.stages), hypnogram.lights) == (STAGES, (30, 150))


def test_another_sheet_may_state_the_lights(tmp_path):
    path = write_workbook(tmp_path / "h.xlsx", clock_rows(STAGES), About=[("Lights off", time(23, 45, 30))])
    hypnogram = read_hypnogram(path)
    assert (list(hypnogram.stages), hypnogram.lights) == (STAGES, (30, None))


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("stage,time\nW,60\nN2,150\nW,180", "ends"),
        ("stage,time\nW,60\nN2,90\nW,30", "durations"),
        ("stage,time\nW,30\nW,60\nN2,90\nN2,120\nN2,150\nW,180", "ends"),
    ],
)
def test_open_times_are_asked_about(read, text, times):
    with pytest.raises(InputError, match=f"--times {times}"):
        read(text)
    assert list(read(text, times=times).stages) == STAGES


def test_clock_times_that_end_with_the_recording_are_asked_about(read):
    text = "time,stage\n23:46:00,W\n23:47:30,N2\n23:48:00,W"
    with pytest.raises(InputError, match="--times ends"):
        read(text, started_at=START, duration_s=180)
    assert list(read(text, started_at=START, duration_s=180, times="ends").stages) == STAGES


@pytest.mark.parametrize("times", ["onsets", "ends", "durations"])
@pytest.mark.parametrize(
    "text", ["start,stage\n0,W\n60,N2\n150,W", "time,stage\n0,W\n60,N2\n150,W", "end,stage\n60,W\n150,N2\n180,W"]
)
def test_the_answer_for_one_file_does_not_spoil_another(read, text, times):
    assert list(read(text, times=times).stages) == STAGES


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("onset,duration,stage\n0,600,W", {"duration_s": 180}, "run to 10 min.*lasts 3 min"),
        ("time,stage\n00:45:00,W\n00:45:30,W", {"duration_s": 180, "started_at": START}, "if their clocks differ"),
        ("onset,duration,stage\n-600,780,W", {"duration_s": 180}, "begin 10 min before"),
        (LIST, {"duration_s": 1000}, "if it covers only a part"),
        (f"Lights off: 03:00\n{LIST}", {"started_at": START}, "after its last stage"),
        (f"6\n{LIST}", {}, "if it is a title or a count, remove it"),
        ("W\n" * 3000 + "N2\n" * 3000, {}, "--epoch 1"),
        ("stage,end\nW,121\nN2,397\nW,545", {}, "--epoch 1"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_does_not_fit_is_refused(read, text, options, words):
    with pytest.raises(InputError, match=words):
        read(text, **options)


def test_a_part_of_the_night_is_read_if_it_says_which(read):
    hypnogram = read(f"Start time: 23:46:00\n{LIST}", started_at=START, duration_s=1000)
    assert list(hypnogram.stages) == ["?", "?", *STAGES]
    assert "the rest is unscored" in hypnogram.notes[0]


def test_the_markers_of_a_recording_that_is_not_edf(tmp_path):
    raw = mne.io.RawArray(np.zeros((1, 18_000)), mne.create_info(["C4"], 100, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([0, 30, 60, 150], [60, 0, 90, 30], ["Wake", "Lights off", "N2", "Wake"]))
    raw.save(tmp_path / "night_raw.fif", verbose="error")
    hypnogram = read_hypnogram(find_hypnogram(tmp_path / "night_raw.fif"))
    assert (list(hypnogram.stages), hypnogram.lights) == (STAGES, (30, None))

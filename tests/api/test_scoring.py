import html

import mne
import numpy as np
import pytest
from matplotlib import pyplot

import somnoscope
from somnoscope import InputError
from somnoscope.formats.night.folder import NightFolder
from somnoscope.formats.night.origin import read_origin
from somnoscope.formats.night.study_table import night_row
from support.recording_files import raw_of
from support.sleepers import eeg, simulated, table


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    return somnoscope.score(simulated(disorder="sdb"), out=tmp_path_factory.mktemp("out"))


def test_a_kept_night_knows_its_recording(night):
    (file,) = read_origin(night.folder).files
    assert file.path == str(simulated(disorder="sdb").resolve())


def test_the_result_is_what_the_folder_holds(night):
    rows = table(night.folder / "hypnogram.csv")
    frame = night.to_pandas()
    assert list(frame.columns) == list(rows[0]) and list(frame.stage) == night.stages == [row["stage"] for row in rows]
    np.testing.assert_allclose(night.probabilities[:, 2], [float(row["p_n2"]) for row in rows])
    assert list(night.to_pandas("events").event) == [row["event"] for row in table(night.folder / "events.csv")] != []
    assert night.to_pandas("summary").total_sleep_min[0] == night.summary.sleep["total_sleep_min"] > 0
    stored = mne.read_annotations(night.folder / "annotations.txt")
    assert list(night.to_mne().description) == list(stored.description)
    assert html.escape((night.folder / "report.html").read_text()) in night._repr_html_()


def test_it_plots_itself(night):
    figure = night.plot()
    names = [label.get_text() for label in figure.axes[0].get_yticklabels()]
    assert [names[level] for level in figure.axes[0].lines[0].get_ydata()[::2]] == night.stages
    pyplot.close(figure)


def test_an_array_and_a_raw_give_the_same_night():
    samples = eeg()[: 600 * 128]
    raw = raw_of([samples], ["C4-M1"], 128, first_samp=1000)
    from_raw = somnoscope.score(raw)
    from_array = somnoscope.score(samples / 1000, 128, "Ch1", unit="mV", roles={"eeg": "Ch1"})
    assert len(set(from_raw.stages)) > 1 and from_raw.folder is None
    assert (from_raw.stages, len(from_raw.events)) == (from_array.stages, len(from_array.events))
    raw.set_annotations(from_raw.to_mne())
    assert (raw.annotations.onset[0], raw.annotations.description[0]) == (raw.first_time, "Sleep stage W")


def test_a_doubt_about_the_stages_reaches_the_notices_and_the_study_table(tmp_path):
    night = somnoscope.score(eeg()[: 60 * 128], 128, ["C4-M1"], out=tmp_path)
    assert night.summary.stage_caution in night.notices[-1]
    assert night.summary.stage_caution in night_row(NightFolder(night.folder))["notices"]


def test_a_night_shorter_than_an_epoch_has_empty_tables():
    night = somnoscope.score(eeg()[:1280], 128, ["C4-M1"])
    assert night.probabilities.shape == (0, 5) and night.to_pandas().empty and night.to_pandas("events").empty
    pyplot.close(night.plot())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.zeros(99),), "needs its rate"),
        ((np.zeros(99), float("nan"), "C4"), "needs its rate"),
        ((np.zeros(99), float("inf"), "C4"), "at most"),
        ((np.zeros((99, 2)), 128, ["C3", "C4"]), "transpose"),
        ((np.zeros((2, 2, 99)), 128, ["C3", "C4"]), "cannot be scored"),
        ((None,), "NoneType cannot be scored"),
        (([[1, 2], [3]], 128, ["C3", "C4"]), "cannot be scored"),
        (("night.edf", 128), "describe an array"),
        (("absent.edf",), "is missing"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        somnoscope.score(*arguments)

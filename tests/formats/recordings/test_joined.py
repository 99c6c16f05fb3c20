from datetime import datetime

import numpy as np
import pytest

from somnoscope import InputError, Recording
from support.edf_files import Signal, write_edf


def edf(path, time, *, date="05.03.24", labels=("C4-M1",), seconds=60, value=1.0, rate_hz=10, unit="uV"):
    signals = [Signal(label, np.full(seconds * rate_hz, value), rate_hz, unit) for label in labels]
    return write_edf(path, signals, recording="", date=date, time=time)


def values_at(recording, *times_s):
    return [recording.read(time_s, time_s + 1)[0].samples[0, 0] for time_s in times_s]


def test_a_folder_in_sequence_has_the_gaps_of_its_clocks(tmp_path):
    edf(tmp_path / "c.edf", "23.58.00")
    edf(tmp_path / "b.edf", "23.58.59", value=0.002, unit="mV")  # a second early, as rounding makes it
    edf(tmp_path / "a.edf", "00.05.00", date="06.03.24", value=3)
    recording = Recording(tmp_path)
    assert (recording.started_at, recording.duration_s) == (datetime(2024, 3, 5, 23, 58), 480)
    assert recording.gaps == [(120, 300)]
    np.testing.assert_allclose(values_at(recording, 59, 60, 200, 420), [1, 2, np.nan, 3], rtol=1e-3)


def test_a_folder_with_a_file_for_each_channel(tmp_path):
    edf(tmp_path / "BATT.edf", "00.00.00", date="01.01.85", labels=["BATT"], rate_hz=1)
    edf(tmp_path / "EEG L.edf", "23.00.00", labels=["EEG L"])
    edf(tmp_path / "EEG R.edf", "23.00.00", labels=["EEG R"], value=2)
    recording = Recording(tmp_path)
    assert [channel.role for channel in recording.channels] == ["other", "eeg", "eeg"]
    assert (recording.started_at, recording.duration_s) == (datetime(2024, 3, 5, 23), 60)
    np.testing.assert_allclose(recording.read(0, 1)[0].samples[:, 0], [1, 2], rtol=1e-3)


def test_a_second_device_that_began_later_is_joined_only_on_request(tmp_path):
    paths = [edf(tmp_path / "o.edf", "23.00.20", labels=["SpO2"], rate_hz=1), edf(tmp_path / "e.edf", "23.00.00")]
    with pytest.raises(InputError, match="--one-night"):
        Recording(tmp_path)
    eeg, spo2 = Recording(paths).read(0, 80)
    assert np.isnan(spo2.samples[0]).tolist() == [True] * 20 + [False] * 60
    assert np.isnan(eeg.samples[0]).tolist() == [False] * 600 + [True] * 200


def test_without_dates_the_night_runs_over_midnight_and_without_clocks_in_the_order_given(tmp_path):
    late = edf(tmp_path / "a.edf", "00.01.00", date="01.01.85", value=2)
    early = edf(tmp_path / "b.edf", "23.59.00", date="01.01.85")
    recording = Recording([late, early])
    assert (recording.gaps, recording.date_is_known, recording.started_at.hour) == ([(60, 60)], False, 23)
    recording = Recording([edf(tmp_path / f"{n}.edf", "00.00.00", date="01.01.85", value=n) for n in (2, 1)])
    np.testing.assert_allclose(values_at(recording, 0, 60), [2, 1], rtol=1e-3)
    assert "in the order given" in recording.notes[1]


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ({"time": "23.00.30"}, "same channel at the same time"),
        ({"time": "23.00.00", "date": "06.03.24"}, "24 h after"),
        ({"time": "23.01.00", "rate_hz": 20}, "20 Hz"),
        ({"time": "23.01.00", "unit": "%"}, "unit '%'"),
        ({"time": "00.00.00", "date": "01.01.85", "seconds": 600}, "no start time"),
    ],
)
def test_files_that_cannot_be_one_night_are_refused(tmp_path, second, cause):
    with pytest.raises(InputError, match=cause):
        Recording([edf(tmp_path / "a.edf", "23.00.00"), edf(tmp_path / "b.edf", **second)])

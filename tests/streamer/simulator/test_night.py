"""The signals are read back from the EDF, and held against the truth files by plain measurements."""

import csv
import resource
import tracemalloc
from dataclasses import dataclass
from functools import cache

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from somnoscope.cli.simulate import command
from somnoscope.core.errors import InputError
from somnoscope.core.summary import DISORDERS
from somnoscope.formats.hypnograms.reading import find_hypnogram, read_hypnogram
from somnoscope.streamer.simulator.night import NightSettings, write_night
from somnoscope.streamer.simulator.sleeper import CONDITIONS
from support.commands import refusal, somnoscope
from support.services import Service
from support.waiting import wait_for


@dataclass
class Night:
    edf: edfio.Edf
    stages: np.ndarray
    rows: list[dict]

    def events(self, name, subtype=None):
        rows = [row for row in self.rows if row["event"] == name and subtype in (None, row["subtype"])]
        return [(float(row["onset_s"]), float(row["duration_s"]), row["channel"]) for row in rows]

    def piece(self, label, onset_s, duration_s):
        return self.edf.get_signal(label).get_data_slice(onset_s, min(onset_s + duration_s, self.edf.duration))

    def power(self, label, band_hz, stage):
        channel = self.edf.get_signal(label)
        epochs = channel.data.reshape(len(self.stages), -1)[self.stages == stage]
        return np.median(band_power(epochs, channel.sampling_frequency, band_hz))


def band_power(samples, rate_hz, band_hz):
    frequencies_hz, density = signal.periodogram(samples, rate_hz, "hann")
    return density[..., (frequencies_hz >= band_hz[0]) & (frequencies_hz < band_hz[1])].sum(-1) * frequencies_hz[1]


def read(path):
    rows = list(csv.DictReader(path.with_suffix(".events.csv").read_text().splitlines()))
    return Night(edfio.read_edf(path), np.array(read_hypnogram(find_hypnogram(path)).stages), rows)


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    @cache
    def night(disorder=None, *, hours=2, rate_hz=128, **options):
        path = tmp_path_factory.mktemp("night") / "night.edf"
        write_night(path, NightSettings(disorder=disorder, hours=hours, rate_hz=rate_hz, **options))
        return read(path)

    return night


def test_the_command_writes_the_promised_files(tmp_path):
    path = tmp_path / "new folder" / "nuit é.edf"
    somnoscope("simulate", path, "--hours", 0.05)
    written = read(path)
    assert [(each.label, each.sampling_frequency) for each in written.edf.signals] == [
        *((label, 256) for label in ("EEG C4-M1", "EEG F4-M1", "EOG E1-M2", "EOG E2-M1")),
        *((label, 256) for label in ("EMG Chin", "Leg L", "Leg R", "ECG")),
        *((label, 32) for label in ("Airflow", "Thorax", "Abdomen", "Snore")),
        *((label, 1) for label in ("SpO2", "Pulse", "Position")),
    ]
    assert (written.edf.duration, len(written.stages)) == (180, 6)
    assert written.edf.recording.equipment_code == "Somnoscope-simulator"
    assert written.edf.starttime.hour in (22, 23)
    assert "exists already" in refusal("simulate", path)


def test_the_command_offers_every_disorder():
    (option,) = (parameter for parameter in command.params if parameter.name == "disorder")
    assert set(option.type.choices) == set(DISORDERS) == set(CONDITIONS) - {None}


def test_a_file_in_the_way_is_kept_and_nothing_else_is_left(tmp_path):
    (tmp_path / "a.events.csv").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        write_night(tmp_path / "a.edf", NightSettings(hours=0.05))
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.events.csv", "mine")]


@pytest.mark.parametrize("end", ["terminate", "kill"])
def test_an_interrupted_command_leaves_no_night(tmp_path, end):
    with Service("simulate", tmp_path / "a.edf", "--hours", 12) as simulating:
        wait_for(lambda: any(path.stat().st_size for path in tmp_path.rglob("*.edf")), what="the first samples")
        getattr(simulating.process, end)()
        simulating.process.wait()
    assert not list(tmp_path.glob("*" if end == "terminate" else "[!.]*"))


def test_running_out_of_room_leaves_nothing(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    assert "free space" in refusal("simulate", tmp_path / "a.edf", "--hours", 0.1, preexec_fn=limit)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "flag"),
    [({"hours": hours}, "--hours") for hours in (0, -1, float("nan"), 337)]
    + [({"rate_hz": rate_hz}, "--rate") for rate_hz in (49, 2049, 100.5)]
    + [({"seed": -1}, "--seed"), ({"disorder": "flu"}, "--disorder"), ({"mains_hz": 55}, "--mains")],
)
def test_bad_settings_name_their_flag(options, flag):
    with pytest.raises(InputError, match=flag):
        NightSettings(**options)


@settings(max_examples=25)
@given(st.integers(0, 2**40), st.floats(0.01, 0.25), st.sampled_from(list(CONDITIONS)), st.integers(50, 300))
def test_any_settings_give_a_whole_night(tmp_path_factory, seed, hours, disorder, rate_hz):
    path = tmp_path_factory.mktemp("any") / "a.edf"
    write_night(path, NightSettings(seed=seed, hours=hours, disorder=disorder, rate_hz=rate_hz))
    written = read(path)
    assert written.edf.duration == 30 * len(written.stages) == pytest.approx(hours * 3600, abs=15.01)
    assert all(float(row["onset_s"]) + float(row["duration_s"]) < written.edf.duration + 0.02 for row in written.rows)


def test_the_seed_alone_decides_the_eeg(night):
    def eeg(**options):
        return night(hours=0.1, **options).edf.signals[0].data

    assert np.array_equal(eeg(seed=1), eeg(seed=1, montage="eeg"))
    assert not np.allclose(eeg(seed=1), eeg(seed=2))
    assert night(hours=0.1, seed=1, montage="eeg").edf.labels == ("EEG C4-M1", "EEG F4-M1")


def test_the_signal_is_never_all_in_memory(tmp_path):
    tracemalloc.start()
    write_night(tmp_path / "a.edf", NightSettings(hours=1.5))
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < (tmp_path / "a.edf").stat().st_size


@pytest.mark.parametrize(("mains_hz", "other_hz"), [(50, 60), (60, 50)])
def test_hum(night, mains_hz, other_hz):
    eeg = night(hours=0.1, mains_hz=mains_hz).edf.signals[0].data
    at_mains, at_other = (band_power(eeg, 128, (hz - 0.05, hz + 0.05)) for hz in (mains_hz, other_hz))
    assert at_mains > 20 * at_other


@pytest.mark.parametrize(
    ("label", "band_hz", "falling"),
    [
        ("EEG C4-M1", (0.5, 4), "N3 N2 REM"),
        ("EEG C4-M1", (8, 12), "W N1"),
        ("EEG C4-M1", (12, 16), "N2 REM"),
        ("EEG C4-M1", (16, 30), "W N1 N3"),
        ("EMG Chin", (20, 45), "W N2 REM"),
    ],
)
def test_stages_differ_as_in_real_sleep(night, label, band_hz, falling):
    powers = np.array([night().power(label, band_hz, stage) for stage in falling.split()])
    assert (powers[:-1] > 1.5 * powers[1:]).all()


def test_the_eye_leads_are_out_of_phase_in_rem_and_in_phase_in_n3(night):
    left, right = (each.data.reshape(-1, 30 * 128) for each in night().edf.signals[2:4])
    in_rem, in_n3 = (np.corrcoef(left[e].ravel(), right[e].ravel())[0, 1] for e in night().stages == [["REM"], ["N3"]])
    assert in_rem < -0.5 < 0.5 < in_n3


@pytest.mark.parametrize(
    ("name", "band_hz"),
    [("spindle", (11, 16)), ("arousal", (16, 30)), ("k_complex", (0.5, 3)), ("slow_wave", (0.5, 3))],
)
def test_eeg_events_are_where_the_truth_says(night, name, band_hz):
    events = night().events(name)[:100]
    during, before = (
        np.median([band_power(night().piece(label, onset_s - back_s, d), 128, band_hz) for onset_s, d, label in events])
        for back_s in (0, 20)
    )
    assert during > 2 * before


def test_breathing_events_meet_their_rules(night):
    sdb = night("sdb")

    def share_left(label, onset_s, duration_s):
        usual = np.median(np.ptp(sdb.piece(label, onset_s - 120, 120).reshape(24, -1), axis=1).clip(0.5))
        return np.ptp(sdb.piece(label, onset_s + 1, duration_s - 2)) / usual

    assert np.median([share_left("Airflow", *event[:2]) for event in sdb.events("apnea")]) < 0.2
    assert 0.3 < np.median([share_left("Airflow", *event[:2]) for event in sdb.events("hypopnea")]) < 0.8
    assert min(share_left("Abdomen", *event[:2]) for event in sdb.events("apnea", "obstructive")) > 0.5
    assert max(share_left("Abdomen", *event[:2]) for event in sdb.events("apnea", "central")) < 0.3
    falls = [np.ptp(sdb.piece("SpO2", onset_s, duration_s)) for onset_s, duration_s, _ in sdb.events("desaturation")]
    assert min(falls) > 2.99
    assert len(sdb.events("apnea") + sdb.events("hypopnea")) / 2 > 15 > 5 > len(night().events("hypopnea")) / 2


def test_leg_movements_are_strong_and_periodic(night):
    plm = night("plm", hours=1)
    movements = plm.events("leg_movement", "periodic")
    assert len(movements) > 30
    assert 15 < np.median(np.diff([onset_s for onset_s, _, _ in movements])) < 45
    assert min(np.abs(plm.piece(leg, onset_s, duration_s)).mean() for onset_s, duration_s, leg in movements) > 8
    assert not night().events("leg_movement", "periodic")


def test_rbd_has_chin_activity_in_rem(night):
    assert night("rbd").power("EMG Chin", (20, 45), "REM") > 20 * night().power("EMG Chin", (20, 45), "REM")


def test_nfle_has_frontal_discharges(night):
    nfle = night("nfle", hours=1, montage="eeg")
    theta = [
        band_power(nfle.piece("EEG F4-M1", *event[:2]), 128, (4, 8)) for event in nfle.events("arousal", "paroxysmal")
    ]
    assert min(theta) > 3 * nfle.power("EEG F4-M1", (4, 8), "N2")

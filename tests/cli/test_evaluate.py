import json

import numpy as np
import pytest

from support.commands import refusal, somnoscope
from support.edf_files import Signal, write_edf
from support.stagers import write_simulated, write_tables


def test_tables_give_every_figure_pooled_and_for_each_night(tmp_path):
    folder = write_tables(tmp_path / "tables", 2)
    report = json.loads(somnoscope("evaluate", folder, "--json", "--plot", tmp_path / "plot.png").stdout)
    assert [night["name"] for night in report["nights"]] == ["night0.npz", "night1.npz"]
    for figures in (report, *report["nights"]):
        assert all(0 < figures[key] <= 1 for key in ("accuracy", "kappa", "macro_f1", "calibration_error"))
        assert list(figures["f1"]) == report["classes"] and figures["changes_per_hour"] > 0
        assert sum(map(sum, figures["confusion"])) == figures["count"]
    differences = [night["sleep"]["w_min"] - night["true_sleep"]["w_min"] for night in report["nights"]]
    assert report["sleep_errors"]["w_min"]["bias"] == sum(differences) / 2
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_simulated_recordings_in_pieces_lose_no_epoch_and_are_marked(tmp_path):
    lines = somnoscope("evaluate", write_simulated(tmp_path, [1], hours=0.2), "--pieces", 5).stdout.splitlines()
    assert lines[2].split()[:2] == ["pooled", "24"]
    assert [line.split()[-2] for line in lines[4:10]] == ["?", "0", "0", "0", "0", "0"]
    assert "typical error" in lines[11] and lines[14].startswith("total_sleep_min")
    assert "simulated" in lines[-1]


@pytest.mark.parametrize(("flags", "cause"), [([], "holds no EDF"), (["--plot", "plot.doc"], "cannot draw into")])
def test_a_mistake_gives_one_line(tmp_path, flags, cause):
    assert cause in refusal("evaluate", tmp_path, *flags)


def sleep_by_score(recording, out, *flags):
    somnoscope("score", recording, "--out", out, *flags)
    (summary,) = out.glob("*/summary.json")
    return json.loads(summary.read_text())["sleep"]


def test_a_nights_statistics_are_those_of_score(tmp_path):
    folder = write_simulated(tmp_path / "nights", [1], hours=0.6, disorder="narcolepsy")
    (night,) = json.loads(somnoscope("evaluate", folder, "--json").stdout)["nights"]
    assert night["sleep"]["rem_latency_min"] is not None
    assert night["sleep"] == sleep_by_score(folder / "sleeper1.edf", tmp_path / "staged")
    assert night["true_sleep"] == sleep_by_score(folder / "sleeper1.hypnogram.csv", tmp_path / "given")


@pytest.mark.slow
def test_score_is_not_misled_by_a_doubtful_epoch_in_the_warm_up_of_a_real_night(real_data, tmp_path):
    (night,) = json.loads(somnoscope("evaluate", real_data / "nights", "--json").stdout)["nights"]
    sleep = sleep_by_score(real_data / "nights" / "ucddb018.edf", tmp_path)
    assert sleep["sleep_latency_min"] == pytest.approx(97, abs=20)
    assert sleep == night["sleep"]


def test_events_are_compared_without_a_hypnogram_or_an_eeg(tmp_path):
    spo2 = np.full(1800, 96.0)
    for onset in (300, 600, 900):
        spo2[onset : onset + 40] = 91 + np.abs(np.linspace(-5, 5, 40))
    write_edf(tmp_path / "night.edf", [Signal("SpO2", spo2, 1, "%", limit=100)])
    rows = ["onset_s,duration_s,event", *(f"{onset},20,desaturation" for onset in (300, 600, 1200, 1500)), "9,12,apnea"]
    (tmp_path / "night.events.csv").write_text("\n".join(rows))
    text = somnoscope("evaluate", tmp_path, "--plot", tmp_path / "plot.svg").stdout
    lines = [line.split() for line in text.splitlines()]
    assert lines[1] == ["desaturation", "1", "4", "3", "2", "0.667", "0.500", "0.571"]
    assert lines[4][:2] == ["odi3_recording", "-2.0"]
    assert "Not compared (no usable airflow, 1 night): apnea." in text
    assert "not compared" in (tmp_path / "plot.svg").read_text()


@pytest.mark.slow
def test_the_true_events_of_a_simulated_night_give_indices_close_to_those_of_score(tmp_path):
    folder = write_simulated(tmp_path / "nights", [1], hours=1, disorder="sdb", montage="full")
    report = json.loads(somnoscope("evaluate", folder, "--json", "--plot", tmp_path / "plot.png").stdout)
    (night,) = report["scored_events"]["nights"]
    somnoscope("score", folder / "sleeper1.edf", "--out", tmp_path / "out")
    indices = json.loads((tmp_path / "out" / "sleeper1" / "summary.json").read_text())["indices"]
    assert {name: pair["ours"] for name, pair in night["indices"].items()}.items() <= indices.items()
    for name in ("ahi", "odi3", "arousal_index"):
        assert night["indices"][name]["ours"] == pytest.approx(night["indices"][name]["given"], rel=0.3)

import json

import pytest

from support.commands import refusal, somnoscope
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

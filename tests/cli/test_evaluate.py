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

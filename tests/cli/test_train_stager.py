import csv
import json

import pytest
from sklearn.metrics import cohen_kappa_score

from support.commands import refusal, somnoscope
from support.redis_servers import free_port
from support.stagers import write_simulated


def stages_in(path):
    return [row["stage"] for row in csv.DictReader(path.read_text().splitlines())]


@pytest.mark.slow
def test_a_model_trained_on_simulated_nights_beats_chance_in_monitor(tmp_path):
    data, unseen = (
        write_simulated(tmp_path / "data", range(4), hours=3),
        write_simulated(tmp_path / "new", [9], hours=2),
    )
    model = tmp_path / "ours"
    assert "simulated" in somnoscope("train", "stager", data, "--out", model, "--members", 2).stdout
    live = ["--speed", 600, "--exit-at-end", "--no-browser", "--port", free_port(), "--out", tmp_path / "nights"]
    somnoscope("monitor", unseen / "sleeper9.edf", "--model", model, *live)
    (night,) = (tmp_path / "nights").glob("*/*/hypnogram.csv")
    assert '"ours"' in json.dumps(json.loads(night.with_name("summary.json").read_bytes()))
    assert cohen_kappa_score(stages_in(night), stages_in(unseen / "sleeper9.hypnogram.csv")) > 0.5


def test_fine_tuning_cannot_change_the_design(tmp_path):
    assert "--from keeps" in refusal(
        "train", "stager", tmp_path, "--out", tmp_path / "out", "--from", "stager", "--emg"
    )
    assert not (tmp_path / "out").exists()

import json

import pytest
from click.testing import CliRunner

from somnoscope import InputError
from somnoscope.cli.main import somnoscope as cli
from somnoscope.core.summary import DISORDERS
from support.commands import refusal, somnoscope
from support.sleepers import hypnogram_in, simulated, table

REFUSED = {
    "generator_2s_records.bdf": "no EEG",
    "control_char_header.edf": "no EEG",
    "latin1_degree_unit.edf": "no EEG",
    "test_uneven_samp.edf": "no EEG",
    "uneven_bad_date.edf": "no EEG",
    "test_reduced.edf": "sockets",
    "header_only_invalid_date.edf": "no data records",
    "resmed_minus1_records.edf": "no data records",
}


def test_a_nights_folder_and_a_second_one_beside_it(tmp_path):
    somnoscope("score", simulated(), simulated(), "--out", tmp_path)
    assert len(hypnogram_in(tmp_path / "night")) == 30
    assert hypnogram_in(tmp_path / "night-2") == hypnogram_in(tmp_path / "night")
    summary = json.loads((tmp_path / "night" / "summary.json").read_text())
    assert (summary["format_version"], summary["simulated"], tuple(summary["disorders"])) == (1, True, DISORDERS)
    assert {card["score"] for card in summary["disorders"].values()} == {None}  # too little sleep
    assert [model["name"] for model in summary["models"]] == ["stager", "disorders"]


def test_a_hypnogram_alone(tmp_path):
    stages = ["W"] * 20 + ["N2"] * 300 + ["REM"] * 40
    (tmp_path / "given.csv").write_text("onset_s,stage\n" + "".join(f"{30 * at},{s}\n" for at, s in enumerate(stages)))
    somnoscope("score", tmp_path / "given.csv", "--out", tmp_path)
    assert hypnogram_in(tmp_path / "given") == stages
    summary = json.loads((tmp_path / "given" / "summary.json").read_text())
    assert (summary["sleep"]["sleep_latency_min"], summary["sleep"]["rem_latency_min"]) == (10, 150)
    assert all(0 <= card["score"] <= 1 for card in summary["disorders"].values())


def test_every_file_of_the_zoo_is_scored_or_refused_with_the_true_reason(real_data, tmp_path):
    for name in (row["file"] for row in table(real_data / "edf-zoo" / "index.csv")):
        path = real_data / "edf-zoo" / name
        arguments = ["score", str(path), "--out", str(tmp_path)]
        if name in REFUSED:
            with pytest.raises(InputError, match=REFUSED[name]):
                CliRunner().invoke(cli, arguments, catch_exceptions=False)
            continue
        assert CliRunner().invoke(cli, arguments, catch_exceptions=False).exit_code == 0
        duration_s = json.loads(CliRunner().invoke(cli, ["info", str(path), "--json"]).stdout)["duration_s"]
        assert len(hypnogram_in(tmp_path / path.stem)) == (duration_s // 30 if duration_s else 2880), name


def test_each_age_goes_with_its_night_and_a_child_gets_no_verdict(tmp_path):
    paths = [tmp_path / "child.txt", tmp_path / "adult.txt"]
    for path in paths:
        path.write_text("W\n" * 20 + "N2\n" * 800)
    assert "--age is given 1 times for 2" in refusal("score", *paths, "--out", tmp_path, "--age", 7)
    assert "out of range" in refusal("score", paths[0], "--out", tmp_path, "--age", "nan")
    done = somnoscope("score", *paths, "--out", tmp_path, "--age", 7, "--age", 70)
    child, adult = (json.loads((tmp_path / path.stem / "summary.json").read_text()) for path in paths)
    assert "child: The sleeper is under 18" in done.stderr and child["disorders"]["insomnia"]["level"] == "not assessed"
    assert adult["disorders"]["insomnia"]["level"] == "no sign" and adult["healthy"]["ages"] == "65 and over"

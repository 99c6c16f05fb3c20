"""Each recipe, small, on simulated data in its real layout: it learns, and it answers live as it does offline."""

import socket

import numpy as np
import pytest

from somnoscope import Recording
from somnoscope.formats.night.folder import NightFolder, find_nights
from somnoscope.models.folder import read_card
from support.commands import somnoscope
from support.edf_files import Signal, write_edf
from support.sleepers import table

pytestmark = pytest.mark.slow

SMALL = {
    "lstm-fusion": ("sleep_edf", "--units 16 --runs 3 --epochs 10 --split segments"),
    "rodent-lstm": ("mice", "--rate 100 --units 24 24 24 --epochs 10"),
    "hierarchical-crnn": ("cap", "--rate 64 --units 24 --epochs 12"),
    "ftc2": ("sleep_edf", "--ceemdan-trials 0 --units 8 --epochs 6"),
    "morlet-bigru": ("cap", "--units 16 --trees 20 --epochs 4"),
}


@pytest.fixture(scope="module")
def trained(request, train, tmp_path_factory):
    root = tmp_path_factory.mktemp("models")

    def folder_of(recipe):
        if not (root / recipe / "card.json").exists():
            data, flags = SMALL[recipe]
            print(train(recipe, request.getfixturevalue(data), root / recipe, flags))
        return root / recipe

    return folder_of


@pytest.mark.parametrize(
    ("recipe", "inside", "n_classes"),
    [
        ("lstm-fusion", "", 2),
        ("rodent-lstm", "", 3),
        ("hierarchical-crnn", "", 6),
        ("hierarchical-crnn", "cap-phase", 2),
        ("ftc2", "", 5),
        ("morlet-bigru", "", 7),
    ],
)
def test_it_is_clearly_above_chance_on_unseen_people(trained, recipe, inside, n_classes):
    card = read_card(trained(recipe) / inside)
    figures = card.metrics["persons"]["windows"]
    assert len(card.classes) == n_classes
    assert figures["count"] >= 60 and figures["kappa"] > 0.5
    assert card.training["simulated"] and not card.training["credit"]
    assert not list((trained(recipe) / inside).glob("*.partial"))


def live_and_offline(recording, models, out):
    """Two beds share the live forward passes, so that a batch has its chance to change an answer."""
    flags = [f"--model={model}" for model in models]
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    somnoscope("score", recording, "--out", out / "offline", *flags)
    live_flags = ["--port", port, "--no-browser", "--exit-at-end", "--speed", 600]
    somnoscope("monitor", recording, recording, "--out", out / "live", *live_flags, *flags)
    (offline,), lives = find_nights(out / "offline"), find_nights(out / "live")
    assert len(lives) == 2
    for live in lives:
        for path in [offline / "hypnogram.csv", *offline.glob("models/*.csv")]:
            expected, rows = table(path), table(live / path.relative_to(offline))
            assert len(rows) == len(expected) >= 5, path.name
            for row, wanted in zip(rows, expected, strict=True):
                for key, value in wanted.items():
                    assert row[key] == value or float(row[key]) == pytest.approx(float(value), abs=1e-4), path.name
    return lives[0]


def test_the_human_models_share_a_bed_and_answer_live_as_offline(trained, sleep_edf, tmp_path):
    source = Recording(next(sleep_edf.glob("*/ST*-PSG.edf")))
    rows = zip(source.channels, source.read(1500, 1800)[0].samples, strict=True)
    recording = write_edf(tmp_path / "bed.edf", [Signal(channel.label, samples, 100) for channel, samples in rows])
    models = [trained(name) for name in ("ftc2", "lstm-fusion", "hierarchical-crnn", "morlet-bigru")]
    night = live_and_offline(recording, [*models, trained("hierarchical-crnn") / "cap-phase"], tmp_path)
    folder = NightFolder(night)
    assert folder.header.stager == "ftc2" and len(list(night.glob("models/*.csv"))) == 4
    verdicts = folder.summary().verdicts
    assert set(verdicts) == {"lstm-fusion", "hierarchical-crnn", "morlet-bigru"}
    assert verdicts["lstm-fusion"].label == "patient"
    assert "morlet-bigru" in (night / "report.html").read_text(encoding="utf-8")


def test_a_rodent_bed_has_three_stages_and_answers_live_as_offline(trained, mice, tmp_path):
    night = live_and_offline(next(mice.glob("sub-001/eeg/*.edf")), [trained("rodent-lstm")], tmp_path)
    rows, summary = table(night / "hypnogram.csv"), NightFolder(night).summary()
    assert {row["stage"] for row in rows} - {"?"} == {"W", "NREM", "REM"}
    assert set(np.diff([float(row["onset_s"]) for row in rows])) == {4}
    assert not summary.indices and not summary.disorders
    assert (night / "recording.edf").exists()


def test_ftc2_with_ceemdan_answers_live_as_offline(train, sleep_edf, tmp_path):
    train("ftc2", sleep_edf, tmp_path / "model", "--ceemdan-trials 1 --units 2 --epochs 0.5 --max-windows 4")
    samples = Recording(next(sleep_edf.glob("*/SC*-PSG.edf"))).read(1500, 1650)[0].samples[0]
    live_and_offline(
        write_edf(tmp_path / "bed.edf", [Signal("EEG Fpz-Cz", samples, 100)]), [tmp_path / "model"], tmp_path
    )

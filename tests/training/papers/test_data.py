"""What the recipes read, what they refuse, and what they print."""

import numpy as np
import pytest

from somnoscope import InputError, load_model
from somnoscope.models.folder import read_card
from somnoscope.models.papers.fusion_features import TABLE_GROUPS
from somnoscope.training.papers.feature_tables import read_feature_table
from somnoscope.training.papers.hierarchical_crnn import CrnnRecipe
from somnoscope.training.papers.nights import classes_of, diagnosed, nights_at
from support.edf_files import Signal, write_edf
from support.paper_data import write_cap, write_mice
from support.sleepers import eeg

TINY_CRNN = "--rate 64 --units 2 --epochs 0.1"


@pytest.fixture(scope="module")
def two_groups(tmp_path_factory):
    return write_cap(tmp_path_factory.mktemp("cap"), groups=["n", "ins"], n_people=2, minutes=3)


def write_tables(folder, *, n_people):
    """Each person has features of their own, which say nothing about the group."""
    for person in range(n_people):
        random = np.random.default_rng(person)
        groups = {
            name: random.normal(size=size) + random.normal(size=(60, size)) / 9 for name, size in TABLE_GROUPS.items()
        }
        stages = np.repeat([0, 2, 0, 4, 0], [7, 20, 5, 25, 3])
        np.savez(folder / f"{'ST7' if person % 2 else 'SC4'}{person:02}1.npz", stage=stages, **groups)
    return folder


@pytest.mark.slow
def test_the_papers_split_shows_a_leak_that_the_split_by_person_does_not(train, tmp_path):
    flags = "--layers 1 --units 32 --runs 1 --epochs 60 --split segments"
    printed = train("lstm-fusion", write_tables(tmp_path, n_people=24), tmp_path / "model", flags)
    card = load_model(tmp_path / "model", device="cpu").card
    by_person, by_segment = (card.metrics[split]["windows"]["accuracy"] for split in ("persons", "segments"))
    assert by_person < 0.75 and by_segment > 0.95
    assert "On unseen people" in printed and "On segments of seen people" in printed
    assert (card.window_s, len(card.inputs), card.training["data"]) == (30, 1, "24 nights of 24 people, 1200 windows")


def test_a_table_gives_its_sleep_period_or_is_refused(tmp_path):
    features, stages = read_feature_table(next(write_tables(tmp_path, n_people=1).iterdir()))
    assert features.shape == (50, 19) and (stages[0], stages[22], stages[-1]) == ("N2", "W", "REM")
    np.savez(tmp_path / "other.npz", stage=[1])
    with pytest.raises(InputError, match="is no feature table"):
        read_feature_table(tmp_path / "other.npz")


def test_diagnoses_come_from_the_names_in_sleep_edf_and_cap(tmp_path):
    names = ["SC4001E0-PSG", "SC4002E0-PSG", "ST7011J0-PSG", "n12", "narco2", "nfle40", "notes1"]
    nights = diagnosed(nights_at([tmp_path / f"{name}.edf" for name in names], tmp_path), tmp_path, str)
    assert [night.diagnosis for night in nights] == ["healthy", "healthy", "patient", "healthy", "narcolepsy", "nfle"]
    assert nights[0].person == nights[1].person
    assert classes_of(nights) == ["healthy", "narcolepsy", "nfle", "patient"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,group\na.edf,x", "header line file,label"),
        ("file,label\na.edf,healthy\nb.edf,Healthy", "all healthy"),
        ("file,label\na.edf,healthy\nb.edf,=cmd()", "has the label"),
    ],
)
def test_a_bad_table_of_labels_is_refused(tmp_path, text, message):
    (tmp_path / "labels.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        diagnosed(nights_at([tmp_path / "a.edf", tmp_path / "b.edf"], tmp_path), tmp_path, str)


@pytest.mark.parametrize(("phase", "by_phase"), [("both", [44, 4, 4, 8]), ("A", [0, 4, 4, 8]), ("B", [44, 0, 0, 0])])
def test_cap_gives_the_nrem_windows_of_the_chosen_phase(two_groups, phase, by_phase):
    recipe = CrnnRecipe(epochs=1, phase=phase, rate_hz=512, native_rate=False, units=2)
    nights = recipe.nights(two_groups)
    examples = list(recipe.examples(nights[0], recipe.card(nights)))
    assert np.bincount([example.phase for example in examples], minlength=4).tolist() == by_phase
    assert examples[0].inputs.shape == (1, 1024)


def test_a_plain_folder_needs_only_recordings_and_labels(train, tmp_path):
    folder = tmp_path
    for number in range(4):
        asleep = [Signal(label, eeg(label)[-180 * 128 :], 128) for label in ("EEG C4-M1", "EOG E1-M2")]
        write_edf(folder / f"{number}.edf", asleep)
    (folder / "labels.csv").write_text(
        "file,label\n0.edf,healthy\n1.edf,healthy\n2.edf,Ménière\n3.edf,Ménière\n", "utf-16"
    )
    printed = train("morlet-bigru", folder, tmp_path / "my model", "--units 2 --trees 2 --epochs 0.1 --max-windows 2")
    card = read_card(tmp_path / "my model")
    assert (card.name, card.classes) == ("my-model", ["healthy", "ménière"])
    assert "the shipped stager finds its sleep" in printed and card.metrics["persons"]["windows"]["count"] <= 4


def test_a_pair_of_stages_from_one_electrode(train, tmp_path):
    mice = write_mice(tmp_path / "mice", n_mice=2, minutes=2)
    train("rodent-lstm", mice, tmp_path / "model", "--stages W,REM --electrodes 1 --units 2 2 2 --epochs 0.01")
    card = read_card(tmp_path / "model")
    assert (card.task, card.classes, card.window_s, len(card.inputs)) == ("window", ["W", "REM"], 4, 1)


def test_an_interrupted_run_resumes_to_the_same_weights(train, two_groups, tmp_path, monkeypatch):
    train("hierarchical-crnn", two_groups, tmp_path / "whole", TINY_CRNN)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(CrnnRecipe, "companion", lambda *_: 1 / 0)
        train("hierarchical-crnn", two_groups, tmp_path / "broken", TINY_CRNN)
    assert "resumed" in train("hierarchical-crnn", two_groups, tmp_path / "broken", TINY_CRNN)
    for inside in ("", "cap-phase"):
        assert read_card(tmp_path / "broken" / inside).version == read_card(tmp_path / "whole" / inside).version


def test_data_that_cannot_be_used_is_refused(train, two_groups, tmp_path):
    lone = write_cap(tmp_path / "lone", groups=["n", "ins"], n_people=1, minutes=2)
    for number, (recipe, folder, flags, message) in enumerate(
        [
            ("hierarchical-crnn", lone, TINY_CRNN, "add more people"),
            ("hierarchical-crnn", two_groups, "--native-rate", "leave out --native-rate"),
            ("lstm-fusion", two_groups, "", "needs 2 eeg"),
            ("morlet-bigru", tmp_path / "absent", "", "there is no folder"),
        ]
    ):
        with pytest.raises(InputError, match=message):
            train(recipe, folder, tmp_path / str(number), flags)

import numpy as np
import pytest

from somnoscope.core.channels import Role
from somnoscope.core.errors import InputError
from somnoscope.models.folder import load_model, read_card, read_weights
from somnoscope.processor.setup import Setup
from somnoscope.training.evaluate_folder import evaluate
from somnoscope.training.run import Run
from somnoscope.training.stager import recipe
from somnoscope.training.stager.recipe import Effort, train_stager
from somnoscope.training.stager.sources import Reading, Recordings
from somnoscope.training.stager.staging import stage_nights
from support.stagers import table, write_simulated, write_tables

BRIEF = Effort(n_members=2, steps=40)


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    return write_tables(tmp_path_factory.mktemp("tables"), 4)


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    return write_simulated(tmp_path_factory.mktemp("recordings"), [1, 2], hours=0.7)


def test_it_learns_from_tables_and_says_so_on_the_card(tables, tmp_path):
    card = train_stager(tables, tmp_path / "my lab", Reading(), BRIEF)
    assert card == load_model(tmp_path / "my lab").card
    assert (card.name, card.training["data"], card.training["credit"]) == (
        "my-lab",
        "4 nights of 4 people, 600 epochs",
        "",
    )
    assert card.metrics["all_leads"]["count"] == 600
    assert min(card.metrics[leads]["kappa"] for leads in ("all_leads", "first_eeg", "second_eeg")) > 0.7
    assert card.metrics["first_eeg"]["sleep_errors"]["total_sleep_min"]["nights"] == 4
    assert "total_sleep_min" in card.used().typical_errors


def test_the_figures_come_from_people_that_the_networks_never_saw(tmp_path):
    """Two people whose stages mean the opposite, with two nights each: a leak would get half of it right."""
    for seed in range(4):
        fields = table(seed, subject=f"person{seed % 2}")
        np.savez(tmp_path / f"{seed}.npz", **fields | {"stage": (fields["stage"] + seed % 2) % 5})
    assert train_stager(tmp_path, tmp_path / "out", Reading(), BRIEF).metrics["all_leads"]["accuracy"] < 0.2


def test_an_interrupted_run_goes_on_to_the_same_model(tables, tmp_path, monkeypatch, capsys):
    effort = Effort(n_members=2, steps=5)
    whole = train_stager(tables, tmp_path / "whole", Reading(), effort)

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(recipe, "cross_validate", interrupt)
        train_stager(tables, tmp_path / "broken", Reading(), effort)
    assert train_stager(tables, tmp_path / "broken", Reading(), effort).version == whole.version
    assert "LSTM 1 of 2: resumed after step 5" in capsys.readouterr().err


def test_fine_tuning_starts_from_the_shipped_weights_and_keeps_their_credit(tables, tmp_path):
    card = train_stager(tables, tmp_path, Reading(), Effort("stager", steps=2))
    # Each LSTM keeps its place, or a fold of the same people would be staged by one that had seen it.
    tuned, shipped = (read_weights(name)["head.weight"] for name in (tmp_path, "stager"))
    assert 0 < np.abs(tuned - shipped).max() < 0.01
    assert card.training["fine_tuned_from"]["training"] == read_card("stager").training


def test_training_reads_recordings_exactly_as_the_engine_does(recordings, tmp_path):
    stager = load_model("stager")
    replayed = stage_nights(stager, Recordings(recordings, Reading()).nights(stager.card, Run(tmp_path, None)))
    for ours, engines in zip(replayed, evaluate(recordings, stager, Setup()).nights, strict=True):
        np.testing.assert_array_equal(ours.truth, engines.truth)
        np.testing.assert_allclose(ours.probabilities, engines.probabilities, atol=1e-5)


def test_the_model_has_only_the_inputs_that_the_data_had(recordings):
    assert [wanted.role for wanted in Recordings(recordings, Reading()).new_card().inputs] == [Role.EEG, Role.EEG]
    with pytest.raises(InputError, match="--emg needs"):
        Recordings(recordings, Reading(emg=True)).new_card()


def test_richer_input_with_other_epochs_and_stages_runs_in_the_engine(tmp_path):
    folder = write_simulated(tmp_path / "data", [3, 4], hours=0.7, montage="full")
    card = train_stager(folder, tmp_path / "out", Reading(n_stages=3, epoch_s=5, spectrum=True, emg=True), BRIEF)
    assert (card.classes, card.window_s, card.inputs[-1].role) == (["W", "NREM", "REM"], 5, Role.CHIN)
    assert len(card.features["bands_hz"]["eeg"]) == 30 and card.training["simulated"]
    figures = evaluate(folder / "sleeper3.edf", load_model(tmp_path / "out"), Setup()).figures()
    assert figures["count"] == 504 and figures["kappa"] > 0.5


def test_data_without_sleep_is_refused(tmp_path):
    for seed in range(2):
        np.savez(tmp_path / f"{seed}.npz", **table(seed) | {"stage": np.zeros(150, int)})
    with pytest.raises(InputError, match="no epoch with a good EEG is scored N1, N2, N3"):
        train_stager(tmp_path, tmp_path / "out", Reading(), BRIEF)

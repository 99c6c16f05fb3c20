import pytest

from somnoscope.core.channels import Role
from somnoscope.core.montage import Montage
from somnoscope.models.folder import load_model
from somnoscope.processor.setup import Setup
from somnoscope.training.evaluate_folder import evaluate
from somnoscope.training.evaluation_sleep import sleep_errors
from support.stagers import write_simulated, write_tables


def nights_of(folder, eeg=None, **options):
    montage = Montage({Role.EEG: [eeg], Role.EOG: ["none"]}) if eeg else Montage()
    return evaluate(folder, load_model("stager"), Setup(montage=montage), **options).report()["nights"]


def has_sleep_onset_rem(sleep):
    return sleep["rem_latency_min"] is not None and sleep["rem_latency_min"] <= 15


def test_errors_are_over_the_nights_with_both_figures_and_the_others_are_counted():
    pairs = [(11, 10), (8, 10), (40, 10), (5, None), (None, 5), (None, 7), (None, None)]
    errors = sleep_errors([({"a": ours, "b": None}, {"a": given, "b": 1}) for ours, given in pairs])
    assert errors["a"] == {
        "bias": 9.6667,
        "typical_error": 2,
        "error_90": 30,
        "nights": 3,
        "only_stager": 1,
        "only_given": 2,
        "neither": 1,
    }
    assert (errors["b"]["bias"], errors["b"]["typical_error"], errors["b"]["only_given"]) == (None, None, 7)


def test_tables_and_recordings_carry_the_warm_up(tmp_path):
    for folder in (write_tables(tmp_path / "tables", 2), write_simulated(tmp_path / "edf", [1], hours=0.2)):
        night = evaluate(folder, load_model("stager"), Setup()).nights[-1]
        assert night.answers.warming_up.nonzero()[0].tolist() == list(range(10))


def test_against_three_stages_the_stagers_statistics_keep_its_five(tmp_path):
    write_simulated(tmp_path, [1], hours=0.5)
    (in_five,) = nights_of(tmp_path)
    path = tmp_path / "sleeper1.hypnogram.csv"
    path.write_text(path.read_text().replace("N1", "NREM").replace("N2", "NREM").replace("N3", "NREM"))
    report = evaluate(tmp_path, load_model("stager"), Setup()).report()
    assert report["nights"][0]["sleep"] == in_five["sleep"]
    assert report["nights"][0]["true_sleep"]["nrem_min"] > 0
    assert "rem_min" in report["sleep_errors"]
    assert not {"n2_min", "nrem_min", "stage_changes_per_h"} & set(report["sleep_errors"])


@pytest.mark.slow
@pytest.mark.parametrize("eeg", ["Fpz-Cz", "Pz-Oz"])
def test_one_lead_seldom_invents_sleep_onset_rem(real_data, eeg):
    """The shipped stager was trained on these nights; `benchmarks/sleep_onset.py` stages them out of fold."""
    nights = nights_of(real_data / "sleep-edf", eeg)
    false = [
        night for night in nights if has_sleep_onset_rem(night["sleep"]) > has_sleep_onset_rem(night["true_sleep"])
    ]
    print(f"{eeg}: {len(false)} of {len(nights)}")
    assert len(false) < 0.05 * len(nights)
    assert sum(night["sleep"]["rem_latency_min"] is None for night in nights) < 0.05 * len(nights)


@pytest.mark.slow
def test_the_sleep_latency_of_another_labs_night_is_near_the_experts(real_data):
    (night,) = nights_of(real_data / "nights")
    assert night["true_sleep"]["sleep_latency_min"] == 97
    assert night["sleep"]["sleep_latency_min"] == pytest.approx(97, abs=20)


@pytest.mark.slow
def test_simulated_narcolepsy_is_still_found(tmp_path):
    write_simulated(tmp_path, [11, 12, 13], hours=0.75, disorder="narcolepsy", montage="full")
    for eeg in (None, "C4-M1"):
        assert [has_sleep_onset_rem(night["sleep"]) for night in nights_of(tmp_path, eeg)] == [True] * 3

"""Floors under the figures of docs/validation.md, through the scripts that make them and the real `score` command."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


def figures(script, *arguments):
    done = subprocess.run([sys.executable, BENCHMARKS / script, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def real(real_data):
    return figures("validity.py", real_data, "oximetry", "eeg", "cap", "cards")


@pytest.mark.parametrize(("night", "expert_ahi"), [("ucddb020", 15.0), ("ucddb024", 24.7)])
def test_the_odi_is_within_thirty_per_cent_of_the_experts_ahi(real, night, expert_ahi):
    found = real["oximetry"][night]
    assert found["expert_ahi"] == expert_ahi
    assert found["odi3"] == pytest.approx(expert_ahi, rel=0.3)
    assert found["f1"] > 0.5


@pytest.mark.slow
def test_most_apneas_that_a_cpap_machine_flagged_are_found_and_few_others(real_data):
    found = figures("validity.py", real_data, "cpap")["cpap"]
    assert found["given"] == 13
    assert found["matched"] >= 11
    assert found["others_per_h"] < 0.5


@pytest.mark.parametrize(
    ("event", "stage", "least", "most"),
    [("spindle", "N2", 2, 8), ("slow_wave", "N3", 8, 40), ("k_complex", "N2", 0.5, 3)],
)
def test_eeg_events_concentrate_in_their_stage_at_a_plausible_density(real, event, stage, least, most):
    per_min = real["eeg"]["per_min"][event]
    assert least < per_min[stage] < most
    assert all(per_min[stage] > 2 * per_min[other] for other in {"N1", "N2", "N3", "REM"} - {stage})


def test_depth_tracks_the_experts_stages(real):
    depth = real["eeg"]["depth"]
    assert depth["median"]["N1"] < depth["median"]["N2"] < depth["median"]["N3"]
    assert depth["spearman_w_to_n3"] > 0.6 and depth["auroc_n3_in_sleep"] > 0.9


def test_the_cap_rate_from_the_experts_phases_is_lowest_in_the_healthy(real):
    means = {group: rate["mean"] for group, rate in real["cap"].items()}
    assert len(means) == 7 and min(means, key=means.get) == "healthy" and 0.25 < means["healthy"] < 0.5


def test_the_insomnia_card_is_specific_and_no_other_fires_in_the_healthy(real):
    healthy = [real["cards"]["cap healthy"], real["cards"]["dod healthy"]]
    raised = sum(group.get("insomnia possible", 0) + group.get("insomnia present tonight", 0) for group in healthy)
    assert sum(group["people"] for group in healthy) == 41
    assert sum(group["any"] for group in healthy) == raised <= 8
    assert real["cards"]["cap insomnia"]["insomnia present tonight"] >= 6


@pytest.mark.slow
@pytest.mark.parametrize("sleeper", ["healthy", "insomnia", "narcolepsy", "plm", "rbd", "sdb"])
def test_a_simulated_disorder_is_present_on_its_own_card_and_health_on_none(sleeper):
    nights = figures("validity_simulated.py", "--sleepers", sleeper, "--seeds", 4, "--hours", 4)["nights"]
    assert [night["stages"] for night in nights] == ["true", "stager"]
    for night in nights:
        assert night["present"] == [] if sleeper == "healthy" else sleeper in night["present"]

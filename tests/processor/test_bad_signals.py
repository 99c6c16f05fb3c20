"""What goes wrong with signals and units in the field."""

from functools import cache

import numpy as np
import pytest

from somnoscope import Estimate, Event, Recording
from somnoscope.core.channels import Role
from somnoscope.core.records import Alarm, Notice, Window
from somnoscope.processor.offline import engine_for, results_of
from somnoscope.processor.setup import Setup
from support.edf_files import Signal, write_edf
from support.sleepers import agreement, eeg, of_kind, score, stager, stages

RATE = 128
TIME_S = np.arange(len(eeg())) / RATE
FAULT = slice(1200 * RATE, 1500 * RATE)  # epochs 40 to 49


@cache
def clean():
    return score(eeg())


def events(results, **fields):
    return [(each.event, round(each.onset_s, 1)) for each in of_kind(results, Event, status="confirmed", **fields)]


def score_file(path):
    recording = Recording(path)
    engine = engine_for(recording, Setup([stager()]))
    return [result for results in results_of(recording, engine) for result in results], engine.summary()


def test_the_clean_night_is_worth_comparing_with():
    assert {"W", "N2"} <= set(stages(clean())) and "?" not in stages(clean())
    assert events(clean(), event="spindle") and events(clean(), event="slow_wave")
    assert not of_kind(clean(), Alarm) and not of_kind(clean(), Notice)


@pytest.mark.parametrize(("unit", "factor"), [("V", 1e-6), ("mV", 1e-3), ("µV", 1), ("UV", 1)])
def test_any_unit_gives_the_same_stages_and_events(unit, factor):
    results = score(eeg() * factor, unit=unit)
    assert (stages(results), events(results)) == (stages(clean()), events(clean()))


@pytest.mark.parametrize(("unit", "factor"), [("", 1), ("", 1e-6), ("uV", 1e-6), ("V", 1), ("mV", 1), ("uV", 1e-3)])
def test_a_blank_or_impossible_unit_turns_off_only_the_rules_in_microvolts(unit, factor):
    results = score(eeg() * factor, unit=unit)
    assert stages(results) == stages(clean())
    assert events(results, event="spindle") and not events(results, event="slow_wave")
    (notice,) = of_kind(results, Notice)
    assert "--unit" in notice.text


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_strong_hum_changes_no_stage(mains_hz):
    assert agreement(stages(score(eeg() + 2000 * np.sin(2 * np.pi * mains_hz * TIME_S))), stages(clean())) >= 0.98


@pytest.mark.parametrize(
    ("fault", "qualities"),
    [
        (lambda x, rng: 0 * x + 12, {"flat"}),
        (lambda x, rng: rng.normal(0, 0.05, len(x)), {"noisy", "flat"}),
        (lambda x, rng: x / 1000, {"flat"}),
        (lambda x, rng: np.clip(x * 50, -250, 250), {"clipped"}),
        (lambda x, rng: rng.normal(0, 40, len(x)), {"noisy"}),
        (lambda x, rng: rng.normal(0, 1, len(x)) + 900 * np.sin(100 * np.pi * TIME_S[FAULT]), {"noisy"}),
    ],
    ids=["flat", "shorted", "faint", "clipped", "unplugged", "only hum"],
)
def test_a_bad_lead_is_unscorable_raises_an_alarm_and_poisons_nothing(fault, qualities):
    samples = eeg()
    samples[FAULT] = fault(samples[FAULT], np.random.default_rng(0))
    results = score(samples)
    assert {window.quality["eeg 0"] for window in of_kind(results, Window)[121:150]} <= qualities
    assert stages(results)[:40] == stages(clean())[:40]
    assert set(stages(results)[40:50]) == {"?"}
    assert agreement(stages(results)[50:], stages(clean())[50:]) >= 0.9
    raised, cleared = of_kind(results, Alarm, alarm="poor_lead")
    assert (raised.active, cleared.active) == (True, False)
    assert 1200 < raised.time_s <= 1240 and 1500 < cleared.time_s <= 1540


@pytest.mark.parametrize("lost", [0, 1, 2])
def test_staging_goes_on_without_a_lost_channel_and_says_so(lost):
    rows, roles = np.array([eeg(), eeg("EEG F4-M1"), eeg("EOG E1-M2")]), (Role.EEG, Role.EEG, Role.EOG)
    whole = stages(score(rows, roles=roles))
    rows[lost, FAULT.start :] = 0
    results, label = score(rows, roles=roles), f"{roles[lost]} {lost}"
    assert "?" not in stages(results)
    assert agreement(stages(results), whole) >= 0.8
    assert f"without {label}" in of_kind(results, Notice)[0].text
    assert label not in of_kind(results, Estimate)[-1].leads


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 3e38])
def test_samples_that_are_not_finite_are_a_short_gap(value):
    samples = eeg()
    samples[1203 * RATE : 1204 * RATE] = value
    results = score(samples)
    (gap,) = of_kind(results, Event, event="gap", status="confirmed")
    assert (gap.onset_s, gap.duration_s) == (1203, 1)
    assert agreement(stages(results), stages(clean())) >= 0.98


@pytest.mark.parametrize("from_s", [0, 1203])
def test_an_offset_of_50_mv_has_no_lasting_effect(from_s):
    results = score(eeg() + 50_000 * (from_s <= TIME_S))
    assert agreement(stages(results)[42:], stages(clean())[42:]) >= (0.95 if from_s else 1)


def test_losing_12_samples_every_5_s_is_shown_and_staging_goes_on():
    samples = eeg(rate_hz=256)
    expected = stages(score(samples, rate_hz=256))
    samples.reshape(-1, 5 * 256)[:, 100:112] = np.nan
    results = score(samples, rate_hz=256)
    assert agreement(stages(results), expected) >= 0.9
    assert {window.lost_fraction for window in of_kind(results, Window)} == {round(24 / 2560, 4)}


def test_a_gap_in_a_file_is_not_sleep_and_moves_nothing(tmp_path):
    kept = (TIME_S < 1200) | (TIME_S >= 1290)
    path = write_edf(tmp_path / "parts.edf", [Signal("EEG", eeg()[kept], RATE)], onsets_s=TIME_S[kept][::RATE])
    results, summary = score_file(path)
    assert stages(results)[39:44] == [stages(clean())[39], "?", "?", "?", stages(results)[43]] != ["?"] * 5
    assert events(results, event="gap") == [("gap", 1200)]
    assert summary.sleep["unscored_min"] == 1.5
    later, expected = ({each for each in events(r, event="spindle") if each[1] > 1400} for r in (results, clean()))
    assert len(later & expected) >= 0.7 * len(expected) > 0


def test_slow_spo2_beside_fast_eeg_does_not_ring(tmp_path):
    spo2 = np.where(np.arange(600) % 120 < 60, 97.0, 85.0)
    signals = [Signal("EEG", eeg(rate_hz=100)[:60000], 100), Signal("SpO2", spo2, 1, "%", 100)]
    results, _ = score_file(write_edf(tmp_path / "mixed.edf", signals))
    assert {round(window.measures["spo2"], 1) for window in of_kind(results, Window)} == {97, 85}

import numpy as np
import pytest

from somnoscope.core.channels import Role
from support.analysis_beds import constant, detect, spo2


@pytest.mark.parametrize(("fall", "subtypes"), [(2.9, []), (3, ["3%"]), (3.9, ["3%"]), (4, ["4%"])])
def test_a_desaturation_is_a_fall_of_three_and_a_deep_one_of_four(fall, subtypes):
    assert [event.subtype for event in detect(spo2(200, (100, fall))).confirmed("desaturation")] == subtypes


@pytest.mark.parametrize("rate_hz", [0.25, 1, 3, 64, 487.5])
def test_it_runs_from_the_peak_to_the_nadir_at_any_rate(rate_hz):
    detected = detect(spo2(200, (100, 5), rate_hz=rate_hz))
    (event,) = detected.confirmed("desaturation")
    assert (event.onset_s, event.onset_s + event.duration_s) == pytest.approx((90, 100), abs=2)
    assert detected.total("spo2_s") == 200


@pytest.mark.parametrize(("between_s", "count"), [(115, 1), (125, 0)])
def test_the_baseline_is_the_peak_of_the_last_two_minutes(between_s, count):
    signal = spo2(400).set(50, between_s, 94).set(50 + between_s, 10, 93)
    assert len(detect(signal).confirmed("desaturation")) == count


@pytest.mark.parametrize(("low_s", "status"), [(115, "confirmed"), (125, "withdrawn")])
def test_a_fall_must_recover_within_two_minutes(low_s, status):
    assert len(detect(spo2(400).set(50, low_s, 91)).having("desaturation", status)) == 1


@pytest.mark.parametrize(("after", "status"), [(93.9, "withdrawn"), (94, "confirmed")])
def test_a_recovery_is_a_rise_of_three(after, status):
    assert len(detect(spo2(400).set(50, 10, 91).set(60, 340, after)).having("desaturation", status)) == 1


@pytest.mark.parametrize(("level", "seconds"), [(89.9, 30), (90, 0)])
def test_time_under_ninety(level, seconds):
    assert detect(spo2(100).set(20, 30, level)).total("under_90_s") == seconds


@pytest.mark.parametrize(("level", "read"), [(39, False), (40, True), (100.5, True), (101, False), (127, False)])
def test_only_plausible_readings_count(level, read):
    assert ("spo2" in detect(constant(Role.SPO2, level, 10)).measures[0]) == read


@pytest.mark.parametrize("rate_hz", [1, 64])
@pytest.mark.parametrize("no_reading", [0, 1, np.nan, np.inf])
def test_a_probe_that_reads_nothing_is_no_desaturation(no_reading, rate_hz):
    detected = detect(spo2(200, rate_hz=rate_hz).set(50.5, 60, no_reading))
    assert not detected.records
    assert detected.total("under_90_s") == 0 and detected.total("spo2_s") == pytest.approx(140, abs=2)


@pytest.mark.parametrize(("hole_s", "status"), [(5, "confirmed"), (6, "withdrawn")])
def test_a_fall_that_ends_in_no_reading_is_withdrawn(hole_s, status):
    assert len(detect(spo2(200, (100, 6)).set(101, hole_s, 0)).having("desaturation", status)) == 1


@pytest.mark.parametrize("ending", [96 - 25, 0, np.nan])
def test_a_very_deep_fall_counts_without_a_recovery(ending):
    signal = spo2(400).set(50, 25, np.linspace(96, 71, 25)).set(75, 325, ending)
    assert len(detect(signal).confirmed("desaturation")) == 1


def test_a_plunge_of_seconds_before_no_reading_is_a_probe_that_slipped():
    assert not detect(spo2(200).set(50, 5, 70).set(55, 145, 0)).confirmed("desaturation")


def test_one_wrong_reading_is_ignored():
    detected = detect(spo2(100).set(50, 1, 70))
    assert not detected.records and min(measures["spo2_min"] for measures in detected.measures) == 96


def test_fractions_are_read_as_per_cent():
    signal = spo2(200, (100, 5))
    signal.samples /= 100
    detected = detect(signal)
    assert len(detected.confirmed("desaturation")) == 1 and detected.measures[0]["spo2"] == 96


def test_a_second_oximeter_stands_in_for_a_dead_one():
    (event,) = detect(constant(Role.SPO2, 0, 200), spo2(200, (100, 5))).confirmed("desaturation")
    assert event.channel == "spo21"


@pytest.mark.parametrize(("rate", "expected"), [(1, None), (15, 15), (250, 250), (251, None), (np.nan, None)])
def test_pulse(rate, expected):
    assert detect(constant(Role.PULSE, rate, 10)).measures[0].get("pulse") == expected

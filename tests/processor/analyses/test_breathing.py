import numpy as np
import pytest

from somnoscope.core.channels import Role
from support.analysis_beds import breathing, constant, detect, eeg, scale_tone, spo2


def reduced(seconds, flow, **options):
    return breathing((120, 1), (seconds, flow), (300 - seconds, 1), **options)


def names(detected):
    return [event.event for event in detected.records if event.status == "confirmed" and "pnea" in event.event]


@pytest.mark.parametrize(
    ("flow", "expected"), [(0.09, ["apnea"]), (0.11, ["hypopnea"]), (0.68, ["hypopnea"]), (0.72, [])]
)
def test_an_apnea_is_a_fall_of_ninety_per_cent_and_a_hypopnea_of_thirty(flow, expected):
    assert names(detect(reduced(20, flow), spo2(420, (160, 4)))) == expected


@pytest.mark.parametrize(("flow", "name"), [(0, "apnea"), (0.6, "hypopnea")])
@pytest.mark.parametrize(("seconds", "count"), [(8.5, 0), (10, 1)])
def test_an_event_lasts_ten_seconds(flow, name, seconds, count):
    assert len(detect(reduced(seconds, flow), spo2(420, (150, 4))).confirmed(name)) == count


@pytest.mark.parametrize("rate_hz", [1, 10, 25, 487.5, 512])
@pytest.mark.parametrize("period_s", [3, 4, 6])
def test_an_apnea_keeps_its_times_at_any_rate_gain_offset_and_drift(rate_hz, period_s):
    signal = reduced(24, 0, rate_hz=rate_hz, period_s=period_s)
    signal.samples = 1e-3 * (signal.samples + 40 + 2 * np.sin(signal.times_s / 30))
    (event,) = [event for event in detect(signal).records if event.status == "confirmed"]
    assert (event.event, event.subtype) == ("apnea", "")
    assert (event.onset_s, event.duration_s) == pytest.approx((120, 24), abs=1)


def test_an_apnea_in_progress_grows_with_every_frame():
    assert [event.duration_s for event in detect(reduced(55, 0)).having("apnea", "provisional")] == [
        10,
        20,
        30,
        40,
        50,
        55,
    ]


@pytest.mark.parametrize(
    ("fall", "delay_s", "status"), [(3, 45, "confirmed"), (3, 47, "withdrawn"), (2.9, 20, "withdrawn")]
)
def test_a_hypopnea_needs_a_desaturation_within_45_seconds(fall, delay_s, status):
    assert len(detect(reduced(20, 0.6), spo2(420, (140 + delay_s, fall))).having("hypopnea", status)) == 1


def test_a_hypopnea_waits_for_a_slow_recovery():
    assert names(detect(reduced(20, 0.6), spo2(420).set(160, 100, 91))) == ["hypopnea"]


@pytest.mark.parametrize(("onset_s", "count"), [(116, 0), (144.5, 1), (145.5, 0)])
def test_or_an_arousal_by_five_seconds_after_it(onset_s, count):
    aroused = scale_tone(eeg(420), onset_s, 6, 22, 4)
    assert len(detect(reduced(20, 0.6), aroused).confirmed("hypopnea")) == count


def test_one_desaturation_serves_one_event():
    flow = breathing((120, 1), (12, 0.5), (12, 1), (12, 0), (200, 1))
    assert names(detect(flow, spo2(356, (174, 5)))) == ["apnea"]


def test_a_reduction_around_an_apnea_counts_once():
    flow = breathing((120, 1), (12, 0.5), (12, 0), (12, 0.5), (200, 1))
    assert names(detect(flow, spo2(356, (170, 5)))) == ["apnea"]


@pytest.mark.parametrize("flow", [0, 0.5])
def test_the_baseline_holds_through_an_hour_of_severe_disease(flow):
    signal = breathing((120, 1), *[(40, flow), (8, 1.5), (12, 1)] * 60, (60, 1))
    falls = spo2(3780, *((175 + 60 * number, 6) for number in range(60)))
    assert len(names(detect(signal, falls))) == 60


@pytest.mark.parametrize(
    ("first", "second", "subtype"),
    [(0.22, 0.22, "obstructive"), (0.18, 0.18, "central"), (0, 1, "mixed"), (1, 0, "obstructive")],
)
def test_effort_gives_the_subtype(first, second, subtype):
    belt = breathing((120, 1), (12, first), (12, second), (276, 1), role=Role.EFFORT)
    (event,) = detect(reduced(24, 0), belt).confirmed("apnea")
    assert event.subtype == subtype


@pytest.mark.parametrize("dead", [0, np.nan])
def test_a_dead_belt_says_nothing(dead):
    belt = constant(Role.EFFORT, dead, 420, rate_hz=32)
    assert detect(reduced(24, 0), belt).confirmed("apnea")[0].subtype == ""
    working = breathing((420, 1), role=Role.EFFORT)
    assert detect(reduced(24, 0), belt, working).confirmed("apnea")[0].subtype == "obstructive"


@pytest.mark.parametrize(("seconds", "status"), [(176, "confirmed"), (192, "withdrawn")])
def test_without_an_oximeter_an_apnea_lasts_three_minutes_at_most(seconds, status):
    assert len(detect(reduced(seconds, 0)).having("apnea", status)) == 1


def test_a_cannula_that_fell_off_is_no_apnea_and_no_breathing_time_until_it_is_back():
    signal = breathing((120, 1), (3600, 0), (120, 1), (20, 0), (60, 1))
    signal.samples += np.random.default_rng(0).normal(0, 0.02, len(signal.samples))
    detected = detect(signal)
    assert [round(event.onset_s) for event in detected.confirmed("apnea")] == [3840]
    assert max(event.duration_s for event in detected.records) <= 180
    assert detected.total("airflow_s") < 500


@pytest.mark.parametrize(("gain", "untrusted_s"), [(0.18, 180), (0.22, 10)])
def test_a_lasting_loss_of_gain_becomes_the_baseline_sooner_or_later(gain, untrusted_s):
    detected = detect(breathing((120, 1), (480, gain), (20, 0), (60, gain)), spo2(680, (200, 5)))
    assert names(detected) == ["apnea"]
    assert detected.total("airflow_s") == 680 - 30 - 10 - untrusted_s


def test_minutes_of_artefact_do_not_cost_the_rest_of_the_night():
    detected = detect(breathing((120, 1), (180, 30), (600, 1), (20, 0), (60, 1)))
    assert [event.onset_s for event in detected.confirmed("apnea")] == [900]


@pytest.mark.parametrize(("seconds", "count"), [(116, 1), (132, 0)])
def test_a_hypopnea_lasts_two_minutes_at_most(seconds, count):
    assert len(detect(reduced(seconds, 0.5), spo2(420, (130 + seconds, 5))).confirmed("hypopnea")) == count


@pytest.mark.parametrize(
    ("rate_hz", "trusted"),
    [(0.06, False), (0.12, True), (0.68, True), (0.8, True), (1.2, True), (1.65, True), (1.9, False)],
)
def test_only_a_breathing_rate_is_taken_for_breathing(rate_hz, trusted):
    assert bool(detect(breathing((60, 1), period_s=1 / rate_hz)).total("airflow_s")) == trusted


@pytest.mark.parametrize(("other", "trusted"), [(0.9, True), (1.2, False)])
def test_the_breathing_must_hold_half_of_the_power(other, trusted):
    assert bool(detect(breathing((60, 1)).add_tone(0, 60, 1, other)).total("airflow_s")) == trusted


@pytest.mark.parametrize("per_minute", [48, 60, 90])
def test_fast_and_uneven_breathing_is_read_and_its_apneas_are_found(per_minute):
    signal = constant(Role.AIRFLOW, 0, 420, rate_hz=32)
    rate_hz = per_minute / 60 * (1 + 0.1 * np.sin(signal.times_s / 3))
    signal.samples = np.sin(2 * np.pi * np.cumsum(rate_hz) / 32)
    detected = detect(signal.set(200, 20, 0), constant(Role.PULSE, 125, 420))
    assert detected.total("airflow_s") == 390 and len(detected.confirmed("apnea")) == 1


@pytest.mark.parametrize("pulse", [35, 60, 90, 150])
@pytest.mark.parametrize("size", [0.05, 0.15, 0.4])
@pytest.mark.parametrize("has_pulse", [False, True])
def test_heartbeats_in_a_flow_that_went_flat_never_become_its_baseline(pulse, size, has_pulse):
    signal = breathing((120, 1), (900, 0)).add_tone(120, 900, pulse / 60, size)
    detected = detect(signal, constant(Role.PULSE, pulse if has_pulse else 0, 1020), spo2(1020))
    assert detected.total("airflow_s") < 300


def test_a_flow_that_only_ever_showed_the_pulse_gives_no_breathing_time():
    assert not detect(breathing((300, 1), period_s=60 / 66), constant(Role.PULSE, 64, 300)).total("airflow_s")


def test_a_channel_that_never_breathed_gives_no_breathing_time():
    noise = constant(Role.AIRFLOW, 0, 3600, rate_hz=32)
    assert not detect(noise).total("airflow_s")
    noise.samples = np.random.default_rng(0).normal(size=len(noise.samples))
    assert not detect(noise).total("airflow_s")


def test_a_second_sensor_stands_in():
    (event,) = detect(constant(Role.AIRFLOW, np.nan, 420), reduced(20, 0)).confirmed("apnea")
    assert event.channel == "airflow1"


def test_a_gap_is_no_apnea_and_withdraws_one_that_runs_into_it():
    assert not detect(breathing((420, 1)).set(123, 60, np.nan)).records
    detected = detect(reduced(30, 0).set(140, 60, np.nan))
    assert not detected.confirmed("apnea") and len(detected.having("apnea", "withdrawn")) == 1


def test_short_holes_do_not_break_an_apnea():
    signal = reduced(30, 0)
    for onset_s in range(1, 420, 5):
        signal.set(onset_s, 0.4, np.nan)
    assert [round(event.duration_s) for event in detect(signal).confirmed("apnea")] == [30]


@pytest.mark.parametrize(("resumed_s", "status"), [(0, "withdrawn"), (4, "confirmed")])
def test_at_the_nights_end_an_apnea_counts_if_breathing_resumed(resumed_s, status):
    assert len(detect(breathing((120, 1), (23, 0), (resumed_s, 1))).having("apnea", status)) == 1


@pytest.mark.parametrize(("nadir_s", "onset_s"), [(163, 120), (165, 144)])
def test_of_two_hypopneas_the_one_that_ended_nearest_twenty_seconds_earlier_owns_the_nadir(nadir_s, onset_s):
    flow = breathing((120, 1), (12, 0.5), (12, 1), (12, 0.5), (200, 1))
    assert [event.onset_s for event in detect(flow, spo2(356, (nadir_s, 5))).confirmed("hypopnea")] == [onset_s]

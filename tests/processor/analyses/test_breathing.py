from dataclasses import replace

import numpy as np
import pytest

from somnoscope.core.channels import Role
from support.analysis_beds import breathing, constant, detect, eeg, scale_tone, spo2


def reduced(seconds, flow, **options):
    return breathing((120, 1), (seconds, flow), (300 - seconds, 1), **options)


def names(detected):
    return [event.event for event in detected.records if event.status == "confirmed" and "pnea" in event.event]


@pytest.mark.parametrize(
    ("flow", "expected"), [(0.14, ["apnea"]), (0.17, ["hypopnea"]), (0.68, ["hypopnea"]), (0.72, [])]
)
def test_an_apnea_is_a_fall_of_ninety_per_cent_beside_the_residue_and_a_hypopnea_of_thirty(flow, expected):
    assert names(detect(reduced(20, flow), spo2(420, (160, 4)))) == expected


@pytest.mark.parametrize(("flow", "name"), [(0, "apnea"), (0.6, "hypopnea")])
@pytest.mark.parametrize(("seconds", "count"), [(7, 0), (10, 1)])
def test_an_event_lasts_ten_seconds(flow, name, seconds, count):
    assert len(detect(reduced(seconds, flow), spo2(420, (150, 4))).confirmed(name)) == count


@pytest.mark.parametrize("rate_hz", [1, 10, 25, 487.5, 512])
@pytest.mark.parametrize("period_s", [3, 4, 6])
def test_an_apnea_keeps_its_times_at_any_rate_gain_offset_and_drift(rate_hz, period_s):
    signal = reduced(24, 0, rate_hz=rate_hz, period_s=period_s)
    signal.samples = 1e-3 * (signal.samples + 40 + 2 * np.sin(signal.times_s / 30))
    (event,) = [event for event in detect(signal).records if event.status == "confirmed"]
    assert (event.event, event.subtype) == ("apnea", "")
    assert (event.onset_s, event.duration_s) == pytest.approx((120, 24), abs=1.5)


def test_an_apnea_in_progress_grows_with_every_frame():
    assert [int(event.duration_s) for event in detect(reduced(55, 0)).having("apnea", "provisional")] == [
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


@pytest.mark.parametrize(("onset_s", "count"), [(116, 0), (144.5, 1), (146.5, 0)])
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
    assert [round(event.onset_s) for event in detected.confirmed("apnea")] == [900]


def test_the_breaths_after_a_movement_are_no_apnea():
    assert not names(detect(breathing((200, 1), (40, 8), (100, 1), (12, 8), (200, 1))))


def test_a_movement_does_not_cost_the_sensor_in_severe_disease():
    apneas = [(28, 0), (16, 1)]
    detected = detect(breathing((120, 1), *apneas * 4, (28, 0), (24, 8), *apneas * 8, (60, 1)))
    assert len(detected.confirmed("apnea")) >= 12


def test_a_faint_signal_is_believed_though_apneas_break_its_rhythm():
    detected = detect(breathing((120, 1), (100, 0.18), *[(44, 0), (100, 0.18)] * 8))
    assert len([event for event in detected.confirmed("apnea") if event.onset_s > 700]) == 4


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


@pytest.mark.parametrize(("nadir_s", "onset_s"), [(163, 120), (168, 144)])
def test_of_two_hypopneas_the_one_that_ended_nearest_twenty_seconds_earlier_owns_the_nadir(nadir_s, onset_s):
    flow = breathing((120, 1), (12, 0.5), (12, 1), (12, 0.5), (200, 1))
    assert [event.onset_s for event in detect(flow, spo2(356, (nadir_s, 5))).confirmed("hypopnea")] == [
        pytest.approx(onset_s, abs=2)
    ]


@pytest.mark.parametrize("delay_s", [15, 30, 42])
def test_each_hypopnea_in_a_train_finds_its_desaturation_however_slow_the_circulation(delay_s):
    flow = breathing((120, 1), *[(20, 0.5), (16, 1)] * 10, (120, 1))
    found = detect(flow, spo2(600, *((140 + 36 * at + delay_s, 4) for at in range(10)))).confirmed("hypopnea")
    assert len(found) == len({name for event in found for name in event.rests_on}) == 10


def test_the_baseline_is_that_of_the_larger_breaths_in_unstable_breathing():
    flow = breathing((60, 1), *[(28, 0.8), (20, 1.3)] * 12, (120, 1))
    assert len(detect(flow, spo2(756, *((108 + 48 * at, 4) for at in range(12)))).confirmed("hypopnea")) >= 10


@pytest.mark.parametrize("period_s", [2, 4, 6, 8, 10])
def test_even_breathing_at_any_pace_has_no_event(period_s):
    detected = detect(breathing((600, 1), period_s=period_s))
    assert not detected.records and detected.total("airflow_s") > 500


def test_an_apnea_with_heartbeats_and_drift_in_it_is_found():
    flow = reduced(14, 0).add_tone(0, 420, 1.1, 0.3).add_tone(0, 420, 1 / 60, 0.8)
    assert names(detect(flow)) == ["apnea"]


@pytest.mark.parametrize(("fall", "aroused", "counts"), [(4, False, (1, 1)), (3, False, (1, 0)), (0, True, (1, 0))])
def test_the_four_per_cent_rule_takes_neither_three_nor_an_arousal(fall, aroused, counts):
    signals = [reduced(20, 0.6), spo2(420, (160, fall)), scale_tone(eeg(420), 141, 6, 22, 4 if aroused else 1)]
    by_rule = (detect(*signals, breathing={"hypopnea_rule": rule}) for rule in ("3%", "4%"))
    assert tuple(len(detected.confirmed("hypopnea")) for detected in by_rule) == counts


def thermal(signal):
    return replace(signal, sensor="thermal")


def pressure(signal):
    return replace(signal, sensor="pressure", samples=signal.samples * np.abs(signal.samples))


def found_on(*signals):
    events = detect(*signals, spo2(420, (160, 4))).records
    return [(each.event, each.channel) for each in events if each.status == "confirmed" and "pnea" in each.event]


@pytest.mark.parametrize(
    ("flow", "expected"), [(0.1, ["apnea"]), (0.3, ["hypopnea"]), (0.65, ["hypopnea"]), (0.78, [])]
)
def test_pressure_is_linearised(flow, expected):
    assert names(detect(pressure(reduced(20, flow)), spo2(420, (160, 4)))) == expected


@pytest.mark.parametrize(
    ("warmth", "flow", "expected"),
    [
        (0, 0, [("apnea", "airflow0")]),
        (0.9, 0.5, [("hypopnea", "airflow1")]),
        (0.6, 0, [("hypopnea", "airflow1")]),  # breathing through the mouth
        (0.6, 1, []),
        (0, 1, []),  # the thermistor has slipped
    ],
)
def test_apneas_come_from_the_thermistor_and_hypopneas_from_pressure(warmth, flow, expected):
    assert found_on(thermal(reduced(20, warmth)), pressure(reduced(20, flow))) == expected


def belt(share):
    return reduced(20, share, role=Role.EFFORT)


def test_belts_are_read_for_hypopneas_only_where_pressure_is_absent_or_fails():
    steady = reduced(20, 1)
    assert found_on(thermal(steady), belt(0.5)) == [("hypopnea", "effort1")]
    assert found_on(thermal(reduced(20, 0.5)), belt(0.5)) == [("hypopnea", "airflow0")]
    assert found_on(thermal(steady), pressure(steady), belt(0.5)) == []
    assert found_on(thermal(steady), pressure(breathing((420, 0))), belt(0.5)) == [("hypopnea", "effort2")]


@pytest.mark.parametrize("gain", [1, 40, -3], ids=["equal", "unequal", "wired the other way"])
@pytest.mark.parametrize(
    ("chest", "belly", "expected"),
    [
        (0, 0, [("apnea", "central")]),
        (-0.8, 0.8, [("apnea", "obstructive")]),
        (0.2, 0.9, [("hypopnea", "")]),
        (1, 1, []),
    ],
)
def test_belts_and_spo2_alone_are_scored(gain, chest, belly, expected):
    other = belt(belly)
    other.samples = gain * other.samples + 100
    events = detect(belt(chest), other, spo2(420, (160, 4))).records
    assert [(e.event, e.subtype) for e in events if e.status == "confirmed" and "pnea" in e.event] == expected


def test_a_belt_of_noise_is_left_out_of_the_sum():
    noise = constant(Role.EFFORT, 0, 420, rate_hz=32)
    noise.samples = np.random.default_rng(0).normal(size=len(noise.samples))
    assert found_on(belt(0), noise) == [("apnea", "effort0")]

import numpy as np
import pytest

from somnoscope.core.channels import Role
from support.analysis_beds import breathing, constant, detect, emg, spo2


def leg(*bursts, seconds=100, **options):
    return emg(Role.LEG, seconds, *bursts, **options)


def kicks(*onsets_s):
    return leg(*((onset_s, 1, 20) for onset_s in onsets_s), seconds=500)


def spans(*signals):
    return [(event.onset_s, event.duration_s) for event in detect(*signals).confirmed("leg_movement")]


@pytest.mark.parametrize("rest_uv", [1, 6])
@pytest.mark.parametrize(("microvolts", "expected"), [(7.4, 0), (8.4, 1)])
def test_a_movement_begins_eight_microvolts_above_rest(microvolts, rest_uv, expected):
    assert len(spans(leg((49, 2, microvolts), rest_uv=rest_uv))) == expected


@pytest.mark.parametrize(("tail_uv", "duration_s"), [(1.8, 2), (2.3, 4)])
def test_it_ends_within_two_microvolts_of_rest(tail_uv, duration_s):
    assert spans(leg((49, 2, 10), (51, 2, tail_uv))) == [pytest.approx((49, duration_s), abs=0.11)]


@pytest.mark.parametrize(("pause_s", "duration_s"), [(0.4, 2.4), (0.5, 1)])
def test_for_half_a_second(pause_s, duration_s):
    assert spans(leg((49, 1, 10), (50 + pause_s, 1, 4))) == [(49, duration_s)]


@pytest.mark.parametrize(("duration_s", "count"), [(0.4, 0), (0.5, 1), (10, 1), (10.1, 0)])
def test_it_lasts_from_half_a_second_to_ten(duration_s, count):
    assert len(spans(leg((47, duration_s, 10)))) == count


@pytest.mark.parametrize(("apart_s", "count"), [(4.9, 1), (5, 2)])
def test_both_legs_count_once_when_under_five_seconds_apart(apart_s, count):
    assert len(spans(leg((48, 9, 20)), leg((48 + apart_s, 1, 20)))) == count


@pytest.mark.parametrize(
    ("onset_s", "counted"), [(118.0, True), (118.6, False), (130, False), (140.4, False), (141.1, True)]
)
def test_movements_within_half_a_second_of_an_apnea_are_withdrawn(onset_s, counted):
    detected = detect(kicks(onset_s), breathing((120, 1), (20, 0), (360, 1)))
    assert len(detected.having("leg_movement", "confirmed" if counted else "withdrawn")) == 1


@pytest.mark.parametrize(("fall", "count"), [(5, 0), (0, 1)])
def test_a_movement_waits_for_the_verdict_on_a_hypopnea(fall, count):
    assert len(spans(kicks(130), breathing((120, 1), (20, 0.5), (360, 1)), spo2(500, (180, fall)))) == count


@pytest.mark.parametrize(
    ("onsets_s", "periodic"),
    [
        ((30, 60, 90), 0),
        ((30, 60, 90, 120), 4),
        ((30, 35, 40, 45), 4),
        ((30, 34.9, 40, 45), 0),
        ((30, 120, 210, 300), 4),
        ((30, 120, 210, 300.1), 0),
        ((30, 60, 90, 120, 150, 300, 330), 5),
    ],
)
def test_a_series_is_four_movements_five_to_ninety_seconds_apart(onsets_s, periodic):
    detected = detect(kicks(*onsets_s))
    assert [event.subtype for event in detected.confirmed("leg_movement")].count("periodic") == periodic
    series = [(event.onset_s, event.onset_s + event.duration_s) for event in detected.confirmed("plm_series")]
    assert series == ([(30, onsets_s[periodic - 1] + 1)] if periodic else [])


def test_a_series_is_settled_at_the_nights_end():
    assert len(detect(kicks(420, 445, 470, 495)).confirmed("plm_series")) == 1


@pytest.mark.parametrize("rate_hz", [100, 487.5, 2048])
def test_any_rate_and_an_offset_of_fifty_millivolts(rate_hz):
    signal = leg((49, 2, 20), rate_hz=rate_hz)
    signal.samples += 50_000
    assert spans(signal) == [pytest.approx((49, 2), abs=0.11)]


@pytest.mark.parametrize(
    ("rate_hz", "microvolts_per_unit", "count"), [(1, 1000, 1), (1, None, 0), (39, 1000, 1), (40, 1000, 0)]
)
def test_a_slow_channel_is_an_envelope_in_its_declared_unit(rate_hz, microvolts_per_unit, count):
    envelope = constant(Role.LEG, 0.001, 100, rate_hz=rate_hz).set(49, 2, 0.02)
    envelope.microvolts_per_unit = microvolts_per_unit
    assert len(spans(envelope)) == count


def test_nothing_is_counted_without_a_known_unit_or_in_a_gap():
    unknown = leg((49, 2, 20))
    unknown.calibrated = False
    assert not detect(unknown).records and not detect(unknown).total("legs_s")
    detected = detect(leg().set(40, 30, np.nan))
    assert not detected.records and detected.total("legs_s") == 70

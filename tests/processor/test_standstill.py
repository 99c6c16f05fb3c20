"""Airflow that stops for minutes, through the engine: what alarms, and what counts as an apnea."""

import numpy as np
import pytest

from somnoscope import Channel, Chunk, Engine
from somnoscope.core.channels import Role
from somnoscope.core.records import Alarm, Event
from support.analysis_beds import assert_life_cycles, breathing, constant
from support.sleepers import of_kind
from support.steps import check_restore, cut

STOP_S = 200
END_S = 1200


def stopped(*, resumes_s=END_S, left=0.0):
    flow = breathing((STOP_S, 1), (resumes_s - STOP_S, left), (END_S - resumes_s, 1))
    flow.samples += np.random.default_rng(0).normal(0, 0.01, len(flow.samples))
    return flow


def oximeter(*points):
    """96 % until the airflow stops, then straight lines through each (time_s, per cent)."""
    signal = constant(Role.SPO2, 96, END_S)
    times_s, values = zip((STOP_S + 20, 96), *points, strict=True)
    signal.samples = np.interp(signal.times_s, times_s, values).round()
    return signal


def falling():
    return oximeter((500, 45), (560, 20))


def bed(signals):
    channels = [Channel(str(signal.role), signal.rate_hz, "", signal.role, at) for at, signal in enumerate(signals)]
    return channels, [Chunk(at, 0, signal.samples[None].astype(np.float32)) for at, signal in enumerate(signals)]


class Night:
    def __init__(self, *signals):
        channels, chunks = bed(signals)
        engine = Engine(channels, models=[])
        results = engine.process(chunks)
        self.alarms = of_kind(results, Alarm)  # without those that the night's end clears
        self.events = of_kind(results + engine.finish(), Event)
        assert_life_cycles([event for event in self.events if event.event != "gap"])

    def named(self, name):
        return [alarm for alarm in self.alarms if alarm.alarm == name]

    def confirmed(self, name):
        events = [event for event in self.events if event.event == name and event.status == "confirmed"]
        return [(event.onset_s, event.onset_s + event.duration_s) for event in events]

    def assert_urgent_to_the_end(self, text):
        alarms = self.named("long_apnea")
        assert alarms[0].time_s == STOP_S + 50 and all(alarm.active for alarm in alarms)
        assert text in alarms[-1].text


@pytest.mark.parametrize("left", [0, 0.05])
@pytest.mark.parametrize("n_airflows", [1, 2])
def test_with_falling_spo2_the_alarm_lasts_and_the_apnea_counts_however_long(left, n_airflows):
    night = Night(*[stopped(left=left)] * n_airflows, falling())
    night.assert_urgent_to_the_end("SpO2 has fallen")
    assert night.confirmed("apnea") == [pytest.approx((STOP_S, END_S), abs=1)]
    assert len(night.confirmed("desaturation")) == 1
    assert [alarm.active for alarm in night.named("low_spo2")] == [True]
    assert not any("airflow" in alarm.text for alarm in night.named("poor_lead"))


@pytest.mark.parametrize("onset_s", [300, 450])
@pytest.mark.parametrize("mishap", ["gap", "long gap", "signal stops", "lead lost", "noise", "probe off", "gasp"])
def test_no_mishap_ends_the_alarm_or_loses_the_apnea(mishap, onset_s):
    flow = stopped()
    spo2 = falling()
    rest_s = END_S - onset_s
    if seconds := {"gap": 25, "long gap": 300, "signal stops": rest_s}.get(mishap):
        flow.set(onset_s, seconds, np.nan)
        spo2.set(onset_s, seconds, np.nan)
    elif mishap == "lead lost":
        flow.set(onset_s, rest_s, np.nan)
    elif mishap == "noise":
        flow.set(onset_s, rest_s, np.random.default_rng(1).normal(0, 1, rest_s * 32))
    elif mishap == "gasp":
        flow.add_tone(onset_s, 3, 1 / 3, 1)
    else:
        spo2.set(onset_s, rest_s, 0)
    night = Night(flow, spo2)
    night.assert_urgent_to_the_end("SpO2 has fallen")
    onset, end = night.confirmed("apnea")[0]
    assert onset == pytest.approx(STOP_S, abs=1) and end >= onset_s - 1


@pytest.mark.parametrize("pulse", [50, 70, 100])
def test_heartbeats_in_the_flat_flow_do_not_hide_that_breathing_has_stopped(pulse):
    night = Night(stopped().add_tone(STOP_S, END_S - STOP_S, pulse / 60, 0.15), falling())
    night.assert_urgent_to_the_end("SpO2 has fallen")
    assert night.confirmed("apnea") == [pytest.approx((STOP_S, END_S), abs=1)]


def test_the_alarm_ends_when_breathing_is_back_and_the_apnea_keeps_its_length():
    night = Night(stopped(resumes_s=500), oximeter((505, 60), (515, 96)))
    last = night.named("long_apnea")[-1]
    assert not last.active and 500 < last.time_s <= 560
    assert night.confirmed("apnea") == [pytest.approx((STOP_S, 500), abs=1)]


@pytest.mark.parametrize(
    "points",
    [[], [(260, 91)], [(230 + 30 * at, 96 if at % 2 else 91) for at in range(30)]],
    ids=["steady", "settles lower", "dips and recovers"],
)
def test_with_steady_spo2_the_sensor_alarm_takes_over_without_a_silent_interval(points):
    night = Night(stopped(), oximeter(*points))
    (sensor,) = night.named("poor_lead")
    urgent = night.named("long_apnea")[-1]
    assert sensor.active and "check the sensor" in sensor.text
    assert not urgent.active and STOP_S + 180 <= sensor.time_s <= urgent.time_s < STOP_S + 300
    assert not night.confirmed("apnea")


def test_a_late_fall_overturns_the_blame_on_the_sensor():
    night = Night(stopped(), oximeter((500, 96), (700, 60)))
    assert [alarm.active for alarm in night.named("long_apnea")] == [True, False, True]
    assert night.confirmed("apnea") == [pytest.approx((STOP_S, END_S), abs=1)]


@pytest.mark.parametrize("others", [[], [constant(Role.SPO2, 0, END_S)]], ids=["no oximeter", "no reading"])
def test_without_spo2_the_alarm_stays_urgent_and_no_apnea_is_claimed(others):
    night = Night(stopped(), *others)
    night.assert_urgent_to_the_end("check the sleeper and the sensor")
    assert not night.confirmed("apnea")


def test_a_slight_fall_counts_without_a_recovery_while_breathing_has_stopped():
    assert len(Night(stopped(), oximeter((260, 88))).confirmed("desaturation")) == 1


def test_short_apneas_in_a_row_do_not_add_up_to_a_long_one():
    night = Night(breathing((120, 1), *[(35, 0), (8, 1)] * 10, (60, 1)))
    assert not night.alarms and len(night.confirmed("apnea")) == 10


def test_a_restored_engine_follows_a_standstill_as_an_unbroken_one_does():
    channels, whole = bed([stopped().set(300, 25, np.nan), falling()])
    pieces = cut(whole, channels, np.arange(100, END_S, 100))
    check_restore(lambda: Engine(channels, models=[]), pieces, Engine.process, Engine.finish, breaks=range(len(pieces)))


def test_belts_that_go_on_moving_do_not_end_the_alarm_while_spo2_falls():
    night = Night(stopped(), breathing((END_S, 1), role=Role.EFFORT), falling())
    night.assert_urgent_to_the_end("SpO2 has fallen")


def test_belts_take_over_from_a_sensor_that_came_off_and_its_alarm_stays():
    belt = breathing((800, 1), (20, 0), (END_S - 820, 1), role=Role.EFFORT)
    night = Night(stopped(), belt, oximeter())
    assert night.confirmed("apnea") == [pytest.approx((800, 820), abs=1)]
    assert night.named("poor_lead")[-1].active and not night.named("long_apnea")[-1].active

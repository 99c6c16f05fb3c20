import numpy as np
import pytest

from somnoscope import Channel, Chunk, Engine, InputError
from somnoscope.core.channels import Role
from somnoscope.core.records import Alarm
from somnoscope.processor.settings import Settings, config_of, read_config
from somnoscope.processor.staging import SteadyStage
from support.sleepers import of_kind


def alarms(role, samples, rate_hz, **thresholds):
    settings = Settings(config=config_of({"alarms": thresholds}))
    engine = Engine([Channel("x", rate_hz, "", role)], models=[], settings=settings)
    results = engine.process([Chunk(0, 0, np.array([samples], np.float32))])
    return [(alarm.alarm, alarm.active, alarm.time_s) for alarm in of_kind(results, Alarm)]


def spo2(*stretches):
    return np.concatenate([np.full(seconds, value) for value, seconds in stretches])


def test_low_spo2_fires_once_and_clears_only_well_above_the_threshold():
    hovering = spo2((93, 60), (87, 30), (89, 60), (87, 30), (90, 60), (92, 60))
    assert alarms(Role.SPO2, hovering, 1) == [("low_spo2", True, 80), ("low_spo2", False, 260)]


def test_a_short_dip_or_a_value_at_the_threshold_is_no_alarm():
    assert alarms(Role.SPO2, spo2((92, 60), (86, 10), (92, 60), (88, 60)), 1) == []
    assert alarms(Role.SPO2, spo2((92, 60), (88, 60)), 1, spo2_below=89) == [("low_spo2", True, 80)]


def test_a_probe_that_fell_off_is_a_poor_lead_and_no_low_spo2():
    assert alarms(Role.SPO2, spo2((96, 60), (0, 60)), 1) == [("poor_lead", True, 90)]


@pytest.mark.parametrize(("seconds", "expected"), [(30, []), (70, [("long_apnea", True), ("long_apnea", False)])])
def test_a_long_apnea_alarms_while_it_lasts(seconds, expected):
    time_s = np.arange(500 * 32) / 32
    flow = np.sin(2 * np.pi * time_s / 4) * np.where((time_s > 200) & (time_s < 200 + seconds), 0.02, 1)
    raised = alarms(Role.AIRFLOW, flow, 32)
    assert [each[:2] for each in raised] == expected
    assert all(245 <= time_s <= 260 for _, active, time_s in raised if active)


@pytest.mark.parametrize(("low_s", "then"), [(10, 35), (10, 0), (60, 35), (60, 0), (60, np.nan)])
def test_a_low_spo2_that_leaves_the_range_or_stops_reading_alarms_until_it_is_good_again(low_s, then):
    raised = alarms(Role.SPO2, spo2((96, 60), (70, low_s), (then, 300 - low_s), (96, 60)), 1)
    assert [each for each in raised if each[0] == "low_spo2"] == [("low_spo2", True, 80), ("low_spo2", False, 380)]


def test_an_spo2_that_drops_straight_under_the_plausible_range_alarms():
    assert ("low_spo2", True, 80) in alarms(Role.SPO2, spo2((96, 60), (35, 60)), 1)


@pytest.mark.parametrize(("pulse", "name"), [(25, "low_pulse"), (15, "low_pulse"), (160, "high_pulse")])
def test_a_pulse_beyond_its_limit_alarms_until_it_is_read_well_within(pulse, name):
    near = 37 if name == "low_pulse" else 128
    raised = alarms(Role.PULSE, spo2((60, 60), (pulse, 60), (0, 60), (near, 60), (60, 60)), 1)
    assert [each for each in raised if each[0] != "poor_lead"] == [(name, True, 80), (name, False, 260)]


def test_an_athletes_pulse_or_a_short_surge_is_no_alarm():
    assert alarms(Role.PULSE, spo2((42, 120), (140, 10), (42, 60)), 1) == []
    assert alarms(Role.PULSE, spo2((42, 120)), 1, pulse_below=45, pulse_s=40) == [("low_pulse", True, 40)]


def test_a_pulse_that_is_not_read_is_a_poor_lead():
    assert alarms(Role.PULSE, spo2((60, 60), (0, 60)), 1) == [("poor_lead", True, 90)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_config_file_reads_however_it_was_saved(tmp_path, encoding, newline):
    path = tmp_path / "ward.toml"
    path.write_text("# Lit n° 3\n\n[alarms]\n spo2_below\u00a0= 85.5 \n", encoding=encoding, newline=newline)
    assert read_config(path) == config_of({"oximetry": {"spo2_below": 85.5}})


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("spo2_belw = 85", "alarms.spo2_belw.*spo2_below"),
        ("spo2_below = 85,5", "line 2"),
        ("spo2_below = 95", "spo2_clear_at must not be below"),
        ("pulse_below = 140", "pulse_above must exceed"),
        ("apnea_s = nan", "apnea_s"),
    ],
)
def test_a_wrong_config_names_the_line(tmp_path, line, cause):
    (tmp_path / "ward.toml").write_text(f"[alarms]\n{line}\n")
    with pytest.raises(InputError, match=cause):
        read_config(tmp_path / "ward.toml")


def test_the_displayed_stage_ignores_a_near_tie_and_follows_a_clear_change():
    steady = SteadyStage()
    shown = [steady.process({"N2": p, "N3": 1 - p}) for p in (0.6, 0.4, 0.55, 0.3, 0.6, 0.2, 0.2, 0.98)]
    assert shown == ["N2"] * 6 + ["N3", "N2"]
    assert steady.process({}) == "?"

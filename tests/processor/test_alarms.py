import numpy as np
import pytest

from somnoscope import Channel, Chunk, Engine, InputError
from somnoscope.core.channels import Role
from somnoscope.core.records import Alarm
from somnoscope.processor.settings import AlarmSettings, Config, Settings, read_config
from somnoscope.processor.staging import SteadyStage
from support.sleepers import of_kind


def alarms(role, samples, rate_hz, **thresholds):
    settings = Settings(config=Config(alarms=AlarmSettings(**thresholds)))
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


def test_an_airflow_that_never_returns_does_not_fall_silent():
    time_s, noise = np.arange(900 * 32) / 32, np.random.default_rng(0).normal(0, 0.01, 900 * 32)
    raised = alarms(Role.AIRFLOW, np.where(time_s < 200, np.sin(2 * np.pi * time_s / 4), noise), 32)
    (_, _, on_s), (_, _, off_s) = (each for each in raised if each[0] == "long_apnea")
    (poor_lead,) = (each for each in raised if each[0] == "poor_lead")
    assert poor_lead[1] and on_s < poor_lead[2] <= off_s + 30


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_config_file_reads_however_it_was_saved(tmp_path, encoding, newline):
    path = tmp_path / "ward.toml"
    path.write_text("# Lit n° 3\n\n[alarms]\n spo2_below\u00a0= 85.5 \n", encoding=encoding, newline=newline)
    assert read_config(path) == Config(alarms=AlarmSettings(spo2_below=85.5))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("spo2_belw = 85", "alarms.spo2_belw.*spo2_below"),
        ("spo2_below = 85,5", "line 2"),
        ("spo2_below = 95", "spo2_clear_at must not be below"),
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

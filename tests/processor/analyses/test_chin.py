import numpy as np
import pytest

from somnoscope.core.channels import Role
from support.analysis_beds import detect, emg


@pytest.mark.parametrize("rest_uv", [0.5, 3])
@pytest.mark.parametrize(
    ("microvolts", "atonia_s", "tone_s"), [(0.9, 150, 0), (1.1, 130, 0), (1.9, 130, 0), (2.1, 130, 20)]
)
def test_seconds_are_judged_by_their_height_above_the_floor(microvolts, rest_uv, atonia_s, tone_s):
    detected = detect(emg(Role.CHIN, 180, (60, 20, microvolts), rest_uv=rest_uv))
    assert (detected.total("atonia_s"), detected.total("tone_s")) == (atonia_s, tone_s)


@pytest.mark.parametrize(("duration_s", "tone_s"), [(60, 60), (61, 60), (90, 60)])
def test_the_floor_is_the_minimum_within_thirty_seconds(duration_s, tone_s):
    assert detect(emg(Role.CHIN, 240, (60, duration_s, 5))).total("tone_s") == tone_s


def test_a_window_reports_on_the_one_half_a_minute_before_it():
    measures = detect(emg(Role.CHIN, 180, (60, 10, 5))).measures
    assert [number for number, window in enumerate(measures) if "tone_s" in window] == [9]


@pytest.mark.parametrize(("rate_hz", "measured"), [(1, False), (99, False), (100, True)])
def test_it_needs_a_real_rate(rate_hz, measured):
    assert bool(detect(emg(Role.CHIN, 90, rate_hz=rate_hz)).total("atonia_s")) == measured


def test_it_needs_microvolts_and_skips_gaps():
    signal = emg(Role.CHIN, 180).set(60, 30, np.nan)
    assert detect(signal).total("atonia_s") == 120
    signal.calibrated = False
    assert not detect(signal).total("atonia_s")

import numpy as np
import pytest

from somnoscope.core.channels import Role
from support.analysis_beds import constant, detect, eeg, emg, scale_tone


def spindle(*, duration_s=1.0, frequency_hz=13.5, ratio=6.0):
    return scale_tone(eeg(120), 58, duration_s, frequency_hz, ratio)


def waves(*onsets_s, height_uv=100.0, period_s=1.0):
    """On a faint background, which would otherwise add to the height."""
    signal = eeg(120)
    signal.samples /= 50
    for onset_s in onsets_s:
        signal.add_tone(onset_s, period_s, 1 / period_s, height_uv / 2)
    return signal


def shift(*, onset_s=58, duration_s=6.0, frequency_hz=9.5, ratio=3.0):
    return scale_tone(eeg(150), onset_s, duration_s, frequency_hz, ratio)


def count(name, *signals, **options):
    return len(detect(*signals, **options).confirmed(name))


def test_a_spindle_keeps_its_time_across_a_frames_edge():
    (event,) = detect(spindle(duration_s=2)).confirmed("spindle")
    assert (event.onset_s, event.duration_s) == pytest.approx((58, 2), abs=0.21)


@pytest.mark.parametrize(("duration_s", "expected"), [(0.3, 0), (0.5, 1), (2.8, 1), (3.2, 0)])
def test_a_spindle_lasts_from_half_a_second_to_three(duration_s, expected):
    assert count("spindle", spindle(duration_s=duration_s, ratio=4)) == expected


@pytest.mark.parametrize(("frequency_hz", "expected"), [(10.5, 0), (11.5, 1), (15.5, 1), (16.5, 0)])
def test_a_spindle_is_from_eleven_to_sixteen_hertz(frequency_hz, expected):
    assert count("spindle", spindle(frequency_hz=frequency_hz, ratio=10)) == expected


@pytest.mark.parametrize(("ratio", "expected"), [(2.8, 0), (3.2, 1)])
def test_a_spindle_peaks_at_three_times_the_background(ratio, expected):
    assert count("spindle", spindle(ratio=ratio)) == expected


@pytest.mark.parametrize(("tail", "duration_s"), [(1.85, 1), (2.15, 2)])
def test_and_lasts_while_it_is_twice_the_background(tail, duration_s):
    signal = scale_tone(eeg(120), 58, 2, 13.5, tail).add_tone(58, 1, 13.5, 4)
    assert detect(signal).confirmed("spindle")[0].duration_s == pytest.approx(duration_s, abs=0.21)


@pytest.mark.parametrize(("muscle", "expected"), [(6.8, 1), (7.8, 0)])
def test_sigma_must_hold_forty_per_cent_of_the_power(muscle, expected):
    assert count("spindle", scale_tone(spindle(), 56, 5, 22, muscle)) == expected


@pytest.mark.parametrize("gain", [1e-3, 1e3])
def test_spindles_arousals_and_depth_do_not_depend_on_gain(gain):
    signal = scale_tone(scale_tone(eeg(150, noise_uv=1), 58, 1, 13.5, 6), 100, 6, 9.5, 4)
    expected = detect(signal)
    signal.samples *= gain
    signal.calibrated = False
    detected = detect(signal)
    assert expected.confirmed("spindle") and expected.confirmed("arousal")
    assert detected.records == expected.records and detected.total("depth") == expected.total("depth")


def test_the_spindle_threshold_follows_the_person():
    much_sigma = scale_tone(eeg(120), 0, 120, 13.5, 4)
    assert count("spindle", much_sigma.add_tone(58, 1, 13.5, 10)) == 0
    assert count("spindle", eeg(120).add_tone(58, 1, 13.5, 10)) == 1


@pytest.mark.parametrize(("stage", "kept"), [("W", False), ("REM", False), ("N1", True), ("N3", True), ("?", True)])
def test_spindles_and_slow_waves_are_withdrawn_in_wake_and_rem(stage, kept):
    status = "confirmed" if kept else "withdrawn"
    assert len(detect(spindle(), stages=stage).having("spindle", status)) == 1
    assert len(detect(waves(58, 59), stages=stage).having("slow_wave", status)) == 2


@pytest.mark.parametrize(("height_uv", "expected"), [(73, 0), (77, 5), (490, 5), (510, 0)])
def test_a_slow_wave_is_over_75_microvolts_and_under_500(height_uv, expected):
    assert count("slow_wave", waves(*range(56, 61), height_uv=height_uv)) == expected


@pytest.mark.parametrize(("period_s", "found"), [(0.47, False), (0.53, True), (1.95, True), (2.05, False)])
def test_a_slow_wave_is_from_half_a_hertz_to_two(period_s, found):
    signal = eeg(120).add_tone(0, 120, 3, -10).add_tone(0, 120, 1 / period_s, 50)
    assert (count("slow_wave", signal) > 50) == found


def test_slow_waves_need_microvolts():
    signal = waves(58, 59)
    signal.calibrated = False
    detected = detect(signal)
    assert not detected.confirmed("slow_wave") and not detected.total("eeg_uv_s")


@pytest.mark.parametrize(("pause_s", "k_complexes", "slow_waves"), [(2.7, 0, 2), (3.4, 2, 0)])
def test_a_k_complex_stands_three_seconds_from_other_waves(pause_s, k_complexes, slow_waves):
    signal = waves(57, 58 + pause_s)
    assert (count("k_complex", signal), count("slow_wave", signal)) == (k_complexes, slow_waves)


@pytest.mark.parametrize(("background_uv", "name"), [(31, "k_complex"), (36, "slow_wave")])
def test_and_is_three_times_as_high_as_its_background(background_uv, name):
    signal = waves(58).add_tone(0, 57, 2.5, background_uv / 2).add_tone(60, 60, 2.5, background_uv / 2)
    assert count(name, signal) == 1


@pytest.mark.parametrize(("frequency_hz", "expected"), [(3, 0), (6, 1), (9.5, 1), (13.5, 0), (22, 1)])
def test_an_arousal_is_theta_alpha_or_beta_and_no_spindle(frequency_hz, expected):
    assert count("arousal", shift(frequency_hz=frequency_hz)) == expected


@pytest.mark.parametrize("ratio", [3, 8])
@pytest.mark.parametrize(("duration_s", "expected"), [(2.6, 0), (3.2, 1)])
def test_an_arousal_lasts_three_seconds(duration_s, ratio, expected):
    assert count("arousal", shift(duration_s=duration_s, ratio=ratio)) == expected


@pytest.mark.parametrize(("ratio", "expected"), [(1.9, 0), (2.1, 1)])
def test_at_twice_the_background(ratio, expected):
    assert count("arousal", shift(ratio=ratio)) == expected


@pytest.mark.parametrize(("onset_s", "status"), [(69.5, "withdrawn"), (70.5, "confirmed")])
def test_it_follows_ten_seconds_of_sleep(onset_s, status):
    assert (
        len(
            detect(shift(onset_s=onset_s, frequency_hz=22), stages=["W", "W", "N1", "N1", "N1"]).having(
                "arousal", status
            )
        )
        == 1
    )


@pytest.mark.parametrize(("onset_s", "expected"), [(73.5, 1), (74.5, 2)])
def test_and_ten_seconds_without_another(onset_s, expected):
    assert count("arousal", scale_tone(shift(), onset_s, 4, 22, 3)) == expected


@pytest.mark.parametrize(("duration_s", "microvolts", "expected"), [(0.8, 3, 0), (1, 3, 1), (2, 0.85, 0), (2, 1.15, 1)])
def test_in_rem_the_chin_must_double_for_a_second(duration_s, microvolts, expected):
    assert count("arousal", shift(), emg(Role.CHIN, 150, (60, duration_s, microvolts)), stages="REM") == expected


def test_so_rem_has_no_arousals_without_a_chin():
    assert count("arousal", shift(), stages="REM") == 0


@pytest.mark.parametrize(("ratio", "depth"), [(0.2, 0.03), (1, 0.5), (5, 0.97)])
def test_depth_is_one_half_where_delta_is_five_times_beta(ratio, depth):
    assert detect(scale_tone(eeg(60), 0, 60, 3, ratio)).measures[3]["depth"] == pytest.approx(depth, abs=0.015)


def test_a_lost_lead_gives_no_events_and_the_next_one_takes_over():
    second = scale_tone(eeg(120), 88, 1, 13.5, 6)
    second.samples *= 3
    detected = detect(eeg(120).set(40, 80, np.nan), second)
    assert [(event.event, event.channel) for event in detected.records] == [("spindle", "eeg1")] * 2
    alone = detect(eeg(120).set(40, 40, np.nan))
    assert not alone.records and alone.total("eeg_s") == 80


def test_silence_gives_no_events():
    assert not detect(constant(Role.EEG, 0, 60, rate_hz=100)).records

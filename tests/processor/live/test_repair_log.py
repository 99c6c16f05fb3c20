import numpy as np
import pytest

from somnoscope.processor.live.device_clock import DeviceClock
from somnoscope.processor.live.repair_log import RepairLog


def test_a_night_of_repeats_leaves_few_notices_and_the_last_has_the_total():
    repairs, told = RepairLog("The EEG stream"), []
    for second in range(8 * 3600):
        repairs.count("repeated", 256)
        told += [(second, text) for text in repairs.take_texts(second, is_last=second == 8 * 3600 - 1)]
    assert told[0][0] == 0 and len(told) < 16
    assert told[-1][1] == "The EEG stream repeats samples. Repeats dropped so far: 7,372,800."


def test_a_clock_that_keeps_stepping_is_a_fault_until_it_stops():
    repairs, faults = RepairLog("The EEG stream"), []
    for now in (0, 10, 20):
        repairs.clock_stepped(2.0, now)
        faults.append(repairs.fault(now) is not None)
    assert (faults, repairs.fault(61)) == ([False, False, True], None)


@pytest.mark.parametrize(("true_hz", "is_fault"), [(250, False), (512, True), (128, True)])
def test_a_rate_that_changes_in_mid_night_is_followed_and_told_until_it_is_right_again(true_hz, is_fault):
    clock, repairs, faults, texts = DeviceClock(256, 1), RepairLog("The EEG stream"), [], []
    for second, rate_hz in enumerate([256] * 300 + [true_hz] * 100 + [256] * 100):
        clock.process(np.zeros((1, rate_hz), np.float32), second + np.arange(rate_hz) / rate_hz)
        repairs.follow_rate(clock, 256)
        faults.append(repairs.fault(second) is not None)
        texts += repairs.take_texts(second, is_last=second == 499)
        if second == 320:
            assert clock.measured_rate_hz == pytest.approx(true_hz, rel=1e-3)
    assert (faults[299], faults[320], faults[399], faults[420]) == (False, is_fault, is_fault, False)
    of_rate = [text for text in texts if "drifts" not in text]
    assert f"runs at {true_hz} Hz" in of_rate[-2] and "declared 256 Hz again" in of_rate[-1]

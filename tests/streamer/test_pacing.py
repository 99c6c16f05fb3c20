import numpy as np
import pytest

from somnoscope.streamer.pacing import STEP_S, Pacer


@pytest.mark.parametrize("speed", [1, 7.5, 600])
def test_irregular_ticks_cause_no_drift(speed):
    pacer, now = Pacer(start_s=30, end_s=1e9, speed=speed), 5.0
    pacer.play(now)
    for now in 5 + np.cumsum(np.random.default_rng(0).uniform(0.001, 0.3, 50_000)):
        pacer.advance(now)
    assert 0 <= 30 + (now - 5) * speed - pacer.position_s < 1.01 * STEP_S * speed


def test_pause_speed_and_end():
    pacer = Pacer(start_s=0, end_s=25, speed=10)
    assert not pacer.advance(1)
    pacer.play(1)
    assert pacer.advance(2) and pacer.position_s == 10
    pacer.pause()
    assert not pacer.advance(50)
    pacer.play(50, speed=2)
    assert pacer.advance(51) and pacer.position_s == 12
    for now in range(52, 70):
        pacer.advance(now)
    assert pacer.position_s == 25


def test_a_stall_is_made_up_gradually():
    pacer = Pacer(start_s=0, end_s=1e9, speed=600)
    pacer.play(0)
    pacer.advance(100)
    assert pacer.position_s == 3 * 600


def test_long_steps_end_on_whole_seconds_and_can_be_left_at_once():
    pacer = Pacer(start_s=30, end_s=600, speed=1)
    pacer.play(100)
    assert pacer.advance(100.35)
    pacer.is_quick = False
    assert pacer.idle_s(100.35) == pytest.approx(0.65)
    positions_s = [pacer.position_s for now in np.arange(100.4, 103.5, 0.07) if pacer.advance(now)]
    assert positions_s == [31, 32, 33]
    pacer.is_quick = True
    assert pacer.advance(103.55) and pacer.position_s == 33.52


def test_one_may_sleep_until_the_next_step():
    pacer = Pacer(start_s=60, end_s=600, speed=10)
    assert pacer.idle_s(0) == STEP_S
    pacer.play(100)
    assert pacer.advance(100.13)
    due = 100.13 + pacer.idle_s(100.13)
    assert not pacer.advance(due - 0.001)
    assert pacer.advance(due + 0.001)

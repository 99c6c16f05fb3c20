"""Late cues and lag, on a clock that the test moves."""

import os
import time
from types import SimpleNamespace

import pytest

from somnoscope.core.records import CueSwitch, NightEnded, Notice
from somnoscope.formats.night.folder import LOG
from somnoscope.formats.night.writer import NightWriter
from somnoscope.processor.cueing.protocol import protocol_of
from somnoscope.processor.live.cues import LiveCues
from somnoscope.processor.live.handover import take_over
from somnoscope.processor.live.resources import Resources
from somnoscope.processor.live.sample_clock import SampleClock
from somnoscope.processor.setup import Setup
from somnoscope.transport.bus.messages import ReplayStatus
from support.cue_beds import RATE_HZ, cued, cues_in, header, new_cueing, pieces, reason_at, slow_waves

ORIGIN = 5000.0
ITEMS = pieces(slow_waves(50)) + pieces(slow_waves(90), step_s=0.0625)[800:]


class Bed:
    def __init__(self, *, speed=None, stamps_ahead_s=0.0, **settings):
        self.now = ORIGIN
        self.replay = speed and ReplayStatus(speed=speed, max_speed=100)
        self._stamps_ahead_s = stamps_ahead_s
        self._clock = SampleClock(self)
        self.cueing = new_cueing(**settings)
        cued(ITEMS[:5], self.cueing)
        self.pushed = []
        outlets = SimpleNamespace(push_cue=lambda cue, sound_at: self.pushed.append((cue, sound_at, self.now)))
        self.cues = LiveCues(self.cueing, self._clock, outlets, lambda: self.now)

    @property
    def position_s(self):
        return self.now - ORIGIN - self._stamps_ahead_s

    def play(self, items=ITEMS[5:], arrival_s=lambda sample_s: sample_s):
        records = []
        for (chunk,), results in items:
            sample_s = (chunk.end_sample - 1) / RATE_HZ
            self.now = ORIGIN + arrival_s(sample_s)
            self._clock.note(sample_s, self.now)
            records += self.cues.process([chunk])
            records += self.cues.process([], results)
        return records


def outcomes(records, *span_s):
    return {cue.outcome for cue in cues_in(records, *span_s)}


@pytest.mark.parametrize("options", [{}, {"speed": 1}, {"stamps_ahead_s": 0.3}, {"sound_delay_s": 0.05}])
def test_a_cue_is_stamped_with_the_time_of_its_sound(options):
    bed = Bed(**options)
    records = bed.play(ITEMS[5:200])
    assert outcomes(records) == {"on_time"} and bed.cues.status().text == "Armed"
    assert [cue for cue, _, _ in bed.pushed] == cues_in(records)
    for cue, sound_at, pushed_at in bed.pushed:
        assert sound_at == pytest.approx(ORIGIN + cue.time_s, abs=1e-6)
        assert sound_at - pushed_at > 0.01 + options.get("sound_delay_s", 0)


@pytest.mark.parametrize("sound_delay_s", [0, 0.1])
def test_a_cue_that_would_be_late_is_dropped(sound_delay_s):
    bed = Bed(sound_delay_s=sound_delay_s)
    assert outcomes(bed.play(ITEMS[5:200], lambda sample_s: sample_s + 0.14)) == {"late"}


@pytest.mark.parametrize("speed", [None, 1])
def test_lag_stops_the_cues_until_all_has_been_well_for_a_while(speed):
    records = Bed(speed=speed).play(arrival_s=lambda sample_s: 63 if 60 < sample_s < 63 else sample_s)
    assert outcomes(records, 55, 60) == outcomes(records, 78, 90) == {"on_time"}
    assert "on_time" not in outcomes(records, 60.2, 77)
    assert reason_at(records, 70) == "lag"


def test_a_silent_bed_does_not_show_as_armed():
    bed = Bed()
    bed.play(ITEMS[5:20])
    bed.now += 1.5
    assert bed.cues.status().reason == "lag"


def test_a_late_stage_stops_the_cues_and_the_remedy_is_named():
    items = ITEMS[5:]
    late = [(chunks, items[at - 48][1] if at >= 48 else []) for at, (chunks, _) in enumerate(items)]
    records = Bed().play(late)
    assert "on_time" not in outcomes(records, 60.7) and reason_at(records, 80) == "lag"
    (notice,) = [record for record in records if isinstance(record, Notice)]
    assert "raise stage_delay_s" in notice.text
    assert outcomes(Bed(stage_delay_s=3.5).play(late), 60.7) == {"on_time"}


def test_a_fast_replay_gives_the_cues_of_score_as_simulated():
    records = Bed(speed=20).play(arrival_s=lambda sample_s: sample_s / 20)
    assert cues_in(records) == cues_in(cued(ITEMS), 50.1) and outcomes(records) == {"simulated"}


def test_a_fault_in_cueing_ends_only_the_cues():
    bed = Bed()
    bed.cueing._predictor = None
    records = bed.play(ITEMS[5:100])
    assert [record.reason for record in records] == ["fault"] and bed.cues.status().reason == "fault"


@pytest.mark.parametrize(
    ("switches", "age_s", "is_stopped"), [([True], 60, True), ([True, False], 60, False), ([True], 7200, False)]
)
def test_a_stop_carries_into_a_night_that_follows_soon(tmp_path, switches, age_s, is_stopped):
    writer = NightWriter.create(tmp_path / "bed-1" / "before", header())
    writer.append([*(CueSwitch(stopped=stopped) for stopped in switches), NightEnded(time_s=0)])
    writer.close()
    os.utime(writer.path / LOG, (time.time() - age_s,) * 2)
    resources = Resources(Setup(cue=protocol_of("stage")), tmp_path, None, None)
    device = SimpleNamespace(identity="new", replay=None)
    assert take_over("bed-1", lambda: device, resources).cues_are_stopped == is_stopped

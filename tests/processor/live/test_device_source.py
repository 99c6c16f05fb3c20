"""Which stream a bed takes, with real LSL and without the rest of the pipeline."""

import numpy as np
import pytest

from somnoscope.processor.live import device_source
from somnoscope.processor.live.device_names import streams_named
from somnoscope.processor.live.device_source import DeviceSource
from somnoscope.processor.live.source import NotReadyError
from somnoscope.transport.lsl import visible_streams
from support.devices import Device, described
from support.services import unique
from support.waiting import wait_for


def device(name, level, labels=("C4",), source_id="123456789012345678"):
    return Device(name, np.full((len(labels), 30000), level), 100, described(*labels), source_id=source_id)


def look(source):
    """One round of looking for streams; returns the values that came meanwhile."""
    source.reopen_lost_streams(visible_streams(0.8))
    return {value for chunk in source.pull(0.8) for value in chunk.samples[0].tolist()}


def test_twins_are_told_apart_and_a_lost_bed_waits_for_its_own():
    name = unique("amplifier")
    with device(name, 1.0) as ours:
        source = DeviceSource(streams_named(name, visible_streams(1)), name)
        with device(name, 2.0):
            with pytest.raises(NotReadyError, match="several devices"):
                streams_named(name, visible_streams(1))
            assert look(source) | look(source) == {1}
            ours.close()
            assert set().union(*(look(source) for _ in range(4))) <= {1}
            ours.source_id = "876543210987654321"  # as pylsl makes up a new one
            ours.open()
            assert wait_for(lambda: look(source)) == {1}


def test_other_channels_or_a_long_silence_end_the_night(monkeypatch):
    name = unique("amplifier")
    with device(name, 1.0):
        changed, abandoned = (DeviceSource(streams_named(name, visible_streams(1)), name) for _ in range(2))
        look(changed)
    with device(name, 1.0, labels=("C4", "C3")):
        wait_for(lambda: look(changed) is not None and changed.state == "ended")
    abandoned.pull(0)
    monkeypatch.setattr(device_source, "MAX_GAP_S", 1.2)
    states = [(abandoned.pull(0.5), abandoned.state)[1] for _ in range(5)]
    assert (states[0], states[-1]) == ("playing", "ended")


def test_a_bed_in_a_hurry_makes_do_without_its_side_stream():
    with device(unique("amplifier"), 1.0) as amplifier:
        wanted, visible = f"{amplifier.name}+absent", visible_streams(1)
    with pytest.raises(NotReadyError, match="'absent'"):
        streams_named(wanted, visible)
    assert [info.name for info in streams_named(wanted, visible, first_suffices=True)] == [amplifier.name]

"""Markers, irregular readings, foreign text and suspends, with real LSL and without the rest of the pipeline."""

import subprocess
import sys
import time

import numpy as np
import pylsl
import pytest

from somnoscope.processor.live import absent_streams, device_source, irregular_streams, steady_clock
from somnoscope.processor.live.device_names import streams_named
from somnoscope.processor.live.device_source import DeviceSource
from somnoscope.transport.lsl import visible_streams
from support.devices import Device, described, marker_outlet
from support.services import Monitor, Service, records_in, the_night, unique
from support.waiting import wait_for

pytestmark = pytest.mark.slow


def amplifier(**options):
    return Device(unique("amplifier"), np.arange(30000.0)[None], 100, described("C4"), **options)


def oximeter(name):
    return Device(name, np.full((1, 300), 96.0), 1, described("SpO2"), "SpO2", packet=1, is_irregular=True)


class Listener:
    """Does for one source what the processor's loop does."""

    def __init__(self, *names):
        wanted = "+".join(names)
        self.source = DeviceSource(streams_named(wanted, visible_streams(0.8), first_suffices=True), wanted)
        self.chunks, self.records = [], []

    def until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, self.records
            if self.source.is_broken:
                self.source.reopen_lost_streams(visible_streams(0.7))
            time.sleep(0.05)
            self.chunks += self.source.pull(0.05)
            self.records += self.source.take_records()

    def of(self, kind):
        return [record for record in self.records if record.kind == kind]

    def values(self, stream):
        return [value for chunk in self.chunks if chunk.stream == stream for value in chunk.samples[0].tolist()]


def test_codes_texts_and_wall_clock_stamps_become_markers_at_their_times():
    names = [unique("cues") for _ in range(3)]
    outlets = [
        marker_outlet(names[0], n_channels=2),
        marker_outlet(names[1], "float32"),
        marker_outlet(names[2], "int32"),
    ]
    with amplifier() as device:
        listener = Listener(device.name, *names)
        sent_at_s = listener.source.position_s
        outlets[0].push_sample(["", ""])
        outlets[0].push_sample(["tone\n", "left"], pylsl.local_clock() - 0.5)
        outlets[1].push_sample([7.0], time.time())
        outlets[2].push_sample([2**24 + 1])
        listener.until(lambda: len(listener.records) >= 3)
    times_s = {marker.text: marker.time_s - sent_at_s for marker in listener.records}
    assert times_s == pytest.approx({"tone , left": -0.5, "7": 0, "16777217": 0}, abs=0.3)
    assert len(listener.source.channels) == 1


def test_markers_join_late_which_ends_the_alarm_and_return_after_a_loss():
    cues = unique("cues")
    with amplifier() as device:
        listener = Listener(device.name, cues)
        listener.until(lambda: listener.of("alarm"))
        for text in ("first", "second"):
            outlet = marker_outlet(cues)
            listener.until(outlet.have_consumers)
            outlet.push_sample([text])
            listener.until(lambda text=text: text in [marker.text for marker in listener.of("external_marker")])
            del outlet
    assert [alarm.active for alarm in listener.of("alarm")] == [True, False]


def test_a_signal_that_comes_soon_begins_a_new_night_and_one_that_comes_late_does_not(monkeypatch):
    name = unique("oximeter")
    with amplifier() as device:
        young, old = Listener(device.name, name), Listener(device.name, name)
        with oximeter(name):
            young.until(lambda: young.source.state == "ended")
            monkeypatch.setattr(absent_streams, "_YOUNG_NIGHT_S", 0)
            old.until(lambda: any("too late" in alarm.text for alarm in old.of("alarm")))
    assert old.source.state == "playing"


def test_a_side_stream_that_stops_raises_an_alarm_until_it_is_back(monkeypatch):
    monkeypatch.setattr(device_source, "_FAULT_RAISE_S", 0.1)
    monkeypatch.setattr(device_source, "_FAULT_CLEAR_S", 0.1)
    with amplifier() as device, amplifier(type="PPG") as side:
        listener = Listener(side.name, device.name)
        side.close()
        listener.until(lambda: listener.of("alarm"))
        side.open()
        listener.until(lambda: not listener.of("alarm")[-1].active)
    assert listener.of("alarm")[0].text == "The PPG stream has stopped: the night goes on without it"


def test_an_unusable_side_stream_is_left_out_and_a_reading_does_not_stand_for_ever(monkeypatch):
    monkeypatch.setattr(irregular_streams, "_HOLD_S", 2.0)
    chin = Device(unique("chin"), np.zeros((1, 3000)), 100, described("Chin"), "EMG", is_irregular=True)
    with amplifier() as device, chin, oximeter(unique("oximeter")) as readings:
        listener = Listener(device.name, chin.name, readings.name)
        listener.until(lambda: 96 in listener.values(1))
        readings.silent = True
        listener.until(lambda: np.isnan(listener.values(1)[-1]))
    assert [(channel.label, channel.rate_hz) for channel in listener.source.channels] == [("C4", 100), ("SpO2", 1)]
    assert "declares no sampling rate" in listener.of("notice")[0].text
    assert chin.name in listener.of("alarm")[0].text


@pytest.mark.parametrize("stamping", ["exact", "wall"])
def test_a_suspend_is_a_gap_and_a_long_one_ends_the_night(monkeypatch, stamping):
    """LSL's clock stands still in a suspend. The wall clock and the one that counts suspends go on."""
    uncounted_s = steady_clock.uncounted_s()
    with amplifier(stamping=stamping) as device:
        listener = Listener(device.name)
        listener.until(lambda: listener.chunks)
        monkeypatch.setattr(steady_clock, "uncounted_s", lambda: uncounted_s + 1800)
        device.clock_step_s = 1800 if stamping == "wall" else 0
        listener.until(lambda: listener.chunks[-1].first_sample > 1800 * 100 and listener.chunks[-1].samples.size)
        first, last = listener.chunks[0], listener.chunks[-1]
        gap = (last.first_sample - last.samples[0, 0]) - (first.first_sample - first.samples[0, 0])
        assert gap / 100 == pytest.approx(1800, abs=0.3)
        assert [notice.text for notice in listener.of("notice")] == [
            "This machine was suspended for 0:30:00, and recorded nothing."
        ]
        monkeypatch.setattr(steady_clock, "uncounted_s", lambda: uncounted_s + 1800 + 7200)
        assert (listener.source.pull(0.05), listener.source.state) == ([], "ended")


# Every text is in Windows-1252, with one byte that not even that defines. pylsl would send UTF-8.
FOREIGN_SENDER = r"""
import ctypes, socket, sys, time
import pylsl
from pylsl.lib import lib

socket.sethostname(b"B\xfcro-PC")

def outlet(name, kind, rate_hz, format, **fields):
    handle = lib.lsl_create_streaminfo(name, kind, 1, ctypes.c_double(rate_hz), format, b"\xe4\x81" + name)
    info = pylsl.StreamInfo(handle=handle)
    channel = info.desc().append_child("channels").append_child("channel")
    for field, value in fields.items():
        lib.lsl_append_child_value(channel.e, field.encode(), value)
    return pylsl.StreamOutlet(info)

name = sys.argv[1].encode("cp1252")
eeg = outlet(name, b"EEG", 100, pylsl.cf_float32, label=b"EEG Schl\xe4fe", unit=b"\xb5V", type=b"EEG", note=b"\x81")
cues = outlet(name, b"Ausl\xf6ser", 0, pylsl.cf_string)
started = pylsl.local_clock()
for tenth in range(3000):
    time.sleep(max(0, started + tenth / 10 - pylsl.local_clock()))
    eeg.push_chunk([[float(at)] for at in range(10)], started + tenth / 10)
    lib.lsl_push_sample_str(cues.obj, (ctypes.c_char_p * 1)(b"T\xfcr zu"))
"""


def test_no_text_of_a_sender_need_be_utf_8(tmp_path):
    own_host_name = ["unshare", "--user", "--map-root-user", "--uts"]
    if sys.platform != "linux" or subprocess.run([*own_host_name, "true"], check=False).returncode:
        pytest.skip("needs Linux user namespaces, for a host name of its own")
    name = unique("Gerät")
    with (
        Service(name, prefix=own_host_name, program=[sys.executable, "-c", FOREIGN_SENDER]),
        Monitor("--lsl", name, out=tmp_path) as monitor,
    ):
        night = the_night(tmp_path)
        with Service("stream", "--list") as listing:
            listing.finish()
            assert f"'{name}': type 'Auslöser', 1 channels, irregular, on 'Büro-PC'" in listing.output
        assert wait_for(lambda: records_in(night, "external_marker"))[0]["text"] == "Tür zu"
        monitor.interrupt()
    (channel,) = records_in(night, "night")[0]["channels"]
    assert (channel["label"], channel["unit"]) == ("EEG Schläfe", "µV")

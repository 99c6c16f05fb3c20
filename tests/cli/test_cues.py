"""Cues through the real commands, LSL and Redis."""

import threading

import pylsl
import pytest

from somnoscope import Alarm, Estimate, Event, LiveCue, MarkerSender, SignalState, listen
from somnoscope.core.records import CueSwitch
from somnoscope.transport.bus.commands import send_command
from somnoscope.transport.bus.connection import connect
from somnoscope.transport.bus.messages import EditCommand, ReplayCommand
from support.commands import refusal, somnoscope
from support.cue_beds import cued_night
from support.services import Monitor, records_in, the_night, unique, wait_for_status
from support.sleepers import table
from support.waiting import wait_for


def command(url, what):
    with connect(url) as client:
        send_command(client, what)


@pytest.mark.slow
def test_score_gives_the_cues_of_a_live_run(tmp_path):
    path, *flags = cued_night(tmp_path)
    done = somnoscope("score", path, *flags, "--out", tmp_path / "scored")
    with Monitor(path, *flags, "--speed", 200, "--exit-at-end", out=tmp_path / "live") as monitor:
        monitor.finish()
    scored, live = the_night(tmp_path / "scored"), the_night(tmp_path / "live")
    cues = table(scored / "cues.csv")
    assert cues == table(live / "cues.csv")
    assert len(cues) > 100 and {(cue["sham"], cue["outcome"]) for cue in cues} == {
        ("0", "simulated"),
        ("1", "simulated"),
    }
    assert f"{len(cues)} cues" in done.stdout + done.stderr
    assert (scored / "annotations.txt").read_text().count(": slow-wave") == len(cues)
    assert (live / "recording.edf").read_bytes().count(b"Simulated sham: ") == sum(cue["sham"] == "1" for cue in cues)
    assert "within 45° of the aim" in (scored / "report.html").read_text()


def test_a_wrong_protocol_is_refused_in_one_line(tmp_path):
    path, *flags = cued_night(tmp_path, "pause = 3")
    assert "cue.pause: there is no such setting" in refusal("score", path, *flags, "--out", tmp_path / "out")


@pytest.mark.slow
def test_cues_reach_clients_until_they_are_stopped_and_a_restart_keeps_the_stop(tmp_path):
    bed = unique("bed")
    path, *flags = cued_night(tmp_path, "ahead_s = 0.4")
    heard = []

    def hear():
        for item in listen(bed):
            heard.append(item)

    def live_cues(**fields):
        return records_in(night, "cue", outcome="on_time", **fields)

    with Monitor(path, *flags, "--bed", bed, "--speed", 30, out=tmp_path / "out") as monitor:
        night, url = the_night(tmp_path / "out"), monitor.redis_url
        listener = threading.Thread(target=hear, daemon=True)
        listener.start()
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", f"{bed}/cues", timeout=60)[0], recover=False)
        inlet.open_stream(60)
        wait_for(lambda: records_in(night, "cue"))
        command(url, ReplayCommand(bed=bed, speed=1))
        markers = MarkerSender(bed)
        markers.send("odour on")
        wait_for(lambda: live_cues(sham=True) and len(live_cues(sham=False)) >= 2)
        name = night.relative_to(tmp_path / "out").as_posix()
        command(url, EditCommand(night=name, edit=CueSwitch(stopped=True)))
        wait_for_status(url, lambda status: status.cueing.reason == "stopped", bed)
        before = records_in(night, "cue")

        # The plain stream has the real cues alone, and none that was simulated at speed.
        real = [item for item in heard if isinstance(item, LiveCue) and item.outcome == "on_time" and not item.sham]
        texts, stamps = inlet.pull_chunk()
        assert texts == [["slow-wave"]] * len(live_cues(sham=False))
        assert stamps == pytest.approx([cue.play_at for cue in real], abs=0.02)
        assert not real[0].wait(), "a cue whose time has passed is not to be played"
        (marker,) = records_in(night, "external_marker", text="odour on")
        assert abs(marker["time_s"] - real[0].time_s) < 60

        monitor.child("process").kill()
        listener.join(60)
        assert heard[-1].kind == "signal" and heard[-1].lost
        assert (
            {Estimate, Event, LiveCue, SignalState}
            <= set(map(type, heard))
            <= {Estimate, Event, LiveCue, SignalState, Alarm}
        )
        monitor.wait_for_output("resumed the night")
        command(url, ReplayCommand(bed=bed, speed=30))
        wait_for_status(url, lambda status: status.time_s > before[-1]["time_s"] + 150, bed)
        assert records_in(night, "cue") == before
        command(url, EditCommand(night=name, edit=CueSwitch(stopped=False)))
        wait_for(lambda: len(records_in(night, "cue")) > len(before))
    cues = records_in(night, "cue")
    assert [cue["number"] for cue in cues] == list(range(1, len(cues) + 1))
    assert [cue["time_s"] for cue in cues] == sorted({cue["time_s"] for cue in cues})

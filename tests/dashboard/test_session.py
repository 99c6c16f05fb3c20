"""What a websocket client gets, whatever happens to Redis, the processor or other clients."""

import json
import socket

import psutil

from somnoscope.core.records import Acknowledgement, Alarm, Correction, Event, Marker
from somnoscope.core.summary import Summary
from somnoscope.transport.bus.keys import RETENTION_S, BedKeys
from somnoscope.transport.bus.messages import ReplayCommand, Status, unpack_chunks
from somnoscope.transport.bus.publisher import Publisher
from support.dashboards import Dashboard, frames
from support.waiting import wait_for


class Watcher:
    def __init__(self, websocket, **subject):
        websocket.send(json.dumps({"kind": "watch", **subject}))
        self._frames, self.records = frames(websocket, "log"), []

    def catch_up_with(self, bed):
        log = [json.loads(line) for line in bed.writer.folder.lines()]
        while self.records[-1:] != log[-1:]:
            envelope, records = next(self._frames)
            self.records = records if envelope["restart"] else self.records + records
        assert self.records == log


def test_a_late_client_gets_the_whole_night_and_then_what_follows(ward, dashboard):
    bed = ward.bed().play(["W", "N1"])
    for number in range(1200):  # more entries than one read takes
        bed.add(Marker(time_s=number, marker="note", text="line\nbreak \u2028"))
    bed.summarise(Summary(time_s=60, complete=False, sleep={"total_sleep_min": 0.5}))
    with dashboard.websocket() as websocket:
        watcher = Watcher(websocket, bed="bed-1")
        watcher.catch_up_with(bed)
        watcher.catch_up_with(bed.play(["N2"]))
        signal = next(message for message in websocket if isinstance(message, bytes))
        assert unpack_chunks(signal)[0].first_sample == 60 * 128
        websocket.send('{"kind": "watch", "bed": "bed-1", "serial": 7}')
        envelope, (summary,) = next(frames(websocket, "summary"))
        assert (envelope["serial"], summary["sleep"]) == (7, {"total_sleep_min": 0.5})


def test_a_client_may_ask_to_be_spared_what_is_outdated(ward, dashboard):
    bed = ward.bed().play(["W", "N1", "N2"])
    log = [json.loads(line) for line in bed.writer.folder.lines()]
    outdated = [record for record in log if record["kind"] == "estimate"][:-1]
    with dashboard.websocket() as websocket:
        websocket.send('{"kind": "watch", "bed": "bed-1", "condensed": true}')
        _, records = next(frames(websocket, "log"))
    assert outdated and records == [record for record in log if record not in outdated]


def test_the_ward_gets_a_digest_and_then_every_estimate(ward, dashboard):
    bed = ward.bed().play(["W", "N1", "N2"])
    alarm = Alarm(id="a", time_s=1, alarm="low_spo2", active=True, text="low")
    bed.add(
        *(alarm, Acknowledgement(alarm_id="a"), Correction(onset_s=30, stage="W")),
        *(alarm.model_copy(update={"id": "b", "active": active}) for active in (True, False)),
        Event(id="e", onset_s=1, duration_s=1, event="spindle", status="confirmed"),
    )
    wait_for(lambda: b'active_alarms{bed="bed-1"} 1' in dashboard.get("/metrics").data)
    with dashboard.websocket() as websocket:
        tiles = frames(websocket, "tile")
        envelope, records = next(tiles)
        assert envelope["hypnogram"] == {"onset_s": 0, "stages": ["W", "N1", "N2"]}
        kinds = ["night", "window", "estimate", "correction", "alarm", "acknowledgement"]
        assert [record["kind"] for record in records] == kinds
        bed.play(["N3", "REM"])
        records = next(records for _, records in tiles if records)
        assert [record["time_s"] for record in records if record["kind"] == "estimate"] == [120, 150]


def test_nothing_is_lost_or_repeated_when_redis_goes_down_and_comes_back_empty(redis_server, ward, dashboard):
    bed = ward.bed().play(["W"])
    with dashboard.websocket(max_queue=None) as early, dashboard.websocket(max_queue=None) as late:
        watcher = Watcher(early, bed="bed-1")
        watcher.catch_up_with(bed)
        wait_for(lambda: b"bed-1" in dashboard.get("/healthz").data)
        redis_server.kill()
        watcher.catch_up_with(bed.play(["N1"]))  # from the folder
        Watcher(late, bed="bed-1").catch_up_with(bed)
        late.send(ReplayCommand(bed="bed-1", paused=True).model_dump_json())
        assert "Redis does not answer" in next(frames(late, "refused"))[0]["text"]
        with ward.lock:
            redis_server.start()
            bed.play(["N2"])  # the refill overlaps what the client has
        wait_for(lambda: json.loads(dashboard.get("/healthz").data) == {"status": "ok", "beds": {"bed-1": "live"}})
        watcher.catch_up_with(bed)
        watcher.catch_up_with(bed.play(["N3"]))


def test_a_new_night_on_the_same_bed_starts_the_log_again(ward, dashboard):
    bed = ward.bed().play(["W"] * 5)
    with dashboard.websocket() as websocket:
        watcher = Watcher(websocket, bed="bed-1")
        watcher.catch_up_with(bed)
        bed.begin_night("bed-1", simulated=True)
        watcher.catch_up_with(bed.play(["REM"]))
        assert watcher.records[0]["simulated"]


def test_edits_to_a_finished_night_are_answered_from_its_folder(ward, dashboard):
    bed = ward.bed().play(["W"])
    bed.end()
    edit = Correction(onset_s=0, stage="N1").model_dump()
    with dashboard.websocket() as on_bed, dashboard.websocket() as on_night:
        watchers = [Watcher(on_bed, bed="bed-1"), Watcher(on_night, night="bed-1/night")]
        for watcher in watchers:
            watcher.catch_up_with(bed)
        on_night.send(json.dumps({"kind": "edit", "night": "bed-1/night", "edit": edit}))
        wait_for(lambda: "correction" in bed.writer.folder.lines()[-1])
        for watcher in watchers:
            watcher.catch_up_with(bed)
        bed.summarise(Summary(time_s=30, complete=True, sleep={"n1_min": 0.5}))
        assert [next(frames(each, "summary"))[1][0]["sleep"] for each in (on_bed, on_night)] == [{"n1_min": 0.5}] * 2


def test_a_heartbeat_that_was_old_at_start_is_not_taken_for_new(redis_server, ward):
    ward.bed().is_silent = True
    with ward.lock:
        ward.client.expire(BedKeys.of("bed-1").status, RETENTION_S - 600)
    with Dashboard(redis_server.url, ward.nights) as dashboard, dashboard.websocket() as websocket:
        assert 600 <= next(frames(websocket, "tile"))[0]["age_s"] < 700


def test_rubbish_from_a_client_or_on_one_bed_disturbs_nobody(ward, dashboard):
    bad, good = ward.bed("bad"), ward.bed("good")
    bad.is_silent = True
    with dashboard.websocket() as websocket:
        with ward.lock:
            ward.client.xadd(BedKeys.of("bad").status, {"json": "{"})
            ward.client.xadd(BedKeys.of("bad").records, {"no": "lines"}, id="99-0")
        for rubbish in [
            "{",
            b"\xff",
            '{"kind": "replay", "bed": "good", "speed": 1e9}',
            '{"kind": "replay", "bed": "x"}',
        ]:
            websocket.send(rubbish)
            next(frames(websocket, "refused"))
        Watcher(websocket, bed="good").catch_up_with(good.play(["W"]))
    assert ward.commands == []


def test_a_client_that_stops_reading_is_cut_off_and_others_go_on(ward, dashboard):
    bed, process = ward.bed(), psutil.Process(dashboard.process.pid)
    stalled_socket = socket.create_connection(("127.0.0.1", dashboard.port))
    with dashboard.websocket(sock=stalled_socket, max_queue=1, close_timeout=0), dashboard.websocket() as reading:
        alarms = (record for _, records in frames(reading, "tile") for record in records if record["kind"] == "alarm")
        before = process.memory_info().rss
        for number in range(120):
            bed.add(Alarm(id="a", time_s=number, alarm="poor_lead", active=True, text="x" * 2**19))
            assert next(alarms)["time_s"] == number
        assert b"somnoscope_browsers 1" in dashboard.get("/metrics").data
        assert process.memory_info().rss - before < 45 * 2**20


def test_a_client_that_joins_before_the_first_record_is_told_where_the_log_begins(ward, dashboard):
    publisher, status = Publisher(ward.client, "bed-1"), Status(bed="bed-1", state="live", feed="a")
    publisher.publish(status)
    with dashboard.websocket() as websocket:
        websocket.send('{"kind": "watch", "bed": "bed-1"}')
        logs = frames(websocket, "log")
        assert next(logs)[1] == []
        publisher.publish(status, lines_from=lambda first: ['{"kind": "night"}'][first:])
        assert next(envelope for envelope, records in logs if records)["restart"]

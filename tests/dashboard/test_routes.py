import http.client
import json
import os
import signal
import socket
import ssl
import subprocess
import sys
import urllib.request
from contextlib import ExitStack, closing, suppress
from urllib.parse import urlencode

import numpy as np
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families
from websockets import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from somnoscope.core.records import Alarm
from somnoscope.dashboard.limits import MAX_BROWSERS, MAX_CONNECTIONS, MAX_MESSAGE_BYTES, MESSAGE_BURST
from somnoscope.dashboard.responses import SECURITY_HEADERS
from somnoscope.formats.night.writer import NightWriter
from somnoscope.transport.bus.messages import unpack_chunks
from support.dashboards import Dashboard, frames
from support.needs import require_program
from support.waiting import wait_for

TOKEN = "s3cret;token"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
NIGHT = "night=bed-1/night"


def refused_with(dashboard, **options):
    with pytest.raises(InvalidStatus) as error, dashboard.websocket(**options):
        pass
    return error.value.response.status_code


def test_everything_but_the_health_check_needs_the_token(redis_server, ward):
    ward.bed().play(["W"])
    with Dashboard(redis_server.url, ward.nights, env=os.environ | {"SOMNOSCOPE_TOKEN": TOKEN}) as dashboard:
        welcome = dashboard.get(f"/?{dashboard.url.partition('?')[2]}")
        cookie = welcome.headers["Set-Cookie"]
        assert (welcome.status, welcome.headers["Location"], "HttpOnly" in cookie) == (303, "./", True)
        downloads = [f"/files?{NIGHT}", f"/files?{NIGHT}&name=hypnogram.csv", f"/signal?{NIGHT}&start_s=0&end_s=1"]
        for path in ["/", "/page/script.js", "/nights", "/metrics", *downloads]:
            offers = [{}, {"Authorization": "Bearer é"}, BEARER, {"Cookie": f"other=1; {cookie.split(';')[0]}"}]
            assert [dashboard.get(path, **headers).status for headers in offers] == [401, 401, 200, 200], path
        assert refused_with(dashboard) == refused_with(dashboard, query="?token=wrong") == 401
        with dashboard.websocket(additional_headers=BEARER) as websocket:
            assert next(frames(websocket, "tile"))[0]["bed"] == "bed-1"
        assert json.loads(dashboard.get("/healthz").data) == {"status": "ok"}
        assert json.loads(dashboard.get("/healthz", **BEARER).data) == {"status": "ok", "beds": {"bed-1": "live"}}


def test_foreign_hosts_and_origins_are_refused(redis_server, ward):
    with Dashboard(redis_server.url, ward.nights, "--allow-host", "Ward.test", "--token", TOKEN) as dashboard:
        own = f"127.0.0.1:{dashboard.port}"
        for host in [own, "localhost:1", "[::1]:1", "ward.test"]:
            assert dashboard.get("/", Host=host, Origin=f"http://{host}", **BEARER).status == 200
        for host in ["evil.test", "localhost.evil.test", "evil.test@localhost", "[", ""]:
            assert dashboard.get("/", Host=host, **BEARER).status == 403
        for origin in ["http://evil.test", "null", "http://127.0.0.1:1", f"http://{own}.evil.test"]:
            assert refused_with(dashboard, origin=origin, additional_headers=BEARER) == 403
        policy = dashboard.get("/", **BEARER).headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy
        assert "unsafe" not in policy


def test_tls_covers_the_page_the_websocket_and_downloads(redis_server, ward, tmp_path):
    require_program("openssl", "openssl")
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    request += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(["openssl", *request.split(), "-keyout", key, "-out", cert], check=True, capture_output=True)
    context, content = ssl.create_default_context(cafile=cert), os.urandom(3_000_000)
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=context))
    (ward.bed().writer.path / "recording.edf").write_bytes(content)
    with Dashboard(redis_server.url, ward.nights, "--tls-cert", cert, "--tls-key", key) as dashboard:
        with opener.open(dashboard.url) as page, opener.open(f"{dashboard.url}files?{NIGHT}&name=recording.edf") as edf:
            assert b"<title>Somnoscope" in page.read()
            assert edf.read() == content
        with connect(f"wss://127.0.0.1:{dashboard.port}/ws", ssl=context, proxy=None) as websocket:
            assert next(frames(websocket, "pulse"))[0]["redis"]


def test_messages_and_browsers_are_limited(dashboard):
    for messages, code in [(["x" * (MAX_MESSAGE_BYTES + 1)], 1009), (['{"kind": "watch"}'] * 5 * MESSAGE_BURST, 1008)]:
        with dashboard.websocket() as websocket, pytest.raises(ConnectionClosed) as closed:
            for message in messages:
                websocket.send(message)
            next(frames(websocket, "log"))
        assert closed.value.rcvd.code == code
    wait_for(lambda: b"somnoscope_browsers 0" in dashboard.get("/metrics").data)
    with ExitStack() as stack:
        for _ in range(MAX_BROWSERS):
            stack.enter_context(dashboard.websocket(max_queue=None))
        assert refused_with(dashboard) == 503


def test_only_a_nights_own_files_are_served(ward, dashboard, tmp_path):
    writer = ward.bed().play(["W"]).writer
    writer.write_checkpoint({})
    NightWriter.create(tmp_path / "bed-1" / "night", writer.header).close()
    (writer.path / "link.csv").symlink_to(tmp_path / "bed-1" / "night" / "log.jsonl")
    names = {file["name"] for file in json.loads(dashboard.get(f"/files?{NIGHT}").data)}
    assert names == {"hypnogram.csv", "events.csv", "edits.csv", "log.jsonl"}
    download = dashboard.get(f"/files?{NIGHT}&name=hypnogram.csv")
    assert download.data == (writer.path / "hypnogram.csv").read_bytes()
    assert download.headers["Content-Disposition"].startswith("attachment")
    for name in [".owner", "checkpoint.safetensors", "link.csv", "../../../bed-1/night/log.jsonl"]:
        assert dashboard.get(f"/files?{NIGHT}&{urlencode({'name': name})}").status == 404
    for night in ["../bed-1/night", str(tmp_path / "bed-1" / "night"), "bed-1/..", "bed-1/\0", "a/" + "b" * 5000, ""]:
        assert dashboard.get(f"/files?{urlencode({'night': night})}").status == 404
    assert dashboard.get("/page/../routes.py").status == 404


def test_a_large_download_is_not_held_in_memory_and_may_be_abandoned(ward, dashboard):
    size, path = 400 * 2**20, f"/files?{NIGHT}&name=recording.edf"
    with (ward.bed().writer.path / "recording.edf").open("wb") as file:
        file.truncate(size)
    process = psutil.Process(dashboard.process.pid)
    before = process.memory_info().rss
    with closing(socket.create_connection(("127.0.0.1", dashboard.port))) as reader:
        reader.sendall(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        assert f"Content-Length: {size}".encode() in reader.recv(4096)
        for _ in range(200):
            reader.recv(2**18, socket.MSG_WAITALL)
        assert process.memory_info().rss - before < 30 * 2**20
    wait_for(lambda: not any(file.path.endswith(".edf") for file in process.open_files()))
    assert dashboard.get("/healthz").status == 200


def test_signal_comes_back_as_it_was_recorded(ward, dashboard):
    ward.bed(wave=lambda _, time_s: time_s).play(["W"])
    fast, slow = unpack_chunks(dashboard.get(f"/signal?{NIGHT}&start_s=28&end_s=32").data)
    assert (fast.first_sample, fast.samples.shape) == (28 * 128, (3, 4 * 128))
    np.testing.assert_array_equal(slow.samples, [[28, 29, np.nan, np.nan]])
    for stretch in ["start_s=0&end_s=601", "start_s=nan&end_s=1", "start_s=-1&end_s=1", "start_s=1e99&end_s=inf", ""]:
        assert dashboard.get(f"/signal?{NIGHT}&{stretch}").status == 400


def test_a_folder_named_after_a_file_keeps_its_name_to_itself(ward, dashboard):
    header = ward.bed().header
    for path in ["Jane Doe", "study/Jane Doe"]:
        NightWriter.create(ward.nights / path, header).close()
    (ward.nights / "damaged").mkdir()
    (ward.nights / "damaged" / "log.jsonl").write_text("{")
    listing = dashboard.get("/nights").data
    assert b"Jane" not in listing
    (_, _) = scored = [entry["night"] for entry in json.loads(listing) if entry["night"] != "bed-1/night"]
    with dashboard.websocket() as websocket:
        websocket.send(json.dumps({"kind": "watch", "night": scored[0]}))
        assert next(frames(websocket, "log"))[0]["editable"] is False
        edit = {"kind": "marker", "time_s": 0, "marker": "lights_off"}
        websocket.send(json.dumps({"kind": "edit", "night": scored[0], "edit": edit}))
        assert "takes no edits" in next(frames(websocket, "refused"))[0]["text"]
    assert ward.commands == []


def test_health_and_metrics_show_a_silent_processor_and_a_lost_redis(redis_server, ward, dashboard):
    def health():
        response = dashboard.get("/healthz")
        return response.status, json.loads(response.data)

    name = 'Room "7"'
    ended, bed = ward.bed("over"), ward.bed(name)
    ended.end()
    bed.add(Alarm(id="a", time_s=0, alarm="poor_lead", active=True, text="flat"))
    bed.report(lag_s=1.5, lost_samples=12, inference_ms=2)
    wait_for(lambda: health() == (200, {"status": "ok", "beds": {"over": "ended", name: "live"}}))
    bed.is_silent = True
    wait_for(lambda: health() == (200, {"status": "degraded", "beds": {"over": "ended", name: "silent"}}))
    families = text_string_to_metric_families(dashboard.get("/metrics").data.decode())
    samples = [sample for family in families for sample in family.samples if sample.labels.get("bed") == name]
    values = {sample.name.removeprefix("somnoscope_"): sample.value for sample in samples}
    assert values.pop("heartbeat_age_seconds") > 5
    assert values == {
        "processor_silent": 1,
        "signal_lost": 0,
        "lag_seconds": 1.5,
        "lost_samples_total": 12,
        "inference_seconds": 0.002,
        "active_alarms": 1,
    }
    redis_server.kill()
    wait_for(lambda: health()[0] == 503)
    redis_server.start()
    wait_for(lambda: health()[1] == {"status": "degraded", "beds": {"over": "ended", name: "silent"}})


def sent(dashboard, request=""):
    peer = socket.create_connection(("127.0.0.1", dashboard.port), timeout=60)
    peer.sendall(request.encode())
    return peer


def read_until_closed(peer):
    n_bytes = 0
    with peer, suppress(ConnectionResetError):
        while data := peer.recv(2**20):
            n_bytes += len(data)
    return n_bytes


def get(path, *headers):
    return "\r\n".join([f"GET {path} HTTP/1.1", "Host: localhost", *headers, "", ""])


def large_download(ward):
    with (ward.bed().writer.path / "recording.edf").open("wb") as file:
        file.truncate(400 * 2**20)
    return get(f"/files?{NIGHT}&name=recording.edf")


def test_every_answer_has_the_security_headers_and_the_token_is_never_logged(redis_server, ward, capfd):
    (ward.bed().writer.path / "signal" / "0.f32").mkdir(parents=True)  # reading it fails
    upgrade = ["Connection: Upgrade", "Upgrade: websocket", "Sec-WebSocket-Version: 13"]
    key = "Sec-WebSocket-Key: MDEyMzQ1Njc4OWFiY2RlZg=="
    requests = [
        (200, get("/nights?token=hidden")),
        (303, get("/?token=hidden")),
        (401, get("/")),
        (403, get("/", "Origin: null")),
        (404, get("/nights/?token=hidden")),
        (500, get(f"/signal?{NIGHT}&start_s=0&end_s=1&token=hidden")),
        (200, get(f"/files?{NIGHT}&name=log.jsonl&token=hidden")),
        (426, get("/ws?token=hidden")),
        (101, get("/ws?token=hidden", *upgrade, key)),
        (401, get("/ws", *upgrade, key)),
        (404, get("/other?token=hidden", *upgrade, key)),
        (400, get("/ws?token=hidden", *upgrade)),
    ]
    with Dashboard(redis_server.url, ward.nights, "--token", "hidden") as dashboard:
        for status, request in requests:
            with sent(dashboard, request) as peer, http.client.HTTPResponse(peer) as response:
                response.begin()
                assert response.status == status, request
                assert {name: response.headers[name] for name in SECURITY_HEADERS} == SECURITY_HEADERS, request
        dashboard.process.terminate()
        log = dashboard.process.communicate()[0] + capfd.readouterr().err
    assert "hidden" not in log


def test_connections_are_limited(dashboard):
    with ExitStack() as stack:
        stack.enter_context(dashboard.websocket(max_queue=None))
        for _ in range(MAX_CONNECTIONS - 1):
            last = stack.enter_context(sent(dashboard))
        assert read_until_closed(sent(dashboard, get("/healthz"))) == 0
        last.sendall(get("/healthz").encode())
        assert last.recv(100).startswith(b"HTTP/1.1 ")


def test_peers_that_send_no_request_or_stop_reading_are_cut_off(redis_server, ward):
    dashboard = Dashboard(redis_server.url, ward.nights)
    impatient = "import somnoscope.dashboard.limits as l; l.STALLED_AFTER_S = 1; import somnoscope.__main__"
    dashboard.command[: dashboard.command.index("dashboard")] = [sys.executable, "-c", impatient]
    with dashboard, dashboard.websocket(max_queue=None) as websocket:
        not_reading = sent(dashboard, large_download(ward))
        not_reading.recv(1)
        for request in ["", "GET / HT", "GET / HTTP/1.1\r\n"]:
            assert read_until_closed(sent(dashboard, request)) == 0
        assert read_until_closed(not_reading) < 100 * 2**20
        websocket.send("{")
        assert next(frames(websocket, "refused"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_the_dashboard_stops_quietly_whatever_its_peers_do(ward, dashboard, number):
    with dashboard.websocket(max_queue=None), sent(dashboard), sent(dashboard, large_download(ward)) as not_reading:
        not_reading.recv(1)
        dashboard.process.send_signal(number)
        log, _ = dashboard.process.communicate(timeout=15)
    assert (dashboard.process.returncode, "ERROR" in log) == (0, False)


def test_a_file_that_grows_is_downloaded_as_it_was(ward, dashboard):
    with sent(dashboard, large_download(ward)) as peer, http.client.HTTPResponse(peer) as response:
        response.begin()
        with (ward.nights / "bed-1" / "night" / "recording.edf").open("ab") as file:
            file.write(b"more")
        assert sum(map(len, iter(lambda: response.read(2**20), b""))) == 400 * 2**20
        assert peer.recv(1) == b""

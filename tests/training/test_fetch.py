"""Against a server of our own on loopback. No test here names another host."""

import hashlib
import json
import random
import socket
import threading
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import edfio
import pytest
import requests

from somnoscope.core.errors import InputError
from somnoscope.formats.hypnograms.reading import find_hypnogram
from somnoscope.formats.recording import Recording
from somnoscope.streamer.simulator.night import NightSettings, write_night
from somnoscope.training.csv_columns import read_columns
from somnoscope.training.fetch.catalogue import DATA_SETS
from somnoscope.training.fetch.download import Downloader
from somnoscope.training.fetch.fetching import fetch
from support.commands import refusal, somnoscope
from support.edf_files import Signal, write_edf

CONTENT = random.Random(0).randbytes(300_000)
LISTINGS = {
    "sleep-edf": "RECORDS SC-subjects.xls sleep-telemetry/ST7011J0-PSG.edf sleep-telemetry/ST7011JP-Hypnogram.edf "
    + " ".join(
        f"sleep-cassette/SC4{night}{end}.edf" for night in ("001", "002", "011") for end in ("E0-PSG", "EC-Hypnogram")
    ),
    "cap": " ".join(f"{name}.{end}" for name in ("ins1", "n1", "n10", "n2") for end in ("edf", "edf.st", "txt")),
    "ucddb": " ".join(
        f"ucddb00{number}{end}" for number in (2, 3) for end in (".rec", "_lifecard.edf", "_respevt.txt", "_stage.txt")
    ),
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        mirror = self.server
        offset = int(self.headers.get("Range", "bytes=0-")[6:-1])
        mirror.asked.append((self.path, offset))
        content, offset = mirror.files.get(self.path), offset * mirror.ranges
        if mirror.failures:
            mirror.failures -= 1
            return self.send_error(502)
        if content is None or offset >= len(content):
            return self.send_error(404 if content is None else 416)
        self.send_response(206 if offset else 200)
        self.send_header("Content-Length", str(len(content) - offset))
        self.end_headers()
        self.wfile.write(content[offset:][: mirror.drop_after])
        return None

    def log_message(self, *_):
        pass


@pytest.fixture
def mirror(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.files, server.asked = {"/night.edf": CONTENT}, []
        server.ranges, server.failures, server.drop_after = True, 0, None
        for name, listing in LISTINGS.items():
            root = f"/{DATA_SETS[name].folder}/"
            server.files |= {root + path: path.encode() for path in listing.split()}
            lines = [f"{hashlib.sha256(path.encode()).hexdigest()} {path}\n" for path in listing.split()]
            server.files[root + "SHA256SUMS.txt"] = "".join(lines).encode()
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def download(url, path):
    reports = []
    with requests.Session() as session:
        Downloader(session, sleep=lambda _: None).file(
            f"{url}/night.edf", path, sha256=hashlib.sha256(CONTENT).hexdigest(), report=lambda *r: reports.append(r)
        )
    return reports


def names(folder):
    return sorted(path.name for path in folder.rglob("*") if path.is_file())


def test_a_subject_is_a_person_with_both_nights_and_hypnograms_are_found(mirror, tmp_path):
    done = somnoscope("fetch", "sleep-edf", "--subjects", 1, "--base-url", mirror.url + "/", cwd=tmp_path)
    folder = tmp_path / "data" / "sleep-edf" / "sleep-cassette"
    assert names(tmp_path) == [f"SC400{night}{end}.edf" for night in "12" for end in ("E0-PSG", "EC-Hypnogram")]
    assert find_hypnogram(folder / "SC4002E0-PSG.edf") == folder / "SC4002EC-Hypnogram.edf"
    assert "4/4" in done.stderr
    assert "monitor data/sleep-edf/sleep-cassette/SC4001E0-PSG.edf" in done.stdout


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("cap", {"n_people": 1}, "n1.edf n1.txt"),
        ("cap", {"n_people": 3, "signals": False}, "ins1.txt n1.txt n2.txt"),
        ("cap", {"n_people": 99, "signals": False}, "ins1.txt n1.txt n10.txt n2.txt"),
        ("ucddb", {"n_people": 1}, "ucddb002.rec ucddb002_respevt.txt ucddb002_stage.txt"),
    ],
)
def test_choice_of_files(mirror, tmp_path, name, options, expected):
    fetch(DATA_SETS[name], tmp_path, base_url=mirror.url, **options)
    assert names(tmp_path) == expected.split()


def test_a_second_run_downloads_only_what_is_missing(mirror, tmp_path):
    assert len(fetch(DATA_SETS["sleep-edf"], tmp_path, base_url=mirror.url)) == 8
    (tmp_path / "sleep-telemetry" / "ST7011J0-PSG.edf").unlink()
    mirror.asked.clear()
    fetch(DATA_SETS["sleep-edf"], tmp_path, base_url=mirror.url)
    assert [path.split("/")[-1] for path, _ in mirror.asked] == ["SHA256SUMS.txt", "ST7011J0-PSG.edf"]


def test_listed_paths_outside_the_layout_are_ignored():
    listing = "".join(f"{'a' * 64}  {path}\r\n" for path in ("../n1.edf", "/n2.edf", "x/n3.edf", "*n4.edf"))
    assert [file.path for person in DATA_SETS["cap"].files_by_person(listing) for file in person] == ["n4.edf"]


@pytest.mark.parametrize(
    ("left", "ranges", "offsets"),
    [
        (CONTENT[:1000], True, [1000]),
        (CONTENT[:1000], False, [1000]),
        (CONTENT, True, [len(CONTENT)]),
        (b"damaged", True, [7, 0]),
    ],
    ids=["resumed", "server without ranges", "already whole", "damaged"],
)
def test_a_partial_file(mirror, tmp_path, left, ranges, offsets):
    mirror.ranges = ranges
    (tmp_path / "night.edf.partial").write_bytes(left)
    download(mirror.url, tmp_path / "night.edf")
    assert (tmp_path / "night.edf").read_bytes() == CONTENT
    assert [offset for _, offset in mirror.asked] == offsets
    assert names(tmp_path) == ["night.edf"]


def test_dropped_connections_and_server_errors_are_survived(mirror, tmp_path):
    mirror.drop_after, mirror.failures = 70_000, 2
    reports = download(mirror.url, tmp_path / "night.edf")
    assert (tmp_path / "night.edf").read_bytes() == CONTENT
    assert reports == sorted(reports)
    assert reports[-1] == (len(CONTENT), len(CONTENT))


def test_a_server_that_never_gets_further_is_given_up_and_the_part_is_kept(mirror, tmp_path):
    mirror.drop_after, mirror.ranges = 70_000, False
    with pytest.raises(InputError, match="repeat the command to resume"):
        download(mirror.url, tmp_path / "night.edf")
    assert names(tmp_path) == ["night.edf.partial"]


def test_a_wrong_checksum_leaves_no_file(mirror, tmp_path):
    mirror.files["/night.edf"] = CONTENT[::-1]
    with pytest.raises(InputError, match="wrong checksum"):
        download(mirror.url, tmp_path / "night.edf")
    assert names(tmp_path) == []


def test_a_different_file_is_not_overwritten(mirror, tmp_path):
    (tmp_path / "night.edf").write_text("mine")
    with pytest.raises(InputError, match="move it away"):
        download(mirror.url, tmp_path / "night.edf")
    assert (tmp_path / "night.edf").read_text() == "mine"


def test_a_port_that_does_not_listen(mirror, tmp_path):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="the connection failed"):
            download(f"http://127.0.0.1:{silent.getsockname()[1]}", tmp_path / "night.edf")


def test_a_wrong_address_gives_one_line(mirror, tmp_path):
    assert "HTTP 404" in refusal("fetch", "cap", "--out", tmp_path, "--base-url", mirror.url + "/elsewhere")
    assert "no web address" in refusal("fetch", "cap", "--out", tmp_path, "--base-url", "a folder")
    mirror.files["/capslpdb/1.0.0/SHA256SUMS.txt"] = b"<html>Log in to this network</html>"
    assert "lists none" in refusal("fetch", "cap", "--out", tmp_path, "--base-url", mirror.url)


UCDDB_LABELS = {"eeg": "C3A2", "airflow": "Flow", "effort": "ribcage", "spo2": "SpO2"}
UCDDB_STAGES = {"W": "0", "REM": "1", "N1": "2", "N2": "3", "N3": "4"}


def ucddb_files(folder):
    """A simulated night in UCDDB's three files. It begins at 23:40, so its events lie on both sides of midnight."""
    write_night(folder / "night.edf", NightSettings(seed=1, hours=0.7, rate_hz=128, disorder="sdb"))
    signals = {signal.label: signal for signal in edfio.read_edf(folder / "night.edf", lazy_load_data=False).signals}
    first_of_role = {channel.role: channel for channel in reversed(Recording(folder / "night.edf").channels)}
    chosen = [(label, first_of_role[role]) for role, label in UCDDB_LABELS.items()]
    renamed = [Signal(label, signals[each.label].data, each.rate_hz, each.unit) for label, each in chosen]
    events = [
        f"{datetime(2000, 1, 1, 23, 40) + timedelta(seconds=float(onset)):%H:%M:%S}  "
        f"{'HYP' if event == 'hypopnea' else 'APNEA'}-O   {float(duration):10.0f}       89.9    4.1     -     -\r\n"
        for onset, duration, event in read_columns(folder / "night.events.csv", "onset_s", "duration_s", "event")
        if event in ("apnea", "hypopnea")
    ]
    stages = [UCDDB_STAGES[stage] for (stage,) in read_columns(folder / "night.hypnogram.csv", "stage")]
    header = "  Respiratory Event List\r\n Time       Type   PB/CS  Duration  Low    %Drop\r\n"
    return {
        "ucddb002.rec": write_edf(folder / "night.rec", renamed, time="23.40.00").read_bytes(),
        "ucddb002_stage.txt": "\r\n".join(stages).encode(),
        "ucddb002_respevt.txt": "".join([header, *events, "\x1a"]).encode(),
    }


@pytest.mark.slow
def test_fetch_ucddb_and_evaluate_give_figures_for_stages_and_breathing(mirror, tmp_path):
    files = ucddb_files(tmp_path)
    sums = "".join(f"{hashlib.sha256(content).hexdigest()} {name}\n" for name, content in files.items())
    mirror.files |= {f"/ucddb/1.0.0/{name}": each for name, each in (files | {"SHA256SUMS.txt": sums.encode()}).items()}
    assert "evaluate data/ucddb" in somnoscope("fetch", "ucddb", "--base-url", mirror.url, cwd=tmp_path).stdout
    report = json.loads(somnoscope("evaluate", "data/ucddb", "--json", cwd=tmp_path).stdout)
    compared = report["scored_events"]
    breathing = compared["events"]["apnea_or_hypopnea"]
    assert report["count"] == 84 and report["accuracy"] > 0.5
    assert breathing["given"] == files["ucddb002_respevt.txt"].count(b"-O") > 10 and breathing["f1"] > 0.7
    assert compared["index_errors"]["ahi"]["nights"] == compared["severity"]["nights"] == 1
    assert compared["events"]["desaturation"]["not_compared"] == {"not scored": 1}

"""`monitor --lsl` on other people's streams, in real time. One ward holds them all, to share the wait."""

import contextlib
import time
from dataclasses import replace

import mne
import numpy as np
import pytest

from somnoscope.formats.night.folder import NightFolder
from somnoscope.transport.lsl import lsl
from support.commands import SOMNOSCOPE
from support.devices import Device, brainvision, described, marker_outlet, muse, openbci, repeating, swapping
from support.outcomes import assert_identical, gaps_in
from support.redis_servers import RedisServer
from support.services import (
    Monitor,
    Service,
    records_in,
    status_of,
    the_night,
    unique,
    wait_for_epochs,
    wait_for_status,
)
from support.sleepers import eeg, hypnogram_in, score, simulated, stages

C4 = described("C4-M1", unit="uV")


def signal(rate_hz):
    return eeg(rate_hz=rate_hz)[-400 * rate_hz :]


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    """Runs for about 70 s. Gives each bed's night, last status and device."""
    out, plain = tmp_path_factory.mktemp("ward"), signal(256)[None]
    devices = {
        "plain": Device(unique("plain"), plain, 256, C4),
        "muse": muse(unique("Muse"), signal(256), is_lost=lambda packet: packet % 107 == 106),
        "brainvision": brainvision(unique("BrainAmpSeries"), signal(500)),
        "bursts": Device(unique("bursts"), plain, 256, C4, packet=128, stamping="arrival"),
        "slow": Device(unique("slow"), signal(250)[None], 256, C4, true_rate_hz=250),
        "clock": Device(unique("clock"), plain, 256, C4, stamping="wall"),
        "dies": Device(unique("dies"), plain, 256, C4),
        "stops": Device(unique("stops"), plain, 256, C4),
        "two": Device(unique("two"), plain, 256, C4),
        "repeats": Device(unique("repeats"), plain, 256, C4, sent_at=repeating),
        "swaps": Device(unique("swaps"), plain, 256, C4, sent_at=swapping),
        "double": Device(unique("double"), signal(500)[None], 256, C4, true_rate_hz=500),
        "sides": Device(unique("sides"), plain, 256, C4),
        "alone": Device(unique("alone"), plain, 256, C4),
        "unlabelled": openbci(unique("obci_eeg1"), signal(250)),
    }
    oximeter = Device(unique("oximeter"), np.full((1, 400), 96.0), 1, described("SpO2", unit="%"), "SpO2", packet=1)
    irregular = replace(oximeter, name=unique("oximeter"), is_irregular=True, true_rate_hz=0.7)
    cues = unique("cues")
    impostor = Device(devices["dies"].name, plain * 0, 256, C4, source_id="serial-2")
    names = {bed: device.name for bed, device in devices.items()} | {
        "player": unique("player"),
        "absent": unique("absent"),
    }
    names["two"] += f"+{oximeter.name}"
    names["sides"] += f"+{irregular.name}+{cues}"
    names["alone"] += "+no-such-oximeter"
    with contextlib.ExitStack() as stack:
        cue_outlet = marker_outlet(cues)
        for device in (*devices.values(), oximeter, irregular):
            stack.enter_context(device)
        stack.enter_context(player(names["player"]))
        monitor = stack.enter_context(Monitor("--lsl", *names.values(), *(f"--bed={bed}" for bed in names), out=out))
        scored = [bed for bed in names if bed not in ("absent", "unlabelled")]
        nights, url = {bed: the_night(out / bed) for bed in scored}, monitor.redis_url
        faults_at_s = wait_for_status(url, lambda status: status.time_s > 12, "dies").time_s
        stopped_at_s = status_of(url, "stops").time_s
        devices["dies"].close()
        devices["stops"].silent, devices["clock"].clock_step_s = True, -3600
        cue_outlet.push_sample(["Tür zu"])
        cued_at_s = status_of(url, "sides").time_s
        began = time.monotonic()
        stack.enter_context(impostor)
        for bed in ("dies", "stops"):
            wait_for_status(url, lambda status: status.state == "lost", bed)
        time.sleep(max(0, began + 20 - time.monotonic()))  # the outage itself
        devices["dies"].open()
        devices["stops"].silent, devices["clock"].clock_step_s = False, 3600
        for bed in scored:
            wait_for_epochs(out / bed, 2)
        statuses = {bed: status_of(url, bed) for bed in names}
        monitor.interrupt()
    times_s = {"dies": faults_at_s, "stops": stopped_at_s, "cue": cued_at_s}
    return {"nights": nights, "statuses": statuses, "devices": devices, **times_s}


@contextlib.contextmanager
def player(name):
    lsl()
    from mne_lsl.player import PlayerLSL

    raw = mne.io.RawArray(signal(256)[None] * 1e-6, mne.create_info(["Fpz-Cz"], 256, "eeg"), verbose=False)
    with PlayerLSL(raw, chunk_size=32, name=name):
        yield


def recorded(night, stream=0):
    folder = NightFolder(night)
    return folder.signal(0, folder.signal_end_s() - 2)[stream].samples


def told_in(night):
    return " ".join(notice["text"] for notice in records_in(night, "notice"))


def start_in(sent, received):
    """Where, in what was sent, the recording begins."""
    return int(np.abs(np.lib.stride_tricks.sliding_window_view(sent, 32) - received[:32]).sum(axis=1).argmin())


NOTICES = {
    "clock": ["3,600.0 s back. Steps taken out so far: 1.", "7,200.0 s forward. Steps taken out so far: 2."],
    "repeats": ["Repeats dropped so far"],
    "swaps": ["Samples put back in order so far"],
}


@pytest.mark.parametrize("bed", ["plain", "bursts", "two", "sides", "player", *NOTICES])
def test_a_stream_is_recorded_sample_for_sample_and_scored_as_offline_and_repairs_are_told(ward, bed):
    night = ward["nights"][bed]
    received = recorded(night)[0] * (1e6 if bed == "player" else 1)
    sent = signal(256)[start_in(signal(256), received) :][: len(received)]
    np.testing.assert_allclose(received, sent, atol=1e-3)
    assert hypnogram_in(night)[:2] == stages(
        score(signal(256)[start_in(signal(256), received) :][: 60 * 256], rate_hz=256)
    )
    # A night ends with its last sample, which may be a slow stream's, just after the last of the EEG.
    gaps = [gap for gap in gaps_in(night) if gap[0] < NightFolder(night).signal_end_s() - 2]
    assert (gaps, records_in(night, "alarm")) == ([], [])
    assert len(records_in(night, "notice")) <= (5 if bed in NOTICES else 0)
    assert all(part in told_in(night) for part in NOTICES.get(bed, []))


@pytest.mark.parametrize("bed", ["two", "sides"])
def test_an_oximeter_is_read_at_a_regular_or_an_irregular_rate(ward, bed):
    assert records_in(ward["nights"][bed], "window")[3]["measures"]["spo2"] == 96


def test_a_marker_is_logged_and_exported(ward):
    night = ward["nights"]["sides"]
    (marker,) = records_in(night, "external_marker")
    assert (marker["text"], marker["time_s"]) == ("Tür zu", pytest.approx(ward["cue"], abs=3))
    assert "Tür zu" in (night / "markers.csv").read_text(encoding="utf-8")
    assert "Marker: Tür zu" in mne.read_annotations(night / "recording.edf").description


def test_a_missing_side_stream_is_told_of_and_the_eeg_is_scored(ward):
    night = ward["nights"]["alone"]
    assert "?" not in hypnogram_in(night)[:2]
    raised, cleared = records_in(night, "alarm", alarm="stream_fault")
    assert "'no-such-oximeter' is missing" in raised["text"] and not cleared["active"]
    assert "begins without 'no-such-oximeter'" in told_in(night)


def test_an_implausible_rate_raises_an_alarm_and_a_plausible_one_only_a_notice(ward):
    alarms = {bed: records_in(ward["nights"][bed], "alarm", alarm="stream_fault") for bed in ("slow", "double")}
    assert alarms["slow"] == [] and "declares 256 Hz but runs at" in alarms["double"][0]["text"]
    assert "declares 256 Hz but runs at 250 Hz" in told_in(ward["nights"]["slow"])


def test_brainvision_counts_are_scaled_and_referenced(ward):
    night = ward["nights"]["brainvision"]
    assert NightFolder(night).header.leads == {"C4-M1": [0, 1]}
    c4, m1, _ = recorded(night)
    np.testing.assert_allclose(c4 - m1, signal(500)[start_in(signal(500), c4 - m1) :][: len(c4)], atol=0.06)


def test_a_muse_that_loses_packets_stays_on_the_grid_and_shows_the_loss(ward):
    night = ward["nights"]["muse"]
    assert list(NightFolder(night).header.leads)[:2] == ["AF7", "AF8"]
    received = recorded(night)[1]
    sent, came = signal(256)[start_in(signal(256), np.nan_to_num(received)) :][: len(received)], ~np.isnan(received)
    np.testing.assert_array_equal(received[came], sent[came])
    assert ward["statuses"]["muse"].lost_samples >= 11 * 12
    assert 0.004 < records_in(night, "window")[2]["lost_fraction"] < 0.01
    assert "?" not in hypnogram_in(night)


def test_a_wrong_rate_is_shown_and_used(ward):
    assert ward["statuses"]["slow"].measured_rates_hz == pytest.approx([250], abs=0.1)
    assert ward["statuses"]["slow"].lag_s < 2
    assert not np.isnan(recorded(ward["nights"]["slow"])[:, 10 * 256 :]).any()


@pytest.mark.parametrize("bed", ["dies", "stops"])
def test_a_sender_that_returns_after_20_s_goes_on_in_the_same_night(ward, bed):
    night = ward["nights"][bed]
    ((start_s, end_s),) = gaps_in(night)
    assert start_s == pytest.approx(ward[bed], abs=3) and 19.5 < end_s - start_s < 28
    assert [alarm["active"] for alarm in records_in(night, "alarm", alarm="signal_lost")] == [True, False]
    received = recorded(night)[0]
    sent, came = signal(256)[start_in(signal(256), received) :][: len(received)], ~np.isnan(received)
    # Each sample is still in its place, give or take the clock offset of a new connection; none is the impostor's.
    assert min(np.abs(np.roll(sent, shift) - received)[came][-2000:-9].max() for shift in (-1, 0, 1)) == 0
    assert ward["statuses"][bed].state == "live"


def test_an_absent_stream_is_waited_for_and_no_other_is_taken(ward):
    assert (ward["statuses"]["absent"].state, ward["statuses"]["absent"].night) == ("waiting", "")
    assert "waiting for the stream 'absent-" in ward["statuses"]["absent"].detail


def test_a_stream_without_labels_asks_for_the_mapping_and_disturbs_no_other_bed(ward):
    assert ward["statuses"]["unlabelled"].state == "fault"
    assert "--eeg 1" in ward["statuses"]["unlabelled"].detail


@pytest.mark.slow
def test_an_openbci_stream_is_refused_alone_scored_once_mapped_and_resumed_after_a_kill(tmp_path):
    with openbci(unique("obci_eeg1"), signal(250)) as device:
        with Monitor("--lsl", device.name, out=tmp_path) as monitor:
            assert monitor.process.wait(120) == 2
            assert "no labels" in monitor.output.splitlines()[-1]
        with Monitor("--lsl", device.name, "--eeg", 3, "--unit", "uV", out=tmp_path) as monitor:
            night = wait_for_epochs(tmp_path, 1)
            monitor.child("process").kill()
            wait_for_epochs(tmp_path, 3)
            monitor.interrupt()
    assert len(gaps_in(night)) == 1
    assert "?" not in (hypnogram_in(night)[0], hypnogram_in(night)[2])
    received, sent = recorded(night)[2], signal(250) + 30_000
    first, last = start_in(sent, received), start_in(sent, received[-32:])
    assert last - first == pytest.approx(len(received) - 32, abs=0.1 * 250)


@pytest.mark.slow
def test_an_exception_in_one_bed_leaves_it_recording_and_the_other_untouched(tmp_path):
    sabotage = (
        "from somnoscope.processor.engine import Engine; from somnoscope.cli.main import main; good = Engine._measure\n"
        "Engine._measure = lambda e, b, n: 1 / 0 if 'bad' in e.header.bed and b.onset_s > 300 else good(e, b, n)\n"
        "main()"
    )
    path, beds = simulated(0.25), [unique("bad"), unique("good")]
    flags = [f"--bed={bed}" for bed in beds]
    with RedisServer() as server, Service("stream", path, path, *flags, "--speed", 200):
        arguments = ["process", *flags, "--redis", server.url, "--out", tmp_path, "--exit-at-end"]
        with Service(*arguments, program=[SOMNOSCOPE[0], "-c", sabotage]) as processor:
            assert processor.process.wait(200) == 0
            assert f"{beds[0]}: scoring has failed" in processor.output
    assert_identical(the_night(tmp_path / beds[1]), path)
    bad = the_night(tmp_path / beds[0])
    assert (NightFolder(bad).signal_end_s(), len(hypnogram_in(bad)), hypnogram_in(bad)[-1]) == (900, 30, "?")
    assert records_in(bad, "alarm", alarm="processor_fault")

import os
from datetime import datetime

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from somnoscope import InputError, Recording
from somnoscope.core.channels import microvolts_per_unit
from somnoscope.formats.recording import markers_of
from somnoscope.formats.recordings import sample_table
from somnoscope.formats.recordings.readers import recording_files
from support import recording_files as files

LABELS = ["TP9", "AF7", "AF8", "TP10"]
WRITERS = {
    "a.vhdr": files.write_brainvision,
    "a_raw.fif": files.write_fif,
    "a.set": files.write_eeglab,
    "a.xdf": files.write_xdf,
    "a.csv": files.write_muselsl,
    "a.txt": files.write_openbci,
}


def noise(n_samples, n_channels=4):
    return np.random.default_rng(1).normal(0, 30, (n_channels, n_samples))


def whole(recording, stream=0):
    return np.hstack([chunks[stream].samples for chunks in recording.chunks(chunk_s=7.3)])


@pytest.mark.parametrize("name", WRITERS)
def test_samples_come_back_in_their_unit(tmp_path, name, monkeypatch):
    monkeypatch.setattr(sample_table, "_BLOCK_BYTES", 9000)
    sent = noise(2560)
    recording = Recording(WRITERS[name](tmp_path / name, sent, LABELS, 256))
    assert (recording.duration_s, recording.gaps, recording.notes) == (10, [], ())
    assert recording_files(tmp_path) == [tmp_path / name]
    np.testing.assert_allclose(whole(recording) * microvolts_per_unit(recording.channels[0].unit), sent, atol=1e-3)


@pytest.mark.parametrize("name", WRITERS)
def test_a_damaged_file_gives_a_result_or_an_input_error(tmp_path, name):
    WRITERS[name](tmp_path / name, noise(300), LABELS, 256)
    sound = {path: path.read_bytes() for path in sorted(tmp_path.iterdir())}
    junk = st.binary(max_size=6) | st.sampled_from(
        [b"\xff" * 4, b"\0" * 4, b"9" * 12, b"nan", b"-", b"\n", b",", b"e99"]
    )
    edits = st.tuples(st.sampled_from(list(sound)), st.integers(0, 900) | st.integers(0, 9000), junk, st.integers(0, 5))

    @settings(max_examples=int(os.environ.get("SOMNOSCOPE_TEST_EXAMPLES", 30)))
    @given(st.lists(edits, min_size=1, max_size=3))
    def check(edits):
        damaged = dict(sound)
        for path, at, new, how in edits:
            at %= len(sound[path])
            rest = {0: b"", 1: damaged[path][at:]}.get(how, damaged[path][at + len(new) :])
            damaged[path] = damaged[path][:at] + new + rest
        for path, data in damaged.items():
            path.write_bytes(data)
        try:
            recording = Recording(tmp_path / name)
            chunks = recording.read(0, 5) + recording.read(max(0, recording.duration_s - 5), recording.duration_s)
            markers_of(recording)
        except InputError:
            return
        assert sum(len(chunk.samples) for chunk in chunks) == 2 * len(recording.channels)

    check()


@pytest.mark.parametrize(
    ("name", "size"), [("a.vhdr", 2**21), ("a.set", 2**32), ("a.xdf", 2**33), ("a.csv", 2**34), ("a.txt", 2**34)]
)
def test_a_file_past_the_limit_is_refused_unread(tmp_path, name, size):
    os.truncate(WRITERS[name](tmp_path / name, noise(10), LABELS, 256), size)
    with pytest.raises(InputError, match=r"over .*limit"):
        Recording(tmp_path / name)


@pytest.mark.parametrize("name", WRITERS)
def test_too_many_channels_are_refused(tmp_path, name):
    labels = ["TP9", *(f"E{number}" for number in range(1024))]
    with pytest.raises(InputError, match="limit"):
        Recording(WRITERS[name](tmp_path / name, noise(3, 1025), labels, 256))


@pytest.mark.parametrize(("name", "cut"), [("a_raw.fif", "a_raw.fif"), ("a.set", "a.fdt")])
def test_a_file_that_is_cut_short_is_refused_at_once(tmp_path, name, cut):
    WRITERS[name](tmp_path / name, noise(2560), LABELS, 256)
    os.truncate(tmp_path / cut, 20_000)
    with pytest.raises(InputError, match="cannot be read as"):
        Recording(tmp_path / name)


def test_brainvision_has_units_pauses_and_markers(tmp_path):
    markers = [
        "New Segment,,1,1,0,20240305230000000000",
        "New Segment,,201,1,0,20240305230012000000",
        "Stimulus,S  1,301,1,0",
    ]
    sent = np.array([[0.05], [96], [60e6], [3]]) * np.ones(400)
    units = ["mV", "%", "µV", "cmH2O"]
    path = files.write_brainvision(
        tmp_path / "a.vhdr", sent, ["C4", "SpO2", "Pulse", "Flow"], 100, units=units, markers=markers
    )
    recording = Recording(path)
    assert [channel.unit for channel in recording.channels] == ["mV", "%", "", "cmH2O"]
    np.testing.assert_allclose(recording.read(12, 13)[0].samples[:, 0], [0.05, 96, 60, 3], rtol=1e-5)
    assert (recording.started_at, recording.gaps) == (datetime(2024, 3, 5, 23), [(2, 10)])
    assert recording.annotations[-1] == (13, 0.01, "Stimulus/S  1")
    with pytest.raises(InputError, match=r"give .*a\.vhdr"):
        Recording(tmp_path / "a.eeg")
    (tmp_path / "a.eeg").unlink()
    with pytest.raises(InputError, match=r"a\.eeg, which is missing"):
        Recording(path)


def test_fif_has_types_bad_channels_skips_and_a_first_sample(tmp_path):
    raw = files.raw_of(noise(1000), ["C4", "C3", "Fp1", "x"], 100, types=["eeg", "eeg", "eog", "eeg"], first_samp=6000)
    raw.info["bads"] = ["C3"]
    raw.set_annotations(mne.Annotations([2, 7], [3, 0], ["BAD_ACQ_SKIP", "tone"]))
    raw.save(tmp_path / "a.fif", verbose="error")
    recording = Recording(tmp_path / "a.fif")
    assert [channel.role for channel in recording.channels] == ["eeg", "other", "eog", "other"]
    assert (recording.started_at, recording.gaps) == (datetime(2024, 3, 5, 23, 1), [(2, 3)])
    assert recording.annotations[-1] == (7, 0, "tone")
    np.testing.assert_allclose(whole(recording)[:, 500:] * 1e6, noise(1000)[:, 500:], atol=1e-3)


def test_a_split_fif_is_one_recording(tmp_path):
    files.raw_of(noise(150_000), LABELS, 1000).save(tmp_path / "a_raw.fif", split_size="2MB", verbose="error")
    assert len(list(tmp_path.iterdir())) > 1
    assert Recording(tmp_path).duration_s == 150


@pytest.mark.parametrize("beside", [True, False])
def test_what_eeglab_cut_out_is_a_gap(tmp_path, beside):
    events = [("boundary", 200.5, 1000.0), ("tone", 301.0, 0.0)]
    recording = Recording(files.write_eeglab(tmp_path / "a.set", noise(400), LABELS, 100, events=events, beside=beside))
    assert (recording.gaps, recording.annotations[-1]) == ([(2, 10)], (13, 0, "tone"))
    np.testing.assert_allclose(whole(recording)[:, 1200:], noise(400)[:, 200:], atol=1e-3)


def test_a_type_code_that_would_crash_scipy_is_refused(tmp_path):
    data = bytearray(files.write_eeglab(tmp_path / "a.set", noise(10), LABELS, 100).read_bytes())
    data[data.index(b"a.fdt") - 8] = 0
    (tmp_path / "a.set").write_bytes(data)
    with pytest.raises(InputError, match="structure is damaged"):
        Recording(tmp_path / "a.set")


def test_xdf_streams_share_one_clock(tmp_path):
    seconds = np.arange(3000) / 100
    path = files.write_xdf_streams(
        tmp_path / "a.xdf",
        files.xdf_stream("Cues", ["early", "tön"], [90, 112.5], 0, kind="Markers"),
        files.xdf_stream("Oximeter", [[95, 90, 97]], [5, 8.5, 35], 0, ["SpO2"], unit="%", offset_s=100),
        files.xdf_stream("Amp", [seconds], 100 + seconds, 100, ["C4"]),
        files.xdf_stream("Amp", [50 + seconds], 150 + seconds, 100, ["C4"]),
        files.xdf_stream("Audio", [seconds], 100 + seconds / 480, 48_000),
    )
    path.write_bytes(path.read_bytes()[:-7])
    recording = Recording(path)
    assert [(channel.label, channel.rate_hz) for channel in recording.channels] == [("C4", 100), ("SpO2", 1)]
    assert (recording.started_at, recording.gaps) == (datetime(2024, 3, 5, 23), [(36, 14)])
    np.testing.assert_array_equal(whole(recording)[0, [0, 2000, 4000, 6000]], [0, 20, np.nan, 60])
    np.testing.assert_array_equal(whole(recording, 1)[0, [4, 5, 9, 25, 35]], [np.nan, 95, 90, np.nan, 97])
    assert [(marker.time_s, marker.text) for marker in markers_of(recording)] == [(12.5, "tön")]
    assert "cut short" in recording.notes[0] and "Audio" in recording.notes[1]


def test_muselsl_with_lost_packets_empty_cells_markers_and_a_torn_end(tmp_path):
    rows = [f"{files.UNIX_S + at / 256:.3f},{at},,1,1,0,{'go' if at == 512 else 0}" for at in range(1024)]
    del rows[300:312]
    (tmp_path / "a.csv").write_text("timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0\n" + "\n".join(rows) + "\n17000")
    recording = Recording(tmp_path / "a.csv")
    assert [channel.role for channel in recording.channels] == ["eeg"] * 4 + ["other"]
    assert (recording.started_at.timestamp(), recording.annotations) == (
        pytest.approx(files.UNIX_S, abs=0.01),
        [(2, 0, "go")],
    )
    np.testing.assert_array_equal(whole(recording)[0, [299, 300, 311, 312, 1023]], [299, np.nan, np.nan, 312, 1023])
    rows[700] = "1700000003.000,1,x"
    (tmp_path / "a.csv").write_text("timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0\n" + "\n".join(rows))
    with pytest.raises(InputError, match="line 702 "):
        Recording(tmp_path / "a.csv")


@pytest.mark.parametrize("comma", [False, True])
@pytest.mark.parametrize("version", [3, 4, 5])
def test_each_version_of_the_openbci_gui(tmp_path, version, comma):
    stamps = np.arange(500) / 250 + 5 * (np.arange(500) >= 250)
    path = files.write_openbci(tmp_path / "a.txt", noise(500), stamps=stamps, version=version)
    if comma:
        path.write_bytes(path.read_bytes().replace(b".", b","))
    recording = Recording(path)
    assert recording.gaps == ([] if version == 3 else [(1, 5)])
    assert recording.annotations == ([(6, 0, "7")] if version == 5 else [])
    np.testing.assert_allclose(whole(recording)[:, -250:], noise(500)[:, 250:], atol=1e-3)

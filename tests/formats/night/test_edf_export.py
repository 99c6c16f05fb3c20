from datetime import datetime

import edfio
import mne
import numpy as np
import pyedflib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from somnoscope.core.channels import Channel, Role
from somnoscope.core.chunks import Chunk, sample_at
from somnoscope.core.records import Correction, ExternalMarker, Marker, NightEnded, Rejection
from somnoscope.formats.edf_header import read_header
from somnoscope.formats.hypnograms.reading import read_hypnogram
from somnoscope.formats.night import edf_export
from somnoscope.formats.night.edf_export import export_edf
from somnoscope.formats.night.writer import NightWriter
from somnoscope.formats.recording import Recording
from support.ledger_nights import epochs, event, header

EEG = Channel("EEG C4-M1", 100, "uV", Role.EEG)


def noise(n_samples, *, size=50.0, offset=0.0):
    return (np.random.default_rng(n_samples).normal(size=n_samples) * size + offset).astype(np.float32)


def export(root, signals, records=(), **fields):
    """`signals` has one channel for each stream."""
    channels = [Channel(c.label, c.rate_hz, c.unit, c.role, stream) for stream, c in enumerate(signals)]
    night = header(channels=channels, leads={}, **fields)
    writer = NightWriter.create(root / "night", night)
    writer.record_signal(
        [
            Chunk(channel.stream, sample_at(night.start_s, channel.rate_hz), samples[None])
            for channel, samples in zip(channels, signals.values(), strict=True)
        ]
    )
    writer.append(records)
    writer.close()
    return export_edf(writer.folder)


def annotations_of(path):
    return [(note.onset, note.duration or 0, note.text) for note in edfio.read_edf(path).annotations]


def test_every_reader_gets_the_samples_at_any_mix_of_rates(tmp_path, monkeypatch):
    monkeypatch.setattr(edf_export, "_BLOCK_SAMPLES", 20_000)
    sent = {
        Channel("EEG", 487.5, "V"): noise(58_500, size=5e-5),
        Channel("DC", 12.8, "uV"): noise(1536, offset=-250_000),
        Channel("Slow", 0.25, "%"): noise(30, size=1, offset=95),
    }
    path = export(tmp_path, sent)
    ours, theirs = Recording(path), edfio.read_edf(path)
    with pyedflib.EdfReader(str(path)) as reader:
        for number, (channel, samples) in enumerate(sent.items()):
            assert (ours.channels[number].rate_hz, ours.channels[number].unit) == (channel.rate_hz, channel.unit)
            step = np.ptp(samples) / 65535
            for read in (reader.readSignal(number), theirs.signals[number].data, ours.read(0, 120)[number].samples[0]):
                np.testing.assert_allclose(read, samples, rtol=0, atol=step)
    by_mne = mne.io.read_raw_edf(path, include=["EEG"], verbose="error").get_data()[0]
    np.testing.assert_allclose(by_mne, next(iter(sent.values())), rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("low", "high", "digital_limit", "spread"),
    [(-192, 192, 2048, 200), (-3276.8, 3276.7, 32768, 300), (-250, 250, 32768, 40_000), (-0.3, 1.7, 32768, 3000)],
)
def test_the_sources_own_steps_are_kept(tmp_path, low, high, digital_limit, spread):
    digital = noise(6000, size=spread).round().clip(-digital_limit, digital_limit - 1).astype(float)
    step = (high - low) / (2 * digital_limit - 1)
    samples = low + (digital + digital_limit) * step
    read = edfio.read_edf(export(tmp_path, {EEG: samples.astype(np.float32)})).signals[0].data
    np.testing.assert_allclose(read, samples, rtol=0, atol=step / 100)


@given(size=st.sampled_from([0, 1e-12, 1e-7, 1e-3, 1, 1e4, 1e9]), offset=st.sampled_from([0, -0.3, 1, 1e3, -1e3]))
def test_any_magnitude_fits(tmp_path_factory, size, offset):
    samples = noise(200, size=size, offset=offset * (size or 1))
    signal = edfio.read_edf(export(tmp_path_factory.mktemp("edf"), {Channel("x", 100, "T"): samples})).signals[0]
    factor = float(signal.physical_dimension.removesuffix("T") or 1)
    np.testing.assert_allclose(signal.data * factor, samples, rtol=1e-5, atol=np.ptp(samples) / 30_000)


def test_a_rate_that_edf_cannot_state_does_not_drift(tmp_path):
    ramps = {Channel("a", 499.9871): np.arange(300_000) / 499.9871, Channel("b", 1 / 90): np.arange(7) * 90.0}
    fast, slow = edfio.read_edf(export(tmp_path, {c: ramp.astype(np.float32) for c, ramp in ramps.items()})).signals
    assert fast.data[round(590 * fast.sampling_frequency)] == pytest.approx(590, abs=0.02)
    assert slow.data[round(450 * slow.sampling_frequency)] == pytest.approx(450, abs=90)


def test_gaps_are_filled_and_annotated(tmp_path):
    eeg, spo2 = noise(6000), np.full(60, 96, np.float32)
    eeg[1000:1500], spo2[10:15], spo2[40:42] = np.nan, np.nan, np.inf
    path = export(tmp_path, {EEG: eeg, Channel("SpO2", 1, "%", Role.SPO2): spo2})
    assert annotations_of(path) == [(10, 5, "BAD_filled"), (40, 2, "BAD_filled@@SpO2")]
    for signal, sent in zip(edfio.read_edf(path).signals, (eeg, spo2), strict=True):
        np.testing.assert_allclose(signal.data, np.nan_to_num(sent, posinf=0), atol=0.01)


def test_the_reviewed_scoring_loads_in_mne_and_here(tmp_path):
    note = "N2 Müde @@ \x14" + "ü" * 40
    records = [
        *epochs(("W", 0.5), ("N2", 0.5), ("REM", 0.5), ("?", 0.5), start_s=600),
        Correction(onset_s=630, stage="N3"),
        event("apnea", 640, 12.5, "central"),
        event("arousal", 660),
        Rejection(event_id="arousal 660"),
        Marker(time_s=0, marker="lights_off"),
        Marker(time_s=700, marker="note", text=note),
    ]
    started_at = datetime(2026, 3, 1, 23, 55, 0, 250_000)
    path = export(tmp_path, {EEG: noise(12_000)}, records, start_s=600, started_at=started_at)
    found = mne.io.read_raw_edf(path, verbose="error").annotations
    rows = list(zip(found.onset.round(3), found.duration, found.description, strict=True))
    assert sorted(row for row in rows if not row[2].startswith("Note")) == [
        (0, 0, "Lights off"),
        (0, 30, "Sleep stage W"),
        (30, 30, "Sleep stage N3"),
        (40, 12.5, "Central apnea"),
        (60, 30, "Sleep stage R"),
        (90, 30, "Sleep stage ?"),
    ]
    assert "".join(text for *_, text in rows).count("ü") == 41
    assert list(read_hypnogram(path).stages)[:3] == ["W", "N3", "REM"]
    assert Recording(path).started_at == datetime(2026, 3, 2, 0, 5, 0, 250_000)


@pytest.mark.parametrize("seconds", [60, 600])
def test_no_annotation_is_dropped(tmp_path, seconds):
    spindles = [event("spindle", number * seconds / 10_000) for number in range(10_000)]
    with pyedflib.EdfReader(str(export(tmp_path, {EEG: noise(100 * seconds)}, spindles))) as reader:
        assert list(reader.readAnnotations()[2]).count("spindle") == 10_000


@pytest.mark.parametrize("simulated", [False, True])
def test_the_header_is_plain_ascii_and_names_nobody(tmp_path, simulated):
    labels = ["Température cutanée 1", "Température cutanée 2", "脳波", "EDF Annotations"]
    sent = {Channel(label, 1, unit): noise(5) for label, unit in zip(labels, ["°C", "µV", "kΩ", ""], strict=True)}
    path = export(tmp_path, sent, simulated=simulated, bed="Jane Doe")
    recording = Recording(path)
    assert [(channel.label, channel.unit) for channel in recording.channels] == [
        ("Temperature cuta", "degC"),
        ("Temperature cu#2", "uV"),
        ("#3", "kOhm"),
        ("EDF Annotation#4", ""),
    ]
    assert (recording.simulated, recording.started_at) == (simulated, datetime(1985, 1, 1))
    assert b"Jane" not in path.read_bytes()


def test_a_night_without_signal_gets_no_file(tmp_path):
    assert export(tmp_path, {EEG: noise(0)}, start_s=0.123) is None
    assert not list(tmp_path.glob("night/*recording*"))


def test_a_failed_export_leaves_the_former_file(tmp_path, monkeypatch):
    path = export(tmp_path, {EEG: noise(300)})
    before = path.read_bytes()
    monkeypatch.setattr(pyedflib, "blockwrite_digital_short_samples", lambda *_: -1)
    with pytest.raises(OSError, match="could not be written"):
        export_edf(edf_export.NightFolder(path.parent))
    assert [file.read_bytes() for file in path.parent.glob("*recording*")] == [before]


@pytest.mark.parametrize(("year", "is_known"), [(1985, False), (2024, False), (2024, True)])
def test_an_unknown_date_stays_unknown_also_past_midnight(tmp_path, year, is_known):
    started_at = datetime(year, 1, 1, 23, 30)
    path = export(tmp_path, {EEG: noise(1000)}, started_at=started_at, date_is_known=is_known, start_s=3600)
    recording = Recording(path)
    assert (recording.date_is_known, f"{recording.started_at:%H:%M}") == (is_known, "00:30")


@pytest.mark.parametrize(("n_channels", "rate_hz"), [(26, 1024), (64, 512), (130, 2000), (30, 487.5), (20, 499.9871)])
def test_records_keep_to_the_formats_size(tmp_path, n_channels, rate_hz):
    fast = noise(int(4 * rate_hz))
    sent = {Channel(f"E{number}", rate_hz, "uV"): fast for number in range(n_channels)}
    sent[Channel("SpO2", 1, "%", Role.SPO2)] = np.array([95, 96, 97, 98], np.float32)
    path = export(tmp_path, sent, [event("spindle", number / 500) for number in range(2000)])
    assert read_header(path).record_bytes <= 61_440
    first, *_, spo2 = edfio.read_edf(path).signals
    assert first.sampling_frequency == pytest.approx(rate_hz, rel=1e-3)
    if float(rate_hz).is_integer():
        np.testing.assert_allclose(first.data[: len(fast)], fast, atol=0.01)
    middles = (np.array([0.9, 1.9, 2.9, 3.9]) * spo2.sampling_frequency).astype(int)
    np.testing.assert_allclose(spo2.data[middles], [95, 96, 97, 98], atol=1.01 if rate_hz % 1 else 0.01)


def test_mne_reads_stages_events_and_markers_from_the_folder_and_from_the_edf_file(tmp_path):
    records = [
        *epochs(("N2", 0.5), ("REM", 0.5)),
        event("hypopnea", 5, 11),
        event("leg_movement", 20, 1, "periodic"),
        event("arousal", 40, 4),
        ExternalMarker.of(45.5, "tön, #2 脳", "Cues"),
        NightEnded(time_s=60),
    ]
    path = export(tmp_path, {EEG: noise(6000)}, records)
    NightWriter(path.parent).close()
    for file, marker in ((path, "Marker: tön, #2 脳"), (path.with_name("annotations.txt"), "Marker: ton;  2")):
        found = mne.read_annotations(file)
        assert list(zip(found.onset, found.duration, found.description, strict=True)) == [
            (0, 30, "Sleep stage N2"),
            (5, 11, "Hypopnea"),
            (20, 1, "Limb movement"),
            (30, 30, "Sleep stage R"),
            (40, 4, "EEG arousal"),
            (45.5, 0, marker),
        ]

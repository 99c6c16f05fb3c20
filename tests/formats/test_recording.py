import json
import tracemalloc
import warnings
from datetime import datetime

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from somnoscope import InputError, Recording
from somnoscope.core.channels import microvolts_per_unit
from somnoscope.processor.offline import engine_for
from somnoscope.processor.setup import Setup
from support.commands import somnoscope
from support.edf_files import Signal, write_edf
from support.sleepers import table

WAVE = 100 * np.sin(np.arange(2000) / 7)


def edf(tmp_path, name="night.edf", *, fields=None, unit="uV", **options):
    return write_edf(tmp_path / name, [Signal("C4-M1", WAVE, 100, unit, 200.5, fields or {})], **options)


def samples_of(path):
    recording = Recording(path)
    return recording.read(0, recording.duration_s)[0].samples[0]


@pytest.mark.parametrize("bdf", [False, True])
def test_channels_keep_their_rates_and_values_in_pieces_of_any_size(tmp_path, bdf):
    spo2 = np.repeat([97.0, 88.0], 10)
    signals = [Signal("SpO2", spo2, 1, "%"), Signal("EEG", WAVE, 100), Signal("EOG", -WAVE, 100)]
    recording = Recording(write_edf(tmp_path / "night.edf", signals, record_s=2, bdf=bdf))
    assert [(channel.rate_hz, channel.stream) for channel in recording.channels] == [(1, 1), (100, 0), (100, 0)]
    fast, slow = (
        np.hstack([chunk.samples for chunk in run]) for run in zip(*recording.chunks(chunk_s=0.7), strict=True)
    )
    np.testing.assert_allclose(fast, [WAVE, -WAVE], atol=1e-4 if bdf else 4e-3)
    np.testing.assert_allclose(slow, [spo2], atol=4e-3)


@pytest.mark.parametrize("reserved", ["EDF+D", "EDF+C"])
def test_parts_keep_their_clock_times(tmp_path, reserved):
    path = edf(tmp_path, onsets_s=[*range(10), *range(100, 110)], reserved=reserved)
    recording, samples = Recording(path), samples_of(path)
    assert (recording.duration_s, recording.gaps) == (110, [(10, 90)])
    assert np.isnan(samples[1000:10000]).all()
    np.testing.assert_allclose(samples[10000:], WAVE[1000:], atol=0.01)


def test_a_file_still_being_written_gives_its_whole_records_and_a_note(tmp_path):
    recording = Recording(edf(tmp_path, n_records=-1, trailing=bytes(100)))
    assert recording.duration_s == 20
    assert "20 whole" in recording.notes[0]


@pytest.mark.parametrize(
    "quirk",
    [
        {"fields": {"low": "-200,5", "high": "200,5"}},
        {"fields": {"size": "  100", "digital_high": b"32767\0\0\0"}},
        {"n_records": "   20", "record_s_field": "1,000", "n_signals": " 1"},
        {"date": "42.00.00", "time": "26.00.99"},
        {"patient": "Müller".encode("latin-1"), "recording": b"a\nb"},
        {"name": "NIGHT.EDF"},
        {"name": "nuit d'été 1.rec"},
    ],
)
def test_quirks_read_as_a_clean_file_does(tmp_path, quirk):
    np.testing.assert_array_equal(samples_of(edf(tmp_path, **quirk)), samples_of(edf(tmp_path, "clean.edf")))


@pytest.mark.parametrize("unit", ["uV", "UV", "µV", "μV", "µV".encode("latin-1"), "μV".encode("shift-jis"), b"\xe6V"])
def test_every_way_to_write_microvolts(tmp_path, unit):
    assert microvolts_per_unit(Recording(edf(tmp_path, unit=unit)).channels[0].unit) == 1


def test_a_bad_date_keeps_the_time_of_day(tmp_path):
    assert Recording(edf(tmp_path)).started_at == datetime(2024, 2, 1, 22, 30)
    assert Recording(edf(tmp_path, date="00.00.00")).started_at == datetime(1985, 1, 1, 22, 30)
    edf_plus = edf(tmp_path, date="02.03.yy", recording="Startdate 02-MAR-2090 X X X")
    assert Recording(edf_plus).started_at == datetime(2090, 3, 2, 22, 30)


def test_a_broken_range_costs_the_unit_and_not_the_signal(tmp_path):
    path = edf(tmp_path, fields={"digital_low": 5, "digital_high": 5})
    assert Recording(path).channels[0].unit == ""
    assert np.corrcoef(samples_of(path), WAVE)[0, 1] > 0.9999


@pytest.mark.parametrize(
    ("lie", "cause"),
    [
        ({"n_signals": 9999}, "9999 signals"),
        ({"n_signals": 900, "header_bytes": 901 * 256}, "the file has"),
        ({"header_bytes": 99999999}, "claims 99999999 bytes"),
        ({"n_records": 99999999}, "cut short"),
        ({"n_records": "many"}, "not a number"),
        ({"fields": {"size": 99999999}}, "limit"),
        ({"fields": {"size": -1}}, "-1 samples"),
        ({"record_s_field": "1e-6"}, "at most 32768 Hz"),
        ({"record_s_field": 999999}, "14 days"),
        ({"record_s_field": 0}, "records of 0 s"),
        ({"onsets_s": [*range(19), 1e5 * 99]}, "14 days"),
        ({"onsets_s": [*range(10), *range(10)]}, "backward"),
        ({"version": "PK"}, "not an EDF"),
    ],
)
def test_a_lying_header_is_refused_without_allocating(tmp_path, lie, cause):
    path = edf(tmp_path, **lie)
    tracemalloc.start()
    with pytest.raises(InputError, match=cause):
        Recording(path)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 5e6


@given(st.integers(168, 767), st.one_of(st.binary(max_size=8), st.text("0123456789-.,e ", max_size=8).map(str.encode)))
def test_a_damaged_header_is_read_or_refused_and_never_crashes(tmp_path_factory, at, damage):
    path = edf(tmp_path_factory.mktemp("damaged"), onsets_s=range(20))
    data = path.read_bytes()
    path.write_bytes(data[:at] + damage + data[at + len(damage) :])
    try:
        recording = Recording(path)
    except InputError as error:
        assert "\n" not in str(error)
        return
    assert sum(len(chunk.samples) for chunk in recording.read(0, 30)) == len(recording.channels)


def test_the_zoo_reads_as_edfio_reads_it(real_data):
    names = [row["file"] for row in table(real_data / "edf-zoo" / "index.csv")]
    assert len(names) == 20
    for name in names:
        path = real_data / "edf-zoo" / name
        with warnings.catch_warnings(action="ignore"):
            theirs = (edfio.read_bdf if name.endswith("bdf") else edfio.read_edf)(path)
            expected = [(signal.sampling_frequency, signal.data) for signal in theirs.signals]
        ours = Recording(path)
        assert ours.duration_s == pytest.approx(theirs.duration + sum(length for _, length in ours.gaps)), name
        rows = [iter(chunk.samples) for chunk in ours.read(0, ours.duration_s)]
        for channel, (rate_hz, data) in zip(ours.channels, expected, strict=True):
            samples = next(rows[channel.stream])
            assert channel.rate_hz == pytest.approx(rate_hz)
            np.testing.assert_allclose(samples[~np.isnan(samples)], data, rtol=1e-5, atol=1e-9, err_msg=name)


def test_info_counts_the_gaps_of_a_real_oximeter(real_data):
    facts = json.loads(somnoscope("info", real_data / "edf-zoo" / "oximeter_discontinuous.edf", "--json").stdout)
    assert facts["duration_s"] == 15840
    assert sum(gap["duration_s"] for gap in facts["gaps"]) == 15840 - 10992
    assert facts["channels"][0] == {"label": "SaO2", "rate_hz": 0.25, "unit": "%", "role": "spo2"}


@pytest.mark.parametrize(
    ("recording_field", "date_field", "is_known"),
    [
        ("Startdate 01-FEB-2024 X X X", "01.02.24", True),
        ("XLTEK", "02.01.85", True),
        ("", "01.01.85", False),
        ("", "yy.mm.dd", False),
        ("Startdate 01-JAN-1985 X X X", "01.01.85", False),
        ("Startdate X X X X", "01.02.24", False),
    ],
)
def test_a_placeholder_date_is_not_known_and_the_time_of_day_stays(tmp_path, recording_field, date_field, is_known):
    path = write_edf(tmp_path / "a.edf", [Signal("C4", WAVE, 100)], recording=recording_field, date=date_field)
    recording = Recording(path)
    assert (recording.date_is_known, recording.started_at.hour) == (is_known, 22)
    assert engine_for(recording, Setup()).header.date_is_known is is_known

import contextlib
from datetime import time

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from somnoscope.core.errors import InputError
from somnoscope.formats.hypnograms.reading import read_a_phases
from somnoscope.formats.recording import Recording
from somnoscope.formats.scored_events import rows
from somnoscope.formats.scored_events.labels import KINDS, kind_of
from somnoscope.formats.scored_events.reading import read_scored_events, scored_events_of
from support.edf_files import Signal, write_edf

CSV = "onset_s,duration_s,event,channel,subtype\n50,12,apnea,Flow,central\n130,16,hypopnea,Flow,\n9,1,k_complex,C4,\n"
UCDDB = (
    "                              Respiratory Event List\r\n"
    "        Respiratory Event           Desaturation   Snore Arousal     B/T\r\n"
    " Time       Type   PB/CS  Duration  Low    %Drop                 Rate  Change\r\n"
    "23:59:50  APNEA-C   CS      12       89.9    4.1     -     -      64.7   -5.7 \r\n"
    "00:00:30  PB EVENT  PB      14                       -     -              \r\n"
    "00:01:10  HYP-O             16                       +     -              \r\n\x1a"
)
REMLOGIC = (
    "RemLogic Event Export\nPatient:\tN 3\n\nEvents Included:\nMCAP-A1\nAROUSAL\nSLEEP-S2\n\n"
    "Sleep Stage\tPosition\tTime [hh:mm:ss]\tEvent\tDuration[s]\tLocation\n"
    "S2\tLeft\t23.59.30\tSLEEP-S2\t30\tEOG\nS2\tLeft\t23.59.50\tMCAP-A1\t12\tEEG\n"
    "S2\tLeft\t0.00.00\tSLEEP-S2\t30\tEOG\nS2\tLeft\t0.01.10\tMCAP-A3\t16\tEEG\n"
)
NSRR = "<PSGAnnotation><ScoredEvents>{}</ScoredEvents></PSGAnnotation>".format(
    "".join(
        f"<ScoredEvent><EventConcept>{name}</EventConcept><Start>{onset}</Start><Duration>{length}</Duration>{more}"
        "</ScoredEvent>"
        for name, onset, length, more in [
            ("Stage 2 sleep|2", 0, 600, ""),
            ("Central apnea|Central Apnea", 50, 12, ""),
            ("SpO2 desaturation|DESAT", 70, 9, "<SpO2Nadir>94</SpO2Nadir><SpO2Baseline>96</SpO2Baseline>"),
            ("SpO2 desaturation|DESAT", 130, 16, "<SpO2Nadir>92.1</SpO2Nadir><SpO2Baseline>96.1</SpO2Baseline>"),
        ]
    )
)
PROFUSION = (
    "<CMPStudyConfig><ScoredEvents><ScoredEvent><Name>SpO2 desaturation</Name><Start>50</Start><Duration>12</Duration>"
    "<Desaturation>3</Desaturation></ScoredEvent><ScoredEvent><Name>Arousal (ASDA)</Name><Start>130</Start>"
    "<Duration>16</Duration></ScoredEvent></ScoredEvents></CMPStudyConfig>"
)
ANNOTATIONS = [(50, 12, "Central apnea"), (60, None, "arousal"), (130, 16, "Limb movement@@Leg L")]


def recording_in(folder, *, seconds=600, time="23.59.00"):
    signal = Signal("SpO2", np.full(seconds // 10, 95.0), 0.1, "%")
    return Recording(write_edf(folder / "night.edf", [signal], record_s=10, time=time))


def annotated(annotations, *, signals=(), start=time(23, 59)):
    edf = edfio.Edf(list(signals), starttime=start, annotations=[edfio.EdfAnnotation(*row) for row in annotations])
    return edf.to_bytes()


def read(folder, name, content, **recording):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return scored_events_of(recording_in(folder, **recording))


@pytest.mark.parametrize(
    ("name", "content", "labels", "also_scored"),
    [
        ("night.events.csv", CSV, ["apnea central", "hypopnea "], set()),
        ("night_respevt.txt", UCDDB, ["apnea central", "hypopnea obstructive"], set()),
        ("night.txt", REMLOGIC, ["cap_a A1", "cap_a A3"], {"arousal"}),
        ("night-nsrr.xml", NSRR, ["apnea central", "desaturation 4%"], set()),
        ("night-profusion.xml", PROFUSION, ["desaturation 3%", "arousal "], set()),
        ("night_events.edf", annotated(ANNOTATIONS), ["apnea central", "leg_movement "], set()),
    ],
    ids=["csv", "ucddb", "remlogic", "nsrr", "profusion", "edf"],
)
def test_each_form_is_found_and_gives_seconds_across_midnight(tmp_path, name, content, labels, also_scored):
    scored = read(tmp_path, name, content)
    assert [event[:2] for event in scored.events] == [(50, 12), (130, 16)]
    assert [f"{event.event} {event.subtype}" for event in scored.events] == labels
    assert scored.kinds == {label.split()[0] for label in labels} | also_scored


def test_annotations_in_a_file_of_their_own_may_start_at_another_time(tmp_path):
    scored = read(tmp_path, "night_events.edf", annotated(ANNOTATIONS, start=time(0, 1)))
    assert [event.onset_s for event in scored.events] == [170, 250]


def test_a_kind_comes_from_one_file_and_the_recordings_own_annotations_come_last(tmp_path):
    own = [(300, 20, "Obstructive apnea"), (400, 5, "EEG arousal")]
    (tmp_path / "night.edf").write_bytes(annotated(own, signals=[edfio.EdfSignal(np.arange(600.0), 1)]))
    (tmp_path / "night.events.csv").write_text(CSV)
    events = scored_events_of(Recording(tmp_path / "night.edf")).events
    assert [(event.onset_s, event.event) for event in events] == [(50, "apnea"), (130, "hypopnea"), (400, "arousal")]


def test_an_empty_list_of_ucddb_still_says_what_was_scored_and_an_empty_table_does_not(tmp_path):
    assert read(tmp_path, "night.events.csv", "onset_s,duration_s,event\n").kinds == set()
    assert read(tmp_path, "night_respevt.txt", UCDDB[: UCDDB.index("23:")]).kinds == {"apnea", "hypopnea"}


def test_clock_times_go_on_into_a_second_day(tmp_path):
    later = "".join(f"{clock}  HYP-O  10\n" for clock in ("12:00:00", "23:59:30", "00:10:00"))
    scored = read(tmp_path, "night_respevt.txt", UCDDB[:-1] + later, seconds=30 * 3600)
    assert [event.onset_s for event in scored.events] == [50, 130, 43_260, 86_430, 87_060]


def test_what_is_left_out_is_named_unless_it_is_a_single_note(tmp_path):
    extra = "5,1,Snore,,\n" * 5 + "6,0,Mr Smith coughs,,\n700,10,apnea,,\n"
    notes = " ".join(read(tmp_path, "night.events.csv", CSV + extra).notes)
    assert "Snore (5)" in notes and "1 of its events" in notes and "Smith" not in notes


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("night.events.csv", "start,stop\n1,2\n", "header onset_s,duration_s,event"),
        ("night.events.csv", CSV + "soon,10,apnea\n", "line 5 has 'soon'"),
        ("night.events.csv", CSV + "10,-10,apnea\n", "lasts -10 s"),
        ("night_respevt.txt", UCDDB.replace("23:59", "22:59").replace("00:01", "23:01"), "2 of its 2 events lie out"),
        ("night.events.xml", NSRR[:-9], "XML is damaged"),
    ],
    ids=range(5),
)
def test_a_fault_is_refused_with_its_file_and_cause(tmp_path, name, content, cause):
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        read(tmp_path, name, content)


def test_a_fault_in_a_file_with_another_use_is_a_note(tmp_path):
    scored = read(tmp_path, "night.txt", REMLOGIC, time="20.00.00")
    assert not scored.kinds and "outside the recording" in scored.notes[0]


FORMS = {
    "csv": CSV.encode(),
    "ucddb": UCDDB.encode(),
    "remlogic": REMLOGIC.encode(),
    "nsrr": NSRR.encode(),
    "edf": annotated(ANNOTATIONS),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_past_the_limit_is_refused(tmp_path, monkeypatch, form):
    monkeypatch.setattr(rows, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="over 2 rows"):
        read(tmp_path, "night.events.csv", FORMS[form])


PIECES = st.binary(max_size=4) | st.sampled_from(
    [b"\n", b"\t", b",", b'"', b"-", b"nan", b"1e99", b"99:59:59", b"<", b"\x14", b"apnea", b"9" * 50]
)


@pytest.mark.parametrize("form", FORMS)
def test_a_damaged_file_gives_events_within_the_recording_or_an_input_error(tmp_path, form):
    recording = recording_in(tmp_path)

    @settings(max_examples=60, derandomize=True, deadline=None, database=None)
    @given(st.lists(st.tuples(st.integers(0, len(FORMS[form])), st.integers(0, 12), PIECES), min_size=1, max_size=3))
    def check(edits):
        content = FORMS[form]
        for back, length, piece in edits:
            at = max(len(content) - back, 0)
            content = content[:at] + piece + content[at + length :]
        (tmp_path / "events").write_bytes(content)
        with contextlib.suppress(InputError):
            scored = read_scored_events(tmp_path / "events", recording)
            assert scored.kinds <= set(KINDS)
            for event in scored.events:
                assert event.event in scored.kinds and event.duration_s >= 0
                assert -event.duration_s <= event.onset_s < 600

    check()


@pytest.mark.parametrize(
    ("label", "kind"),
    [
        ("APNEA-OBSTRUCTIVE", ("apnea", "obstructive")),
        ("Mixed apnoea", ("apnea", "mixed")),
        ("Obstructive_Hypopnea", ("hypopnea", "obstructive")),
        ("desaturation 4%", ("desaturation", "4%")),
        ("Arousal resulting from periodic leg movement", ("arousal", "")),
        ("AROUSAL-APNEA", ("arousal", "")),
        ("Periodic leg movement - left", ("leg_movement", "periodic")),
        ("Limb Movement (Right)", ("leg_movement", "")),
        ("Sleep spindle", ("spindle", "")),
        ("cap_a A2", ("cap_a", "A2")),
        *((label, None) for label in ("no apnea so far", "SpO2 artifact", "plm_series", "cap_sequence", "RERA", "")),
    ],
)
def test_labels(label, kind):
    assert kind_of(label) == kind


@pytest.mark.parametrize(
    ("name", "start"),
    [("remlogic.txt", "22.30.00"), ("remlogic-dotted-times.txt", "21.50.53"), ("remlogic-no-position.txt", "22.30.00")],
)
def test_real_files_of_the_cap_database_lose_no_phase(real_data, tmp_path, name, start):
    path = real_data / "hypnogram-zoo" / name
    recording = recording_in(tmp_path, seconds=12 * 3600, time=start)
    phases = [(each.onset_s, each.duration_s, each.subtype) for each in read_scored_events(path, recording).events]
    assert len(phases) == path.read_text(encoding="latin-1").count("\tMCAP-A") > 100
    assert phases == read_a_phases(path, started_at=recording.started_at)

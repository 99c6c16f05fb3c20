from collections import Counter
from datetime import datetime, time

import edfio
import pytest

from somnoscope.core.errors import InputError
from somnoscope.formats.hypnograms.reading import APhase, read_a_phases, read_hypnogram

REMLOGIC = (
    "RemLogic Event Export\nPatient:\tN 3\nRecording Date:\t01/02/2020\n\nEvents Included:\nMCAP-A1\nSLEEP-REM\n\n"
    "Sleep Stage\tPosition\tTime [hh:mm:ss]\tEvent\tDuration[s]\tLocation\n"
    "W\tSupine\t23:59:00\tSLEEP-S0\t30\tEOG\nS2\tSupine\t23:59:30\tSLEEP-S2\t30\tEOG\n"
    "S2\tSupine\t23:59:41\tMCAP-A1\t25\tEEG\nS2\tLeft\t00:00:00\tSLEEP-S2\t30\tEOG\nR\tLeft\t00:00:30\tSLEEP-REM\t30\tEOG\n"
)
NSRR_EVENT = (
    "<ScoredEvent><EventType>{}</EventType><EventConcept>{}</EventConcept><Start>{}</Start><Duration>{}</Duration>"
    "</ScoredEvent>"
)
NSRR_EVENTS = [
    ("", "Recording Start Time", 0, 120),
    ("Respiratory|Respiratory", "Hypopnea|Hypopnea", 41.5, 12),
    ("Stages|Stages", "Wake|0", 0, 30.0),
    ("Stages|Stages", "Stage 2 sleep|2", 30, 60.0),
    ("Stages|Stages", "REM sleep|5", 90, 30.0),
]
SAME_NIGHT = {
    "ours": "onset_s,stage,p_w,p_n1\n0,W,1,0\n30,N2,0,0\n60,N2,0,0\n90,REM,0,0\n",
    "list": "Wake\nStage 2\nstage 2\nR",
    "list with a title": "Night of 3 May\n\nStage\nW\n\nS2\nS2\nREM\n",
    "one line": "W, N2, N2, R",
    "line breaks in cells": 'Onset,"Sleep\nstage",Note\n0,"W\n",\n30,"Stage\n2","a\n""b""\nc"\n60,N2,\n90,R,\n',
    "line break in a list": '"Sleep stage\nW"\nN2\nN2\nR\n',
    "stray quote": 'onset,stage,note\n0,W,"lights\n30,N2,\n60,N2,\n90,R,\n',
    "letters and digits": "W\n2\n2\nR\n",
    "decimal commas": "Hypnogram;;\n;;\nOnset;Duration;Stage\n0,0;30,0;W\n30,0;60,0;N2\n;;\n90,0;30,0;R\n",
    "settings above": "Epoch length,30\nScorer,N 1\nepoch,stage\n1,W\n2,N2\n3,N2\n4,R\nTotal,four\n",
    "epochs from zero": "Epoch #,Score\n0,W\n1,N2\n2,N2\n3,R\n",
    "no header": "0,30,W\n30,60,N2\n90,30,REM\n",
    "no header, with ends": "0 30 W\n30 90 N2\n90 120 REM\n",
    "no header, counted": "1\tW\n2\tN2\n3\tN2\n4\tR\n",
    "lined up": "onset   stage\n  0     Wake\n 30     Stage 2\n 60     Stage 2\n 90     REM\n",
    "other columns": "stage,pulse\nW,60\nN2,61\nN2,55\nR,70\n",
    "only changes": "time,stage\n0,W\n30,N2\n90,REM\n",
    "only durations": "stage,duration\nW,30\nN2,60\nREM,30\n",
    "minutes": "Time (min),stage\n0,W\n0.5,N2\n1,N2\n1.5,REM\n",
    "mne": "# MNE-Annotations\n# onset, duration, description\n0,30,Sleep stage W\n30,60,Sleep stage 2\n90,30,R",
    "any order, a row twice": "stage,onset_s\nREM,90\nN2,60\nN2,60\nW,0\nN2,30\n",
    "midnight": "Time,Stage\n23:59:00,W\n23:59:30,N2\n0:00:00,N2\n0:00:30,R\n",
    "twelve hours": "Time,Stage\n11:59:00 PM,W\n11:59:30 PM,N2\n12:00:00 AM,N2\n12:00:30 AM,R\n",
    "month first": "Start,Stage\n1/2/19 23:59:00,W\n1/2/19 23:59:30,N2\n1/3/19 00:00:00,N2\n1/3/19 00:00:30,R\n",
    "summer time begins": "Time,Stage\n01:59:00,W\n01:59:30,N2\n03:00:00,N2\n03:00:30,R\n",
    "summer time ends": "Time,Stage\n02:59:10,W\n02:59:40,N2\n02:00:10,N2\n02:00:40,R\n",
    "somnomedics": "Signal ID: Profil\nRate: 30 s\n\n"
    "22:30:00,000; Wach\n22:30:30,000; Stadium 2\n22:31:00,000; N2\n22:31:30,000; Rem\n",
    "events among stages": "onset,duration,event\n0,30,W\n8,1,Note\n30,60,N2\n60,30,Apnea\n70,4,Movement\n90,30,R\n",
    "remlogic": REMLOGIC,
    "nsrr": '<?xml version="1.0" encoding="UTF-8"?><PSGAnnotation><ScoredEvents>'
    + "".join(NSRR_EVENT.format(*event) for event in NSRR_EVENTS)
    + "</ScoredEvents></PSGAnnotation>",
    "profusion": "<CMPStudyConfig><EpochLength>30</EpochLength><SleepStages>"
    + "".join(f"<SleepStage>{code}</SleepStage>" for code in (0, 2, 2, 5))
    + "</SleepStages></CMPStudyConfig>",
}


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "night.txt").write_text(text, encoding=encoding)
        return " ".join(read_hypnogram(tmp_path / "night.txt", **options).stages)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", SAME_NIGHT)
def test_every_form_gives_the_same_stages(read, form, encoding):
    assert read(SAME_NIGHT[form], encoding) == "W N2 N2 REM"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("onset_s,stage\n60,N2\n90,N2\n150,?\n180,W\n", {}, "? ? N2 N2 ? ? W"),
        ("onset_s,stage\n0,?\n30,?\n", {}, "? ?"),
        ("onset_s,stage\n30,N3\n", {}, "? N3"),
        ("onset_s,stage\n0,W\n30,\n60,MT\n90,S4\n", {}, "W ? ? N3"),
        ("epoch,stage\n3,W\n5,N1\n", {}, "? ? W ? N1"),
        ("0\n1\n4\n", {"coding": "aasm"}, "W N1 REM"),
        ("0\n1\n4\n5.0\n", {"coding": "RK"}, "W N1 N3 REM"),
        ("0\n1\n4\n", {"coding": "ucddb"}, "W REM N3"),
        ("1\n2\n3\n", {"coding": "1=Wake, 2=NREM, 3=R"}, "W NREM REM"),
        ("W\nTief\n", {"coding": "tief=N3"}, "W N3"),
        ("onset,stage\n0,W\n30,N2\n", {"epoch_s": 10}, "W W W N2 N2 N2"),
    ],
)
def test_holes_offsets_and_codings(read, text, options, expected):
    assert read(text, **options) == expected


@pytest.mark.parametrize(
    ("started_at", "expected"),
    [
        (datetime(2020, 2, 1, 23, 58), "? ? W N2 N2 REM"),
        (datetime(1985, 1, 1, 23, 58, 20), "? W N2 N2 REM"),
        (datetime(2020, 2, 2, 0, 0), "N2 REM"),
    ],
)
@pytest.mark.parametrize("form", ["remlogic", "midnight", "month first"])
def test_clock_times_are_aligned_with_the_recording(read, form, started_at, expected):
    assert read(SAME_NIGHT[form], started_at=started_at) == expected


def test_dates_place_a_scoring_on_the_second_day(read):
    stages = read("start,stage\n2020-01-02 22:00:00,W\n2020-01-02 22:00:30,N1\n", started_at=datetime(2020, 1, 1, 22))
    assert stages.split() == ["?"] * 2880 + ["W", "N1"]


def test_times_from_zero_are_elapsed_times(read):
    assert read("time,stage\n00:00:00,W\n00:00:30,N1\n", started_at=datetime(2020, 1, 1, 23)) == "W N1"


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("0\n1\n2\n", {}, "line 1 has the number 0.*--coding"),
        ("onset,stage\n0,W\n30,4\n", {}, "line 3 has the number 4"),
        ("0\n5\n", {"coding": "aasm"}, "line 2 has the number 5"),
        ("0\n", {"coding": "mine"}, "give --coding aasm"),
        ("0\n", {"coding": "0=W,0=N1"}, "two meanings"),
        ("W\nN1\nTief\nW\n", {}, "line 3 has 'Tief'"),
        ("Munter\nMunter\nMunter\nN1\n", {}, "line 1 has 'Munter'"),
        ("start,duration,event\n22:00:00,30,Munter\n22:00:30,30,N1\n", {}, "line 2 has 'Munter'"),
        ("onset,stage\n0,W\n60,Tief\n150,N2\n", {}, "line 3 has 'Tief'"),
        ("onset,stage\n0,W\n30,W\n30,N1\n", {}, "another stage already"),
        ("onset,stage\n#REF!,W\n30,W\n", {}, "line 2 has '#REF!' for a time"),
        ("time,stage\n0,W\n0.5,W\n1,N1\n", {}, "fit no epoch length"),
        ("time,stage\n22:30,W\n22:30,W\n", {}, "hh:mm:ss"),
        ("time,stage\n12:59:30,W\n01:00:00,W\n", {}, "24-hour"),
        ("onset,stage\n0,W\n1e15,W\n", {}, "time outside"),
        ("onset,stage\n0,W\n20,W\n", {"epoch_s": 30}, "every 20 s"),
        ("W\n", {"epoch_s": 0}, "cannot last"),
        ("onset,anna,ben\n0,W,W\n30,N1,W\n", {}, "'anna', 'ben'"),
        ("sample,stage\n0,W\n3000,N1\n", {}, "what column 1 holds"),
        ("time,stage\n0,W\n30000,W\n60000,N1\n", {}, "not in samples or ms"),
        ("NREM\nN2\n", {}, "one set of stages"),
        ("time,stage\n22:00:00,W\n", {"started_at": datetime(2020, 1, 1, 23)}, "belong together"),
        ("time,stage\n2020-01-01T21:00:00Z,W\n", {"started_at": datetime(2020, 1, 1, 22)}, "UTC"),
        ("", {}, "empty"),
        ("onset_s,stage\n", {}, "no table"),
        ("<a><b></a>", {}, "damaged"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', {}, "entities"),
    ],
)
def test_what_could_be_misread_is_refused(read, text, options, words):
    with pytest.raises(InputError, match=words):
        read(text, **options)


def test_the_epoch_length_comes_from_the_file_or_the_caller(tmp_path):
    (tmp_path / "timed.csv").write_text("onset,stage\n0,W\n4,W\n8,NREM\n")
    (tmp_path / "list.txt").write_text("W\nNREM\n")
    assert read_hypnogram(tmp_path / "timed.csv").epoch_s == 4
    assert read_hypnogram(tmp_path / "list.txt", epoch_s=10).duration_s == 20


def test_annotations_of_their_own_follow_the_recordings_start(tmp_path):
    spans = [(0, 30, "Sleep stage W"), (12, None, "Lights off@@EEG"), (30, 60, "Sleep stage 4")]
    edfio.Edf([], starttime=time(22, 1), annotations=[edfio.EdfAnnotation(*span) for span in spans]).write(
        tmp_path / "h.edf"
    )
    assert read_hypnogram(tmp_path / "h.edf").stages == ("W", "N3", "N3")
    assert read_hypnogram(tmp_path / "h.edf", started_at=datetime(2020, 1, 1, 22)).stages == ("?", "?", "W", "N3", "N3")


def test_a_phases_share_the_hypnograms_time_axis(tmp_path):
    (tmp_path / "n1.txt").write_text(REMLOGIC)
    assert read_a_phases(tmp_path / "n1.txt") == [APhase(41, 25, "A1")]
    assert read_a_phases(tmp_path / "n1.txt", started_at=datetime(2020, 2, 1, 23, 58)) == [APhase(101, 25, "A1")]


# The counts of the text files were taken with `sort | uniq -c`; the holes follow from their first and last times.
@pytest.mark.parametrize(
    ("name", "coding", "epoch_s", "counts"),
    [
        ("bids-mouse_events.tsv", None, 4, {"W": 234, "NREM": 72, "REM": 8}),
        ("mouse-epochs.txt", None, 10, {"W": 4332, "NREM": 3811, "REM": 497}),
        ("noxturnal-french.csv", None, 30, {"W": 213, "N1": 66, "N2": 466, "N3": 364, "REM": 249, "?": 139}),
        ("remlogic-dotted-times.txt", None, 30, {"W": 180, "N1": 13, "N2": 601, "N3": 188, "REM": 167}),
        ("remlogic-no-position.txt", None, 30, {"W": 121, "N1": 33, "N2": 489, "N3": 130, "REM": 133, "?": 10}),
        ("remlogic.txt", None, 30, {"W": 136, "N1": 49, "N2": 347, "N3": 279, "REM": 188, "?": 2}),
        ("sleep-edf.edf", None, 30, {"W": 1997, "N1": 58, "N2": 250, "N3": 220, "REM": 125, "?": 230}),
        ("ucddb-one-per-line.txt", "ucddb", 30, {"W": 121, "N1": 213, "N2": 172, "N3": 87, "REM": 155}),
    ],
)
def test_real_exports(real_data, name, coding, epoch_s, counts):
    hypnogram = read_hypnogram(real_data / "hypnogram-zoo" / name, coding=coding)
    assert (hypnogram.epoch_s, Counter(hypnogram.stages)) == (epoch_s, counts)

import csv
import io
import re
import zipfile
from datetime import datetime, timedelta
from itertools import groupby

import edfio
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from somnoscope.core.errors import InputError
from somnoscope.core.stages import HUMAN_STAGES, RODENT_STAGES, UNSCORED
from somnoscope.formats.hypnograms.options import TIMES
from somnoscope.formats.hypnograms.reading import read_hypnogram
from support.hypnogram_files import START, TEXT_FORMS, write_workbook

SPELLINGS = {
    "W": ["W", "Wake", "SLEEP-S0", "Éveil"],
    "N1": ["N1", "Stage 1", "s1", "NREM 1"],
    "N2": ["N2", "Sleep stage 2", "S2", "Stade 2"],
    "N3": ["N3", "Stage 4 sleep", "S3", "Sleep stage N3"],
    "REM": ["REM", "R", "Sleep stage R", "rem"],
}
nights = st.lists(st.sampled_from(HUMAN_STAGES), min_size=3, max_size=40).map(tuple)
clock_formats = st.sampled_from(["%H:%M:%S", "%H.%M.%S", "%I:%M:%S %p", "%d/%m/%Y %H:%M:%S", "%Y-%m-%dT%H:%M:%S.000"])
starts = st.datetimes(datetime(2020, 1, 1, 0, 0, 1), datetime(2021, 1, 1)).map(lambda t: t.replace(microsecond=0))


@settings(max_examples=300)
@given(nights, starts, st.none() | clock_formats, st.sampled_from(",;\t|"), st.sampled_from([4, 10, 20, 30]), st.data())
def test_a_table_comes_back_however_it_is_saved(tmp_path, stages, start, clock, delimiter, epoch_s, data):
    spelling, merged = data.draw(st.integers(0, 3)), epoch_s == 30 and data.draw(st.booleans())
    bouts = [(stage, len(list(run))) for stage, run in groupby(stages)] if merged else [(stage, 1) for stage in stages]
    rows, onset_s = [["Onset", "Duration [s]", "Stage"]], 0
    for stage, count in bouts:
        onset = (start + timedelta(seconds=onset_s)).strftime(clock) if clock else onset_s
        rows.append([onset, count * epoch_s, SPELLINGS[stage][spelling]])
        onset_s += count * epoch_s
    order = data.draw(st.permutations(range(3)))
    rows = [[row[column] for column in order] for row in rows]
    rows.insert(data.draw(st.integers(0, len(rows))), ["", "", ""])
    text = io.StringIO()
    quoting = data.draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows(
        data.draw(st.sampled_from([[], [["Night 2"]]])) + rows
    )
    (tmp_path / "h.csv").write_bytes(text.getvalue().encode(data.draw(st.sampled_from(["utf-8", "utf-16", "cp1252"]))))
    hypnogram = read_hypnogram(tmp_path / "h.csv", started_at=start)
    assert (hypnogram.stages, hypnogram.epoch_s) == (stages, epoch_s)


def assert_read_or_refused(path, started_at=datetime(2020, 1, 1, 22), **options):
    try:
        stages = read_hypnogram(path, started_at=started_at, **options).stages
    except InputError as error:
        assert str(path) in str(error)
        assert "\n" not in str(error)
    else:
        assert stages
        assert set(stages) <= {*HUMAN_STAGES, *RODENT_STAGES, UNSCORED}


words = 'onset stage duration end epoch date event W N2 ? 0 1 30 -30 1e99 0,5 22:00:00 1/2/2020 nan x # " < ² [s]'
junk_rows = st.lists(st.lists(st.sampled_from(["", *words.split()]), min_size=1, max_size=4), max_size=6)


@settings(max_examples=600)
@given(st.sampled_from(["", "onset;stage", "epoch;duration;stage", "date;start;end;event"]), junk_rows, st.booleans())
def test_any_table_is_read_or_refused_in_one_line(tmp_path, header, rows, spaced):
    text = "\n".join([header, *map(";".join, rows)])
    (tmp_path / "h.csv").write_text(text.replace(";", " ") if spaced else text, encoding="utf-8")
    assert_read_or_refused(tmp_path / "h.csv")


@given(st.binary(max_size=300))
def test_any_bytes_are_read_or_refused_in_one_line(tmp_path, content):
    (tmp_path / "h.csv").write_bytes(content)
    assert_read_or_refused(tmp_path / "h.csv")


@settings(max_examples=300)
@given(st.integers(176, 540), st.sampled_from([b"-1", b"0 ", b"9999", b"\xff", b"  ", b"1e9"]), st.integers(200, 900))
def test_damaged_annotations_are_read_or_refused_in_one_line(tmp_path, place, damage, length):
    content = bytearray(edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 60, "Sleep stage W")]).to_bytes())
    content[place : place + len(damage)] = damage
    (tmp_path / "h.edf").write_bytes(content[:length])
    assert_read_or_refused(tmp_path / "h.edf")


@pytest.mark.parametrize("name", TEXT_FORMS)
@settings(max_examples=25)
@given(stages=nights)
def test_each_programs_file_comes_back(tmp_path, name, stages):
    (tmp_path / name).write_text(TEXT_FORMS[name](stages))
    assert read_hypnogram(tmp_path / name, started_at=START, duration_s=30 * len(stages)).stages == stages


odd_words = "-1 0 0.001 1e99 99999999999 nan 25:00:00 0+00:00:30 e:0 e:9:0 +30 ... 30min L Lights_off Rate: * < ; ²"
damages = st.lists(st.tuples(st.integers(0, 999), st.sampled_from(["", "\n", "\t", *odd_words.split()])), max_size=3)
further_options = st.fixed_dictionaries(
    {}, optional={"duration_s": st.just(120), "epoch_s": st.sampled_from([1, 20]), "times": st.sampled_from(TIMES)}
)


def damaged(text, damages):
    """With some of its values and words replaced."""
    parts = re.split(r'([\s<>";]+)', text)
    for place, word in damages:
        parts[2 * place % (len(parts) + 1)] = word
    return "".join(parts)


@pytest.mark.parametrize("name", TEXT_FORMS)
@settings(max_examples=100)
@given(damages=damages, options=further_options)
def test_each_programs_damaged_file_is_read_or_refused_in_one_line(tmp_path, name, damages, options):
    (tmp_path / name).write_text(damaged(TEXT_FORMS[name](["W", "N1", "N1", "REM"]), damages), encoding="utf-8")
    assert_read_or_refused(tmp_path / name, started_at=START, **options)


cells = st.none() | st.sampled_from(["W", "N2", "Lights off", "=A1", True, 30, 0.5, 1e300, START, START.time()])


@settings(max_examples=40)
@given(st.lists(st.lists(cells | st.just(timedelta(days=-2)), max_size=3), max_size=4), damages)
def test_any_workbook_is_read_or_refused_in_one_line(tmp_path, rows, damages):
    path = write_workbook(tmp_path / "h.xlsx", [("Time", "Stage"), *rows])
    assert_read_or_refused(path)
    with zipfile.ZipFile(path) as whole, zipfile.ZipFile(tmp_path / "damaged.xlsx", "w") as copy:
        for name in whole.namelist():
            copy.writestr(name, damaged(whole.read(name).decode(), damages if "sheet1" in name else []))
    assert_read_or_refused(tmp_path / "damaged.xlsx")

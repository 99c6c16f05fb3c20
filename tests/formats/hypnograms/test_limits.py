import tracemalloc
import zipfile

import pytest

from somnoscope import InputError, read_hypnogram
from somnoscope.formats.hypnograms import reading, workbook, xml_files
from support.hypnogram_files import TEXT_FORMS, write_workbook

SHEET = "xl/worksheets/sheet1.xml"


@pytest.mark.parametrize(
    ("name", "filler", "count", "words"),
    [
        ("domino.txt", "\n", reading.MAX_LINES, "lines"),
        ("domino.txt", ";" * 1000 + "\n", reading.MAX_CELLS // 1000, "cells"),
        ("visbrain.txt", "W ", reading.MAX_LINE_LENGTH, "in a line"),
        ("luna.annot", "W", reading.MAX_CHARACTERS, "MB"),
        ("a.rml", "<", xml_files.MAX_TAGS, "tags"),
        ("w.xml", "<", xml_files.MAX_TAGS, "tags"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_text_past_a_limit_is_refused(tmp_path, name, filler, count, words):
    (tmp_path / name).write_text(TEXT_FORMS[name](["W", "N1"]) + filler * count)
    with pytest.raises(InputError, match=f"limit.*{words}|{words}.*limit"):
        read_hypnogram(tmp_path / name)


def refusal_and_peak_mb(path):
    tracemalloc.start()
    try:
        with pytest.raises(InputError) as refusal:
            read_hypnogram(path)
        return str(refusal.value), tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("declared_bytes", "words"), [(None, "past the limit"), (100, "damaged")])
def test_a_zip_bomb_is_not_unpacked(tmp_path, declared_bytes, words):
    with zipfile.ZipFile(tmp_path / "h.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("[Content_Types].xml", bytes(3 * workbook.MAX_WORKBOOK_BYTES))
        if declared_bytes:
            archive.infolist()[0].file_size = declared_bytes
    message, peak_mb = refusal_and_peak_mb(tmp_path / "h.xlsx")
    assert words in message
    assert peak_mb < 30


def test_a_far_row_and_a_shared_long_text_are_refused(tmp_path, monkeypatch):
    with zipfile.ZipFile(write_workbook(tmp_path / "h.xlsx", [["W"], ["N1"]])) as source:
        parts = {name: source.read(name) for name in source.namelist()}

    def read(parts):
        with zipfile.ZipFile(tmp_path / "h.xlsx", "w") as archive:
            for name, content in parts.items():
                archive.writestr(name, content)
        return read_hypnogram(tmp_path / "h.xlsx")

    monkeypatch.setattr(workbook, "MAX_SHEET_ROWS", 1000)
    with pytest.raises(InputError, match="limit for a workbook, 1,000 rows"):
        read(parts | {SHEET: parts[SHEET].replace(b'<row r="2"', b'<row r="999999999"')})
    main = b'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    kind = b"application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    listed = b'<Override PartName="/xl/sharedStrings.xml" ContentType="%b"/></Types>' % kind
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(b"</Types>", listed)
    parts["xl/sharedStrings.xml"] = b"<sst %b><si><t>%b</t></si></sst>" % (main, b"W" * 100_000)
    parts[SHEET] = b"<worksheet %b><sheetData>%b</sheetData></worksheet>" % (
        main,
        b'<row><c t="s"><v>0</v></c></row>' * 900,
    )
    with pytest.raises(InputError, match="MB of text"):
        read(parts)

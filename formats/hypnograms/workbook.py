"""Excel workbooks. Each sheet becomes a text, which is read as any other table is."""

import csv
import io
import warnings
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path

from ...core.errors import InputError
from ...core.text_files import read_start

MAX_WORKBOOK_BYTES = 16 * 2**20  # packed or unpacked; a day of 4 s epochs in five columns has about 5 MB
MAX_PARTS = 500
MAX_SHEET_ROWS = 100_000  # of all sheets together
MAX_COLUMNS = 64
_ZIP_MARK = b"PK\x03\x04"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
_REMEDY = "save the sheet with the stages as CSV"


def is_workbook(path: Path) -> bool:
    return read_start(path, 4) in (_ZIP_MARK, _OLD_EXCEL_MARK)


def read_sheets(path: Path) -> dict[str, str]:
    """The visible sheets by name, as text with tabs between the cells."""
    content = read_start(path, MAX_WORKBOOK_BYTES + 1)
    if content.startswith(_OLD_EXCEL_MARK):
        raise InputError(f"it is an old .xls workbook, or has a password; {_REMEDY}, or as .xlsx without one")
    try:
        content = _unpacked(content)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which hold no stages
            return _sheets(content)
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"it is a damaged workbook, or an archive that is no .xlsx file; {_REMEDY}") from None


def _unpacked(content: bytes) -> bytes:
    """The same archive without compression. A part may hold more than it declares, and only that much is unpacked."""
    too_large = _past_limit(f"{MAX_WORKBOOK_BYTES // 2**20} MB unpacked in {MAX_PARTS} parts")
    if len(content) > MAX_WORKBOOK_BYTES:
        raise too_large
    unpacked = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as archive, zipfile.ZipFile(unpacked, "w") as copy:
        parts = {part.filename: part for part in archive.infolist()}
        if len(parts) > MAX_PARTS or sum(part.file_size for part in parts.values()) > MAX_WORKBOOK_BYTES:
            raise too_large
        for name, part in parts.items():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile  # Excel uses no other method, and `zipfile` unpacks those without a bound
            with archive.open(part) as file:
                copy.writestr(name, file.read(part.file_size))
    return unpacked.getvalue()


def _past_limit(limit: str) -> InputError:
    return InputError(f"it is past the limit for a workbook, {limit}; {_REMEDY}")


def _sheets(content: bytes) -> dict[str, str]:
    import openpyxl

    sheets = {}
    n_rows = 0
    n_characters = 0
    for sheet in openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
        if sheet.sheet_state != "visible":
            continue
        sheet.reset_dimensions()  # pyright: ignore[reportAttributeAccessIssue]  # some programs declare too few rows
        rows = []
        for values in sheet.iter_rows(max_col=MAX_COLUMNS, values_only=True):
            n_rows += 1
            if n_rows > MAX_SHEET_ROWS:
                raise _past_limit(f"{MAX_SHEET_ROWS:,} rows")
            filled = [column for column, value in enumerate(values) if value is not None]
            rows.append([_text(value) for value in values[: filled[-1] + 1]] if filled else [])
            n_characters += sum(map(len, rows[-1]))  # many cells can share one long text
            if n_characters > MAX_WORKBOOK_BYTES:
                raise _past_limit(f"{MAX_WORKBOOK_BYTES // 2**20} MB of text")
        sheets[sheet.title] = _table_text(rows)
    return sheets


def _table_text(rows: list[list[str]]) -> str:
    margin = min((next((at for at, cell in enumerate(row) if cell), len(row)) for row in rows if row), default=0)
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(row[margin:] for row in rows)
    return text.getvalue()


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return value.isoformat(" ", "milliseconds")
    if isinstance(value, time):
        return value.isoformat("milliseconds")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if value is None else str(value).replace("\r", "")

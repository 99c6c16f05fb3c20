"""Named columns of the CSV files that go with a data set, as people and spreadsheets save them."""

import csv
import io
from pathlib import Path

from ..core.errors import InputError
from ..core.text_files import read_text


def read_columns(path: Path, *names: str) -> list[list[str]]:
    """The cells under these headings, row by row. Titles above the headings, and empty rows, are left out."""
    text = read_text(path)
    for delimiter in ",;\t":
        try:
            rows = [[cell.strip() for cell in row] for row in csv.reader(io.StringIO(text), delimiter=delimiter)]
        except csv.Error:
            continue
        for number, row in enumerate(rows):
            headings = [cell.casefold() for cell in row]
            if set(names) <= set(headings):
                columns = [headings.index(name) for name in names]
                return [[(row + [""] * len(headings))[at] for at in columns] for row in rows[number + 1 :] if any(row)]
    raise InputError(f"{path} cannot be read; it needs the header line {','.join(names)}")

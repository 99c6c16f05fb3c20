import pytest

from somnoscope import InputError
from somnoscope.training.csv_columns import read_columns


@pytest.mark.parametrize(
    "content",
    [
        b"file,label\na.edf,healthy\nb.edf,\n",
        b"\xef\xbb\xbfFile;Label\r\na.edf;healthy\r\nb.edf\r\n;\r\n",
        "label\tage\tfile\nhealthy\t40\ta.edf\n\t\tb.edf".encode("utf-16"),
        b'Our study\n\n file , label \n"a.edf", healthy \n\nb.edf,\n',
    ],
)
def test_a_table_is_read_as_people_save_it(tmp_path, content):
    (tmp_path / "labels.csv").write_bytes(content)
    assert read_columns(tmp_path / "labels.csv", "file", "label") == [["a.edf", "healthy"], ["b.edf", ""]]


def test_a_table_without_its_headings_is_refused(tmp_path):
    (tmp_path / "labels.csv").write_text("a.edf,healthy\n")
    with pytest.raises(InputError, match="header line file,label"):
        read_columns(tmp_path / "labels.csv", "file", "label")

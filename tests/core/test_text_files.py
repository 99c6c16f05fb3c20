import pytest
from hypothesis import given
from hypothesis import strategies as st

from somnoscope.core import text_files
from somnoscope.core.errors import InputError
from somnoscope.core.text_files import read_text

TEXT = "stade;durée\nÉveil;30 µs – €\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("encoding", "mark"),
    [(encoding, mark) for encoding in ("utf-8", "utf-16-le", "utf-16-be") for mark in ("", "\ufeff")]
    + [("utf-32-le", "\ufeff"), ("utf-32-be", "\ufeff"), ("cp1252", "")],
)
def test_every_way_of_saving_gives_the_same_text(tmp_path, encoding, mark, newline):
    (tmp_path / "a").write_bytes((mark + TEXT.replace("\n", newline)).encode(encoding))
    assert read_text(tmp_path / "a") == TEXT


@pytest.mark.parametrize("content", [b"PK\x03\x04\x14\x00\x06\x00\x08", b"\xff\xfea\x00b", b"\xef\xbb\xbf\xe9"])
def test_what_is_no_text_is_refused(tmp_path, content):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match="save it as text"):
        read_text(tmp_path / "a")


def test_the_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(text_files, "MAX_TEXT_FILE_BYTES", 4)
    (tmp_path / "a").write_text("1234")
    assert read_text(tmp_path / "a") == "1234"
    (tmp_path / "a").write_text("12345")
    with pytest.raises(InputError, match="the limit"):
        read_text(tmp_path / "a")


def test_a_missing_file_and_a_folder(tmp_path):
    for path in (tmp_path / "absent", tmp_path):
        with pytest.raises(InputError, match="check the path"):
            read_text(path)


@given(st.text(st.characters(codec="utf-8", exclude_characters="\0\r\x1a\ufeff")), st.sampled_from(["utf-8", "utf-16"]))
def test_any_unicode_text_comes_back(tmp_path, text, encoding):
    (tmp_path / "a").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "a") == text

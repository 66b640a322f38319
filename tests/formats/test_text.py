import contextlib
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from raypress.errors import InputError, RaypressWarning
from raypress.formats.numerals import parse_number
from raypress.formats.text import decode, read_bytes, read_text

LETTERS = st.characters(categories=["L", "N", "P", "Zs"])


@given(
    lines=st.lists(st.text(LETTERS, min_size=1), min_size=1),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_round_trip(lines, encoding, line_end):
    assert decode(line_end.join(lines).encode(encoding), "a") == unicodedata.normalize(
        "NFC", "\n".join(lines)
    )


@pytest.mark.filterwarnings("ignore::raypress.errors.RaypressWarning")
@given(start=st.sampled_from([b"", b"\xff\xfe", b"\xef\xbb\xbf", b"a\0b\0c\0"]), rest=st.binary())
def test_any_bytes_raise_only_input_errors(start, rest):
    with contextlib.suppress(InputError):
        assert "\r" not in decode(start + rest, "a")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Größe “é” µm", "cp1252"),
        ("Солнечная батарея", "cp1251"),
        ("Гаго Гапи", "cp1251"),
        ("表面のソーラーパネル", "cp932"),
    ],
)
def test_a_code_page_is_read_with_a_warning(name, encoding):
    text = f'x = 1\nname = "{name}"\n'
    with pytest.warns(RaypressWarning, match="a, line 2: not UTF-8"):
        assert decode(text.encode(encoding), "a") == text


@pytest.mark.filterwarnings("error")
def test_a_stray_byte_in_a_comment_leaves_the_rest_alone():
    assert decode("Größe # ".encode() + b"\xb5m", "a") == "Größe # µm"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PK\x03\x04\x14\0", "workbook"),
        (b"one line\ntwo\0", "line 2: a zero byte"),
        ("x,y".encode("utf-16")[:-1], "cut off"),
        ("<html><body>".encode("utf-16"), "web page"),
    ],
)
def test_what_is_not_text(data, message):
    with pytest.raises(InputError, match=message):
        decode(data, "a")


def test_files_that_cannot_be_read(tmp_path):
    (tmp_path / "Sun.csv").write_text("x,y,z")
    with pytest.raises(InputError, match=r"no such file; did you mean 'Sun\.csv'"):
        read_text(tmp_path / "Sun.txt")
    with pytest.raises(InputError, match="this is a folder"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="cannot be read"):
        read_text(tmp_path / "a\0b")
    with pytest.raises(InputError, match="larger than the limit"):
        read_bytes(tmp_path / "Sun.csv", max_bytes=4)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_numerals_round_trip(value):
    assert parse_number(repr(value)) == parse_number(f"{value:.17E}".replace("E", "D")) == value
    assert parse_number(repr(value).replace(".", ","), ",") == value


@pytest.mark.parametrize(
    ("word", "value"),
    [("−1.5", -1.5), ("１２", 12), ("0.25-100", 0.25e-100), ("1,234.5", 1234.5), ("1\xa0234", 1234)]
    + [(word, None) for word in ("nan", "inf", "1e999", "1_0", "1,5", "0,125", "12-100", "1 2", "")],
)
def test_numerals(word, value):
    assert parse_number(word) == value

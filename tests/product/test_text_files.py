"""Bytes become the right text, in every encoding that users' editors and loggers write."""

import pytest

from bisarcli import BisarError
from bisarcli.formats.sigmf.metadata import parse_metadata
from bisarcli.product import text_files
from bisarcli.product.text_files import read_text

UNICODE_FORMS = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]
ENCODINGS = [("cp1252", ""), *((form, mark) for form in UNICODE_FORMS for mark in ("", "\ufeff"))]
ROWS = "".join(f"{row / 100},{row * 1.5},-2000.25,900\n" for row in range(12_000))


@pytest.fixture
def text_of(tmp_path):
    """Give a function that writes bytes to a file, and reads it as text."""

    def read(raw):
        (tmp_path / "file").write_bytes(raw)
        return read_text(tmp_path / "file")

    return read


@pytest.mark.parametrize(("encoding", "mark"), ENCODINGS)
@pytest.mark.parametrize("letter", "°µü×€É")
def test_a_single_letter_is_read_in_a_short_file_and_at_either_end_of_a_long_one(text_of, encoding, mark, letter):
    for text in (f"a: 1{letter}\n", f"t ({letter}),x,y,z\n{ROWS}", f"t,x,y,z\n{ROWS}# {letter}\n"):
        assert text_of((mark + text).encode(encoding)) == text


@pytest.mark.parametrize(
    ("raw", "text"),
    [
        (b"", ""),
        (b"# Z\xfcrich\n47\xc2\xb051\xe2\x80\xb2", "# Zürich\n47°51′"),
        (b"\xef\xbb\xbft (\xc2\xb5s)\n# \xe9t\xe9\n1", "t (µs)\n# été\n1"),
        (b"47\xc2\xb0 # \x81\n", "47° # \ufffd\n"),
        (b"\xb5b\x01\x07\x00$GPGGA,1", "µb\x01\x07\x00$GPGGA,1"),
        (b"t,47\xb0\n" + bytes(4000), "t,47°\n" + "\0" * 4000),
        (b"a:\xc2\xa01\n\xef\xbb\xbfb: 2", "a: 1\nb: 2"),
    ],
    ids=["empty", "two editors", "two editors and a mark", "stray byte", "binary between", "power cut", "joined"],
)
def test_odd_bytes_leave_the_rest_as_it_was_written(text_of, raw, text):
    assert text_of(raw) == text


@pytest.mark.parametrize(("encoding", "mark"), ENCODINGS)
def test_sigmf_metadata_are_decoded_like_any_other_text(encoding, mark):
    text = '{"global": {"core:datatype": "ci16_le", "core:dataset": "Zürich.iq"}}'
    assert parse_metadata((mark + text).encode(encoding)).fields.dataset == "Zürich.iq"


def test_a_file_over_the_limit_is_refused(text_of, monkeypatch):
    monkeypatch.setattr(text_files, "MAX_TEXT_BYTES", 10)
    assert text_of(b"1234567890") == "1234567890"
    with pytest.raises(BisarError, match="passes the limit"):
        text_of(b"12345678901")

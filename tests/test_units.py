"""Sizes and shares as text."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dnasi.errors import SettingsError
from dnasi.units import counted, in_bytes, parse_size, percent

pytestmark = pytest.mark.usefixtures("from_a_shell")


@pytest.mark.parametrize(
    ("size", "text"),
    [(0, "0 bytes"), (1, "1 byte"), (999, "999 bytes"), (1000, "1 kB"), (19456, "19.5 kB"), (999_499, "999 kB"),
     (999_600, "1 MB"), (2 * 10**12, "2 TB")],
)  # fmt: skip
def test_sizes_have_three_digits(size, text):
    assert in_bytes(size) == text


@pytest.mark.parametrize(
    ("text", "size"), [("0", 0), ("19_456", 19456), ("20kB", 20_000), (" 3 m ", 3 * 10**6), ("1.5GiB", 3 << 29)]
)
def test_sizes_are_parsed(text, size):
    assert parse_size(text) == size


@pytest.mark.parametrize("text", ["", "-1", "kB", "1e9", "nan", "1,000", "2 PB", "5iB", "9" * 400])
def test_other_text_is_refused(text):
    with pytest.raises(SettingsError, match="--size"):
        parse_size(text)


@given(st.integers(1000, 10**14))
def test_a_printed_size_can_be_typed_back(size):
    assert parse_size(in_bytes(size)) == pytest.approx(size, rel=0.0051)


def test_counts_and_shares():
    assert [counted(count, "read") for count in (0, 1, 1200)] == ["0 reads", "1 read", "1,200 reads"]
    assert list(map(percent, (0, 0.00012, 0.0567, 0.0999, 0.256, 1))) == ["0%", "0.012%", "5.7%", "10%", "26%", "100%"]

"""docs/format.md is enough to decode the golden pools, and its test vectors are true."""

import hashlib
import json
import lzma
import random
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from tests import reference_decoder

GOLDEN = Path(__file__).parent / "golden"
POOLS = json.loads((GOLDEN / "pools.json").read_text(encoding="utf-8"))
PAGE = (Path(__file__).parents[1] / "docs" / "format.md").read_text(encoding="utf-8")
VECTORS = PAGE.split("## 11. Test vectors")[1]


class Vectors:
    """One version's part of the test vectors."""

    def __init__(self, text):
        self.text, self.pool = text, re.search(r"The pool `(\w+)`", text)[1]
        self.header_oligo, self.segment, self.data_oligo = re.findall(r"```\n(\w+)\n```", text)
        self.raw_header = reference_decoder.header_bytes([reference_decoder.to_bases(self.header_oligo)])
        self.header = reference_decoder.parse_header(self.raw_header)


@cache
def oligos(pool):
    return tuple(lzma.decompress((GOLDEN / f"{pool}.oligos.txt.xz").read_bytes()).decode().split())


@cache
def decoded(pool):
    return reference_decoder.decode(oligos(pool), POOLS[pool]["primers"])


def assert_is_the_file(result, pool):
    expected = POOLS[pool]
    assert result.pool == expected["pool"]
    assert result.name.decode() == expected["name"]
    assert len(result.data) == expected["size"]
    assert hashlib.sha256(result.data).hexdigest() == expected["sha256"]


def letters(bases):
    return "".join("ACTG"[base] for base in bases)


def listed(values):
    return ", ".join(map(str, values))


@pytest.fixture(params=[1, 2], ids="version {}".format)
def vectors(request):
    return Vectors(VECTORS.split("### Version")[request.param])


@pytest.mark.parametrize("pool", POOLS)
def test_golden_pool(pool):
    assert_is_the_file(decoded(pool), pool)


@pytest.mark.parametrize("pool", POOLS)
def test_shuffled_pool_with_oligos_left_out(pool):
    count = len(oligos(pool))
    lost = {"wide": count // 50, "dense2": 1}.get(pool, count // 10)  # those two have little parity
    kept = random.Random(0).sample(oligos(pool), count - lost)
    assert_is_the_file(reference_decoder.decode(kept, POOLS[pool]["primers"]), pool)


def test_the_page_is_enough_to_open_an_archive_with_folders_metadata_and_versions():
    order = lzma.decompress((GOLDEN / "kept.order.xz").read_bytes()).decode().split()
    found = reference_decoder.decode_archive(order)
    expected = json.loads((GOLDEN / "kept.json").read_text(encoding="utf-8"))
    assert {path: [hashlib.sha256(data).hexdigest(), *rest] for path, (data, *rest) in found.items()} == expected


def test_too_few_oligos_are_refused():
    kept = random.Random(0).sample(oligos("short"), len(oligos("short")) // 3)
    with pytest.raises(reference_decoder.DecodeError, match="segment"):
        reference_decoder.decode(kept)


def test_what_is_newer_is_refused():
    with pytest.raises(reference_decoder.DecodeError, match="schedule is unknown"):
        reference_decoder.decode((GOLDEN / "version2.headers.txt").read_text().split())


@pytest.mark.parametrize("pool", POOLS)
def test_reed_solomon_parity_holds(pool):
    for segment in decoded(pool).segments:
        words, ways = reference_decoder.to_words(segment), reference_decoder.count_ways(segment)
        for way in range(ways):
            parity = reference_decoder.parity_words(decoded(pool).header, segment)
            assert not reference_decoder.syndromes(words[way::ways], parity).any()


def spoil(segment, count):
    """Change so many words of each Reed-Solomon codeword."""
    rng = random.Random(count)
    words, ways = reference_decoder.to_words(segment), reference_decoder.count_ways(segment)
    for way in range(ways):
        for w in rng.sample(range(way, len(words), ways), count):
            words[w] ^= rng.randrange(1, 2**16)
    return words.astype(">u2").tobytes()


@pytest.mark.parametrize(("pool", "count"), [("hello", 0), ("hello", 1), ("hello", 7), ("wide", 12), ("hello2", 2)])
def test_reed_solomon_corrects_half_as_many_words_as_it_adds(pool, count):
    segment = decoded(pool).segments[0]
    assert reference_decoder.correct_segment(decoded(pool).header, spoil(segment, count)) == segment


def test_reed_solomon_refuses_thirteen_words():
    with pytest.raises(reference_decoder.DecodeError, match="too many wrong words"):
        reference_decoder.correct_segment(decoded("hello").header, spoil(decoded("hello").segments[0], 13))


def test_tables_are_those_of_the_page():
    markers = re.findall(r"^\| \d \| `([ACGT]+)` \|$", PAGE, re.MULTILINE)
    assert markers == [letters(marker) for marker in reference_decoder.MARKERS]
    widths = re.findall(r"^\| `\w+` \| ?(\d*) \| ?(\d*) \|", PAGE, re.MULTILINE)
    assert [tuple(int(each or 0) for each in row) for row in widths] == list(reference_decoder.FIELD_BITS.values())
    degrees = re.findall(r"^\| \d+ \| ([\d, ]+) \| ([\d, ]+) \|$", PAGE, re.MULTILINE)
    assert degrees == [tuple(map(listed, line)) for line in reference_decoder.DEGREE_TABLE]
    schedules = re.findall(r"^\| (\d) \| ([\d, ]+) \|$", PAGE, re.MULTILINE)
    assert schedules == [(str(number), listed(steps)) for number, steps in reference_decoder.SCHEDULES.items()]


def test_vectors_of_draw():
    vectors = re.findall(r"`draw\((\d+), (\d+)\)` is `(\w+)`", VECTORS)
    assert len(vectors) == VECTORS.count("draw(") > 0
    for key, counter, value in vectors:
        assert reference_decoder.draw(int(key), int(counter)) == int(value, 16)


def test_vector_of_the_file(vectors):
    text, name = re.search(r"stores `(.+?)` and a line feed as `(.+?)`", vectors.text).groups()
    assert (decoded(vectors.pool).data, decoded(vectors.pool).name) == (f"{text}\n".encode(), name.encode())


def test_vector_of_a_header_oligo(vectors):
    header = vectors.header
    assert vectors.header_oligo in oligos(vectors.pool)
    filler = [reference_decoder.draw(header.identity, 2 + p) & 3 for p in range(6 + 3 * 44, header.n)]
    assert vectors.header_oligo[6 + 3 * 44 :] == letters(filler)


def test_table_of_vectors(vectors):
    header = vectors.header
    codes = [reference_decoder.make_code(header, t, u) for t in range(header.R) for u in (0, 1)]
    first, stored = codes[0], zip(header, reference_decoder.FIELD_BITS.values(), strict=False)
    assert dict(re.findall(r"^\| (.+) \| `(.+)` \|$", vectors.text, re.MULTILINE)) == {
        "the header's 18 bytes": vectors.raw_header.hex(),
        "H": hex(header.H),
        "its fields, in order": listed(value for value, bits in stored if bits[header.version - 1]),
        "K": f"{header.K:#018x}",
        "the address of index 0": letters(reference_decoder.address(header, 0)),
        "the address of index 5": letters(reference_decoder.address(header, 5)),
        "the first 40 bases of the scrambler of index 5": letters(reference_decoder.scrambler(header, 5)[:40]),
        "C of each round": listed(code.C for code in codes[::2]),
        "D of each codeword, in the order of section 8": listed(code.D for code in codes),
        "J of round 0, plane 0": f"{first.J:#018x}",
        "the places of its data columns": listed(first.places),
        "the edges of its row 4, as place:turn": listed(f"{p}:{turn}" for row, p, turn in first.edges if row == 4),
    }


def test_vectors_of_several_rounds():
    header, text = decoded("rules2").header, VECTORS.split("### ")[1]
    raw, *values = re.findall(r"^\| .+ \| `(.+)` \|$", text, re.MULTILINE)
    codes = [reference_decoder.make_code(header, t, u) for t in range(header.R) for u in (0, 1)]
    assert reference_decoder.parse_header(bytes.fromhex(raw)) == header
    assert values == [
        letters(reference_decoder.address(header, 70)),
        listed(each[100] for each in reference_decoder.round_list(header, 1)),
        listed(code.C for code in codes[::2]),
        listed(code.D for code in codes),
    ]


def test_vector_of_the_segment(vectors):
    assert decoded(vectors.pool).segments == [bytes.fromhex(vectors.segment)]
    assert f"segment has {len(vectors.segment) // 2} bytes" in vectors.text


def test_vector_of_a_data_oligo(vectors):
    """Encode the page's segment again, which also shows that the bits left over are 0."""
    header = vectors.header
    data = np.unpackbits(np.frombuffer(bytes.fromhex(vectors.segment), np.uint8), bitorder="little").reshape(-1, 16)
    bodies = np.zeros((header.S, header.n - header.A), dtype=int)
    for t in range(header.R):
        k, s = reference_decoder.round_list(header, t)
        for u in (0, 1):
            code = reference_decoder.make_code(header, t, u)
            columns = np.zeros((code.C, 16), dtype=int)
            columns[code.places], data = data[: code.D], data[code.D :]
            for r in range(code.C - code.D):
                edges = [(place, turn) for row, place, turn in code.edges if row == r]
                own = edges[-1][0]  # parity column r, still all 0
                columns[own] = sum(np.roll(columns[place], -turn) for place, turn in edges) % 2
            bodies[s[: columns.size], k[: columns.size]] |= columns.ravel() << (1 - u)
    body = bodies[0] ^ reference_decoder.scrambler(header, 0)
    assert letters(reference_decoder.address(header, 0)) + letters(body) == vectors.data_oligo
    assert vectors.data_oligo in oligos(vectors.pool)

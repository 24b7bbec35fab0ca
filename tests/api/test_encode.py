import bisect
import csv
import gzip
import io
import re
from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import dnasi
from dnasi.format.v2.writer import PoolWriter
from dnasi.io.reads.delivery import read_batches
from dnasi.pipeline.pipeline import Pipeline
from dnasi.planner import layouts
from dnasi.reads.bases import to_text
from tests.making import encoded, in_small_segments, random_bytes, reverse_complement, sequences, simulated

pytestmark = pytest.mark.usefixtures("from_a_shell")

FILES = {
    "empty": b"",
    "one byte": b"\xff",
    "19 bytes": random_bytes(19),
    "zeros": bytes(9000),
    "trailing NULs": b"text\0\0\0\0",
    "repetitive": b"to be or not to be " * 500,
}


@pytest.mark.parametrize("data", FILES.values(), ids=FILES)
def test_any_file_comes_back_from_noisy_reads(data):
    pool = encoded(data)
    assert len(set(sequences(pool))) == len(sequences(pool))
    assert dnasi.decode(simulated(pool, loss=0.05)).data == data


@settings(max_examples=25)
@example(100, 50, None)
@example(150, 55, 0.3)
@given(st.integers(0, 12_000), st.integers(50, 511), st.sampled_from([None, 0.3, 0.9, 1.4, 1.8]))
def test_settings_work_or_are_refused_with_a_value_that_does(size, length, density):
    data = random_bytes(size)
    try:
        pool = encoded(data, oligo_length=length, density=density)
    except dnasi.SettingsError as error:
        density = float(str(error).rpartition("--density ")[2]) if size else None
        pool = encoded(data, oligo_length=length, density=density)
    oligos = sequences(pool)
    assert {len(oligo) for oligo in oligos} == {length}
    assert 8 * size / (len(oligos) * length) >= (density or 0)
    assert dnasi.decode(pool).data == data


@pytest.mark.parametrize("boundary", [layouts.SMALL_FILE, 2 * 16_000 // 8, 3 * 16_000 // 8])
def test_sizes_around_a_change_of_layout(boundary):
    for size in [*range(boundary - 2, boundary + 3), *range(boundary + 81, boundary + 500, 83)]:
        data = random_bytes(size)
        assert dnasi.decode(in_small_segments(data, density=1.0)).data == data


def test_sizes_around_the_end_of_small_files_at_the_default_density():
    for size in range(layouts.SMALL_FILE - 2, layouts.SMALL_FILE + 3):
        data = random_bytes(size)
        assert dnasi.decode(encoded(data)).data == data


@pytest.mark.parametrize("segments", [2, 3, 4])
def test_sizes_around_the_first_that_takes_more_segments(segments):
    """The header's oligos put that size a few hundred bytes above what the segments' bases alone would give."""

    def takes_more(size):
        with mock.patch.object(PoolWriter, "of", wraps=PoolWriter.of) as made:
            in_small_segments(bytes(size), density=1.0)
        return made.call_args.args[0].segments > segments

    least = segments * 16_000 // 8
    first = bisect.bisect_left(range(least + 500), True, lo=least, key=takes_more)
    sizes = range(first - 2, first + 3)
    assert list(map(takes_more, sizes)) == [False, False, True, True, True]
    for data in map(random_bytes, sizes):
        assert dnasi.decode(in_small_segments(data, density=1.0)).data == data


def test_the_same_input_gives_the_same_pool_on_any_number_of_threads():
    data = random_bytes(9000)
    assert in_small_segments(data, threads=1) == in_small_segments(data, threads=3)
    assert not set(sequences(encoded(data))) & set(sequences(encoded(data[::-1])))


def test_the_default_density_is_one_except_for_small_files():
    densities = [dnasi.encode(bytes(size), io.BytesIO()).density for size in (2000, 8000, 50_000)]
    assert 0.5 < densities[0] < 0.95
    assert densities[1:] == pytest.approx([1.002, 1.002], abs=0.002)


@pytest.mark.parametrize("data", [bytes(4000), random_bytes(4000)], ids=["zeros", "random"])
def test_the_rules_hold_for_every_oligo_and_the_summary_says_so(data):
    left, right, output = "ACACGACGCTCTTCCGATCT", "AGATCGGAAGAGCACACGTCT", io.BytesIO()
    pool = dnasi.encode(data, output, primers="truseq", max_homopolymer=3, gc="45-55", avoid=["BsaI", "TAYGC"])
    oligos = sequences(output.getvalue())
    gc = [100 * sum(map(oligo.count, "GC")) / 150 for oligo in oligos]
    assert 45 <= min(gc) <= max(gc) <= 55
    assert (pool.oligos, pool.gc, pool.longest_run) == (len(oligos), pytest.approx((min(gc), max(gc))), 3)
    for oligo in oligos:
        assert re.fullmatch(f"{left}.*{right}", oligo)
        for strand in oligo, reverse_complement(oligo):
            assert not re.search(r"(.)\1{3}|GGTCTC|TA[CT]GC", strand)
    assert dnasi.decode(simulated(output.getvalue(), depth=2)).data == data


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"oligo_length": 49}, "--oligo-length 50"),
        ({"oligo_length": 80, "primers": "truseq"}, "--oligo-length 91"),
        ({"oligo_length": 6000}, "--oligo-length 5000"),
        ({"density": 0}, "positive"),
        ({"density": float("nan")}, "positive"),
        ({"density": 0.01}, "--density 0.1$"),
        ({"error_rate": 0.5}, "0.35"),
        ({"gc": "80-90"}, "relax"),
        ({"avoid": "A"}, "relax"),
        ({"max_homopolymer": 1}, "2"),
        ({"format": "genbank"}, "twist"),
        ({"preset": "sanger"}, "nanopore"),
        ({"name": "n" * 256}, "255"),
        ({"threads": 0}, "--threads"),
    ],
)
def test_impossible_settings_are_refused_with_the_remedy(tmp_path, wrong, message):
    with pytest.raises(dnasi.SettingsError, match=message):
        dnasi.encode(bytes(9000), tmp_path / "pool.fasta", **wrong)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("vendor", ["twist", "idt", "agilent"])
def test_an_order_sheet_can_be_checked_by_decoding_it(vendor):
    sheet = encoded(b"payload", format=vendor, name="=cmd|' /c calc'!A1.txt")
    _, *rows = csv.reader(io.StringIO(sheet.decode()))
    assert all(re.fullmatch(r"[A-Za-z]\w*", row[0]) for row in rows)
    assert dnasi.decode(sheet).data == b"payload"


def test_files_are_not_replaced_unless_forced_and_never_the_input(tmp_path):
    source, pool = tmp_path / "file", tmp_path / "pool.fasta.gz"
    source.write_bytes(b"data")
    dnasi.encode(source, pool)
    assert gzip.decompress(pool.read_bytes()) == encoded(b"data", name="file")
    with pytest.raises(dnasi.InputError, match="--force"):
        dnasi.encode(source, pool)
    with pytest.raises(dnasi.SettingsError, match="replace"):
        dnasi.encode(source, source, force=True)
    assert source.read_bytes() == b"data"


def test_no_segment_of_many_has_far_more_overwritten_addresses_than_the_rest():
    """A left primer that ends in a run makes it likely that the beginning of some addresses breaks the rule."""
    with mock.patch.object(layouts, "SEGMENT_BASES", 3000):
        order = encoded(random_bytes(150_000), primers="ACGTCAGTCAGCTGACTTAAA,TGCATCGACTGCTAGCATGC")
    with Pipeline() as pipeline:
        pipeline.add(read_batches([order], pipeline.own_counts))
        pool = pipeline.find_pools()[0].pool
    addresses = {
        to_text(key[: pool.address_length]) for key in pool.keys(np.arange(pool.oligos << pool.scrambler_bits))
    }
    is_sound = np.array([oligo[21:][: pool.address_length] in addresses for oligo in sequences(order)])
    assert pool.segments > 100
    assert min(each.mean() for each in np.array_split(is_sound, pool.segments)) > 0.88

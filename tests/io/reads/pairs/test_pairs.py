"""Which files and records are mates."""

import gzip
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dnasi.io.reads import parsing
from dnasi.io.reads.pairs import joining, waiting
from tests.io.making import bam, bam_record, fastq, fastq_records, mates, other_strand, read_all, sequences

INSERTS = sequences(80, 90)
FIRSTS, SECONDS = zip(*(mates(insert, 60) for insert in INSERTS), strict=True)


def interleave(firsts, seconds) -> list[bytes]:
    return [record for pair in zip(firsts, seconds, strict=True) for record in pair]


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(parsing, "BLOCK", 500)


@pytest.mark.parametrize(
    ("files", "names"),
    [
        (("R1.fq.gz", "R2.fq.gz"), ("Seq{}", "Seq{}")),
        (("a_S1_L001_R1_001.fastq", "a_S1_L001_R2_001.fastq"), ("M:{} 1:N:0:1", "M:{} 2:N:0:1")),
        (("a_R1.fq", "a_R2.fq"), ("left{}", "right{}")),
        (("a_R1.fq", "a_R2.fq"), ("read", "read")),
        (("SRR1_1.fq", "SRR1_2.fq"), ("SRR1.{} length=60", "SRR1.{} length=60")),
        (("a.1.fq", "a.2.fq"), ("r{}", "r{}")),
        (("SRR1_1.fq", "SRR1_2.fq"), ("SRR1.{}.1 length=60", "SRR1.{}.2 length=60")),
        (("a_F.fq", "a_R.fq.gz"), ("r{}_forward", "r{}_reverse")),
        (("there", "back"), ("r{}/1", "r{}/2")),
        (("there", "back"), ("r{} 1:N:0", "r{} 2:N:0")),
    ],
)
def test_two_files_are_mates_in_either_order(tmp_path, small_blocks, files, names):
    paths = [tmp_path / file for file in files]
    for path, reads, name in zip(paths, (FIRSTS, SECONDS), names, strict=True):
        path.write_bytes((gzip.compress if path.suffix == ".gz" else bytes)(fastq(reads, name)))
    for sources in paths, paths[::-1], [tmp_path]:
        reads, counts = read_all(*sources)
        assert reads == INSERTS
        assert (counts.files, counts.pairs, counts.merged, counts.warnings) == (2, 80, 80, [])
    assert read_all(*paths, pair=False)[0] == [*FIRSTS, *SECONDS]


@pytest.mark.parametrize(
    ("files", "names"),
    [
        (("monday.fq", "friday.fq"), ("r{}", "r{}")),
        (("run_1.fq", "run_2.fq"), ("r{}", "r{}")),
        (("run_1.fq", "run_2.fq"), ("M:1:{}", "M:2:{}")),
        (("a_R1_S1.fq", "a_R2_S1.fq"), ("M:1:{} 1:N:0", "M:2:{} 1:N:0")),
    ],
)
def test_unrelated_files_are_not_mates(tmp_path, files, names):
    runs = sequences(30, seed=1), sequences(30, seed=2)
    for file, run, name in zip(files, runs, names, strict=True):
        (tmp_path / file).write_bytes(fastq(run, name))
    assert read_all(*(tmp_path / file for file in files))[0] == runs[0] + runs[1]


def test_lanes_pair_with_their_own_mates(tmp_path):
    for lane, part in (1, slice(40)), (2, slice(40, 80)):
        for mate, reads in (1, FIRSTS), (2, SECONDS):
            (tmp_path / f"a_L00{lane}_R{mate}_001.fq").write_bytes(fastq(reads[part]))
    assert read_all(tmp_path)[0] == INSERTS


@pytest.mark.parametrize("names", [("r{}/1", "r{}/2"), ("r{} 1:N", "r{} 2:N"), ("r{}", "r{}"), ("x/1", "x/2")])
def test_interleaved_mates(small_blocks, names):
    records = interleave(fastq_records(FIRSTS, names[0]), fastq_records(SECONDS, names[1]))
    assert read_all(b"".join(records))[0] == INSERTS


@pytest.mark.parametrize("names", [["x"] * 2, ["x"] * 8, [f"read {i}" for i in range(8)], list("aabbbcdd")])
def test_names_that_repeat_otherwise_are_not_mates(names):
    data = b"".join(fastq([read], name) for read, name in zip(FIRSTS, names, strict=False))
    assert read_all(data)[0] == list(FIRSTS[: len(names)])


def test_bam_mates_follow_their_flags():
    records = []
    for i, (first, second) in enumerate(zip(FIRSTS, SECONDS, strict=True)):
        records += [
            bam_record(f"r{i}", other_strand(second), 0x91, aligned=True),
            bam_record(f"r{i}", second[:20], 0x881, aligned=True),
            bam_record(f"r{i}", first, 0x41, aligned=True),
        ]
    reads, counts = read_all(gzip.compress(bam(records)))
    assert (reads, counts.records, counts.empty) == (INSERTS, 240, 80)


@given(st.integers(0, 999), st.booleans(), st.integers(50, 3000))
def test_mates_come_back_in_step_after_missing_and_damaged_records(seed, one_file, block):
    generator, sides, lost = random.Random(seed), [], []
    for reads, name in (FIRSTS, "r{}/1"), (SECONDS, "r{}/2"):
        records, gap = fastq_records(reads, name), generator.randrange(30, 80)
        lost.append({*generator.sample(range(80), 4), *range(gap, gap + generator.choice([0, 25]))})
        for i in lost[-1] & {*range(80)}:
            records[i] = generator.choice([b"", records[i].replace(b"II", b"I", 1)])
        sides.append(records)
    expected = [
        SECONDS[i] if i in lost[0] else FIRSTS[i] if i in lost[1] else INSERTS[i]
        for i in range(80)
        if i not in lost[0] & lost[1]
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parsing, "BLOCK", block)
        reads, counts = read_all(*map(b"".join, [interleave(*sides)] if one_file else sides))
    assert sorted(reads) == sorted(expected)
    assert "without a mate" in counts.warnings[-1]


def test_a_damaged_record_keeps_its_place_when_only_order_tells_mates(tmp_path):
    firsts = fastq_records(FIRSTS, "left{}")
    firsts[5] = firsts[5].replace(b"II", b"I", 1)
    (tmp_path / "R1.fq").write_bytes(b"".join(firsts))
    (tmp_path / "R2.fq").write_bytes(fastq(SECONDS[:70], "right{}"))
    assert sorted(read_all(tmp_path)[0]) == sorted([*INSERTS[:5], SECONDS[5], *INSERTS[6:70], *FIRSTS[70:]])


def test_files_that_part_ways_are_still_read_whole(small_blocks):
    first = fastq(FIRSTS[:40], "r{}/1") + fastq(FIRSTS[40:], "left{}/1")
    second = fastq(SECONDS[:40], "r{}/2") + fastq(SECONDS[40:], "right{}/2")
    assert sorted(read_all(first, second)[0]) == sorted([*INSERTS[:40], *FIRSTS[40:], *SECONDS[40:]])


# From here on the mates do not overlap, and the oligos are read several times each, as in a real run.
OLIGOS = sequences(150, 200, seed=3)
DRAWN = random.Random(0).choices(OLIGOS, k=600)
LEFTS, RIGHTS = [each[:80] for each in DRAWN], [other_strand(each)[:80] for each in DRAWN]
JOINED = sorted(f"{each[:80]}|{each[-80:]}" for each in DRAWN)


def shuffled(records):
    return random.Random(1).sample(records, len(records))


def delivered(folder, files):
    for name, records in files.items():
        (folder / name).write_bytes(b"".join(records))
    reads, counts = read_all(folder)
    return sorted(reads), counts


@pytest.fixture
def little_memory(monkeypatch):
    monkeypatch.setattr(parsing, "BLOCK", 5000)
    monkeypatch.setattr(joining, "LOOKAHEAD", 20_000)
    monkeypatch.setattr(waiting, "BIN_BYTES", 8000)
    monkeypatch.setattr(waiting, "MOST_BINS", 4)


def illumina(reads, mate):
    return fastq_records(reads, f"M:1:{{}} {mate}:N:0:ACGT")


def in_sorted_bam():
    records = [bam_record(f"p{i}", read, 99, aligned=True) for i, read in enumerate(LEFTS)]
    records += [bam_record(f"p{i}", other_strand(read), 147, aligned=True) for i, read in enumerate(RIGHTS)]
    return [bam(shuffled(records))]


TAGS = sequences(600, 12)
DELIVERIES = {
    "another order": {"s_R1.fq": illumina(LEFTS, 1), "s_R2.fq": shuffled(illumina(RIGHTS, 2))},
    "without marks": {"s_1.fq": fastq_records(LEFTS), "s_2.fq": shuffled(fastq_records(RIGHTS))},
    "odd file names": {"x": illumina(LEFTS, 1), "y": shuffled(illumina(RIGHTS, 2))},
    "cut unevenly": {"a": illumina(LEFTS, 1)[:250], "b": illumina(LEFTS, 1)[250:], "c": illumina(RIGHTS, 2)},
    "in lanes and whole": {
        "a_L1_R1.fq": illumina(LEFTS, 1)[:250], "a_L2_R1.fq": illumina(LEFTS, 1)[250:], "a_R2.fq": illumina(RIGHTS, 2),
    },
    "with a copy of R2": {"s_R1.fq": illumina(LEFTS, 1), "s_R2.fq": illumina(RIGHTS, 2), "t": illumina(RIGHTS, 2)},
    "one after the other": {"all": illumina(LEFTS, 1) + illumina(RIGHTS, 2)},
    "the same from the SRA": {"all": fastq_records(LEFTS, "SRR1.{}.1") + fastq_records(RIGHTS, "SRR1.{}.2")},
    "split spots": {"all": interleave(fastq_records(LEFTS, "SRR1.{}.1"), fastq_records(RIGHTS, "SRR1.{}.2"))},
    "sorted": {"s.bam": in_sorted_bam()},
    "renamed": {"s_1.fq": fastq_records(LEFTS, "a{}"), "s_2.fq": fastq_records(RIGHTS, "b{}")},
    "a tag as R2": {"s_R1.fq": illumina(LEFTS, 1), "s_R2.fq": illumina(TAGS, 2), "s_R3.fq": illumina(RIGHTS, 3)},
    "a tag between": {"s": map(b"".join, zip(illumina(LEFTS, 1), illumina(TAGS, 2), illumina(RIGHTS, 3), strict=True))},
    "with a copy of R1": {"s_R1.fq": illumina(LEFTS, 1), "s_R2.fq": illumina(RIGHTS, 2), "t": illumina(LEFTS, 1)},
}  # fmt: skip


@pytest.mark.parametrize("name", DELIVERIES)
def test_mates_are_found_however_they_come(tmp_path, little_memory, name):
    reads, counts = delivered(tmp_path, DELIVERIES[name])
    assert (reads, counts.pairs, counts.lone_second_mates) == (JOINED, 600, 0)


@pytest.mark.parametrize("files", [("PCR1.fq", "PCR2.fq"), ("s_R1.fq", "s_R2.fq"), ("x", "y")])
@pytest.mark.parametrize("names", [("r{}", "r{}"), ("M:1:{}", "M:1:{}"), ("r{}/1", "r{}/2"), ("M:1:{}", "M:2:{}")])
def test_reads_of_different_oligos_are_not_mates_whatever_the_names_say(tmp_path, files, names):
    records = fastq_records(LEFTS, names[0]), fastq_records(shuffled(RIGHTS), names[1])
    assert delivered(tmp_path, dict(zip(files, records, strict=True)))[0] == sorted(LEFTS + RIGHTS)


def test_primers_do_not_make_true_mates_look_unrelated(tmp_path):
    """Each oligo is read once, so only the primers, with their errors, are shared."""
    draw, (left, right) = random.Random(0), sequences(2, 34, seed=9)

    def read(primer, bases):
        return "".join(draw.choice("ACGT") if draw.random() < 0.02 else base for base in primer) + bases

    files = {
        f"s_R{mate}.fq": illumina([read(primer, each) for each in sequences(5000, 60, seed=mate)], mate)
        for mate, primer in ((1, left), (2, right))
    }
    assert delivered(tmp_path, files)[1].pairs == 5000


def test_two_reads_of_one_strand_are_not_mates():
    records = interleave(
        fastq_records(LEFTS, "oligo{}_1"), fastq_records([each[1:] + "A" for each in LEFTS], "oligo{}_2")
    )
    assert read_all(b"".join(records))[1].pairs == 0


@pytest.mark.parametrize("dead", [sequences(600, 80), ["G" * 80] * 600], ids=["noise", "poly-G"])
@pytest.mark.parametrize("side", [1, 2])
def test_dead_mates_are_left_out_with_a_warning(tmp_path, dead, side):
    files = {f"s_R{side}.fq": illumina(dead, side), f"s_R{3 - side}.fq": illumina(LEFTS, 3 - side)}
    reads, counts = delivered(tmp_path, files)
    assert reads == sorted(LEFTS)
    assert f"(R{side})" in counts.warnings[0]


def test_second_mates_alone_are_counted(tmp_path):
    assert delivered(tmp_path, {"s_R2.fq": fastq_records(RIGHTS)})[1].lone_second_mates == 600
    assert read_all(b"".join(illumina(RIGHTS, 2)))[1].lone_second_mates == 600
    assert read_all(b"".join(illumina(LEFTS, 1)))[1].lone_second_mates == 0


def test_many_records_of_one_name_do_not_stall_the_matching(tmp_path, little_memory):
    records = fastq_records(sequences(600), "x/1") + fastq_records(sequences(600, seed=1), "x/2")
    assert sum(read.count("|") + 1 for read in delivered(tmp_path, {"all": records})[0]) == 1200


def test_the_unpaired_files_of_a_trimmer_are_not_joined_by_order(tmp_path):
    files = {"s_R1_unpaired.fq": illumina(LEFTS, 1)[:45], "s_R2_unpaired.fq": illumina(RIGHTS, 2)[45:90]}
    reads, counts = delivered(tmp_path, files)
    assert (len(reads), counts.pairs, "without a mate" in counts.warnings[0]) == (90, 0, True)


def test_pairs_count_once_beside_their_trimmed_copies(tmp_path):
    files = {f"raw_R{mate}.fq": illumina(reads, mate) for mate, reads in ((1, LEFTS), (2, RIGHTS))}
    for mate, reads in (1, LEFTS), (2, RIGHTS):
        files[f"trimmed_R{mate}.fq"] = illumina([read[: 65 + i % 16] for i, read in enumerate(reads)], mate)
    assert delivered(tmp_path, files)[0] == JOINED

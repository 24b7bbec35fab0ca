"""A run of several samples gets a verdict for each, however its software has named them."""

import contextlib
import csv
import json
import logging
import tarfile

import pytest
from Bio import SeqIO
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord

import dnasi
from dnasi.io.reads.counts import FileCounts
from dnasi.io.reads.previews import find_read_files
from dnasi.io.reads.samples import find_samples
from dnasi.io.reads.sources import find_origins
from tests.io.making import bam, bam_record
from tests.making import encoded, random_bytes, sequences, simulated, tree_of, write_tree

DATA = random_bytes(2000)
ORDER = encoded(DATA, name="f.bin")
DEPTHS = {"barcode01": 6, "barcode02": 0.5, "barcode10": 4, "unclassified": 0.2}
READS = {name: sequences(simulated(ORDER, depth=depth, seed=seed)) for seed, (name, depth) in enumerate(DEPTHS.items())}
UUID = "e4994c62-93f9-439a-bc8f-d20c95a137a5"


def fastq(name, part=slice(None), comment=""):
    records = (f"@{name}r{number}{comment}\n{read}\n+\n{'5' * len(read)}\n" for number, read in enumerate(READS[name]))
    return "".join(list(records)[part]).encode()


def halves(pattern):
    return {pattern.format(name, half): fastq(name, slice(half - 1, None, 2)) for name in READS for half in (1, 2)}


DELIVERIES = {
    "MinKNOW": lambda: halves("fastq_pass/{0}/PAA12345_pass_{0}_fd97ea7b_0f1d7e9e_{1}.fastq"),
    "dorado demux": lambda: {f"{UUID}_SQK-NBD114-24_{name}.fastq": fastq(name) for name in READS},
    "titles": lambda: {
        "all.fastq": b"".join(
            fastq(name, slice(at, None, 9), f" ch=1 barcode={name}") for at in range(9) for name in READS
        )
    },
    "BAM tags": lambda: {
        "calls.bam": bam(
            bam_record(
                f"{name}r{number}", read, tags=b"BCZSQK-NBD114-24_%s\0" % name.encode() * (name != "unclassified")
            )
            for name in READS
            for number, read in enumerate(READS[name])
        )
    },
    "lanes": lambda: {
        name.replace("unclassified", "Undetermined"): text for name, text in halves("{}_S1_L00{}_R1_001.fastq").items()
    },
    "folders": lambda: halves("{}/part{}a.fq"),
}


@pytest.mark.parametrize("delivery", DELIVERIES)
def test_each_sample_gets_its_own_verdict_and_folder(tmp_path, delivery):
    run, reports = (
        write_tree(tmp_path / "run", DELIVERIES[delivery]()),
        [tmp_path / f"r.{end}" for end in ("tsv", "json")],
    )
    (out := tmp_path / "out").mkdir()
    with pytest.raises(dnasi.UnrecoverableError, match=r"^sample barcode02: ") as raised:
        dnasi.decode_all(run, out, per_sample=True, report=reports)
    assert tree_of(out) == {"barcode01/f.bin": DATA, "barcode10/f.bin": DATA}
    assert [file.sample for file in raised.value.results] == ["barcode01", "barcode10"]
    rows = list(csv.DictReader(reports[0].read_text().splitlines(), delimiter="\t"))
    assert {row["sample"]: int(row["reads"]) for row in rows} == {name: len(reads) for name, reads in READS.items()}
    assert [row["status"] == "verified" for row in rows] == [True, False, True, False]
    assert json.loads(reports[1].read_text())["exit_code"] == 3


def test_unclassified_reads_fail_no_run_and_all_reports_have_every_sample(tmp_path):
    run = write_tree(tmp_path / "run", {f"{name}/0.fastq": fastq(name) for name in READS if name != "barcode02"})
    with tarfile.open(tmp_path / "run.tar", "w") as tar:
        tar.add(run, "run")
    reports = tmp_path / "r.html", tmp_path / "r_mqc.json"
    assert len(dnasi.verify(tmp_path / "run.tar", per_sample=True, report=reports)) == 2
    assert "2 of 2 samples verified" in reports[0].read_text()
    assert json.loads(reports[1].read_text())["data"]["barcode10 r"]["reserve"] > 20


@pytest.mark.parametrize(
    "names",
    [
        ("a_R1.fq", "a_R2.fq", "b_R1.fq", "b_R2.fq"),
        ("a_S1_R1_001.fq", "a_S1_R2_001.fq", "b_S2_R1_001.fq", "b_S2_R2_001.fq"),
    ],
)
def test_mates_stay_together(tmp_path, names):
    for seed in 0, 1:
        first, second = (tmp_path / name for name in names[2 * seed :][:2])
        dnasi.simulate(ORDER, first, output2=second, preset="illumina", seed=seed)
    samples = dnasi.inspect(tmp_path, per_sample=True)["samples"]
    assert [(each["sample"], each["records"]["pairs"] == each["reads"]["total"]) for each in samples] == [
        ("a", True),
        ("b", True),
    ]


@pytest.mark.parametrize("delivery", ["MinKNOW", "titles"])
def test_without_the_flag_the_samples_are_merged_and_that_is_said(tmp_path, delivery, caplog):
    files = DELIVERIES[delivery]()
    assert dnasi.decode(write_tree(tmp_path, files)).data == DATA
    assert "are merged into one run; per_sample=True" in caplog.text


def laid_out(top, paths):
    """Each file has its own reads."""
    return write_tree(
        top, {path: fastq("barcode01", slice(at * 3, at * 3 + 3)) for at, path in enumerate(paths.split())}
    )


def files_by_sample(*sources):
    with contextlib.ExitStack() as stack:
        previews = find_read_files(find_origins(sources), "", stack, counts := FileCounts(), None)
        return {name: len(files) for name, files in find_samples(previews, stack, counts, None).items()}


BATCH = "FAX12345_pass_fd97ea7b_0f1d7e9e"
LAYOUTS = {
    "young/fastq/r.fq old/fastq/r.fq": {"young": 1, "old": 1},
    "young/1.fq young/2.fq old/1.fq": {"young": 2, "old": 1},
    "fastq/a.fq fastq/b.fq": {"a": 1, "b": 1},
    "data/0.1ng.fq data/0.01ng.fq": {"0.1ng": 1, "0.01ng": 1},
    "x/a.fq x/b.fq y/c.fq": {"a": 1, "b": 1, "y": 1},
    "L001/a_L001.fq L002/a_L002.fq L001/b_L001.fq": {"a": 2, "b": 1},
    "x/ctrl_S1_L001_R1_001.fq y/ctrl_S7_L001_R1_001.fq": {"x_ctrl": 1, "y_ctrl": 1},
    "y0/fastq_pass/barcode01/a.fq y5/fastq_pass/barcode01/a.fq": {"y0_barcode01": 1, "y5_barcode01": 1},
    "a_L001_ds.1/a_S1_L001_R1_001.fq a_L002_ds.2/a_S1_L002_R1_001.fq": {"a": 2},
    "fastq_pass/barcode01/0.fq fastq_fail/barcode01/0.fq sup/barcode01.fq": {"barcode01": 3},
    f"fastq_pass/{BATCH}_0.fastq fastq_pass/{BATCH}_1.fastq": {"run": 2},
    f"{BATCH}_0.fastq {BATCH}_1.fastq": {"run": 2},
    "a_L001.fq a_L002.fq": {"a": 2},
}


@pytest.mark.parametrize("paths", LAYOUTS)
def test_samples_are_told_apart_by_their_paths_and_never_merged_in_silence(tmp_path, paths, caplog):
    run = laid_out(tmp_path / "run", paths)
    assert files_by_sample(run) == LAYOUTS[paths]
    with caplog.at_level(logging.INFO, "dnasi"), pytest.raises(dnasi.UnrecoverableError):
        dnasi.decode(run)
    assert ("per_sample=True" in caplog.text) == (len(LAYOUTS[paths]) > 1)


def test_files_of_one_name_that_are_given_one_by_one_stay_apart(tmp_path):
    run = laid_out(tmp_path, "young/r.fq old/r.fq old/s.fq")
    assert files_by_sample(*run.glob("*/*")) == {"young_r": 1, "old_r": 1, "s": 1}


@pytest.mark.parametrize(
    ("tags", "samples"),
    [
        ((b"BCZyoung\0", b"BCZold\0"), {"young", "old"}),
        ((b"RGZa_hac@v5.0.0_young\0", b"RGZa_hac@v5.0.0_old_5y\0"), {"young", "old_5y"}),
        ((b"BCZACGTACGT-TTGGCCAA\0", b"BCZACGTACGN-TTGGCCAA\0"), {"calls"}),
        ((b"RGZa_hac@v5.0.0_5mCG_5hmCG@v1\0", b"RGZb_hac@v5.0.0\0"), {"calls"}),
    ],
)
def test_a_tag_may_hold_an_alias_but_an_index_or_a_model_is_none(tmp_path, tags, samples):
    records = (bam_record(f"r{at}", read, tags=tags[at % 2]) for at, read in enumerate(READS["barcode02"]))
    assert set(files_by_sample(write_tree(tmp_path, {"calls.bam": bam(records)}))) == samples


def test_barcodes_are_noticed_in_a_file_that_is_sorted_by_them(caplog):
    dnasi.decode(b"".join(fastq(name, comment=f" barcode={name}") for name in ("barcode01", "barcode02")))
    assert "barcode01, barcode02 are merged" in caplog.text


def test_reads_may_be_records_of_biopython(tmp_path):
    path = write_tree(tmp_path, {"r.fastq": fastq("barcode01")}) / "r.fastq"
    assert dnasi.decode(SeqIO.parse(path, "fastq")).data == DATA
    bare = [SeqRecord(Seq(read)) for read in sequences(ORDER) * 2]
    assert dnasi.inspect(iter(bare))["reads"]["total"] == len(bare)
    assert dnasi.decode(bare, stop_early=True).data == DATA


def test_one_output_for_several_pools_points_to_decode_all(tmp_path):
    with pytest.raises(dnasi.SettingsError, match=r"choose `pool` .* or call decode_all"):
        dnasi.decode([ORDER, encoded(DATA[1:])], tmp_path)


def test_a_sample_without_a_read_has_failed(tmp_path):
    run = write_tree(tmp_path / "run", DELIVERIES["lanes"]() | {"blank_S9_L001_R1_001.fastq": b""})
    with pytest.raises(dnasi.UnrecoverableError, match="sample blank: its files hold no read") as raised:
        dnasi.verify(run, per_sample=True, report=tmp_path / "r.tsv")
    assert {each["sample"]: each["status"] for each in raised.value.report["samples"]}["blank"] == "no pool"

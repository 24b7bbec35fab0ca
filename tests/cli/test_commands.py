import gzip
import json
import re
from pathlib import Path

import pytest

from tests.making import encoded, fasta, in_small_segments, random_bytes, sequences, simulated, tree_of, write_tree

DATA = random_bytes(9000)


@pytest.mark.parametrize("threads", [1, 2])
def test_decode_restores_the_stored_name_and_never_overwrites(run, reads, threads):
    ran = run(f"decode {reads} --threads {threads}")
    assert (ran.code, ran.out, Path("data.bin").read_bytes()) == (0, b"", DATA)
    assert "to spare" in ran.err
    records, _, *fates = (int(count.replace(",", "")) for count in re.findall(r"\d[\d,]*", ran.err.splitlines()[0]))
    assert records == sum(fates) == gzip.decompress(Path(reads).read_bytes()).count(b"\n") // 4
    assert fates[0] > 0.8 * records
    assert ran.err.splitlines()[-1].startswith("Verified data.bin: 9,000 bytes")
    Path("data.bin").write_bytes(b"mine")
    assert (run(f"decode {reads}").code, Path("data.bin").read_bytes()) == (1, b"mine")
    assert (run(f"decode {reads} --force").code, Path("data.bin").read_bytes()) == (0, DATA)


def test_data_goes_to_standard_output_and_messages_do_not(run, reads):
    assert run(f"decode {reads} -o -").out == DATA
    ran = run(f"encode {reads} -o - --format lines")
    assert set(ran.out) == set(b"ACGT\n")
    assert "no primers" in ran.err
    assert "may yet be lost" in ran.err.splitlines()[-1]


@pytest.mark.parametrize(
    ("line", "code", "said"),
    [
        ("decode missing.fastq", 1, "missing.fastq"),
        ("decode empty", 1, "empty"),
        ("decode paper", 1, "PDF"),
        ("decode junk", 3, "no dnasi pool"),
        ("decode junk -o junk --force", 2, "one of the inputs"),
        ("decode junk -o - --partial", 2, "stream"),
        ("decode junk -o x --report x", 2, "two outputs"),
        ("decode junk --temp-dir nowhere", 1, "nowhere"),
        ("decode junk -o nowhere/x", 1, "no folder"),
        ("decode junk -o nowhere/else/", 1, "no folder"),
        ("decode junk --timeout 5", 2, "--watch"),
        ("decode nowhere --watch", 1, "does not exist"),
        ("inspect junk --counts c.tsv", 2, "--oligos"),
        ("inspect junk --oligos paper", 1, "give the oligos"),
        ("inspect junk --oligos junk --reorder junk -f", 2, "one of the inputs"),
        ("plan --size 1kB --preset junk", 1, "not a JSON report"),
        ("inspect junk", 3, "no dnasi pool"),
        ("encode missing -o x", 1, "missing"),
        ("encode junk junk -o x", 2, "both be stored as junk"),
        ("encode paper -o x.xlsx --format fasta", 2, "--format"),
        ("encode paper -o x --density 1.9", 2, "the highest that can"),
        ("encode paper -o x.xls --format idt", 2, "does not write .xls"),
        ("encode paper -o x --error-rate 5", 2, "write 0.05"),
        ("simulate paper -o x", 1, "give the oligos"),
        ("simulate junk -o x.bam", 2, ".fastq"),
        ("decode junk --report x.pdf", 2, ".html"),
        ("join junk -o junk --force", 2, "one of the inputs"),
        ("plan", 2, "--size"),
        ("plan --size lots", 2, "20kB"),
        ("decode-bins paper -o x", 1, "dnasi bin"),
        ("decode-bins paper -o x --segments 5-1", 2, "0-9,12"),
        ("join missing -o x", 1, "missing"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(run, line, code, said):
    files = {"empty": b"", "paper": b"%PDF-1.7\n\x00\x01", "junk": b">a\n" + b"ACGTTGCA" * 20}
    for name, content in files.items():
        Path(name).write_bytes(content)
    ran = run(line)
    assert (ran.code, ran.out, len(ran.err.splitlines())) == (code, b"", 1)
    assert said in ran.err
    assert {path.name: path.read_bytes() for path in Path().iterdir()} == files


def test_a_vendor_that_cannot_make_the_length_gets_a_warning(run):
    Path("file").write_bytes(b"data")
    ran = run("encode file -o order.csv --format agilent --oligo-length 250")
    assert ran.code == 0
    assert "warning: Agilent makes oligos of 30 to 230 bases" in ran.err


def test_plan_prints_a_density_that_encode_takes(run):
    Path("file").write_bytes(DATA)
    plan = json.loads(run("plan file --depth 3 --json").out)
    density = run("plan file --depth 3").out.decode().splitlines()[1].split()[1]
    assert f"{plan['oligos']:,} oligos" in run(f"encode file -o pool --density {density}").err


def test_inspect_measures_the_run_and_writes_no_file(run, reads):
    (pool,) = json.loads(run(f"inspect {reads} --json").out)["pools"]
    assert pool["coverage"]["depth"] == pytest.approx(2.5, rel=0.1)
    assert pool["channel"]["error_rate"] == pytest.approx(0.05, rel=0.25)
    assert pool["reversed_share"] == pytest.approx(0.5, abs=0.07)
    assert "ACACGACGCTCTTCCGATCT".endswith(pool["flanks"]["left"][0])
    assert pool["output"] is None
    assert "likely to decode, with about" in run(f"inspect {reads}").out.decode()
    run("simulate pool.fasta -o few.fastq --depth 0.8")
    assert "unlikely to decode. About" in run("inspect few.fastq").out.decode()


@pytest.mark.parametrize(("cycles", "said"), [(70, "sequence with longer reads"), (110, "likely to decode, with")])
def test_inspect_sees_whether_short_reads_cover_the_oligo(run, cycles, said):
    Path("reads").write_bytes(simulated(encoded(DATA), depth=20, error_rate=0.01, read_length=cycles))
    assert said in run("inspect reads").out.decode()
    assert run("decode reads -o file").code == (3 if cycles == 70 else 0)


@pytest.mark.parametrize(("depth", "said"), [(8, "likely to decode, with"), (0.5, "far fewer reads")])
def test_inspect_minds_a_thin_part_of_the_pool_only_if_it_is_too_thin(run, depth, said):
    oligos = sequences(in_small_segments(DATA))
    Path("reads").write_bytes(simulated(fasta(oligos[:250]), depth=30) + simulated(fasta(oligos[250:]), depth=depth))
    assert said in run("inspect reads").out.decode()


@pytest.mark.parametrize(
    "line",
    ["decode run -o run/0.bin", "decode run -o out --report run/0.bin", "decode run -o link", "bin run -o run",
     "decode link -o run/0.bin", "decode missing run -o out --report run/0.bin", "simulate run -o link",
     "encode link -o run/0.bin", "decode run -o out --partial", "join link -o out --report run/0.bin"],
)  # fmt: skip
def test_no_command_replaces_what_it_reads(run, line):
    Path("run").mkdir()
    Path("run/0.bin").write_bytes(content := encoded(b"data"))
    for name in "link", "out.partial":
        Path(name).symlink_to("run/0.bin")
    ran = run(f"{line} --force")
    assert (ran.code, "one of the inputs" in ran.err, Path("run/0.bin").read_bytes()) == (2, True, content)


def test_a_stored_name_gives_way_to_a_read_file_but_not_to_an_earlier_result(run):
    Path("run").mkdir()
    Path("run/file").write_bytes(content := encoded(b"text!", name="file"))
    for _ in range(2):
        assert run("decode run -o run --report run/report.json --force").code == 0
    (restored,) = Path("run").glob("file.*")
    assert (Path("run/file").read_bytes(), restored.read_bytes()) == (content, b"text!")


def test_help_is_whole_and_shows_no_python(run):
    commands = re.findall(r"^  [a-z].*", run("--help").out.decode(), re.MULTILINE)
    assert len(commands) > 5
    for line in commands:
        assert re.search(r"\w\.$", line)
        assert not re.search(r"<\w+>|default:\s+\(|\[\[|[{}]", run(f"{line.split()[0]} --help").out.decode())


def test_an_archive_goes_from_paths_to_one_file_and_to_all(run):
    files = {"a.bin": random_bytes(900, 1), "b.bin": random_bytes(700, 2), "notes/c.txt": b"tube"}
    write_tree(Path("in"), files)
    assert run("archive in/a.bin in/b.bin in/notes -o order.fasta --primer-sheet primers.csv").code == 0
    assert run("simulate order.fasta -o all.fastq").code == 0
    listed = json.loads(run("list all.fastq --json").out)
    assert f"{listed[2]['forward']}  {listed[2]['reverse']}" in run("list all.fastq").out.decode().splitlines()[3]
    assert run(f"simulate order.fasta -o b.fastq --select {listed[1]['forward']},{listed[1]['reverse']}").code == 0
    assert run("decode b.fastq -o -").out == files["b.bin"]
    assert (run("decode all.fastq -o out").code, tree_of(Path("out"))) == (0, files)


def test_inspect_compares_a_run_with_its_order(run, reads):
    ran = run(f"inspect {reads} --oligos pool.fasta --counts counts.tsv --reorder again.fasta")
    missing = int(re.search(r"Dropout +(\d+) oligos unread", ran.out.decode())[1])
    assert Path("counts.tsv").read_text().count("\t0\t") == Path("again.fasta").read_text().count(">") == missing > 0
    assert re.search(r"Errors +4\.\d%.*\n +By position", ran.out.decode())
    assert (ran.out.count(b"Reserve"), ran.out.count(b"Margin")) == (1, 0)

"""Time and memory for aged DNA, against the size of the file.

python benchmarks/aged.py [MB...]        1 and 10 by default; 100 takes over an hour and 45 GB of temporary space
python benchmarks/aged.py --scattered    also the steps for a cluster with eight bins, against one decode
"""

import argparse
import filecmp
import tempfile
from pathlib import Path

from commands import DNASI, measure, random_file

POOL = "--preset", "aged", "--density", 1.5, "--oligo-length", 200
BINS = 8


def simulated(folder, size):
    file, oligos, reads = random_file(folder / "file", size), folder / "oligos.fasta", folder / "reads.fastq.zst"
    measure(*DNASI, "encode", file, "-o", oligos, "-f", *POOL)
    measure(*DNASI, "simulate", oligos, "-o", reads, "-f", "--preset", "aged")
    return reads


def run(folder, *steps):
    """Gives the cost of each step, of which the last must write the file."""
    costs = [measure(*DNASI, *each, "-f", *["--threads", 2] * (each[0] != "join")) for each in steps]
    assert filecmp.cmp(folder / "file", folder / "back", shallow=False)
    return costs


def scattered(folder, reads):
    bins, contigs, pieces = (
        [folder / f"{each}.{kind}" for each in range(BINS)] for kind in ("bin", "contigs", "pieces")
    )
    return run(
        folder,
        ("bin", reads, "-o", folder, "--bins", BINS, "--to-assemble"),
        *(("assemble", bins[each], "-o", contigs[each]) for each in range(BINS)),
        ("assemble", *contigs, "-o", folder / "all"),
        *(("decode-bins", bins[each], "--contigs", folder / "all", "-o", pieces[each]) for each in range(BINS)),
        ("join", *pieces, "-o", folder / "back"),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sizes", nargs="*", type=float, default=[1, 10], metavar="MB")
    parser.add_argument("--scattered", action="store_true")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for size in 0.05, *args.sizes:  # the first may have to compile
            reads = simulated(folder, round(size * 1e6))
            (whole,) = run(folder, ("decode", reads, "-o", folder / "back"))
            print(
                f"{size:g} MB: {whole.cpu:.0f} CPU s, {whole.cpu / size:.1f} per MB, {whole.megabytes:.0f} MB",
                flush=True,
            )
            if args.scattered:
                seconds = [each.cpu for each in scattered(folder, reads)]
                print(f"  in steps: {' + '.join(f'{each:.0f}' for each in seconds)}, {sum(seconds) / whole.cpu:.2f} x")


if __name__ == "__main__":
    main()

"""What each rung of the ladder and each safeguard earns: the decodes that are lost without it, and the time.

    python benchmarks/ablation.py [--trials 6] [PART...]

For each lab and seed, it finds the fewest reads, or the fewest surviving oligos, from which the whole decoder gets the
file. Each part is then taken out in turn, and tried with 2% more than that, and with 15% more.
"""

import argparse
import functools
import io
import random
import time
from collections import Counter
from dataclasses import replace
from unittest import mock

import numpy as np
from trials import decodes

import dnasi
from dnasi.decoding import ladder
from dnasi.io.reads.counts import FileCounts
from dnasi.io.reads.delivery import read_batches
from dnasi.pipeline.pool_decoder import PoolDecoder
from dnasi.reads.bases import join

SIZE = 6000
DEEP, LIGHT = {"depth": 30}, {"preset": "photolithographic"}
LABS = {  # the layout, the lab, and whether it is the oligos that are few, and not the reads
    "1% error": ({"error_rate": 0.01}, {"error_rate": 0.01, "depth": 3}, False),
    "10% error": ({"error_rate": 0.1}, {"error_rate": 0.1, "depth": 4}, False),
    "dense": ({"error_rate": 0.003, "density": 1.75}, {"error_rate": 0.003, "depth": 10}, False),
    "nanopore": ({"preset": "nanopore", "primers": "truseq"}, {"preset": "nanopore"}, False),
    "electrochemical": ({"preset": "electrochemical"}, {"preset": "electrochemical"}, False),
    "few noisy molecules": (LIGHT | {"density": 0.8}, LIGHT | {"copies": 4}, True),
    "two copies": ({"error_rate": 0.02}, {"preset": "electrochemical", "copies": 2}, True),
    "lost oligos": ({"error_rate": 0.01, "loss": 0.4, **DEEP}, {"error_rate": 0.01, **DEEP}, True),
    "lost at 5% error": ({"loss": 0.3, **DEEP}, {"depth": 60}, True),
    "mates apart": ({"oligo_length": 330, "error_rate": 0.01}, {"preset": "illumina"}, False),
    "much foreign DNA": ({"error_rate": 0.01}, {"error_rate": 0.01, "foreign": 0.99, "depth": 6}, False),
    "foreign DNA": ({}, {"foreign": 0.9, "depth": 5}, False),
    "a few breaks": ({"error_rate": 0.01}, {"error_rate": 0.01, "breaks": 0.004, "depth": 8}, False),
    "short reads": ({"error_rate": 0.01}, {"error_rate": 0.01, "read_length": 100, "depth": 8}, False),
    "aged": ({"preset": "aged", "density": 1.4}, {"preset": "aged"}, False),
}  # fmt: skip


def with_ladder(change):
    """Patches every decode to climb a changed ladder."""
    plain = PoolDecoder.try_decode
    changed = functools.partialmethod(plain, lambda calibration: change(ladder.full_ladder(calibration)))
    return mock.patch.object(PoolDecoder, "try_decode", changed)


def without_rung(is_it):
    return with_ladder(lambda rungs: [rung for rung in rungs if not is_it(rung)])


def with_effort(name, **fields):
    def change(rung):
        return replace(rung, effort=replace(rung.effort, **fields)) if rung.effort.name == name else rung

    return with_ladder(lambda rungs: list(map(change, rungs)))


def unchanged(name, argument=0):
    """Patches a step so that it hands on what it is given."""
    return mock.patch(f"dnasi.{name}", lambda *arguments: arguments[argument])


PARTS = {
    "the quick rung": without_rung(lambda rung: rung.effort.name == "quick"),
    "its lean start": with_effort("quick", starts_lean=False),
    "the thorough rung": without_rung(lambda rung: rung.is_main and rung.source.name == "READS"),
    "the rung of the rival model": without_rung(lambda rung: rung.source.name == "RIVAL_MODEL"),
    "the rung of repeated reads": without_rung(lambda rung: rung.source.name == "REPEATED_READS"),
    "the rung of mates apart": without_rung(lambda rung: rung.source.name == "MATES_APART"),
    "the rung of contigs": without_rung(lambda rung: rung.source.name == "CONTIGS"),
    "the wide address search": with_effort("thorough", search=ladder.QUICK.search),
    "more reads in a consensus": with_effort("thorough", reads_factor=1),
    "further laps": with_effort("thorough", most_laps=1),
    "weighing candidates again": unchanged("decoding.segment.rescore"),
    "Gaussian elimination": mock.patch("dnasi.scheme.cooperative.solve", lambda *_: None),
    "dropping strays": with_effort("thorough", drops_strays=False),
    "one read of each molecule": unchanged("decoding.segment.one_per_molecule"),
    "shared errors": unchanged("decoding.segment.with_shared_errors", 2),
    "weighing groups by size": unchanged("consensus.per_oligo.group_log_odds"),
    "doubting a refuted attempt": with_effort("thorough", doubt=0),
    "both parts of a long deletion": with_effort("thorough", finds_inner_gaps=False),
}  # fmt: skip


def runs_of(name, seed, size=SIZE):
    """A function from a share, of the reads or of the oligos, to the reads of that run."""
    layout, lab, lacks_oligos = LABS[name]
    dnasi.encode(random.Random(seed).randbytes(size), order := io.BytesIO(), threads=1, **layout)
    oligos = order.getvalue().split()[1::2]
    random.Random(seed).shuffle(oligos)

    @functools.cache
    def read(count):
        dnasi.simulate(b"\n".join(oligos[:count]), reads := io.BytesIO(), seed=seed, **lab)
        return join(list(read_batches([reads.getvalue()], FileCounts())))

    def run(share):
        reads = read(round(share * len(oligos)) if lacks_oligos else len(oligos))
        return reads if lacks_oligos else reads.section(0, round(share * len(reads)))

    return run


def hardest_runs(name, seed):
    """Two runs that the whole decoder decodes, with 2% and with 15% to spare, or None in place of either."""
    run = runs_of(name, seed)
    if not decodes([run(1)]):
        return None, None
    low, high = 0.05, 1.0
    while high > 1.02 * low:
        low, high = (low, middle) if decodes([run(middle := (low * high) ** 0.5)]) else (middle, high)
    return [reads if decodes([reads := run(min(factor * high, 1))]) else None for factor in (1.02, 1.15)]


def seconds(reads):
    start = time.process_time()
    return time.process_time() - start if decodes([reads]) else np.nan


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--trials", type=int, default=6)
    args = parser.parse_args()
    runs = [(name, *hardest_runs(name, seed)) for name in LABS for seed in range(args.trials)]
    easy = runs_of("1% error", 0, 1_000_000)(1)
    print(
        f"| without | lost of {sum(run[1] is not None for run in runs)} at 2% | at 15% | where, most first | CPU time |"
    )
    print("|---|---|---|---|---|")
    for part in args.parts:
        plain = min(seconds(easy) for _ in range(2))
        with PARTS[part]:
            near = [run for run in runs if run[1] is not None and not decodes([run[1]])]
            far = [run for run in near if run[2] is not None and not decodes([run[2]])]
            ratio = min(seconds(easy) for _ in range(2)) / plain
        where = ", ".join(f"{name} {count}" for name, count in Counter(run[0] for run in near).most_common(4))
        print(f"| {part} | {len(near)} | {len(far)} | {where} | {ratio:.1f} |", flush=True)


if __name__ == "__main__":
    main()

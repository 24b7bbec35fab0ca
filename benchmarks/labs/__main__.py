"""Runs random labs, and prints each one that is fair and does not decode. A seed replays a lab exactly.

python -m benchmarks.labs 0-2999 [--jobs 2]
python -m benchmarks.labs 17 --keep FOLDER      leaves its reads there
python -m benchmarks.labs 0-299 --advice        also follows each margin and each advised number of reads
"""

import argparse
import functools
import logging
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.labs.trial import trial


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("seeds", nargs="+", help="N or FIRST-LAST")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--advice", action="store_true")
    args = parser.parse_args()
    logging.getLogger("dnasi").setLevel(logging.ERROR)
    ranges = [list(map(int, each.split("-"))) for each in args.seeds]
    seeds, counts = [seed for each in ranges for seed in range(each[0], each[-1] + 1)], Counter()
    rungs, tried, held = Counter(), Counter(), Counter()
    with ProcessPoolExecutor(args.jobs) as jobs:
        results = jobs.map(functools.partial(trial, keep=args.keep, follows_advice=args.advice), seeds)
        for seed, result in zip(seeds, results, strict=True):
            counts[result.outcome] += 1
            rungs[result.rung] += result.outcome == "decoded"
            tried.update(claim for claim, _ in result.claims)
            held.update(claim for claim, holds in result.claims if holds)
            if faults := ["failed"] * (result.outcome == "failed") + [
                each for each, holds in result.claims if not holds
            ]:
                print(seed, *faults, f"({result.oligos} oligos):", result.story, flush=True)
    if tried:
        print(", ".join(f"{claim} {held[claim]} of {count}" for claim, count in tried.items()))
    print("; ".join(f"{rung}: {count}" for rung, count in (+rungs).most_common()))
    print(
        f"{counts['decoded']} of {counts['decoded'] + counts['failed']} fair labs decode; {counts['unfair']} left out"
    )
    return bool(counts["failed"])


if __name__ == "__main__":
    sys.exit(main())

"""Runs random labs, and prints each one that is fair and does not decode. A seed replays a lab exactly.

python -m benchmarks.labs 0-2999 [--jobs 2]
python -m benchmarks.labs 17 --keep FOLDER      leaves its reads there
"""

import argparse
import functools
import logging
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.labs.trial import trial_by_rung


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("seeds", nargs="+", help="N or FIRST-LAST")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--keep", type=Path)
    args = parser.parse_args()
    logging.getLogger("dnasi").setLevel(logging.ERROR)
    ranges = [list(map(int, each.split("-"))) for each in args.seeds]
    seeds, counts = [seed for each in ranges for seed in range(each[0], each[-1] + 1)], Counter()
    with ProcessPoolExecutor(args.jobs) as jobs:
        results, rungs = jobs.map(functools.partial(trial_by_rung, keep=args.keep), seeds), Counter()
        for seed, (outcome, story, rung) in zip(seeds, results, strict=True):
            counts[outcome] += 1
            rungs[rung] += outcome == "decoded"
            if outcome == "failed":
                print(seed, story, flush=True)
    print("; ".join(f"{rung}: {count}" for rung, count in (+rungs).most_common()))
    print(
        f"{counts['decoded']} of {counts['decoded'] + counts['failed']} fair labs decode; {counts['unfair']} left out"
    )
    return bool(counts["failed"])


if __name__ == "__main__":
    sys.exit(main())

"""Measures the simulator's presets from their reads alone, as one would a real run. Prints a Markdown table.

python benchmarks/presets.py
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from Bio.Align import PairwiseAligner

from dnasi.kernels.arrays import Array
from dnasi.reads.bases import ReadBatch, reverse_complement, to_text
from dnasi.simulator.lab import Lab
from dnasi.simulator.presets import PRESETS
from dnasi.simulator.workflow import simulate_reads

OLIGOS, LENGTH = 2000, 140
ALIGNED = 6000  # reads of each preset that are aligned; all count towards coverage
WORD = 12  # a read belongs to the oligo with which it shares the most words of this length
FEWEST_WORDS, CHIMERA_WORDS = 6, 20  # shared with its oligo, and with a second one; fewer can be chance
PARTIAL = 0.9  # a read that covers less of its oligo is partial, and its errors are not counted

# Edit distance, with a slight preference for one long gap. Adapters and missing ends are free.
ALIGNER = PairwiseAligner(mode="global", match_score=1, mismatch_score=-1, open_gap_score=-1.6, extend_gap_score=-1.3)
ALIGNER.end_gap_score = 0


@dataclass
class Tally:
    reads: Counter[str] = field(default_factory=Counter)
    coverage: Array = field(default_factory=lambda: np.zeros(OLIGOS))
    edits: list[tuple[int, int, int, int]] = field(default_factory=list)  # substituted, deleted, inserted, covered
    gaps: list[int] = field(default_factory=list)
    by_run: Array = field(default_factory=lambda: np.zeros((2, 7)))  # deleted and all bases, by their run's length
    by_quality: Array = field(default_factory=lambda: np.zeros((2, 5)))  # substituted and all bases, by tens of Q


def words(text: str) -> Iterator[str]:
    return (text[place : place + WORD] for place in range(len(text) - WORD + 1))


def count_edits(oligo: str, read: Array, tally: Tally) -> None:
    text = to_text(read)
    in_oligo, in_read = ALIGNER.align(oligo, text)[0].aligned
    covered = in_oligo[-1, 1] - in_oligo[0, 0]
    tally.reads["aligned"] += 1
    if covered < PARTIAL * LENGTH:
        tally.reads["partial"] += 1
        return
    here, there = (np.concatenate([np.arange(*block) for block in blocks]) for blocks in (in_oligo, in_read))
    wrong = np.array(list(oligo))[here] != np.array(list(text))[there]
    deleted = np.setdiff1d(np.arange(here[0], here[-1]), here)
    tally.edits.append((wrong.sum(), len(deleted), there[-1] + 1 - there[0] - len(there), covered))
    tally.gaps += list(in_oligo[1:, 0] - in_oligo[:-1, 1])
    runs = [len(list(run)) for _, run in itertools.groupby(oligo)]
    run_at = np.minimum(np.repeat(runs, runs), 6)
    tally.by_run += np.bincount(run_at[deleted], minlength=7), np.bincount(run_at, minlength=7)
    tens = (read[there] >> 2) // 10
    tally.by_quality += np.bincount(tens[wrong], minlength=5), np.bincount(tens, minlength=5)


def measure(lab: Lab) -> Tally:
    pool = ReadBatch.of(np.random.default_rng(0).integers(0, 4, (OLIGOS, LENGTH), np.uint8))
    index = defaultdict(list)
    for number in range(OLIGOS):
        for flipped, oligo in enumerate([pool[number], reverse_complement(pool[number])]):
            for word in words(to_text(oligo)):
                index[word].append((number, flipped))
    tally = Tally()
    for batch in simulate_reads(pool, lab, seed=0):
        for read in (batch[place] for place in range(0, len(batch), 2 if lab.paired else 1)):
            votes = Counter(source for word in words(to_text(read)) for source in index.get(word, ()))
            sources = [(source, count) for source, count in votes.most_common(2) if count >= FEWEST_WORDS]
            if not sources:
                continue
            number, flipped = sources[0][0]
            tally.coverage[number] += 1
            tally.reads.update(placed=1, reversed=flipped, chimeras=len(sources) > 1 and sources[1][1] >= CHIMERA_WORDS)
            if tally.reads["aligned"] < ALIGNED:
                count_edits(to_text(pool[number]), reverse_complement(read) if flipped else read, tally)
    return tally


def statistics(tally: Tally) -> dict[str, str]:
    edits, gaps, reads = np.array(tally.edits), np.array(tally.gaps), tally.reads
    per_read, mean = edits[:, :3].sum(axis=1), tally.coverage.mean()
    by_run, by_quality = (100 * some / np.maximum(every, 1) for some, every in (tally.by_run, tally.by_quality))
    return {
        "sub / del / ins %": " / ".join(f"{100 * n / edits[:, 3].sum():.3f}" for n in edits[:, :3].sum(axis=0)),
        "coverage CV, without Poisson noise": f"{np.sqrt(tally.coverage.var() - mean) / mean:.2f}",
        "edits per read: mean, variance": f"{per_read.mean():.1f}, {per_read.var():.1f}",
        "deleted bases in bursts": f"{gaps[gaps > 1].sum() / gaps.sum():.0%}",
        "deleted in a run of 1, 4, 6 or more, %": ", ".join(f"{by_run[run]:.1f}" for run in (1, 4, 6)),
        "substituted below Q10, at Q20 to 29, %": f"{by_quality[0]:.1f}, {by_quality[2]:.2f}",
        "reversed": f"{reads['reversed'] / reads['placed']:.0%}",
        "partial": f"{reads['partial'] / reads['aligned']:.1%}",
        "chimeras": f"{reads['chimeras'] / reads['placed']:.1%}",
    }


def main() -> None:
    columns = [statistics(measure(replace(lab, long_deletions=0))) for lab in PRESETS.values()]
    print("| |", " | ".join(PRESETS), "|")
    print("|---" * (len(PRESETS) + 1) + "|")
    for name in columns[0]:
        print(f"| {name} |", " | ".join(column[name] for column in columns), "|")


if __name__ == "__main__":
    main()

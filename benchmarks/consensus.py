"""Counts the strands that are reconstructed exactly from a few real reads each.

python -m benchmarks.consensus FOLDER [--reads 4 6 10]

The folder has oligos.fasta.xz, and reads.tsv.xz with the columns `oligo` (its number) and `bases`. Or it is
microsoft/clustered-nanopore-reads-dataset, with Centers.txt and Clusters.txt. The error rates are learnt from one in
twenty of the strands, as a decoder learns them from its header oligos, and those strands are not counted.
"""

import argparse
import csv
import lzma
import random
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from dnasi.calibration.error_rates import _fit, count_errors
from dnasi.consensus.polishing import Groups, polish
from dnasi.kernels.arrays import aligned_zeros
from dnasi.paper.detection import one_block
from dnasi.reads.bases import ReadBatch, to_bases, to_symbols
from dnasi.scheme import detector
from dnasi.scheme.channel import Channel, Rates
from dnasi.scheme.soft_reads import WEIGHTS, SoftReads, into_batches

KNOWN_EVERY = 20
OWN_READ_LOG_ODDS = 40.0  # that a read is of the strand in whose cluster it is


def load(folder):
    if (folder / "Centers.txt").exists():
        clusters = re.split("=+", (folder / "Clusters.txt").read_text())[1:]
        return (folder / "Centers.txt").read_text().split(), [each.split() for each in clusters]
    with lzma.open(folder / "oligos.fasta.xz", "rt") as oligos, lzma.open(folder / "reads.tsv.xz", "rt") as reads:
        strands = [line.strip() for line in oligos if not line.startswith(">")]
        clusters = [[] for _ in range(len(strands) + 1)]
        for row in csv.DictReader(reads, delimiter="\t"):
            clusters[int(row["oligo"])].append(row["bases"])
    return strands, clusters[:-1]


def learn(known):
    reads = ReadBatch.of(to_symbols(read) for _, cluster in known for read in cluster)
    templates = np.array([to_bases(strand) for strand, cluster in known for _ in cluster])
    channel = replace(Channel.independent(Rates(0.02, 0.03, 0.03)), bursts=Rates(0.1, 0.1))
    for _ in range(4):
        channel = _fit(count_errors(reads, templates, np.tile([0, templates.shape[1]], (len(reads), 1)), channel)[0], 1)
    return channel


def reconstruct(clusters, length, channel):
    """Gives each consensus, and the likeliest bases that the detector finds in it for a strand of this length."""
    count, size = len(clusters), len(clusters[0])
    reads = ReadBatch.of(
        to_symbols(read) for each in clusters for read in sorted(each, key=lambda r: abs(len(r) - length))
    )
    groups = Groups(size * np.arange(count + 1), np.arange(len(reads)), np.full(len(reads), OWN_READ_LOG_ODDS, "f4"))
    batches = into_batches(np.zeros(count, int), [])
    weights = aligned_zeros((len(batches), reads.lengths.max() + channel.spare_places(length), WEIGHTS, 16))
    polished = polish(reads, groups, batches, channel, weights)
    soft = SoftReads(weights, polished.lengths, batches, np.zeros((len(batches), length, 16), np.uint8), 0.0 * batches)
    beliefs = np.full((count, length), detector.UNDECIDED << 16 | detector.UNDECIDED, np.uint32)
    gamma = aligned_zeros((len(batches), length, 4, 16))
    detector.detect(soft, one_block(count, length), channel, beliefs, np.ones((1, length), bool), gamma)
    rows = polished.consensus.transpose(0, 2, 1).reshape(batches.size, -1)
    consensus = [row[:end] for row, end in zip(rows, polished.lengths.ravel(), strict=True)]
    return consensus[:count], gamma.argmax(axis=2).transpose(0, 2, 1).reshape(-1, length)[:count]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--reads", type=int, nargs="+", default=[4, 6, 10])
    flags = parser.parse_args()
    pairs = list(zip(*load(flags.folder), strict=True))
    channel = learn(pairs[::KNOWN_EVERY])
    del pairs[::KNOWN_EVERY]
    for size in flags.reads:
        draw, enough = random.Random(size), [(to_bases(strand), each) for strand, each in pairs if len(each) >= size]
        found = reconstruct([draw.sample(each, size) for _, each in enough], len(enough[0][0]), channel)
        alone, detected = (np.mean(list(map(np.array_equal, each, (strand for strand, _ in enough)))) for each in found)
        print(f"{size} reads, {len(enough)} strands: consensus {alone:.1%}, with the detector {detected:.1%}")


if __name__ == "__main__":
    main()

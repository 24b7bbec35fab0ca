"""Guesses a header from the consensus of each of its parts. The checksum picks among the guesses."""

import itertools
from collections.abc import Iterator

import numpy as np

from dnasi.consensus.clustering import Cluster
from dnasi.format.markers import DATA_LENGTH, MOST_MARKER_CHANGES, PARTS, bytes_of, syndrome
from dnasi.kernels.arrays import Array
from dnasi.scheme.soft_reads import EXTRA, MATCH, MISSING

LEAD = MOST_MARKER_CHANGES  # bases of the marker that are polished with the part
GUESSES_PER_PART = 18  # with a check of 24 bits, about one search in 3,000 meets a false header, of several a run
LEAST_READS = 3  # of each part, for an error in its consensus to be one that they share
MOST_FAULTY_CYCLES = 2  # in a row; with more, the guesses would outnumber what the checksum can tell apart


def likely_headers(found: list[list[Cluster]]) -> Iterator[bytes]:
    """Yields the headers whose checksum is right, the likeliest first. `found` has the clusters of each part."""
    yield from _passing_the_check([_likely_parts(each) for each in found]) if found else ()


def mended_headers(found: list[list[Cluster]]) -> Iterator[bytes]:
    """Allows for an error that nearly all reads share: in one part, or at one cycle of the sequencer in all three."""
    if not found or min(each[0].size for each in found) < LEAST_READS:
        return
    parts = [each[0].bases[LEAD:] for each in found]
    for place in range(DATA_LENGTH):
        edits = [[_replaced(part, place, *each) for part in parts] for each in ((1, 1), (0, 1), (1, 0))]
        for guesses in edits:
            yield from _passing_the_check(
                [[*_replaced(part, 0, 0, 0), *each] for part, each in zip(parts, guesses, strict=True)]
            )
        if len({part[place : place + MOST_FAULTY_CYCLES].tobytes() for part in parts}) == 1:  # dark, or uncalled
            yield from _passing_the_check([_replaced(part, place, *[MOST_FAULTY_CYCLES] * 2) for part in parts])


def _replaced(part: Array, place: int, old: int, new: int) -> list[Array]:
    """Lists all ways to put so many `new` bases in place of so many `old` ones."""
    choices = (np.array(each, np.uint8) for each in itertools.product(range(4), repeat=new))
    return [np.concatenate([part[:place], each, part[place + old :]]) for each in choices]


def _likely_parts(found: list[Cluster]) -> list[Array]:
    """Lists what a part may be: each cluster's consensus, the largest one's shifted, and the likeliest single edits."""
    # The rules may have changed a marker's last bases, and then all its matches end in the same wrong place.
    scored = [(1e9, -abs(shift), found[0].bases[LEAD + shift :]) for shift in range(-LEAD, LEAD + 1) if shift]
    for rank, cluster in enumerate(found):
        bases, weights = cluster.bases[LEAD:], cluster.weights[LEAD:][:DATA_LENGTH]
        scored.append((np.inf, -rank, bases))
        ratios = weights * np.array([0.25] * 8 + [1])
        ratios[np.arange(len(bases[:DATA_LENGTH])), MATCH + bases[:DATA_LENGTH]] = 0
        for flat in np.argsort(-ratios[: len(bases)], axis=None)[:GUESSES_PER_PART]:
            place, edit = divmod(flat, EXTRA + 1)
            new = np.array([] if edit == EXTRA else [edit % 4], np.uint8)
            edited = np.concatenate([bases[:place], new, bases[place + (not MISSING <= edit < EXTRA) :]])
            scored.append((ratios[place, edit] * 1e-3**rank, -rank, edited))
    scored.sort(key=lambda guess: guess[:2], reverse=True)
    whole = {bases[:DATA_LENGTH].tobytes(): bases for *_, bases in scored if len(bases) >= DATA_LENGTH}
    return list(whole.values())[:GUESSES_PER_PART]


def _passing_the_check(parts: list[list[Array]]) -> list[bytes]:
    """Lists the combinations of guesses whose checksum is right, the earliest guesses first."""
    guesses = [[bytes_of(each[:DATA_LENGTH]) for each in part if len(each) >= DATA_LENGTH] for part in parts]
    blank = bytes(DATA_LENGTH // 4)
    first, second, third = (
        np.array([syndrome(blank * part + each + blank * (PARTS - 1 - part)) for each in guesses[part]], np.int64)
        for part in range(PARTS)
    )
    passing = sorted(np.argwhere(first[:, None, None] ^ second[:, None] ^ third == 0).tolist(), key=sum)
    return [b"".join(each[rank] for each, rank in zip(guesses, ranks, strict=True)) for ranks in passing]

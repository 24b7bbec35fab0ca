"""Guesses a header from the consensus of each of its parts. The checksum picks among the guesses."""

import itertools
from collections.abc import Iterator

import numpy as np

from dnasi.alignment.edit_distance import find
from dnasi.consensus.clustering import Cluster
from dnasi.format.markers import DATA_LENGTH, MOST_MARKER_CHANGES, PARTS, bytes_of, syndrome
from dnasi.kernels.arrays import Array
from dnasi.kernels.simd import LANES
from dnasi.reads.bases import ReadBatch
from dnasi.scheme.soft_reads import EXTRA, MATCH, MISSING

LEAD = MOST_MARKER_CHANGES  # bases of the marker that are polished with the part
GUESSES_PER_PART = 18  # with a check of 24 bits, about one search in 3,000 meets a false header, of several a run
LEAST_READS = 3  # of each part, for an error in its consensus to be one that they share
MISREAD_SHARE = 0.03  # of a sequence's exact reads: those that have one particular error instead, on a nanopore
MISCALLED, SKIPPED, DOUBLED = (1, 1), (0, 1), (1, 0)  # the bases of a consensus that go, and those that come
MOST_UNSURE, MOST_SUSPECTS = 2, 6  # places of a part; at worst one search in 30 then meets a false header


def likely_headers(found: list[list[Cluster]]) -> Iterator[bytes]:
    """Yields the headers whose checksum is right, the likeliest first. `found` has the clusters of each part."""
    yield from _passing_the_check([_likely_parts(each) for each in found]) if found else ()


def repeated_headers(stretches: list[Array]) -> list[bytes]:
    """Tries the bases that many reads spell exactly, from the `stretches` [read, place] of each part.

    The noisy reads of a few faulty molecules may fill every cluster, but they repeat only what is one edit from those.
    """
    return _passing_the_check([_repeated_parts(each[:, :DATA_LENGTH]) for each in stretches])


def _repeated_parts(rows: Array) -> list[Array]:
    """Ranks what comes twice or more by its reads, against those that a commoner neighbour would give it."""
    parts, counts = np.unique(rows, axis=0, return_counts=True)
    order = np.argsort(-counts, kind="stable")[: np.sum(counts > 1)]
    parts, counts, misread = parts[order], counts[order], np.zeros(len(order))
    commonest = list(parts[:LANES, :-1])  # since an insertion pushes the last base out
    hits = find(ReadBatch.of(parts), commonest, [1] * len(commonest), orientations=1)
    hits = hits[hits["pattern"] < hits["read"]]
    np.maximum.at(misread, hits["read"], MISREAD_SHARE * counts[hits["pattern"]])
    return list(parts[np.argsort(-counts / (1 + misread), kind="stable")[:GUESSES_PER_PART]])


def mended_headers(found: list[list[Cluster]]) -> Iterator[bytes]:
    """Allows for an error that nearly all reads share, in one part or at one cycle of the sequencer in all three.

    A second faulty cycle must show some sign, or the guesses would outnumber what the checksum can tell apart.
    """
    tops = [each[0] for each in found]
    if min(each.size for each in tops) < LEAST_READS or min(len(each.bases) for each in tops) < LEAD + DATA_LENGTH:
        return
    suspects, anywhere = _suspect_places(tops), range(DATA_LENGTH)
    faults = [[(place, *kind)] for place in anywhere for kind in (MISCALLED, SKIPPED, DOUBLED)]
    faults += [[(first, *MISCALLED), (second, *MISCALLED)] for first, second in itertools.combinations(suspects, 2)]
    faults += [
        [(first, *MISCALLED), (second, *kind)]
        for kind in (DOUBLED, SKIPPED)
        for first in suspects
        for second in anywhere
    ]
    for edits in faults:
        guesses = [[each.bases[LEAD:]] for each in tops]
        for edit in edits:
            guesses = [[new for old in each for new in _replaced(old, *edit)] for each in guesses]
        yield from _passing_the_check([[top.bases[LEAD:], *each] for top, each in zip(tops, guesses, strict=True)])


def _suspect_places(tops: list[Cluster]) -> list[int]:
    """Lists the places at which each part shows one and the same base, repeats its last one, or is in doubt."""
    bases = np.array([each.bases[LEAD - 1 :][: DATA_LENGTH + 1] for each in tops])
    rivals = np.sort([each.weights[LEAD:][:DATA_LENGTH, MATCH : MATCH + 4] for each in tops])[..., -2]
    is_unsure = rivals > np.sort(rivals)[:, -MOST_UNSURE - 1, None]
    shown = [*np.arange(4), bases[:, :-1]]
    signs = np.max([np.all((bases[:, 1:] == each) | is_unsure, axis=0) for each in shown], axis=0)
    return np.flatnonzero(signs)[:MOST_SUSPECTS].tolist()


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

"""The mapping nodes: what passes between the detector's bases and the two decoders' bits.

All arrays here are in the order of one codeword's slots.
"""

import numpy as np

from dnasi.kernels.arrays import Array
from dnasi.kernels.jit import kernel
from dnasi.kernels.simd import LANES, exp, load, log_ratio, maximum, minimum, prefetch, store, words
from dnasi.ldpc.decoder import KNOWN_LLR
from dnasi.scheme.detector import CERTAIN
from dnasi.scheme.layout import Slots
from dnasi.scheme.soft_reads import EMPTY

ABSENT = Slots.ABSENT
FLOOR = 1e-7  # no base is ruled out by the reads alone


@kernel
def gather_likelihoods(
    gamma: Array, oligos: Array, shares: Array, blocks: Array, origins: Array, likelihoods: Array
) -> None:
    """Mixes the gammas of each oligo's soft reads into `likelihoods` [base, slot], which must start as ones.

    A soft read is weighted by its share, the probability that it is really of the oligo. The remaining probability,
    that none is, favours no base. So the mixture is `1 + sum(share * (gamma - 1))`.
    """
    for batch in range(len(oligos)):
        of_block, own, own_shares = origins[blocks[batch]], oligos[batch], shares[batch]
        for position in range(np.uint64(len(of_block))):
            if of_block[position] > ABSENT:
                origin, given = of_block[position], gamma[batch, position]
                for base in range(4):
                    prefetch(gamma, batch + 2, position, base)
                for lane in range(LANES):
                    if own[lane] != EMPTY:
                        slot, share = np.uint64(origin + own[lane]), own_shares[lane]
                        for base in range(4):
                            likelihoods[base, slot] += share * given[base, lane] - share


@kernel
def update_channel(likelihoods: Array, plane: int, other: Array, channel: Array, totals: Array) -> None:
    """Equation (6): a bit's LLR from its base's likelihoods and `other`, the LLR of the base's other bit.

    `other` is the other decoder's extrinsic LLR (the paper's case 1), an earlier round's or zero (case 2), or
    +-KNOWN_LLR for a known bit (case 3, which reduces to equation 8). The result replaces `channel`, and `totals`
    changes by as much.
    """
    own, mate = 2 - plane, 1 + plane
    for slot in range(0, len(channel), LANES):
        odds = exp(minimum(maximum(load(other, slot), -KNOWN_LLR), KNOWN_LLR))
        zero = maximum(load(likelihoods, 0, slot), FLOOR) * odds + maximum(load(likelihoods, mate, slot), FLOOR)
        one = maximum(load(likelihoods, own, slot), FLOOR) * odds + maximum(load(likelihoods, 3, slot), FLOOR)
        llr = log_ratio(zero, one)
        store(load(totals, slot) + (llr - load(channel, slot)), totals, slot)
        store(llr, channel, slot)


@kernel
def to_chances(llrs: Array, chances: Array) -> None:
    """Converts LLRs to P(bit is 1) out of CERTAIN. It never gives 0 or CERTAIN, which are for known bits."""
    for slot in range(0, len(llrs), LANES):
        odds = exp(minimum(maximum(load(llrs, slot), -KNOWN_LLR), KNOWN_LLR))
        store(words((CERTAIN - 2) / (1.0 + odds) + 1.5), chances, slot)


def to_llrs(chances: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log((CERTAIN - chances) / chances.astype(np.float32)).clip(-KNOWN_LLR, KNOWN_LLR)


@kernel
def exchange(beliefs: Array, plane: int, origins: Array, block_starts: Array, chances: Array, write: bool) -> None:
    """Equations (9) and (10): copies `chances` [slot] into one plane of the beliefs if `write`, else out of it."""
    shift = 16 - 16 * plane
    for block in range(len(origins)):
        for first in range(block_starts[block], block_starts[block + 1], 64):  # as many oligos as stay in cache
            for position in range(origins.shape[1]):
                origin = origins[block, position]
                if origin + first >= 0:
                    for oligo in range(first, min(first + 64, block_starts[block + 1])):
                        if write:
                            kept = beliefs[oligo, position] & CERTAIN << 16 - shift
                            beliefs[oligo, position] = kept | chances[origin + oligo] << shift
                        else:
                            chances[origin + oligo] = beliefs[oligo, position] >> shift & CERTAIN

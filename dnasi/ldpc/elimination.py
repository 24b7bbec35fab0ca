"""Inactivation decoding, for when sum-product has stalled but nearly every bit is either sure or erased.

That is the state of a deeply sequenced pool that has lost many oligos. A peeling decoder solves each check that has
one unknown bit left. Whenever there is no such check, one bit is inactivated: it is treated as a known *variable*.
The few variables are then found by Gaussian elimination on the *spare* checks, those that peeling did not use. The
equations that are left over after that locate up to three wrong bits among the sure ones.
"""

from typing import NamedTuple

import numpy as np

from dnasi.kernels.arrays import Array, offsets_of
from dnasi.kernels.hashing import draws
from dnasi.kernels.jit import kernel
from dnasi.ldpc.code import Code

LEAST_UNERASED_LLR = 6.0  # a bit with a smaller LLR counts as erased
MOST_EXPECTED_ERRORS = 8.0  # among the sure bits; with more it is not worth trying
SPARE_CHECKS = 48  # beyond the unknown bits, so that wrong bits are not located by chance
MOST_SPARE_CHECKS = 8000  # the work is quadratic in them, and with so many it is not erasures that stall a code
MOST_VARIABLES = 1500
MOST_FOR_THREE = 12_000  # sure bits; a search for three wrong ones is quadratic, so beyond this it is for two
SIEVE = 1 << 22  # entries of the table that rules out most signatures by their low bits


class Lists(NamedTuple):
    """Node i has the neighbours `members[starts[i]:starts[i + 1]]`."""

    starts: Array
    members: Array

    @classmethod
    def of(cls, nodes: Array, neighbours: Array, count: int = 0) -> "Lists":
        return cls(offsets_of(np.bincount(nodes, minlength=count)), neighbours[np.argsort(nodes, kind="stable")])

    def sums(self, values: Array) -> Array:
        """The XOR of each node's neighbours' values."""
        running = np.insert(np.bitwise_xor.accumulate(values[self.members]), 0, 0, axis=0)
        return running[self.starts[1:]] ^ running[self.starts[:-1]]


def solve(code: Code, channel: Array, totals: Array) -> Array | None:
    """The codeword that agrees with the sure bits, or with all but three of them. None if none is found.

    `channel` and `totals` are the LLRs of a `Decoder`. A bit is sure if both are large and of the same sign.
    """
    # A wrong bit drags its neighbours' totals down too. If that erases too many, the channel alone must do.
    unknown = np.minimum(abs(channel), totals * np.sign(channel)) < LEAST_UNERASED_LLR
    if unknown.sum() > code.checks - SPARE_CHECKS:
        unknown = abs(channel) < LEAST_UNERASED_LLR
    if unknown.sum() > code.checks - SPARE_CHECKS:
        return None
    if np.exp(-np.maximum(abs(totals), LEAST_UNERASED_LLR)[~unknown]).sum() > MOST_EXPECTED_ERRORS:
        return None
    edges = code.edges()
    checks, bits = Lists.of(*edges), Lists.of(*edges[::-1])
    pivots, peeled, variables, spare = peel(checks, bits, unknown)
    if len(variables) > MOST_VARIABLES or len(spare) > MOST_SPARE_CHECKS:
        return None

    # Bit i of a bit's words says whether it depends on variable i.
    words = np.zeros((code.length, len(variables) // 64 + 1), np.uint64)
    words[variables, np.arange(len(variables)) // 64] = np.uint64(1) << (np.arange(len(variables)) % 64).astype(
        np.uint64
    )
    substitute(checks, pivots, peeled, words)
    solving, redundant = eliminate([int.from_bytes(row.tobytes(), "little") for row in checks.sums(words)[spare]])

    def failing(word: Array) -> int:
        """Fills in the peeled bits, and returns the spare checks that then fail, as bits."""
        substitute(checks, pivots, peeled, word)
        return int.from_bytes(np.packbits(checks.sums(word)[spare, 0] > 0, bitorder="little").tobytes(), "little")

    word = ((channel < 0) & ~unknown).astype(np.uint64)[:, None]
    marks = _marks(redundant, spare, code.checks)
    substitute(bits, peeled[::-1].copy(), pivots[::-1].copy(), marks)
    wrong = _locate(bits.sums(marks)[:, 0], word[:, 0] > 0)
    if wrong is None:
        return None
    word[wrong] ^= np.uint64(1)
    failed, values = failing(word), 0
    for variable, (row, combination) in sorted(solving.items()):
        values |= ((row & values).bit_count() + (combination & failed).bit_count() & 1) << variable
    word[variables, 0] = [values >> variable & 1 for variable in range(len(variables))]
    return None if failing(word) else word[:, 0].astype(np.uint8)


def peel(checks: Lists, bits: Lists, unknown: Array) -> tuple[Array, Array, Array, Array]:
    """Gives the checks that solve a bit, in order, and those bits. Then come the variables, and the spare checks."""
    busiest = np.flatnonzero(unknown)[np.argsort(-np.diff(bits.starts)[unknown], kind="stable")]
    steps, left = np.empty((2, len(busiest)), np.int64), np.diff(offsets_of(unknown[checks.members])[checks.starts])
    count = _peel(checks, bits, unknown.copy(), busiest, left, np.empty(len(left), np.int64), steps)
    pivots, peeled = steps[:, :count]
    return pivots, peeled, np.setdiff1d(busiest, peeled), np.setdiff1d(np.arange(len(left)), pivots)


@kernel
def _peel(checks: Lists, bits: Lists, unknown: Array, busiest: Array, left: Array, ready: Array, steps: Array) -> int:
    """The peeling decoder. Fills `steps` [(check, the bit that it solves), step], and returns how many it took.

    `left` counts each check's unknown bits, and `ready` is scratch. When no check has exactly one, the next unknown
    bit of `busiest` is inactivated.
    """
    waiting = count = 0
    for check in range(len(left)):
        if left[check] == 1:
            ready[waiting], waiting = check, waiting + 1
    for aside in busiest:
        while waiting or unknown[aside]:
            bit = aside
            if waiting:
                waiting -= 1
                check = ready[waiting]
                if not left[check]:
                    continue
                for member in checks.members[checks.starts[check] : checks.starts[check + 1]]:
                    bit = member if unknown[member] else bit
                steps[0, count], steps[1, count], count = check, bit, count + 1
            unknown[bit] = False
            for check in bits.members[bits.starts[bit] : bits.starts[bit + 1]]:
                left[check] -= 1
                if left[check] == 1:
                    ready[waiting], waiting = check, waiting + 1
    return count


@kernel
def substitute(lists: Lists, nodes: Array, targets: Array, values: Array) -> None:
    """In order, sets `values[target]` so that the neighbours of the step's node, the target among them, XOR to 0."""
    for step in range(len(nodes)):
        for column in range(values.shape[1]):
            total = np.uint64(0)
            for member in lists.members[lists.starts[nodes[step]] : lists.starts[nodes[step] + 1]]:
                total ^= values[member, column]
            values[targets[step], column] ^= total


def eliminate(rows: list[int]) -> tuple[dict[int, tuple[int, int]], list[int]]:
    """Gaussian elimination over GF(2), with each row as an integer. A *combination* is a bit mask of rows to sum.

    Returns the reduced row and its combination for each pivot (highest bit), and the combinations that sum to zero.
    """
    solving: dict[int, tuple[int, int]] = {}
    redundant = []
    for index, row in enumerate(rows):
        combination = 1 << index
        while row and (known := solving.get(row.bit_length() - 1)):
            row, combination = row ^ known[0], combination ^ known[1]
        if row:
            solving[row.bit_length() - 1] = row, combination
        else:
            redundant.append(combination)
    return solving, redundant


def _marks(redundant: list[int], spare: Array, checks: int) -> Array:
    """Hashes the `redundant` combinations of spare checks, in which all variables cancel, into 63 random sums.

    Returns a word [check, 1] whose bit i says whether the check is in sum i. `solve` turns these into each bit's
    *signature*: the syndrome, over the 63 sums, that an error in that bit would cause.
    """
    marks = np.zeros((checks, 1), np.uint64)
    for number, combination in enumerate(redundant):
        members = np.unpackbits(
            np.frombuffer(combination.to_bytes(len(spare) // 8 + 1, "little"), np.uint8), bitorder="little"
        )
        marks[spare[np.flatnonzero(members)]] ^= np.uint64(draws(0, number))
    return marks


def _locate(signatures: Array, ones: Array) -> list[int] | None:
    """Syndrome decoding: the fewest bits, up to three, whose signatures XOR to the syndrome. None if there are none.

    The syndrome is the XOR of the signatures of the bits that are set in `ones`, and is zero for a codeword.
    """
    total = np.bitwise_xor.reduce(signatures[ones])
    values, bits = np.unique(np.append(np.uint64(0), signatures), return_index=True)  # 0 stands for no bit
    bit_of = dict(zip(values.tolist(), (bits - 1).tolist(), strict=True))
    present = np.zeros(SIEVE, bool)
    present[values % SIEVE] = True
    for first in values[: len(values) if len(values) < MOST_FOR_THREE else 1]:
        thirds = values ^ (total ^ first)
        for third in thirds[present[thirds & np.uint64(SIEVE - 1)]].tolist():
            if third in bit_of:
                return [bit_of[each] for each in (int(first), third ^ int(total ^ first), third) if each]
    return None

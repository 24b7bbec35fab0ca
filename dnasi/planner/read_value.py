"""What a lab's reads offer the decoder, in bits per base, from a measured table.

`benchmarks/information_table.py` makes the table.
"""

import functools
import json
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dnasi.format.repair import overwrite_entropy
from dnasi.kernels.arrays import Array
from dnasi.planner.fragments import MOST_MOLECULES, MOST_READS, Breakage, Library, Needs, Usable, usable_bases

# The table has the bits for a round that starts at each of these steps of the ring, of which there are 48.
KNOWN_STEPS, STEPS = np.array([0, 1, 2, 3, *range(4, 48, 4)]), 48
FIRST_ROUND_WEIGHTS = np.array([1, 0.7, 0.45, 0.25])  # how far each of the first steps is like the very first
USUAL_LENGTH = 150
UNCOVERED_PRICE = 1.1  # since the part that is covered includes the address
# Fitted to benchmarks/thresholds.py. Fragments have no end to keep them in step, which costs a share of their bits: so
# much for each unit of the indel rate, and so much at most. Bases that only one of them covers yield a little less.
LOOSE_END_PRICE, MOST_LOOSE_END_PRICE = 8.0, 0.035
TAIL_BASES = 7  # that the kit's tail costs a piece, which counts for more in a short oligo
LONE_FRAGMENT_YIELD = 0.96
MISSED_PER_ERROR, HARMLESS_ERROR = 6.5, 0.005  # noisy fragments miss overlaps, which wastes so many of them

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(21)


@dataclass(frozen=True)
class Conditions:
    """The part of a lab that matters to the information."""

    error_rate: float  # independent between reads
    synthesis_error: float = 0.0  # shared by the reads of a molecule
    loss: float = 0.0
    coverage_cv: float = 0.0
    copies: float | None = None
    lasting_error: float = 0.0  # errors that no number of reads outvotes, as the decoder measures them
    overwrite_rate: float = 0.0  # substitutions that all molecules share
    first_round_price: float = 1.0  # of these errors in round 0, which has no known bases against indels
    indel_share: float = 0.57  # of the errors
    insert_length: int = USUAL_LENGTH
    uncovered: float = 0.0  # the share of each oligo that the reads are too short to reach
    wasted: float = 0.0  # the share of the reads' worth that is lost to flaws which the error rates leave out
    exact_depth: bool = False  # the reads are dealt out evenly, and not drawn at random
    breakage: Breakage | None = None  # None for whole molecules
    abundance: tuple[
        tuple[float, float], ...
    ] = ()  # as a run has shown it, in place of the CV: factors and their shares

    @property
    def total_error(self) -> float:
        return self.error_rate + self.synthesis_error + self.lasting_error


@functools.cache
def _table(length: int) -> tuple[Array, Array, Array]:
    """The error rates, the numbers of reads, and the bits lost [error rate, reads, step, plane]."""
    table = json.loads(Path(__file__).with_name("read_value.json").read_bytes())
    # Only the first length has all steps. The later ones have known bases all along, and so do not depend on it.
    bits, *others = (np.array(each) / 1000 for each in table["millibits"])
    order, early = np.argsort(table["lengths"]), others[0].shape[2]
    by_length = np.array([bits[:, :, :early], *others])[order]
    bits[:, :, :early] = _between(np.log(table["lengths"])[order], by_length, math.log(length))
    lost = np.maximum(1 - bits, 0)
    lost = np.maximum.accumulate(np.concatenate([np.zeros((1, *lost.shape[1:])), lost, np.ones((1, *lost.shape[1:]))]))
    return np.array([0, *table["error_rates"], 0.75]), np.array(table["reads"]), lost


def _between(points: Array, values: Array, at: Array | float) -> Array:
    """Linear interpolation along the first axis of `values`."""
    place = np.interp(at, points, np.arange(len(points)))
    low = np.minimum(place.astype(int), len(points) - 2)
    share = (place - low).reshape(np.shape(place) + (1,) * (values.ndim - 1))
    return values[low] * (1 - share) + values[low + 1] * share


def _lost(error_rate: float, reads: Array, length: int) -> Array:
    """[reads, step, plane]"""
    error_rates, counts, lost = _table(length)
    return _between(np.log(counts), _between(error_rates, lost, error_rate), np.log(reads))


def single_read(error_rate: float) -> Array:
    """[step, plane]"""
    return 1 - _lost(error_rate, np.ones(1), USUAL_LENGTH)[0]


def _in_series(first: Array, second: Array, length: int) -> Array:
    """What two steps lose together. Each is taken as the single read that loses as much, and their errors add."""
    error_rates, _, lost = _table(length)
    result = np.empty(np.broadcast_shapes(first.shape, second.shape))
    for step, plane in np.ndindex(len(KNOWN_STEPS), 2):
        curve = lost[:, 0, step, plane]
        errors = [np.interp(part[..., step, plane], curve, error_rates) for part in (first, second)]
        result[..., step, plane] = np.interp(errors[0] + errors[1], error_rates, curve)
    return result


def by_reads(conditions: Conditions) -> Array:
    """The bits offered [molecules, reads, step, plane], from 1 molecule and from 1 read."""
    copies = None if conditions.copies is None else 1.0  # the cache's key has only what matters here
    return _by_reads(
        replace(conditions, copies=copies, loss=0.0, coverage_cv=0.0, breakage=None, wasted=0.0, abundance=())
    )


@functools.lru_cache(maxsize=256)
def _by_reads(conditions: Conditions) -> Array:
    reads, length = np.arange(1, MOST_READS + 1), conditions.insert_length
    independent = _lost(conditions.total_error, reads, length)
    if conditions.copies is None:
        lost = independent[None]
    else:
        molecules = np.append(np.arange(1, MOST_MOLECULES), MOST_READS)[:, None]
        distinct = molecules * (1 - (1 - 1 / molecules) ** reads)
        steps = _lost(conditions.error_rate, reads, length)[None], _lost(conditions.synthesis_error, distinct, length)
        lost = np.maximum(_in_series(*steps, length), independent)
    if conditions.lasting_error:
        lost = _in_series(lost, _lost(conditions.lasting_error, np.ones(1), length), length)
    lost = 1 - (1 - lost) * (1 - overwrite_entropy(conditions.overwrite_rate) / 2)
    if (price := conditions.first_round_price) != 1:
        errors = {
            name: price * getattr(conditions, name) for name in ("error_rate", "synthesis_error", "lasting_error")
        }
        early, priced = lost[:, :, :4], 1 - by_reads(replace(conditions, first_round_price=1.0, **errors))[:, :, :4]
        early += FIRST_ROUND_WEIGHTS[:, None] * (priced - early)
    return 1 - lost


@functools.cache
def _counts(most: int) -> tuple[Array, Array]:
    """The counts from 0 to `most`, and the logarithms of their factorials."""
    return np.arange(most + 1.0), np.append(0, np.cumsum(np.log(np.arange(1, most + 1))))


def _poisson(means: Array, most: int) -> Array:
    """[mean, count from 0 to `most`], the last taking all that is beyond."""
    counts, log_factorials = _counts(most)
    logs = counts * np.log(np.maximum(means, 1e-12))[..., None] - means[..., None] - log_factorials
    chances = np.exp(np.maximum(logs, -200))  # numbers that underflow take many times as long
    chances[..., -1] = np.maximum(1 - chances[..., :-1].sum(axis=-1), 0)
    return chances


def coverage_shares(conditions: Conditions, depth: float) -> Array:
    """The share of oligos [molecules, reads from 0], the molecules as in `by_reads`."""
    sigma, kept = math.sqrt(math.log1p(conditions.coverage_cv**2)), 1 - conditions.loss
    nodes, weights = (_NODES, _WEIGHTS) if sigma else (np.zeros(1), np.ones(1))
    abundance, weights = np.exp(sigma * nodes - sigma**2 / 2), weights / weights.sum() * kept
    if conditions.abundance:
        abundance, weights = np.array(conditions.abundance).T * [[1], [kept]]
    if conditions.exact_depth:  # of each oligo that is not lost
        shares = np.zeros((1 if conditions.copies is None else MOST_MOLECULES, MOST_READS + 1))
        molecules = min(math.ceil(conditions.copies or 1), len(shares))
        shares[molecules - 1] = kept * np.maximum(1 - abs(np.arange(MOST_READS + 1) - min(depth, MOST_READS)), 0)
    elif conditions.copies is None:
        shares = (weights @ _poisson(depth / kept * abundance, MOST_READS))[None]
    else:
        chances = _poisson(conditions.copies * abundance, MOST_MOLECULES)[:, 1:]
        counts = np.tile(np.arange(1.0, MOST_MOLECULES + 1), (len(abundance), 1))
        counts[:, -1] = np.maximum(conditions.copies * abundance, MOST_MOLECULES)
        reads = _poisson(counts * depth / kept / conditions.copies, MOST_READS)
        shares = np.einsum("a,am,amr->mr", weights, chances, reads)
    shares[0, 0] += 1 - shares.sum()
    return shares


def unseen_share(conditions: Conditions, depth: float) -> float:
    return float(coverage_shares(conditions, depth)[:, 0].sum())


def offered(conditions: Conditions, depth: float) -> tuple[Array, float]:
    """The mean bits [step, plane] per base of an oligo, read or not, and the share of oligos without a read."""
    shares = coverage_shares(conditions, depth)
    covered = max(1 - UNCOVERED_PRICE * conditions.uncovered, 0)
    return covered * np.einsum("mr,mrtp->tp", shares[:, 1:], by_reads(conditions)), max(float(shares[:, 0].sum()), 0.0)


def fragment_bases(conditions: Conditions, oligos: int, depth: float) -> Usable:
    """Describes how fragments cover the bases of the oligos that are not lost."""
    assert conditions.breakage is not None
    library = Library(conditions.breakage, conditions.insert_length, conditions.copies, conditions.coverage_cv)
    needs = Needs.of(oligos, conditions.insert_length, conditions.total_error, conditions.indel_share)
    return usable_bases(library, needs, depth / (1 - conditions.loss))


def offered_by_fragments(conditions: Conditions, oligos: int, depth: float) -> tuple[Array, float]:
    """Works like `offered`, for fragments.

    The share is that of unread oligos which would make a pool's luck vary as much.
    """
    depth *= math.exp(-MISSED_PER_ERROR * max(conditions.total_error - HARMLESS_ERROR, 0))
    found, values = fragment_bases(conditions, oligos, depth), by_reads(conditions)
    shares = found.shares * np.where(np.arange(MOST_MOLECULES) == 0, LONE_FRAGMENT_YIELD, 1)[:, None]
    shares = shares if len(values) > 1 else shares.sum(axis=1, keepdims=True)
    price = min(LOOSE_END_PRICE * conditions.indel_share * conditions.total_error, MOST_LOOSE_END_PRICE)
    if conditions.breakage and conditions.breakage.size_selection:
        price += TAIL_BASES * max(
            1 / (conditions.insert_length + conditions.breakage.primer_bases) - 1 / USUAL_LENGTH, 0
        )
    bits = (1 - price) * np.einsum("tmr,mrtp->tp", shares[KNOWN_STEPS // 4, :, 1:], values)
    return (1 - conditions.loss) * bits, 1 - (1 - conditions.loss) * (1 - found.unevenness)

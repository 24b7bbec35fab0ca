"""A PCR with one pair of primers, on a tube that holds other oligos too.

The shares of carry-over and of mispriming are assumptions, and not measured.
"""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.random import RandomState

from dnasi.errors import SettingsError
from dnasi.io.storage.spool import Spool
from dnasi.kernels.arrays import Array
from dnasi.reads.bases import PAD, ReadBatch, join, reverse_complement, to_bases
from dnasi.reads.slicing import cut
from dnasi.simulator.splicing import Pieces, splice

CARRIED_OVER = 0.08  # of the product: molecules of the rest of the tube, as they were
MISPRIMED = 0.02  # of the product: copies of other oligos, which now have the PCR's primers for their ends
MISPRIMED_OLIGOS = 0.2  # for each selected one; few, since what has misprimed once is copied as well as the rest
MISMATCH_PRICE = 0.7  # of a primer's hold, as a logarithm, at its 3' end; towards its 5' end it falls to nothing


def parse_primers(given: str | Sequence[str]) -> tuple[Array, Array]:
    primers = [each.strip().upper() for each in (given.split(",") if isinstance(given, str) else given)]
    if len(primers) != 2 or not all(re.fullmatch("[ACGT]+", each) for each in primers):
        raise SettingsError("--select takes FORWARD,REVERSE in the letters ACGT, as the primer sheet has them")
    return to_bases(primers[0]), to_bases(primers[1])


def amplified(
    oligos: Iterable[ReadBatch], primers: tuple[Array, Array], spool: Spool, random: RandomState
) -> tuple[Iterator[ReadBatch], Array]:
    """The sequences in the product, and the abundance of each, which is 1 for those that have both primers."""
    prices = [np.zeros((2, 0))]
    for batch in oligos:
        spool.add([batch.symbols, batch.offsets])
        prices.append(np.array([_price(batch, *each) for each in (primers, primers[::-1])]))
    as_given, swapped = np.hstack(prices)
    price, is_swapped = np.minimum(as_given, swapped), swapped < as_given
    if not (selected := int(np.sum(price == 0))):
        raise SettingsError(
            "no oligo has these primers at its ends; give --select a pair from the order's primer sheet"
        )
    others = np.flatnonzero(price > 0)
    total = selected / (1 - CARRIED_OVER - MISPRIMED)
    abundance = np.where(price > 0, CARRIED_OVER * total / max(len(others), 1), 1.0)
    likeliest = np.argsort(price[others] - random.gumbel(size=len(others)))  # a draw without replacement
    misprimed = np.sort(others[likeliest[: max(round(MISPRIMED_OLIGOS * selected), 1)]])

    def sequences() -> Iterator[ReadBatch]:
        first, templates = 0, []
        for batch in (ReadBatch(*record) for record in spool.records()):
            yield batch
            own = misprimed[(misprimed >= first) & (misprimed < first + len(batch))]
            templates.append(cut(batch, own - first, is_swapped[own], 0, batch.lengths[own - first]))
            first += len(batch)
        yield _with_ends(join(templates), *primers)

    return sequences(), np.append(abundance, np.full(len(misprimed), MISPRIMED * total / max(len(misprimed), 1)))


def _price(oligos: ReadBatch, left: Array, right: Array) -> Array:
    """Gives the price of priming each oligo at its two ends."""
    price = np.zeros(len(oligos))
    for orientation, primer in enumerate((left, right)):
        ends = cut(oligos, np.arange(len(oligos)), orientation, 0, len(primer)).symbols.reshape(-1, len(primer))
        price += ((ends & 3 != primer) | (ends >= PAD)) @ np.linspace(0, MISMATCH_PRICE, len(primer) + 1)[1:]
    return price


def _with_ends(templates: ReadBatch, forward: Array, reverse: Array) -> ReadBatch:
    inner = (templates.lengths - len(forward) - len(reverse)).clip(0)
    starts = np.minimum(templates.offsets[:-1] + len(forward), templates.offsets[1:])
    ends = Pieces(forward, 0, len(forward)), Pieces(reverse_complement(reverse), 0, len(reverse))
    return splice(len(templates), ends[0], Pieces(templates.symbols, starts, inner), ends[1])

"""Finds the faults that all reads share at one cycle.

Data oligos are scrambled, so they are their own control: with one read of each, a cycle inside the insert must show
each base a quarter of the time, or in the address as often as the pool's addresses have it. Header oligos are known
base by base, so they also show a cycle that is called at random, skipped or doubled.
"""

from typing import NamedTuple

import numpy as np

from dnasi.assignment.by_address import Assigned
from dnasi.assignment.cycles import EXTRA, RANDOM, REPEATED, SKIPPED, UNCALLED, CycleFault
from dnasi.calibration.fragments import Fragmentation
from dnasi.calibration.header_reads import HeaderReads
from dnasi.consensus.candidates import padding
from dnasi.format.pool import Pool
from dnasi.kernels.arrays import Array, ranks
from dnasi.reads.bases import ANY, COMPLEMENT, PAD, ReadBatch
from dnasi.reads.slicing import cut

MOST_CYCLES = 320  # from either end
MOST_OLIGOS, MOST_HEADER_READS = 300, 20  # that are looked at, the latter of each kind of header oligo
SHARES = np.array([0.3, 0.5, 0.7, 0.97])  # of the reads that a fault may hit; a rarer one passes for ordinary errors
LEAST_LOG_ODDS = 16.0  # for a fault; a sound run reaches it at one of its cycles about once in ten thousand
HEADER_WEIGHT = 0.5  # of a header read's evidence, since PCR copies share their errors
LEAST_SHIFTED_SHARE, LEAST_SHIFTED_READS = 0.6, 4  # of the header reads, that a skipped or an extra cycle must explain
MOST_BROKEN_SHARE = 0.05  # of the reads' ends; with more, what follows an address may be a tail or an adapter
WINDOW = 10  # bases on either side of such a cycle, that must be in step
SHIFTS = 1, 2, 3, -1  # the cycles that may be skipped in a row


class _View(NamedTuple):
    """Some reads as seen from one end. Both arrays are [read, cycle]."""

    symbols: Array
    chances: Array  # of each base that was called, in a sound run; 0 outside the insert


def shifted_cycles(header_reads: HeaderReads) -> list[CycleFault]:
    """Finds the cycle at which the header reads fall out of step with their templates, if there is one."""
    best, faults = 0.0, list[CycleFault]()
    for end in 0, 1:
        symbols, templates, near, far = _header_view(header_reads, end)
        symbols = symbols[:, : np.sum(symbols < PAD, axis=1).max(initial=0) + 1]
        at_near, at_far = (_agreement(symbols, templates, each) for each in (near, far))
        least = max(LEAST_SHIFTED_SHARE * len(symbols), LEAST_SHIFTED_READS)
        for shift in SHIFTS if len(symbols) >= least else ():
            gains = np.zeros(symbols.shape)
            from_near, from_far = (_agreement(symbols, templates, each) for each in (near - shift, far + shift))
            # A fault near either end of the insert is left out of the alignment, so both ends are tried.
            for (head, kept_on), (kept_back, tail) in (at_near, from_near), (from_far, at_far):
                is_needed = np.minimum(kept_on, kept_back)[1] > 0  # a primer may repeat the template's last base
                if shift < 0:  # the extra base itself is on neither side
                    kept_on, tail = (np.roll(each, shift, axis=-1) for each in (kept_on, tail))
                gain, misses = np.minimum(tail - kept_on, head - kept_back)[0], (head + tail)[1]
                gains = np.maximum(gains, gain * (misses <= 1) * is_needed)
            total = np.where(np.sum(gains > 0, axis=0) >= least, gains.sum(axis=0), 0)
            if total.max() > best:
                best, fault = total.max(), CycleFault(end, int(total.argmax()), SKIPPED if shift > 0 else EXTRA)
                faults = [fault._replace(cycle=fault.cycle + each) for each in range(abs(shift))]
    return faults


def miscalled_cycles(
    pool: Pool, reads: ReadBatch, placed: Assigned, header_reads: HeaderReads, error_rate: float, pieces: Fragmentation
) -> list[CycleFault]:
    """Finds the cycles that call something else than the base. `placed` must be of these `reads`.

    Where reads have one length, a fault shows from both ends. So this gives those of the clearer end.
    """
    found, reach = [], pool.insert_length if pieces.broken < MOST_BROKEN_SHARE else pool.address_length
    for end in 0, 1:
        symbols, templates, near, far = _header_view(header_reads, end)
        known = _facing(symbols, templates, near)
        of_header = np.where(known == symbols & 3, 1 - error_rate, error_rate) * (known != ANY) * (near == far)[:, None]
        # Reads that a fault has hit in the address are not placed, so those that are cannot speak against one.
        odds = _log_odds(_data_view(pool, reads, placed, end, reach)).clip(0)
        odds += HEADER_WEIGHT * _log_odds(_View(symbols, of_header))
        odds[..., : pieces.trimming.tails[end] and pieces.trimming.tails[end] + 2] = 0
        odds[..., : max(int(np.percentile(near, 30)), 0) if len(near) else 0] = (
            0  # a primer would pass for stuck cycles
        )
        cycles = np.flatnonzero(odds.max(axis=(0, 1)) > LEAST_LOG_ODDS)
        shares, kinds = np.unravel_index(
            odds[:, :, cycles].reshape(odds[..., 0].size, -1).argmax(axis=0), odds.shape[:2]
        )
        faults = zip(cycles.tolist(), kinds.tolist(), SHARES[shares].tolist(), strict=True)
        found.append(((1 - 0.05 * end) * odds.max(), [CycleFault(end, *each) for each in faults]))
    return max(found)[1]


def uncalled_cycles(reads: ReadBatch) -> list[CycleFault]:
    """Finds the cycles that are N in most reads. They need no mending, but the user should know."""
    found = []
    for end in 0, 1:
        symbols = _from_end(reads, np.arange(min(len(reads), MOST_OLIGOS)), end)
        shares = np.sum(symbols < 4, axis=0) / max(len(symbols), 1)
        found.append([CycleFault(end, at, UNCALLED, shares[at]) for at in np.flatnonzero(shares > SHARES[0]).tolist()])
    return found[0] + (found[1] if sum(each.share for each in found[1]) > sum(each.share for each in found[0]) else [])


def _log_odds(view: _View) -> Array:
    """Gives the log likelihood ratio [share, what it gives, cycle] of each fault to a sound cycle."""
    symbols, cycles = view.symbols, np.nonzero(is_seen := (view.chances > 0) & (view.symbols >= 4))[1]
    bases, chances = symbols[is_seen] & 3, view.chances[is_seen]
    before = np.pad(symbols, ((0, 0), (1, 0)))[:, :-1][is_seen]
    odds = np.log(1 - SHARES)[:, None, None] * np.bincount(cycles, minlength=MOST_CYCLES) + np.zeros((RANDOM + 1, 1))
    for share, of_share in zip(SHARES, odds, strict=True):
        gains = np.log1p(share / (1 - share) / chances)
        of_share[:REPEATED] += np.bincount(4 * cycles + bases, gains, 4 * MOST_CYCLES).reshape(-1, 4).T
        repeats = np.where(before < 4, -np.log(1 - share), gains * (bases == before & 3))
        of_share[REPEATED] += np.bincount(cycles, repeats, MOST_CYCLES) - 1  # which loses a tie to a base
        of_share[RANDOM] += np.bincount(cycles, np.log1p(share / (1 - share) / 4 / chances), MOST_CYCLES)
    return odds


def _data_view(pool: Pool, reads: ReadBatch, placed: Assigned, end: int, reach: int) -> _View:
    """Takes one read of each oligo, so that no abundant molecule has a greater say than another."""
    chosen = placed.likeliest_of_each_index()
    chosen = np.sort(chosen[np.unique(placed.sources[chosen], return_index=True)[1]])
    chosen = chosen[np.random.default_rng(0).permutation(len(chosen))[:MOST_OLIGOS]]  # a file may be sorted
    which, (orientations, starts) = placed.sources[chosen], placed.sites[chosen].T
    symbols, is_turned = _from_end(reads, which, end), (orientations != end)[:, None]
    cycles, sizes = np.arange(MOST_CYCLES), placed.candidates.reads.lengths - padding(placed.candidates.reads)
    positions = np.where(is_turned, reads.lengths[which, None] - 1 - cycles, cycles) - starts[:, None]
    bases, places = symbols & 3 ^ COMPLEMENT * is_turned, positions.clip(0, pool.address_length + 1)
    chances = _address_chances(pool)[is_turned.astype(int), places, np.roll(bases, 1, axis=1), bases]
    is_inside = (
        (positions >= 0)
        & (positions < np.minimum(sizes[placed.candidates.read[chosen], None] - 2, reach))
        & (symbols < PAD)
    )
    return _View(symbols, chances * is_inside)


def _address_chances(pool: Pool) -> Array:
    """Gives the highest chance [orientation, position, the base read before, base] that a sound address may have.

    An address's bases depend on each other, and on its scrambler, of which the first is the commonest.
    """
    indices, chances = np.random.default_rng(0).integers(pool.addresses.indices, size=500), np.zeros(())
    for some in indices, indices >> pool.scrambler_bits << pool.scrambler_bits:
        shown = np.eye(4)[pool.keys(some)[:, : pool.address_length]]
        shown = np.pad(shown, ((0, 0), (0, 2), (0, 0)), constant_values=0.25)  # what follows is scrambled
        pairs = np.array([np.einsum("ipa,ipb->pab", np.roll(shown, way, axis=1), shown) for way in (1, -1)]) + 1e-9
        chances = np.maximum(chances, np.maximum(pairs / pairs.sum(-1, keepdims=True), shown.mean(axis=0)[:, None]))
    return chances * 0.9 + 0.025


def _header_view(header_reads: HeaderReads, end: int) -> tuple[Array, Array, Array, Array]:
    """Gives the reads that have this end, and their templates, both as seen from it.

    Also gives the cycle at which each template starts, by the near end of its alignment and by the far one.
    """
    sides = header_reads.reversed.astype(np.int64) ^ end
    which = np.flatnonzero(~header_reads.faces_mate[np.arange(len(sides)), sides])
    kinds = header_reads.templates[which, :3] @ 5 ** np.arange(3)
    counts = np.sort(np.unique(kinds, return_counts=True)[1])
    which = which[ranks(kinds) < min(MOST_HEADER_READS, counts[:-1].sum() or len(which))]  # so one kind is no majority
    is_turned, templates, lengths = sides[which] == 1, header_reads.templates[which], header_reads.reads.lengths[which]
    positions, (first, last) = np.arange(templates.shape[1]), header_reads.covered[which].T[..., None]
    templates[(positions < first) & ~header_reads.has_start[which, None]] = ANY  # beyond a break lies no template
    templates[(positions >= last) & ~header_reads.has_end[which, None]] = ANY
    turned = np.where(templates == ANY, ANY, templates ^ COMPLEMENT)[:, ::-1]
    starts = np.array([header_reads.starts[which], header_reads.ends[which] - templates.shape[1]])
    near, far = np.where(is_turned, lengths - templates.shape[1] - starts[::-1], starts)
    return (
        _from_end(header_reads.reads, which, sides[which]),
        np.where(is_turned[:, None], turned, templates),
        near,
        far,
    )


def _agreement(symbols: Array, templates: Array, starts: Array) -> tuple[Array, Array]:
    """Counts [(matches, mismatches), read, cycle] just before each cycle, and from it on."""
    known = _facing(symbols, templates, starts)
    events = np.array([symbols & 3 == known, symbols & 3 != known]) & (known != ANY) & (symbols >= 4)
    sums = np.cumsum(np.pad(events, ((0, 0), (0, 0), (WINDOW + 1, WINDOW))), axis=2, dtype=np.int16)
    spans = sums[..., WINDOW:] - sums[..., :-WINDOW]
    return spans[..., : symbols.shape[1]], spans[..., WINDOW:][..., : symbols.shape[1]]


def _facing(symbols: Array, templates: Array, starts: Array) -> Array:
    """Gives the template's base [read, cycle] if it starts at these cycles, and ANY where either has none."""
    positions = np.arange(symbols.shape[1]) - starts[:, None]
    is_inside = (positions >= 0) & (positions < templates.shape[1]) & (symbols < PAD)
    return np.where(is_inside, np.take_along_axis(templates, positions.clip(0, templates.shape[1] - 1), axis=1), ANY)


def _from_end(reads: ReadBatch, which: Array, end: Array | int) -> Array:
    """Gives the symbols [read, cycle], with PAD from where the read, or its mate at that end, stops."""
    symbols = cut(reads, which, end, 0, MOST_CYCLES).symbols.reshape(-1, MOST_CYCLES)
    return np.where(np.logical_or.accumulate(symbols >= PAD, axis=1), PAD, symbols)

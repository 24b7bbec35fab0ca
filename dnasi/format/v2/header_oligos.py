"""Makes header oligos that obey the sequence rules, by choosing the pool's identity to suit."""

from collections.abc import Container
from dataclasses import replace

import numpy as np

from dnasi.format.fields import IDENTITY_BITS
from dnasi.format.header_templates import PART_LENGTH, SERIAL, part_starts, templates
from dnasi.format.markers import MARKER_LENGTH, MOST_MARKER_CHANGES, PARTS, parts_of
from dnasi.format.pool import Pool, name_of
from dnasi.format.repair import STUCK, repair
from dnasi.format.rules import Matcher
from dnasi.format.v2.header import Header
from dnasi.kernels.arrays import Array
from dnasi.kernels.hashing import draws

MOST_HEADER_OLIGOS = 600

LONGEST_RUN = 4  # in the header's data, because a sequencer can get a longer run wrong in every read
MOST_ATTEMPTS = 8192  # identities that are tried before the rules are refused
SERIALS_PER_OLIGO = 12  # that are tried, since tight rules leave few of them
_ENOUGH_IDENTITIES = 24  # that can be repaired, before the search settles for the one with the fewest changes


def choose_identity(
    header: Header, matcher: Matcher, seed: int, count: int, taken: Container[str] = ()
) -> tuple[Header, Array] | None:
    """Tries random identities until the header's bases obey the rules, preferring one that needs no repair.

    Returns the header with that identity and the inserts of `count` header oligos, or None if no identity will do.
    It passes over one that would give the pool a name that is `taken`.
    """
    repairable, tried = [], 0
    for attempt, number in enumerate(draws(seed, np.arange(MOST_ATTEMPTS)).tolist()):
        trial = replace(header, identity=number % (1 << IDENTITY_BITS))
        data = parts_of(trial.pack())
        if (np.lib.stride_tricks.sliding_window_view(np.diff(data) == 0, LONGEST_RUN, axis=1)).all(axis=2).any():
            continue
        if name_of(trial.key) in taken:
            continue
        plain = _templates(trial)
        if (inserts := _obeying(plain, matcher, PARTS)) is not None:
            changes = int(np.delete(inserts != plain, SERIAL, axis=1).sum())
            if changes:
                repairable.append((changes, attempt, trial))
            elif (inserts := _obeying(plain, matcher, count)) is not None:
                return trial, inserts
            tried += 1
            if tried == _ENOUGH_IDENTITIES:
                break
    for _, _, trial in sorted(repairable):
        if (inserts := _obeying(_templates(trial), matcher, count)) is not None:
            return trial, inserts
    return None


def _templates(header: Header) -> Array:
    return templates(header.pack(), header.identity, header.insert_length)


def _obeying(plain: Array, matcher: Matcher, count: int) -> Array | None:
    """`count` distinct inserts that obey the rules, made from each of the templates `plain` in turn, or None."""
    length = plain.shape[1]
    markers = np.add.outer(part_starts(length), np.arange(MARKER_LENGTH))
    parts = np.add.outer(part_starts(length), np.arange(PART_LENGTH)).ravel()
    gc, leeway = (plain[:, parts] & 1).sum(axis=1), MOST_MARKER_CHANGES * len(markers)
    if gc.max() > matcher.most_gc + leeway or gc.min() + leeway + length - len(parts) < matcher.least_gc:
        return None  # which `repair` would take long to find out
    prices = np.full(length, 2)
    prices[parts] = 0
    prices[markers], prices[SERIAL] = 7, 1
    found: dict[bytes, Array] = {}
    for serial in range(SERIALS_PER_OLIGO * count):
        insert = plain[len(found) % PARTS].copy()
        insert[SERIAL] = draws(serial, np.arange(SERIAL.stop - SERIAL.start)) & 3
        if repair(matcher, prices, insert, serial) == STUCK:
            if not found:
                break
        elif (insert != plain[len(found) % PARTS])[markers].sum(axis=1).max() <= MOST_MARKER_CHANGES:
            found[insert.tobytes()] = insert
            if len(found) == count:
                return np.array(list(found.values()))
    return None


def header_oligos_of(pool: Pool, matcher: Matcher, count: int) -> Array | None:
    """Makes the first header oligos of a pool of any version again. None if its header cannot obey these rules."""
    return _obeying(templates(pool.pack(), pool.header.identity, pool.insert_length), matcher, count)

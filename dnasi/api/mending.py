"""`verify --reorder`: finds the oligos that a tube has lost, and writes an order for them."""

import itertools
import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dnasi.api.remaking import Remade
from dnasi.comparison.order import Comparison, Order, compare
from dnasi.format.header_templates import SERIAL
from dnasi.format.markers import MARKERS, PARTS
from dnasi.io.orders.writing import check_order, choose_format, format_oligos, open_order, sheet_name
from dnasi.io.storage.output import Outputs
from dnasi.io.storage.paths import Output
from dnasi.kernels.arrays import Array
from dnasi.pipeline.pipeline import Pipeline
from dnasi.planner.conditions import conditions_seen
from dnasi.planner.header_copies import header_oligos_for
from dnasi.reads.bases import NO_QUALITY, ReadBatch, join
from dnasi.report.order import RARE_SHARE_OF_MEDIAN, too_rare, unread_by_chance, warn_of_chance
from dnasi.report.reserve import reserve_after

MOST_HEADER_OLIGOS = 100  # that are looked after; a larger pool has plenty, and its sample too few reads of each


@dataclass(frozen=True)
class Mending:
    name: str  # for the order's lines
    oligos: Array  # [oligo, position]: those to order, with their primers
    reserve: float  # once they are in the tube


def find_losses(pools: Sequence[Remade], pipeline: Pipeline) -> list[Mending]:
    inserts = join([ReadBatch.of(each.in_tube | NO_QUALITY << 2) for each in pools])
    comparison = compare(Order(inserts, inserts, {}), pipeline, any(each.result.is_aged for each in pools))
    bounds = itertools.pairwise(itertools.accumulate((len(each.inserts) for each in pools), initial=0))
    places = list(itertools.starmap(slice, bounds))
    mendings = [_mending(pool, comparison, place) for pool, place in zip(pools, places, strict=True)]
    by_chance = sum(_by_chance(pool, comparison, place) for pool, place in zip(pools, places, strict=True))
    warn_of_chance(by_chance, sum(len(each.oligos) for each in mendings))
    return mendings


def write_reorder(mendings: Sequence[Mending], outputs: Outputs, output: Output, format: str | None) -> None:
    form = choose_format(format, output, max(each.oligos.shape[1] for each in mendings))
    check_order(form, count := sum(len(each.oligos) for each in mendings), output)
    with open_order(outputs, output, count) as write:
        write(form.heading.encode())
        for each in (each for each in mendings if len(each.oligos)):
            name = each.name if form.numbers_oligos else mendings[0].name
            write(format_oligos(each.oligos, form, name, 1, len(each.oligos)).data)


def _mending(pool: Remade, comparison: Comparison, place: slice) -> Mending:
    result, lost = pool.result, too_rare(comparison, place)
    oligos = pool.with_primers(np.vstack([_lost_headers(pool, bool(len(lost))), pool.inserts[lost]]))
    # The broken oligos that are not ordered again keep their gaps.
    gaps = 0.0 if comparison.covered is None else np.delete(1 - comparison.covered[place], lost).sum()
    name = f"{sheet_name(os.fsdecode(result.name or ''), result.pool.name)}r"
    return Mending(name, oligos, reserve_after(result.findings, float(gaps / len(pool.inserts))))


def _by_chance(pool: Remade, comparison: Comparison, place: slice) -> int:
    """Of broken oligos, all count as unread by chance while the run has not used up their molecules."""
    if pool.result.is_order:
        return 0
    if comparison.covered is None:
        return unread_by_chance(comparison.counts[place])
    is_shallow = pool.result.reserve is not None and pool.result.reserve.is_bound
    return int(np.sum(comparison.counts[place][too_rare(comparison, place)] > 0)) if is_shallow else 0


def _lost_headers(pool: Remade, has_losses: bool) -> Array:
    """Header oligos differ only in their serial numbers, which always come in the same order.

    How many there were is not stored. It is taken to be up to the last that is read, or as many as a new pool would
    get, if oligos have been lost.
    """
    reads, result = pool.header_reads, pool.result
    seen = (reads.serials() * PARTS + np.argmax(reads.templates[:, :1] == MARKERS[:, 0], axis=1))[reads.serials() >= 0]
    conditions = conditions_seen(result.findings.channel, result.pool)
    size = result.file.description.size if result.file.description else 0
    usual = header_oligos_for(result.pool.oligos, size, conditions, result.pool.insert_length)
    if usual > MOST_HEADER_OLIGOS:
        return pool.inserts[:0]
    inserts = pool.header_inserts(min(3 * usual, MOST_HEADER_OLIGOS))
    keys = inserts[:, SERIAL] @ 4 ** np.arange(SERIAL.stop - SERIAL.start) * PARTS + np.arange(len(inserts)) % PARTS
    counts = np.sum(keys[:, None] == seen, axis=1)
    is_rare = counts <= RARE_SHARE_OF_MEDIAN * np.median(counts[counts > 0] if counts.any() else 0)
    wanted = max(np.flatnonzero(~is_rare).max(initial=-1) + 1, usual * has_losses)
    return inserts[:wanted][is_rare[:wanted]]

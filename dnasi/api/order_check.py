"""Says what is wrong with an order that decodes, by making its oligos again."""

from collections import Counter
from collections.abc import Sequence

from dnasi.api.remaking import Remade
from dnasi.comparison.matching import NONE, Matcher
from dnasi.format.rules import PRIMERS
from dnasi.kernels.arrays import Array
from dnasi.pipeline.pipeline import Pipeline
from dnasi.reads.bases import NO_QUALITY, ReadBatch, reverse_complement, to_symbols, to_text
from dnasi.units import counted

FEW = 3  # header oligos beyond those that were read, since some may be missing from among them


def faults_of_order(pools: Sequence[Remade], pipeline: Pipeline, are_all: bool) -> list[str]:
    """Gives a line for each kind of fault for which the order must be written again, and warns of needless rows.

    Other rows are foreign only if the pools `are_all` that it has. A row that stands on the other strand is as good.
    """
    rows = Counter(to_text(batch[row]) for batch in pipeline.store.batches() for row in range(len(batch)))
    if repeated := rows.total() - len(rows) + pipeline.counts.duplicates:
        pipeline.own_counts.warn(f"this order has {counted(repeated, 'repeated row')}, which it does not need")
    data = [oligo for each in pools for oligo in each.with_primers(each.inserts)]
    headers = (each.with_primers(each.header_inserts(each.result.findings.header_reads + FEW)) for each in pools)
    inserts = ReadBatch.of(insert | NO_QUALITY << 2 for each in pools for insert in each.in_tube)
    absent = {number for number, oligo in enumerate(data) if not _take(rows, oligo)}
    for oligo in (oligo for each in headers for oligo in each):
        _take(rows, oligo)
    odd = ReadBatch.of(to_symbols(row) for row in rows)
    found = Matcher(inserts).match(odd).oligos.tolist() if len(odd) else []
    changed = {number: len(row) for number, row in zip(found, rows, strict=True) if number in absent}
    short = [length for number, length in changed.items() if length < len(data[number])]
    if are_all and (strangers := found.count(NONE)):
        pipeline.own_counts.warn(
            f"this order has {counted(strangers, 'row')} that no pool in it accounts for, or changed header oligos"
        )
    faults = []
    if missing := len(absent) - len(changed):
        faults.append(f"this order lacks {missing:,} of its {len(data):,} data oligos; write it again")
    if short:
        faults.append(
            f"this order has {counted(len(short), 'oligo')} cut short, down to {min(short)} bases; write it again"
        )
    if others := len(changed) - len(short):
        faults.append(
            f"this order has {counted(others, 'oligo')} with changed or added bases; write it again, unless it had "
            "sequence rules, which verify then needs too"
        )
    sites = {(to_text(each.matcher.left), to_text(each.matcher.right)) for each in pools}
    for name, (left, right) in PRIMERS.items():
        if any(each[0] == left and each[1] != right and right.startswith(each[1]) for each in sites):
            faults.append(f"every oligo of this order lacks the end of the right {name} site; write it again")
    return faults


def _take(rows: Counter[str], oligo: Array) -> bool:
    return bool(rows.pop(to_text(oligo), 0) + rows.pop(to_text(reverse_complement(oligo)), 0))

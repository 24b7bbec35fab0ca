"""Turns whatever a sequencer or a lab delivers into batches of reads."""

import contextlib
from collections import Counter
from collections.abc import Generator, Iterable, Iterator, Sequence

import numpy as np

from dnasi.io.reads.counts import FileCounts
from dnasi.io.reads.duplicates import SeenReads
from dnasi.io.reads.formats.detection import NotReadsError
from dnasi.io.reads.pairs.files import Group, Preview, group_files
from dnasi.io.reads.pairs.joining import Joined, joined_reads
from dnasi.io.reads.pairs.overlap import ALONE, MERGED
from dnasi.io.reads.previews import NoReadsError, find_read_files, named
from dnasi.io.reads.record_names import NamedReads
from dnasi.io.reads.sample_names import MOST_SEARCHED, UNCLASSIFIED, barcodes_in, sample_in_path
from dnasi.io.reads.samples import sample_names
from dnasi.io.reads.sources import ReadSource, find_origins, name_of
from dnasi.io.storage.paths import PathLike, Source
from dnasi.kernels.arrays import Array, offsets_of
from dnasi.kernels.threads import in_parallel
from dnasi.progress import Advance, step
from dnasi.reads import slicing
from dnasi.reads.bases import ReadBatch

BATCH_SYMBOLS = 4 << 20


def read_batches(
    sources: Sequence[ReadSource], counts: FileCounts, temp_dir: PathLike | None = None, *, as_written: bool = False,
    threads: int = 1,
) -> Generator[ReadBatch, None, None]:  # fmt: skip
    """Streams the reads of files, folders, containers, standard input ("-") and bytes, and adds them to `counts`.

    Each pair of mates becomes one read and each read comes once, unless the records are wanted `as_written`. No read
    is empty. Raises InputError before the first batch for a source that is missing or is not reads, and at the end if
    there was no read at all.
    """
    with contextlib.ExitStack() as stack:
        previews = find_read_files(find_origins(sources), named(sources), stack, counts, temp_dir)
        yield from all_reads(previews, named(sources), counts, temp_dir, as_written, threads)


def read_oligos(source: Source, counts: FileCounts, temp_dir: PathLike | None) -> Iterator[ReadBatch]:
    """The sequences of an order."""
    try:
        yield from read_batches([source], counts, temp_dir, as_written=True)
    except NotReadsError as error:
        raise NotReadsError(name_of(source), error.what, "give the oligos, such as dnasi encode writes") from None


def all_reads(
    previews: Sequence[Preview], name: str, counts: FileCounts, temp_dir: PathLike | None, as_written: bool = False,
    threads: int = 1,
) -> Generator[ReadBatch, None, None]:  # fmt: skip
    sizes, reads, duplicates = [each.file.origin.size for each in previews], counts.reads, counts.duplicates
    note_inputs(previews, counts)
    are_calls = all(each.call for each in previews)
    if are_calls:  # of two calls of one read the first counts
        previews = sorted(previews, key=lambda each: each.call or (), reverse=True)
    with step("Reading", None if None in sizes else sum(filter(None, sizes))) as advance:
        if as_written:
            yield from _in_batches(each.reads for preview in previews for each in preview.file.records(counts, advance))
        else:
            yield from reads_of(group_files(previews), counts, SeenReads(are_calls), temp_dir, advance, threads)
    if counts.duplicates > duplicates:
        counts.warn(f"{counts.duplicates - duplicates:,} records are duplicates of earlier reads, which count once")
    if counts.reads == reads:
        raise NoReadsError(f"every record in {name} is empty or damaged; check the step that wrote them")


def note_inputs(previews: Sequence[Preview], counts: FileCounts) -> None:
    counts.inputs = [(each.file.name, each.file.origin.size) for each in previews]
    counts.order_files = sum(each.is_like_order for each in previews)
    counts.samples, counts.likely_samples = sample_names(group_files(previews))


def reads_of(
    groups: Sequence[Group], counts: FileCounts, seen: SeenReads, temp_dir: PathLike | None, advance: Advance,
    threads: int = 1,
) -> Iterator[ReadBatch]:  # fmt: skip
    """Yields the reads with their mates joined, and without those that have been `seen`."""
    # A lone second mate does not look like its pair, so copies of a file of them are left out before the pairing.
    copies = Counter(
        each.keys for group in groups for each in group.previews if each.mark > 1 and not each.merely_numbered
    )
    second_mates = SeenReads()

    def blocks_of(preview: Preview) -> Iterator[NamedReads]:
        is_named, most = sample_in_path(preview.file.name) is not None, MOST_SEARCHED if preview.barcodes else 2
        blocks = preview.file.records(counts, advance, threads)
        for records, named_reads in in_parallel(
            lambda each: (each, NamedReads.of(each, preview.endings)), blocks, threads
        ):
            if not is_named and (later := barcodes_in(records, most) - preview.barcodes - {UNCLASSIFIED}):
                counts.samples = sorted({*counts.samples, *later})
            block = _without_tags(named_reads, preview.tag_marks, counts)
            if preview.mark > 1 and copies[preview.keys] > 1:
                is_copy = second_mates.duplicates(block.reads, block.keys)
                counts.duplicates += int(is_copy.sum())
                block = block.take(np.flatnonzero(~is_copy))
            yield block

    with contextlib.closing(joined_reads(groups, blocks_of, counts, temp_dir, threads)) as joined:
        yield from _in_batches(_counted_once(joined, counts, seen, threads))


def _without_tags(block: NamedReads, tag_marks: list[int], counts: FileCounts) -> NamedReads:
    if not tag_marks:
        return block
    is_tag = np.isin(block.marks, tag_marks) & (block.reads.lengths > 0)
    counts.empty += int(is_tag.sum())
    return block.take(np.flatnonzero(~is_tag))


def _counted_once(blocks: Iterable[Joined], counts: FileCounts, seen: SeenReads, threads: int) -> Iterator[ReadBatch]:
    for block, prints in in_parallel(lambda each: (each, seen.fingerprints(each.reads, each.keys)), blocks, threads):
        reads, kinds = block.reads, block.kinds
        if (is_duplicate := seen.duplicates(reads, block.keys, prints)).any():
            counts.duplicates += int(is_duplicate.sum() + np.sum(kinds[is_duplicate] != ALONE))
            reads, kinds = slicing.take(reads, np.flatnonzero(~is_duplicate)), kinds[~is_duplicate]
        counts.pairs += int(np.count_nonzero(kinds != ALONE))
        counts.merged += int(np.count_nonzero(kinds == MERGED))
        yield reads


def _in_batches(parts: Iterable[ReadBatch]) -> Iterator[ReadBatch]:
    """Joins small batches, and leaves out reads of no bases.

    A small part is copied at once, so that the next reuses its memory: fresh pages cost as much as parsing does.
    """
    symbols, filled = np.empty(0, np.uint8), 0
    lengths: list[Array] = []
    for part in parts:
        size, own = len(part.symbols), part.lengths
        if filled and (filled + size > BATCH_SYMBOLS or 2 * size > BATCH_SYMBOLS):
            yield ReadBatch(symbols[:filled], offsets_of(np.concatenate(lengths)))
            filled, lengths = 0, []
        if 2 * size > BATCH_SYMBOLS:
            yield part if own.all() else ReadBatch(part.symbols, offsets_of(own[own > 0]))
        elif size:
            symbols = symbols if filled else np.empty(BATCH_SYMBOLS, np.uint8)
            symbols[filled : filled + size] = part.symbols
            lengths.append(own[own > 0])
            filled += size
    if filled:
        yield ReadBatch(symbols[:filled], offsets_of(np.concatenate(lengths)))

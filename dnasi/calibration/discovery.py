"""Finds the pools in a stream of reads, by their header oligos, knowing nothing of length, primers or orientation."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dnasi.alignment.edit_distance import LONGEST_PATTERN, find, seeded
from dnasi.calibration.header_assembly import assembled_headers
from dnasi.calibration.header_guesses import LEAD, likely_headers, mended_headers, repeated_headers
from dnasi.consensus.clustering import Cluster, clusters
from dnasi.errors import InputError
from dnasi.format.markers import DATA_LENGTH, MARKERS, PARTS
from dnasi.format.pool import Pool
from dnasi.format.versions import LONGEST_INSERT, read_header
from dnasi.kernels.arrays import Array, ranks
from dnasi.reads.bases import PAD, ReadBatch, join, reverse_complement
from dnasi.reads.sampling import Sample
from dnasi.reads.slicing import cut, take

MARKER_EDITS = 4  # lets through about one random read in 300
SURE_MARKER_EDITS = 1
SURE_BY_CHANCE = 1e-9  # such markers, per random base
DATA_EDITS, CLEAR_EDITS = 7, 4  # in a part, for a read to be of a known pool, and to be of no other
FRAGMENT_CONTEXT, CONTEXT_EDITS = 9, 1  # bases of a part beside a marker, and edits in them, for a fragment of the pool
FLANK_CONTEXT = 420  # bases that are kept on each side of a marker, beside an insert's length
HEADER_KMER = 16  # bases of a part that show a read to be of a pool, among very many
MOST_WAITING = 4000  # reads with a marker that are held before they are looked at
MOST_HEADER_READS = 300
MOST_POOLS = 256  # bounds the work that made-up headers can cause
ERROR_RATES = 0.04, 0.12, 0.26  # the channel is not known yet, so these are tried in turn
CLUSTERS_PER_TRY = 4
MOST_COPIES = 6  # of one exact stretch that go into a consensus, so that an abundant molecule cannot outvote the rest


def marked(reads: ReadBatch, insert_length: int = LONGEST_INSERT, by_seeds: bool = False) -> ReadBatch:
    """The stretches of reads that may hold a header oligo. This sees every read, and any thread may call it.

    Done `by_seeds`, it is faster, but misses a read in which no marker has a stretch without errors.
    """
    context, patterns = insert_length + FLANK_CONTEXT, [*MARKERS, *map(reverse_complement, MARKERS)]
    reads = take(reads, seeded(reads, list(MARKERS))) if by_seeds else reads
    hits = find(reads, patterns, [MARKER_EDITS] * 2 * PARTS, orientations=1)
    hits = hits[np.diff(hits["read"] * 2**32 + hits["end"], prepend=-(2**32)) > context // 4]
    ends = np.minimum(hits["end"] + context, reads.lengths[hits["read"]])
    return cut(reads, hits["read"], 0, np.maximum(hits["end"] - context, 0), ends)


def without_headers_of(pools: Sequence[Pool], reads: ReadBatch) -> ReadBatch:
    """The reads that share no k-mer with the header of any of these pools, which may be a thousand."""
    weights = 4 ** np.arange(HEADER_KMER)
    parts = np.vstack([pool.header_parts for pool in pools])
    known = sliding_window_view(np.vstack([parts, reverse_complement(parts.T).T]), HEADER_KMER, axis=1) @ weights
    codes = np.convolve(np.append(reads.symbols & 3, 0), weights[::-1])[HEADER_KMER - 1 :][: len(reads.symbols)]
    owners = np.searchsorted(reads.offsets, np.flatnonzero(np.isin(codes, known)), "right") - 1
    return take(reads, np.delete(np.arange(len(reads)), owners))


class Discovery:
    """Takes marked reads as they come, in bounded memory, and sorts them by the pool whose header they hold."""

    def __init__(self) -> None:
        self.header_reads: dict[Pool, Sample] = {}  # of each pool found so far; `look` brings it up to date
        self.refusal: InputError | None = None  # of a sound header that cannot be followed
        self.sure_markers = 0  # the reads that have one, and that no pool explains
        self._waiting: list[ReadBatch] = []
        self._has_news = False

    @property
    def unexplained(self) -> ReadBatch:
        """The marked reads that no pool has taken yet."""
        return join(self._waiting)

    def add(self, reads: ReadBatch) -> None:
        self._waiting.append(reads)
        self._has_news = True
        if sum(map(len, self._waiting)) > MOST_WAITING:
            self.look()

    def sample_of(self, pool: Pool) -> Sample:
        """The header reads of a pool, which from now on counts as found."""
        return self.header_reads.setdefault(pool, Sample(2 * MOST_HEADER_READS, MOST_HEADER_READS * LONGEST_INSERT))

    def has_traces(self, bases: int, explained: float = 0) -> bool:
        """Says whether more sure markers are left over than so many random bases would have, beside those
        `explained`.
        """
        expected = SURE_BY_CHANCE * bases + explained
        return self.sure_markers > expected + 4 * expected**0.5

    def look(self) -> None:
        """Searches the waiting reads for new headers, and then gives each read to its pool."""
        if not self._has_news:
            return
        reads = self.unexplained
        # Two pools' parts may be alike. So only clear reads are set aside, and each read then goes to the nearest.
        distances = [_distances(reads, pool) for pool in self.header_reads]
        for error_rate in ERROR_RATES:
            while len(self.header_reads) < MOST_POOLS:
                unclear = take(reads, np.flatnonzero(_nearest(distances, len(reads), CLEAR_EDITS) < 0))
                # In a large run, chance marks enough reads to keep the search busy, but gives next to no sure marker.
                if self.header_reads and np.sum(_marker_hits(unclear)["distance"] <= SURE_MARKER_EDITS) < PARTS - 1:
                    break
                if not (pool := self._new_pool(_headers_in(unclear, error_rate, self._is_known))):
                    break
                self.sample_of(pool)
                distances.append(_distances(reads, pool))
        owners = _nearest(distances, len(reads), DATA_EDITS)
        rest = np.flatnonzero(owners < 0)
        partial = [_context_distances(take(reads, rest), pool) for pool in self.header_reads]
        owners[rest] = _nearest(partial, len(rest), CONTEXT_EDITS)
        for number, sample in enumerate(self.header_reads.values()):
            sample.add(take(reads, np.flatnonzero(owners == number)))
        reads = take(reads, np.flatnonzero(owners < 0))
        hits = _marker_hits(reads)
        self.sure_markers = len(np.unique(hits["read"][hits["distance"] <= SURE_MARKER_EDITS]))
        best = hits["read"][np.sort(np.unique(hits["read"], return_index=True)[1])]
        self._waiting, self._has_news = [take(reads, best[: MOST_WAITING // 4])], False

    def assemble(self, reads: ReadBatch) -> None:
        """Looks for further headers in an assembly of these reads, which may be too short to hold a whole part."""
        while len(self.header_reads) < MOST_POOLS:
            known = [pool.header_parts for pool in self.header_reads]
            if not (pool := self._new_pool(assembled_headers(reads, known))):
                break
            self.sample_of(pool)
            self._has_news = True
        self.look()

    def _new_pool(self, headers: Iterator[bytes]) -> Pool | None:
        for packed in headers:
            try:
                pool = read_header(packed)
            except InputError as error:
                self.refusal = self.refusal or error
            else:
                if not self._is_known(pool.header_parts):
                    return pool
        return None

    def _is_known(self, others: Iterable[Array]) -> bool:
        """Noisy reads of known pools now and then pass the check as a new one, whose parts are much like theirs."""
        parts = ReadBatch.of(part for each in self.header_reads for part in each.header_parts)
        hits = find(parts, [each[:DATA_LENGTH] for each in others], [CLEAR_EDITS + 1] * PARTS, orientations=1)
        return len(set(hits["pattern"][hits["read"] % PARTS == hits["pattern"]])) > 1


def _headers_in(reads: ReadBatch, error_rate: float, is_known: Callable[[Iterable[Array]], bool]) -> Iterator[bytes]:
    """Yields headers whose checksum is right, the likeliest first."""
    rows, kinds = _after_markers(reads)
    found = _clusters_by_part(rows, kinds, error_rate)

    def clusters_among(which: Array) -> list[list[Cluster]]:
        return _clusters_by_part(*_after_markers(take(reads, which)), error_rate)

    yield from (plain := list(likely_headers(found)))
    # Among many pools, each part's clusters may be of other ones. But reads that share one part show the rest.
    for cluster in found[0] if found else []:
        if cluster.size > 1:
            hits = find(reads, [cluster.bases[LEAD:][:DATA_LENGTH]], [CLEAR_EDITS + 1])
            yield from likely_headers(clusters_among(np.unique(hits["read"])))
    # A faulty molecule may have most of the reads. Its serial number follows one of the parts, and tells them apart.
    tops = [each[:1] for each in found]
    for cluster in (each[0] for each in found if each[0].size > MOST_COPIES):
        hits = find(reads, [cluster.bases[LEAD:][DATA_LENGTH - 8 : DATA_LENGTH + 6]], [2])
        rest = clusters_among(np.delete(np.arange(len(reads)), hits["read"]))
        tops = [new[:1] + old for new, old in zip(rest, tops, strict=True)] if rest else tops
        yield from likely_headers(tops)
    if error_rate == ERROR_RATES[0] and any(each[0].size > MOST_COPIES for each in found):
        yield from repeated_headers([rows[each, LEAD:] & 3 for each in kinds])
    if found and not plain and error_rate == ERROR_RATES[0] and not is_known([each[0].bases[LEAD:] for each in found]):
        for packed in mended_headers(found):
            with contextlib.suppress(InputError):  # a far-fetched guess is no reason to speak of a newer format
                yield read_header(packed).pack()


def _clusters_by_part(rows: Array, kinds: list[Array], error_rate: float) -> list[list[Cluster]]:
    """Clusters what `_after_markers` gives. There are none if a marker is missing."""
    if not all(map(len, kinds)):
        return []
    copies = ranks(np.unique(rows & 3, axis=0, return_inverse=True)[1].ravel())
    stretches = ReadBatch(rows.ravel(), np.arange(len(rows) + 1) * rows.shape[1])
    return clusters(stretches, [each[copies[each] < MOST_COPIES] for each in kinds], error_rate, CLUSTERS_PER_TRY)


def _after_markers(reads: ReadBatch) -> tuple[Array, list[Array]]:
    """Gives a row of symbols for each marker in the reads, the clearest first, and lists the rows of each part."""
    hits, size = _marker_hits(reads), LEAD + DATA_LENGTH + 6
    stretches = cut(reads, hits["read"], hits["orientation"], hits["end"] - LEAD, hits["end"] - LEAD + size)
    rows = stretches.symbols.reshape(-1, size)
    rows[np.logical_or.accumulate(rows >= PAD, axis=1)] = PAD  # what follows a gap between mates is from elsewhere
    return rows, [np.flatnonzero(hits["pattern"] == part) for part in range(PARTS)]


def _marker_hits(reads: ReadBatch) -> Array:
    hits = find(reads, list(MARKERS), [MARKER_EDITS] * PARTS)
    return hits[np.argsort(hits["distance"], kind="stable")]


def _distances(reads: ReadBatch, pool: Pool) -> Array:
    """The edits between each read and the part of this pool's header that is most like it. The markers do not count."""
    parts = np.hstack([MARKERS, pool.header_parts])[:, -LONGEST_PATTERN:]
    hits = find(reads, list(parts), [DATA_EDITS + 1] * PARTS)
    data = cut(reads, hits["read"], hits["orientation"], hits["end"] - DATA_LENGTH - 4, hits["end"])
    close = find(data, list(pool.header_parts), [DATA_EDITS] * PARTS, orientations=1)
    distances = np.full(len(reads), DATA_LENGTH)
    np.minimum.at(distances, hits["read"][close["read"]], close["distance"])
    return distances


def _context_distances(reads: ReadBatch, pool: Pool) -> Array:
    """Measures how unlike a pool's header fragments are. They may show only the few bases of a part that lie next
    to a marker.
    """
    after = np.hstack([MARKERS[:, -14:], pool.header_parts[:, :FRAGMENT_CONTEXT]])
    before = np.hstack([np.roll(pool.header_parts, 1, axis=0)[:, -FRAGMENT_CONTEXT:], MARKERS[:, :14]])
    hits = find(reads, [*after, *before], [CONTEXT_EDITS] * 2 * PARTS)
    distances = np.full(len(reads), DATA_LENGTH)
    np.minimum.at(distances, hits["read"], hits["distance"])
    return distances


def _nearest(distances: list[Array], reads: int, most: int) -> Array:
    """Gives each read the pool that it is most like, or -1 if none is within `most` edits."""
    return np.argmin([np.full(reads, most + 1), *distances], axis=0) - 1

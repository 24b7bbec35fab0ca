"""The one register of the pools that a run has shown, and of the paths that its catalogues list."""

import io
import os
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from dnasi.archiving import catalogue, restoring
from dnasi.archiving.catalogue import Entry, Row, replaced
from dnasi.archiving.metadata import split_name
from dnasi.calibration.calibrate import Calibration
from dnasi.format.pool import Pool
from dnasi.io.storage.output import Outputs
from dnasi.pipeline.pool_decoder import PoolDecoder
from dnasi.pipeline.searches import Workspace

TRACE_SHARE = 0.3  # of the reads that a pool could possibly do with


def is_trace(pool: Pool, reads: float) -> bool:
    """Says whether so few reads of a pool are mere contamination."""
    return bool(reads <= TRACE_SHARE * pool.oligos * pool.rates[-1].mean())


class Found(NamedTuple):
    calibration: Calibration
    header_reads: int
    primed_reads: float = 0  # as in `Findings`


class Register:
    """A pool is known by its header and its primers, since two paths of an archive of 2.0.0 may share either."""

    def __init__(self) -> None:
        self._decoders: dict[tuple[Pool, int | None], PoolDecoder] = {}
        self.catalogues: dict[PoolDecoder, list[Row]] = {}  # that have decoded
        self.rows: list[Row] = []  # of all catalogues that have decoded, each as the earliest has it
        self._rows_by_pool: dict[Pool, list[Row]] = {}

    def __iter__(self) -> Iterator[PoolDecoder]:
        """Yields an archive's pools first, and within either kind those with most reads."""
        ranks = {each: (-each.findings.primed_reads, -each.findings.header_reads) for each in self._decoders.values()}
        return iter(sorted(ranks, key=lambda each: (each.pair is None, ranks[each])))

    @property
    def members(self) -> list[PoolDecoder]:
        """The pools that have an archive's primers."""
        return [each for each in self._decoders.values() if each.pair is not None]

    @property
    def replaced(self) -> set[Entry]:
        """The paths of which a later order has a new version."""
        return replaced([row.entry for row in self.rows])

    @property
    def is_forked(self) -> bool:
        """Says whether no catalogue lists all that the others do, as when two orders have extended one sheet."""
        return len(self.rows) > max(map(len, self.catalogues.values()), default=0)

    def rows_of(self, pool: Pool) -> list[Row]:
        return self._rows_by_pool.get(pool, [])

    def row_of(self, decoder: PoolDecoder) -> Row | None:
        """Paths that share a header are told apart by the stored name, or until that is known by their primers."""
        rows, file = self.rows_of(decoder.pool), decoder.file.description
        if len(rows) > 1 and file:
            rows = [row for row in rows if os.fsencode(row.entry.path) == split_name(file.name)[0]]
        elif len(rows) > 1:
            rows = [row for row in rows if row.pair_number == decoder.pair]
        return rows[0] if rows else None

    def get(self, pool: Pool, pair: int | None) -> PoolDecoder | None:
        return self._decoders.get((pool, pair))

    def enter(self, found: Found, workspace: Workspace, pair: int | None = None) -> PoolDecoder:
        """Adds a pool, or brings it up to date. It keeps its candidates unless it is calibrated on more reads."""
        calibration, pool = found.calibration, found.calibration.model.pool
        if (decoder := self.get(pool, pair)) is None:
            decoder = self._decoders[pool, pair] = PoolDecoder(calibration, workspace, pair)
        elif calibration.reads != decoder.calibration.reads:
            decoder.recalibrate(calibration)
        decoder.findings = replace(
            decoder.findings, header_reads=found.header_reads, primed_reads=found.primed_reads,
            searched_share=decoder.reads.reads / max(workspace.run.reads, 1) if pair is not None else 1.0,
        )  # fmt: skip
        return decoder

    def remove(self, pool: Pool, pair: int | None) -> None:
        if decoder := self._decoders.pop((pool, pair), None):
            decoder.close()

    def read_catalogue(self, decoder: PoolDecoder) -> list[Row]:
        """Takes in the rows of a pool that has decoded, and returns them. There are none unless it is a catalogue."""
        file = decoder.file.description
        if decoder not in self.catalogues and file and file.name == catalogue.NAME.encode() and decoder.file.is_whole:
            if max(file.size, file.packing.expanded_size) > catalogue.MOST_BYTES:
                return []
            restoring.write_file(file, decoder.file.stretches(), Outputs(), content := io.BytesIO())
            self.catalogues[decoder] = catalogue.from_csv(content.getvalue())
            latest_first = sorted(self.catalogues.values(), key=len, reverse=True)
            rows = {(row.pool, row.entry.path): row for each in latest_first for row in each}
            self.rows, self._rows_by_pool = (
                sorted(rows.values(), key=lambda row: (row.entry.order, row.pair_number)),
                {},
            )
            for row in self.rows:
                self._rows_by_pool.setdefault(row.pool, []).append(row)
        return self.catalogues.get(decoder, [])

    def close(self) -> None:
        for decoder in self._decoders.values():
            decoder.close()

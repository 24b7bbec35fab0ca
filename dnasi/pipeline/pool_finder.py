"""Finds the pools in some reads by their headers, and calibrates each."""

from collections.abc import Collection

from dnasi.calibration.calibrate import Calibration, calibrate
from dnasi.calibration.discovery import MOST_WAITING, Discovery
from dnasi.decoding.ladder import FRAGMENTED_SHARE
from dnasi.format.markers import PARTS
from dnasi.format.pool import Pool
from dnasi.pipeline.register import Found
from dnasi.pipeline.searches import Workspace

LEAST_OWN_SHARE = 0.02  # of the reads, which a pool must have if chance could explain its header
LEAST_MARKERS_TO_ASSEMBLE = 8  # that no pool explains
HEADER_ASSEMBLY_BASES = 20_000_000  # with more, chance would cover a header's k-mers as deeply as its oligos do
RECALIBRATE_AT = 2  # times the reads of the last calibration; so all of them together cost about two
RECALIBRATE_EARLY_AT, ENOUGH_HEADER_READS = 1.25, 100  # while the header reads are so few that each one counts


class PoolFinder:
    """Finds the pools in a run. Its `discovery` must be given the marked ones among the workspace's reads."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.discovery = workspace, Discovery()
        self._assembled_on = 0  # the reads at the last assembly of headers
        self._calibrations: dict[Pool, Calibration] = {}  # which serve until the reads have grown

    def find(self, known: Collection[Pool] = ()) -> list[Found]:
        """Leaves out the pools that are `known` elsewhere, whose fragments would also swamp an assembly of headers."""
        store = self.workspace.store
        self.discovery.look()
        if not known and self._may_hide_a_header() and store.reads > RECALIBRATE_AT * self._assembled_on:
            self.discovery.assemble(store.spread(HEADER_ASSEMBLY_BASES))
            self._assembled_on = store.reads
        found = (self.calibrated(pool) for pool in self.discovery.header_reads if pool not in known)
        return [each for each in found if not _is_chance(each)]

    def calibrated(self, pool: Pool) -> Found:
        header_reads, sample = self.discovery.sample_of(pool), self.workspace.store.sample
        growth = RECALIBRATE_AT if header_reads.seen > ENOUGH_HEADER_READS else RECALIBRATE_EARLY_AT
        if pool not in self._calibrations or sample.seen > growth * self._calibrations[pool].reads:
            self._calibrations[pool] = calibrate(pool, header_reads.reads, sample.reads, sample.seen)
        return Found(self._calibrations[pool], header_reads.seen)

    def has_traces(self) -> bool:
        """Says whether there are more reads of header oligos than the pools that were found explain.

        Some of a pool's own are too damaged or too broken to be recognised.
        """
        own = sum(self.discovery.sample_of(pool).seen * each.unrecognised for pool, each in self._calibrations.items())
        return self.discovery.has_traces(self.workspace.store.bases, 0 if self.discovery.refusal else own)

    def _may_hide_a_header(self) -> bool:
        found = sum(sample.seen for sample in self.discovery.header_reads.values())
        return self.discovery.sure_markers > max(LEAST_MARKERS_TO_ASSEMBLE, 0.05 * min(found, MOST_WAITING))


def _is_chance(found: Found) -> bool:
    """Among many foreign reads, three now and then spell a header. They show nothing else of its oligos."""
    is_partial = found.calibration.fragmentation.broken > FRAGMENTED_SHARE
    return 0 < found.header_reads <= PARTS and is_partial and found.calibration.own_share < LEAST_OWN_SHARE

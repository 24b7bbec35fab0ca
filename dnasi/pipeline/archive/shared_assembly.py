"""One assembly for all the pools of an aged archive, since a fragment from the middle of an oligo shows no primer."""

from dataclasses import dataclass, replace

import numpy as np

from dnasi.archiving.primers import pairs
from dnasi.assembly.assemble import Assembly
from dnasi.assembly.kmer_index import LONGEST_DRAFT
from dnasi.assembly.trimming import Trimming
from dnasi.assignment.by_address import assign
from dnasi.assignment.by_known_bases import UnassignedContigs
from dnasi.assignment.by_primers import deal
from dnasi.calibration.calibrate import Calibration, primer_flanks
from dnasi.calibration.contigs import calibrate_contigs
from dnasi.calibration.fragments import for_cutting
from dnasi.kernels.arrays import Array
from dnasi.kernels.grouping import grouped
from dnasi.pipeline.archive.sorted_reads import SortedReads
from dnasi.pipeline.findings import FragmentFindings
from dnasi.pipeline.searches import Contigs, Workspace, assemble, with_starts
from dnasi.reads.bases import join
from dnasi.reads.slicing import take

LEAST_SCORE = 5  # of a contig for a pair, which the 12 bases of a primer next to the address reach


@dataclass
class _Shared:
    reads: int  # that it was made of
    assembly: Assembly
    by_pair: dict[int, Array]  # the contigs that have a primer of each
    unassigned: UnassignedContigs
    findings: FragmentFindings


class SharedAssembly:
    """It is made when the first pool asks for it, with that pool's calibration."""

    def __init__(self, workspace: Workspace, reads: SortedReads) -> None:
        self.bases = 0  # in all the archive's inserts
        self._workspace, self._reads = workspace, reads
        self._by_length: dict[int, _Shared] = {}  # of the inserts

    def contigs(self, pair: int, calibration: Calibration) -> Contigs:
        """Gives the contigs with a primer of this pair, and all others as unassigned."""
        pool, store = calibration.model.pool, self._workspace.store
        if (shared := self._by_length.get(pool.insert_length)) is None or shared.reads != store.reads:
            shared = self._by_length[pool.insert_length] = self._assemble(calibration)
        which, assembly = shared.by_pair.get(pair, np.zeros(0, np.int64)), shared.assembly
        own = replace(assembly, contigs=take(assembly.contigs, which), support=assembly.support[which])
        found = calibrate_contigs(own, calibration, for_cutting(primer_flanks(*pairs()[pair])))
        if not shared.findings.at_start:  # which is measured once, on the first pool that has addressed contigs
            addressed = [assign(found.model, found.contigs).candidates]
            shared.findings = with_starts(shared.findings, addressed, found, calibration, self._workspace)
        return Contigs(found, shared.findings, shared.unassigned.for_pool(pool))

    def _assemble(self, calibration: Calibration) -> _Shared:
        assembly, findings = assemble(calibration, self._workspace, self.bases)
        contigs = assembly.contigs
        which, numbers, is_sure = deal(contigs, self._reads.likely, LEAST_SCORE)
        bare = [take(contigs, np.delete(np.arange(len(contigs)), which[is_sure]))]
        for pair, at in grouped(numbers[is_sure]):
            trimming = Trimming(for_cutting(primer_flanks(*pairs()[pair])), are_primers=True)
            bare.append(trimming.fragments(take(contigs, which[is_sure][at]), LONGEST_DRAFT)[0])
        by_pair = {pair: which[at] for pair, at in grouped(numbers)}
        unassigned = UnassignedContigs(join(bare), calibration.model.pool)
        return _Shared(self._workspace.store.reads, assembly, by_pair, unassigned, findings)

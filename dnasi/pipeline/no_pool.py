"""Says why no header was found in some reads."""

import numpy as np

from dnasi.errors import NoPoolError, UnrecoverableError
from dnasi.format.markers import DATA_LENGTH, MARKERS
from dnasi.io.reads.counts import FileCounts
from dnasi.reads.bases import ReadBatch

GIVE_FIRST_MATES = "these are second mates (R2) without their first ones; add the R1 files of the same run"
PART_BASES = MARKERS.shape[1] + DATA_LENGTH
PRIMER_ROOM = 20  # bases that a read may spend before the insert
ONE_LENGTH = 0.7  # the share of the reads that have the commonest length, if the sequencer's cycles set it
MANY_MARKERS = 150  # with so many reads of header oligos, it is not for want of depth that no header is found


def why_no_pool(counts: FileCounts, reads: int, sample: ReadBatch, markers: int) -> UnrecoverableError:
    """`markers` is how many reads show a header oligo's marker, or 0 if chance explains them."""
    lengths = np.bincount(sample.lengths, minlength=1)
    if lengths.max() > ONE_LENGTH * len(sample) and 0 < (usual := int(lengths.argmax())) < PART_BASES + PRIMER_ROOM:
        start = "only traces of a dnasi pool" if markers else "no dnasi pool"
        return (UnrecoverableError if markers else NoPoolError)(
            f"{start} in these {reads:,} reads, which have only {usual} bases, too few to show a header; "
            "give them untrimmed and with their mates, or sequence with longer reads",
            cause="short_reads",
        )
    if not markers:
        check = "check that they are the right files, and of a paired run both R1 and R2"
        return NoPoolError(
            f"no dnasi pool in these {reads:,} reads: none is of a header oligo; "
            + (GIVE_FIRST_MATES if counts.lack_first_mates else f"{check}; dnasi cannot tell if more reads would help"),
            cause="missing_mate" if counts.lack_first_mates else "no_pool",
        )
    found = f"these {reads:,} show traces of a dnasi pool, but not its whole header"
    if counts.lack_first_mates:
        return UnrecoverableError(f"too few reads: {found}; {GIVE_FIRST_MATES}", cause="missing_mate")
    if markers > MANY_MARKERS:
        return UnrecoverableError(
            f"poor reads: {found}, though {markers:,} are of its oligos; they are too short or too noisy, "
            "and dnasi cannot tell whether more would help; give them untrimmed, or basecall them more accurately",
            cause="header_incomplete",
        )
    return UnrecoverableError(f"too few reads: {found}; sequence the pool more deeply", cause="header_incomplete")

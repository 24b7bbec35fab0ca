"""The *ladder*: what is tried on a segment, in order, until it decodes. `PoolDecoder.try_decode` is the loop over it.

Each *rung* names a source of candidates and an effort, with which `segment.attempt` makes up to three tries. In a pool
of many segments, the rungs that have helped move to the front. `benchmarks/ablation.py` measures what each earns.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum

from dnasi.assembly.assemble import MOST_ERROR_RATE
from dnasi.calibration.calibrate import Calibration
from dnasi.decoding.effort import AMONG_FOREIGN, QUICK, THOROUGH, Effort

FRAGMENTED_SHARE = 0.25  # of the reads' ends are broken, if assembly is to come first; whole reads are faster without
# From this share of broken ends, or of reads without an address, assembly is the last resort. Short fragments may show
# no marker, and then only the missing addresses tell of them.
LEAST_BROKEN_SHARE, LEAST_UNPLACED_SHARE = 0.02, 0.25
# A pool with less than the first share of the reads is sought by its repeats at last, and below the second at once.
MOST_OWN_SHARE, SWAMPED_SHARE = 0.5, 0.02
WORTHWHILE_BROKEN_SHARE = 0.12  # below this, assembly saves only a few per cent of the reads
LIVE_LAPS = 3  # while more reads are coming, a near miss is not worth many


class Source(Enum):
    """Says what has its addresses looked up."""

    READS = "reads"
    RIVAL_MODEL = "rival model"  # the same, if another calibration explains them better, or the run has more of them
    REPEATED_READS = "repeated reads"  # those that come several times, among foreign ones that do not
    MATES_APART = "mates apart"  # of pairs that do not overlap, so that a wrong mate costs no more than a missing one
    CONTIGS = "contigs"  # that the reads have been assembled into


@dataclass(frozen=True)
class Rung:
    source: Source
    effort: Effort
    # A main rung suits the reads best. A failure is reported as on the last of them, and a live run may stop there.
    is_main: bool = False


Ladder = Callable[[Calibration], list[Rung]]


def full_ladder(calibration: Calibration) -> list[Rung]:
    """Lists all that could help, the cheapest and likeliest first."""
    apart = [Rung(Source.MATES_APART, THOROUGH)] if calibration.has_gaps else []
    if is_fragmented(calibration):
        return [Rung(Source.CONTIGS, THOROUGH, is_main=True), Rung(Source.READS, THOROUGH), *apart]
    assembly = [Rung(Source.CONTIGS, THOROUGH)] if may_need_assembly(calibration) else []
    rival = Rung(Source.RIVAL_MODEL, THOROUGH, is_main=True)
    whole = [Rung(Source.READS, QUICK), Rung(Source.READS, THOROUGH, is_main=True), rival]
    repeated = [Rung(Source.REPEATED_READS, AMONG_FOREIGN)] if calibration.own_share < MOST_OWN_SHARE else []
    if calibration.own_share < SWAMPED_SHARE:
        return [*repeated, *whole, *apart, *assembly]
    return [*whole, *repeated, *apart, *assembly]


def quick_ladder(calibration: Calibration) -> list[Rung]:
    """Lists only what is enough for whole reads with some to spare."""
    return [rung for rung in full_ladder(calibration) if rung.effort is QUICK]


def live_ladder(calibration: Calibration) -> list[Rung]:
    """Leaves out the rungs and the laps that cost more than waiting for a few more reads."""
    rungs = full_ladder(calibration)
    if is_fragmented(calibration):
        return rungs[:1]
    if not calibration.has_gaps and calibration.fragmentation.broken <= WORTHWHILE_BROKEN_SHARE:
        rungs = rungs[: 1 + next(at for at, rung in enumerate(rungs) if rung.is_main)]
    brief = replace(THOROUGH, most_laps=LIVE_LAPS)
    return [replace(rung, effort=brief) if rung.is_main else rung for rung in rungs]


def is_fragmented(calibration: Calibration) -> bool:
    return calibration.fragmentation.broken > FRAGMENTED_SHARE and _can_be_assembled(calibration)


def may_be_broken(calibration: Calibration) -> bool:
    return calibration.fragmentation.broken > LEAST_BROKEN_SHARE


def may_need_assembly(calibration: Calibration) -> bool:
    if calibration.own_share < SWAMPED_SHARE:  # to assemble all the foreign reads takes ten times as long as all else
        return calibration.fragmentation.broken > WORTHWHILE_BROKEN_SHARE and _can_be_assembled(calibration)
    has_unplaced_reads = 1 - calibration.own_share > LEAST_UNPLACED_SHARE
    return (may_be_broken(calibration) or has_unplaced_reads) and _can_be_assembled(calibration)


def _can_be_assembled(calibration: Calibration) -> bool:
    return calibration.model.channel.mean.total < MOST_ERROR_RATE

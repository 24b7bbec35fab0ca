"""What would help after a failure.

Advice costs the user money. So it first asks why the reads at hand were not used, and advises more only if that would
work.
"""

from dataclasses import dataclass

from dnasi.pipeline.no_pool import GIVE_FIRST_MATES
from dnasi.report.diagnosis import Diagnosis
from dnasi.units import counted, percent

LEAST_RETRY = 1.1  # times the reads that failed, whatever the model says
SPARE = 1.11  # since too few cost a further run, and a few too many next to nothing
FOREIGN_SPARE = 0.15  # on top, times the share of foreign reads, which make the pool's own harder to count
COUNTING_SIGMAS = 1.0  # for the luck in a small number of placed reads
NOTABLE_SHARE = 0.03  # a share of the oligos or of their bases, as a cause of failure
UNSETTLED_SHARE = 0.1  # of the oligos: if so many more may be gone than are proved to be, a deeper run would tell
MOSTLY_FOREIGN = 0.1  # the pool's share of the reads, below which the library itself is in question
MOSTLY_READ = 0.5  # the share of a library's molecules, from which they count as used up


@dataclass(frozen=True)
class Advice:
    cause: str  # one of the words that docs/api.md lists
    text: str
    reads_needed: int | None = None  # further ones


@dataclass(frozen=True)
class Reads:
    """Holds the counts of the whole run that advice needs."""

    total: int
    own: float  # of the pool in question
    of_library: float  # of that pool, and of the others in its archive
    of_other_pools: float
    lack_first_mates: bool


def advise(diagnosis: Diagnosis, reads: Reads) -> Advice:
    are_whole = diagnosis.library is None and not diagnosis.uncovered and not diagnosis.misses_addresses
    if reads.lack_first_mates and not are_whole:  # whole reads lack nothing, and their R2 may be a replicate's number
        return Advice("missing_mate", f"Before you sequence more: {GIVE_FIRST_MATES}.")
    if diagnosis.misses_addresses:
        return Advice(
            "no_addresses",
            "More such reads cannot help, because they miss the address, with which each oligo starts after its left "
            "primer; give the reads untrimmed, and of a paired run both R1 and R2, or sequence from the other end.",
        )
    if starved := diagnosis.starved:
        return Advice(
            "uneven_segments",
            f"{counted(len(starved), 'segment')}, from number {starved[0]}, had far fewer reads than the rest; "
            "check that all of the order was made and pooled, and that all read files are here.",
        )
    if diagnosis.is_swamped:
        return Advice(
            "mostly_foreign",
            "Nearly all of these reads are foreign, and the pool's own are too few to be told from them; check that "
            "these are the right library's files. If they are, sequence a purer library, such as from a PCR with the "
            "pool's primers. dnasi cannot tell how many more reads like these it would take.",
        )
    if diagnosis.depth_advised is not None:
        return _more_reads(diagnosis, diagnosis.depth_advised, reads)
    return _why_no_depth_will_do(diagnosis)


def advise_on_order(diagnosis: Diagnosis) -> Advice:
    faults = [f"{percent(diagnosis.unread)} of its data oligos are missing"] if diagnosis.unread else []
    if diagnosis.uncovered or diagnosis.library:
        faults.append("its oligos are cut short")
    found = " and ".join(faults) or "its oligos have been changed"
    return Advice(
        "order_damaged", f"This is an order and no run, and {found}; write it again, and do not pay for this one."
    )


def _more_reads(diagnosis: Diagnosis, depth: float, reads: Reads) -> Advice:
    spare = SPARE + FOREIGN_SPARE * max(1 - reads.own / reads.total, 0) + COUNTING_SIGMAS / max(reads.own, 1) ** 0.5
    factor = max(depth / max(diagnosis.worth, 1e-6), LEAST_RETRY) * spare
    more = max(round(float(f"{(factor - 1) * reads.total:.2g}")), 1)
    doubt = (
        "the library is marginal" if diagnosis.library else f"up to {diagnosis.loss.most:.0%} of the oligos may be gone"
    )
    will_do = "should do" if diagnosis.is_sure else f"may do, though dnasi cannot tell, since {doubt}"
    if reads.of_library < MOSTLY_FOREIGN * reads.total:
        others = "of another dnasi pool" if 2 * reads.of_other_pools > reads.total else "foreign DNA"
        return Advice(
            "mostly_foreign",
            f"Only {percent(reads.own / reads.total)} of the reads are of this pool, and the rest are mostly {others}; "
            f"check that these are the right library's files. If they are, about {more:,} more reads {will_do}, "
            "or far fewer of a purer library.",
            more,
        )
    return Advice(
        "too_few_reads", f"About {more:,} more reads like these {will_do}; decode them together with these.", more
    )


def _why_no_depth_will_do(diagnosis: Diagnosis) -> Advice:
    library, loss = diagnosis.library, diagnosis.loss
    if diagnosis.uncovered > max(loss.least, NOTABLE_SHARE) and not (library and library.breaks):
        return Advice(
            "short_reads",
            f"More such reads cannot help, because they leave about {diagnosis.uncovered:.0%} of each oligo "
            "unread; sequence with longer reads, or add the other mates if the run was paired.",
        )
    if not diagnosis.is_spent:
        seen = f"{percent(diagnosis.unread)} of the oligos have no read"
        check = "give the reads untrimmed and with their mates, and check the run for faulty cycles"
        if diagnosis.unplaced_may_be_own:
            seen += ", and many reads have no clear address, which may be this pool's"
        elif loss.most > loss.least + UNSETTLED_SHARE:
            seen += ", and this run is too shallow to tell lost ones from rare ones"
            check = "and read it more deeply"
        return Advice(
            "unknown",
            f"dnasi cannot tell whether more reads would help: {seen}. Keep the library, {check} before you use more "
            "of the stored DNA.",
        )
    if loss.least > NOTABLE_SHARE:
        return _new_library("oligos_lost", f"about {loss.likely:.0%} of the oligos are gone")
    if library and library.new_share is not None and 1 - library.new_share > MOSTLY_READ:
        reason = f"its molecules are used up: about {min(1 - library.new_share, 0.99):.0%} of them have been read"
        return _new_library("molecules_used_up", reason)
    if library and library.conditions.copies:
        return _new_library("molecules_used_up", "it has too few molecules, which would be used up first")
    return _new_library("molecules_damaged", "the molecules are too damaged")


def _new_library(cause: str, reason: str) -> Advice:
    remedy = "prepare a new one from more of the stored DNA"
    return Advice(cause, f"More reads of this library cannot help, because {reason}; {remedy}.")

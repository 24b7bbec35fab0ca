"""Steps on 16 consensus sequences side by side: voting on edits, making them, and turning the result into weights."""

from dnasi.kernels.arrays import Array
from dnasi.kernels.jit import inline
from dnasi.kernels.simd import Vector, exp, floats, lane_bits, load, maximum, minimum, rough_log, store, where, words
from dnasi.reads.bases import PAD
from dnasi.reads.slicing import is_called
from dnasi.scheme.detector import four
from dnasi.scheme.soft_reads import EXTRA, MATCH, MISSING, WEIGHTS

UNREAD = 4  # in a consensus: a base that no read covers
END = 5  # fills the places after a consensus

READ_FLOOR = 2e-5  # no one read makes an edit less likely than this, or likelier than its inverse
VOTES_PER_PRODUCT = 6  # what float32 holds of such ratios
LEAST_WEIGHT = 1e-7
UNREAD_RUN = 2.0  # unread bases count as runs this short, which keeps them as elastic as the padding of one read
# Many reads that are padded alike seem to agree on how many bases are unread. These least weights keep that open.
UNREAD_MISSING, UNREAD_EXTRA = 0.3, 2.5
LEAST_GAIN = 1.2  # for an edit to be made; 1 would let ties go back and forth

# The votes [row, edit, kind, lane] are products over the reads, and the logs of earlier products.
_ALL, _HALF, _LOG_ALL, _LOG_HALF = range(4)


@inline
def to_profile(consensus: Array, rows: int, profile: Array) -> None:
    for i in range(rows + 1):
        base = load(consensus, i)
        for v in range(4):
            store(where(base == v, 1.0, where(base == UNREAD, 0.25, 0.0)), profile, i, v)


@inline
def vote(ratios: Array, rows: int, members: Vector, turn: int, votes: Array) -> None:
    """Counts the ratios of each lane's read number `turn`, where it is a member.

    Beside their product goes the same for reads that come from two molecules, one with the edit and one without.
    """
    fresh, full = turn % VOTES_PER_PRODUCT == 0, turn % VOTES_PER_PRODUCT == VOTES_PER_PRODUCT - 1
    for i in range(rows + 1):
        for edit in range(WEIGHTS):
            ratio = where(members, minimum(load(ratios, i, edit) + READ_FLOOR, 1 / READ_FLOOR), 1.0)
            half = 0.5 + 0.5 * ratio
            if not fresh:
                ratio, half = ratio * load(votes, i, edit, _ALL), half * load(votes, i, edit, _HALF)
            if full:
                ratio, half = rough_log(ratio), rough_log(half)
                if turn > VOTES_PER_PRODUCT:
                    ratio, half = ratio + load(votes, i, edit, _LOG_ALL), half + load(votes, i, edit, _LOG_HALF)
                store(ratio, votes, i, edit, _LOG_ALL)
                store(half, votes, i, edit, _LOG_HALF)
            else:
                store(ratio, votes, i, edit, _ALL)
                store(half, votes, i, edit, _HALF)


@inline
def tally(votes: Array, turns: int, rows: int, shared: Array, ratios: Array) -> None:
    """The likelihood ratio of each edit, given that the molecules behind the reads may have errors of their own.

    `shared[edit]` is the chance that a molecule has that edit, and then the chance that it has the opposite one.
    """
    for i in range(rows + 1):
        for edit in range(WEIGHTS):
            edited, mixed, unedited = load(votes, i, edit, _ALL), load(votes, i, edit, _HALF), floats(1)
            if turns >= VOTES_PER_PRODUCT:
                if turns % VOTES_PER_PRODUCT == 0:
                    edited = mixed = unedited
                edited = rough_log(edited) + load(votes, i, edit, _LOG_ALL)
                mixed = rough_log(mixed) + load(votes, i, edit, _LOG_HALF)
                top = maximum(maximum(edited, mixed), 0.0)
                edited, mixed, unedited = _faint(edited - top), _faint(mixed - top), _faint(0.0 - top)
            made, undone = shared[edit, 0], shared[edit, 1]
            store((edited + (unedited + mixed) * undone) / (unedited + (edited + mixed) * made), ratios, i, edit)


@inline
def _faint(log: Vector) -> Vector:
    return exp(maximum(log, -60.0))


@inline
def propose_edits(consensus: Array, ratios: Array, rows: int, least: float, gains: Array, edits: Array) -> int:
    """Each row's best edit and its gain. Returns the lanes in which one gains more than `least`, as bits.

    An inserted base pays a factor 4 for being one of four, and a deleted base earns it. Of the indels in a run
    that give the same sequence, only the first is proposed.
    """
    before, lanes = words(END + 1), 0
    for i in range(rows + 1):
        base = load(consensus, i)
        covered = base < UNREAD
        best, edit = where(covered & ((base ^ before) > 0), 4.0 * load(ratios, i, EXTRA), 0.0), words(EXTRA)
        best = where(_is_seen(ratios, i), best, 0.0)
        open_gap = (covered & ((before ^ UNREAD) > 0)) | ((base == END) & (before < UNREAD))
        for v in range(4):
            gain = where(covered, load(ratios, i, MATCH + v), 0.0)
            best, edit = maximum(gain, best), where(gain > best, MATCH + v, edit)
            gain = where(open_gap & ((before ^ v) > 0), 0.25 * load(ratios, i, MISSING + v), 0.0)
            best, edit = maximum(gain, best), where(gain > best, MISSING + v, edit)
        store(best, gains, i)
        store(edit, edits, i)
        lanes |= lane_bits(best > least)
        before = base
    return lanes


@inline
def _is_seen(ratios: Array, i: int) -> Vector:
    """Says whether any read prefers a base in row i.

    Where all are padding, deleting the base would always seem to gain.
    """
    least = most = load(ratios, i, MATCH)
    for v in range(1, 4):
        least, most = minimum(least, load(ratios, i, MATCH + v)), maximum(most, load(ratios, i, MATCH + v))
    return most > LEAST_GAIN * least


@inline
def make_edits(consensus: Array, lane: int, length: int, gains: Array, edits: Array, apart: int, out: Array) -> int:
    """Makes each edit that gains most within `apart` rows of it, since close edits interact. Returns the new length."""
    size = 0
    for i in range(length + 1):
        base, gain = consensus[i, lane], gains[i, lane]
        chosen = gain > LEAST_GAIN
        if chosen:
            for other in range(max(i - apart, 0), min(i + apart, length) + 1):
                chosen &= gains[other, lane] < gain or (gains[other, lane] == gain and other >= i)
        if chosen and edits[i, lane] < MISSING:
            base = edits[i, lane] - MATCH
        elif chosen and edits[i, lane] == EXTRA:
            base = END
        elif chosen:
            out[size] = edits[i, lane] - MISSING
            size += 1
        if base != END:
            out[size] = base
            size += 1
    size = min(size, len(consensus) - 2)
    for i in range(max(size, length)):
        consensus[i, lane] = out[i] if i < size else END
    return size


@inline
def _runs_ahead(consensus: Array, rows: int, runs: Array) -> None:
    """Says how many bases from each row on are alike."""
    run, after = floats(0), words(END)
    for i in range(rows, -1, -1):
        base = load(consensus, i)
        run = where(base == after, run, 0.0) + where(base == END, 0.0, 1.0)
        run = where(base == UNREAD, minimum(run, UNREAD_RUN), run)
        store(run, runs, i)
        after = base


@inline
def own_ratios(consensus: Array, read: Array, rows: int, runs: Array, ratios: Array) -> None:
    """What `pair_hmm.backward` would nearly give for a soft `read` that spells the consensus, with no base UNREAD.

    One error undoes each edit, and an indel may stand anywhere in its run.
    """
    _runs_ahead(consensus, rows, runs)
    behind, before = floats(0), words(END)
    for i in range(rows + 1):
        base, ahead, matches = load(consensus, i), load(runs, i), four(read, i)
        scale = 1.0 / maximum(maximum(maximum(matches[0], matches[1]), maximum(matches[2], matches[3])), 1.0)
        for v in range(4):
            gaps = 1.0 + where(before == v, behind, 0.0) + where(base == v, ahead, 0.0)
            store(load(read, i, MATCH + v) * scale, ratios, i, MATCH + v)
            store(load(read, i, MISSING) * gaps, ratios, i, MISSING + v)
        behind, before = where(base == before, behind, 0.0) + 1.0, base
        store(load(read, i, EXTRA) * scale * (behind + ahead - 1.0), ratios, i, EXTRA)


@inline
def to_weights(consensus: Array, length: Vector, ratios: Array, rows: int, runs: Array, weights: Array) -> None:
    """Writes the soft read. The indels in a run all give the same sequence, so they share one weight between them."""
    _runs_ahead(consensus, rows, runs)
    behind, before = floats(0), words(END)
    for i in range(rows + 1):
        base, ahead = load(consensus, i), load(runs, i)
        inside, unread = length > i, where(before == UNREAD, behind, 0.0) + where(base == UNREAD, ahead, 0.0)
        for v in range(4):
            match = where(base == v, 1.0, load(ratios, i, MATCH + v))
            store(where(inside, 4.0 * _bounded(match, 1e3), 0.0), weights, i, MATCH + v)
            gaps = 1.0 + unread + where(before == v, behind, 0.0) + where(base == v, ahead, 0.0)
            missing = _bounded(load(ratios, i, MISSING + v), 4 * LEAST_GAIN) / gaps
            missing = where(base == UNREAD, maximum(missing, UNREAD_MISSING), missing)
            store(where(length < i, 0.0, missing), weights, i, MISSING + v)
        behind = where(base == before, behind, 0.0) + 1.0
        behind = where(base == UNREAD, minimum(behind, UNREAD_RUN), behind)
        extra = _bounded(4.0 * load(ratios, i, EXTRA), 4.0) / maximum(behind + ahead - 1.0, 1.0)
        extra = where(base == UNREAD, maximum(extra, UNREAD_EXTRA), extra)
        store(where(inside, extra, 0.0), weights, i, EXTRA)
        before = base
    for i in range(rows + 1, len(weights)):
        for edit in range(WEIGHTS):
            store(0.0, weights, i, edit)


@inline
def _bounded(weight: Vector, most: float) -> Vector:
    return minimum(maximum(weight, LEAST_WEIGHT), most)


@inline
def cover(consensus: Array, lane: int, read: Array) -> bool:
    """Fills in the unread bases of a consensus that this read has. Reads are padded to stand where they belong."""
    changed, pieces = False, 0
    for i in range(len(read)):
        pieces += read[i] < PAD and (i == 0 or read[i - 1] >= PAD)
    if pieces > 1:  # mates that do not meet would close the gap between them, with a length that no read has seen
        return False
    for i in range(min(len(read), len(consensus))):
        if consensus[i, lane] == UNREAD and is_called(read[i]):
            consensus[i, lane], changed = read[i] & 3, True
    return changed

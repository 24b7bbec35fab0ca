"""What an experiment sends: shift-interleave coding, or one of the paper's two baselines."""

from collections.abc import Sequence
from dataclasses import dataclass

from dnasi.errors import SettingsError
from dnasi.ldpc.code import LIFT
from dnasi.scheme.layout import Layout

SI, NAIVE, MARKER = NAMES = "si", "naive", "marker"

PAPER_T_MAX = 9
PAPER_MARKER_EVERY = 8
MARKER_BASES = 2
BASELINE_DETECTIONS = 10  # as many as an oligo gets from the shifts 0 to 9
CODE_RATE = 0.5

SHORTEST_CODE = 1024  # in a shorter one the columns of high degree meet nearly every row
LONGEST_OLIGO = 1000
MOST_BASES = 50_000_000  # in a frame; bounds a thread's memory at a few gigabytes

Shifts = tuple[tuple[int, ...], tuple[int, ...]]


@dataclass(frozen=True)
class Scheme:
    name: str = SI
    shifts: Shifts = ((0,), (0,))  # T1 and T2
    marker_every: int | None = None  # coded bases between markers
    chain: int | None = None  # the paper's L; without it a frame is one round whose predecessors are known
    oligo_length: int = 100  # n, markers included
    code_length: int = 100_000  # N

    def __post_init__(self) -> None:
        _check_sizes(self)
        _check_shifts(self)
        _check_frame(self)

    @property
    def t_max(self) -> int:
        return max(*self.shifts[0], *self.shifts[1])

    @property
    def detections(self) -> int:
        """Says how many of a round's first iterations begin with a detection."""
        return 1 if self.name == SI else BASELINE_DETECTIONS

    @property
    def coded(self) -> Sequence[int]:
        """The positions that hold code bits. A marker follows each `marker_every` of them."""
        every = self.marker_every or self.oligo_length
        return [place for place in range(self.oligo_length) if place % (every + MARKER_BASES) < every]

    @property
    def block_size(self) -> int:
        """The paper's d: the oligos that one pair of codewords fills."""
        return -(-self.code_length // len(self.coded))

    @property
    def rounds_sent(self) -> int:
        """The rounds that a frame encodes: the whole chain, or else Tmax + 1, of which only the first is decoded.

        The first round of a chain has padding where a later one has decoded bits, and both are known. So it behaves
        like the steady state, if the chain is long enough to fill all the blocks that it touches.
        """
        return self.chain or self.t_max + 1

    @property
    def steady_rate(self) -> float:
        """Data bits per base, where the codewords fill the oligos."""
        return 2 * CODE_RATE * len(self.coded) / self.oligo_length

    @property
    def transmission_rate(self) -> float:
        """The paper's R_tx, which pays for a chain's padding and for the places that a codeword leaves over."""
        rate = 2 * CODE_RATE * self.code_length / (self.block_size * self.oligo_length)
        return rate * (self.chain / (self.chain + self.t_max) if self.chain else 1)

    @property
    def label(self) -> str:
        if self.name != SI:
            return f"marker every {self.marker_every}" if self.name == MARKER else self.name
        first, second = map(_spelled, self.shifts)
        pair = f"T1 = T2 = {first}" if first == second else f"T1 = {first}, T2 = {second}"
        return f"SI, {pair}" + (f", L = {self.chain}" if self.chain else "")

    def layout(self) -> Layout:
        """A ring whose last Tmax rounds are padding."""
        blocks = self.rounds_sent + self.t_max
        return Layout(blocks * self.block_size, self.oligo_length, self.coded, blocks, self.shifts)


def choose_scheme(
    name: str = SI,
    t_max: int | None = None,
    t1: Sequence[int] | None = None,
    t2: Sequence[int] | None = None,
    marker_every: int | None = None,
    chain: int | None = None,
    oligo_length: int = Scheme.oligo_length,
    code_length: int = Scheme.code_length,
) -> Scheme:
    """The scheme that these flags describe. What they leave open is the paper's choice."""
    if name not in NAMES:
        raise SettingsError(f"there is no scheme {name!r}; choose {', '.join(NAMES[:-1])} or {NAMES[-1]}")
    owners = [("--t-max", t_max, SI), ("--t1", t1, SI), ("--t2", t2, SI), ("--chain", chain, SI)]
    for flag, value, owner in [*owners, ("--marker-every", marker_every, MARKER)]:
        if value is not None and owner != name:
            raise SettingsError(f"{flag} means nothing to --scheme {name}; leave it out, or use --scheme {owner}")
    if t_max is not None and (t1 is not None or t2 is not None):
        raise SettingsError("--t-max stands for the shifts 0 to Tmax; give either it, or --t1 and --t2")
    if t1 is None and t2 is not None:
        raise SettingsError("--t2 is the second code's shifts; give the first code's too, with --t1")
    if t1 is not None:
        shifts = tuple(t1), tuple(t1 if t2 is None else t2)
    else:
        shifts = rising((PAPER_T_MAX if name == SI else 0) if t_max is None else t_max)
    if name == MARKER and marker_every is None:
        marker_every = PAPER_MARKER_EVERY
    return Scheme(name, shifts, marker_every, chain, oligo_length, code_length)


def rising(t_max: int) -> Shifts:
    """T1 = T2 = (0, 1, ..., Tmax)."""
    if not 0 <= t_max < LONGEST_OLIGO:
        raise SettingsError(f"--t-max must be 0 or more, and less than the oligo's length, not {t_max}")
    return tuple(range(t_max + 1)), tuple(range(t_max + 1))


def _spelled(shifts: tuple[int, ...]) -> str:
    steps = tuple(range(len(shifts)))
    if len(shifts) > 2 and shifts in (steps, steps[::-1]):
        return f"{shifts[0]}..{shifts[-1]}"
    return ("" if len(shifts) > 4 and max(shifts) < 10 else ",").join(map(str, shifts))


def _check_sizes(scheme: Scheme) -> None:
    if not 1 <= scheme.oligo_length <= LONGEST_OLIGO:
        raise SettingsError(f"--oligo-length must be from 1 to {LONGEST_OLIGO}, not {scheme.oligo_length}")
    if scheme.code_length < SHORTEST_CODE or scheme.code_length % (2 * LIFT):
        raise SettingsError(
            f"--code-length must be a multiple of {2 * LIFT} from {SHORTEST_CODE} up, since data and parity both "
            f"come in columns of {LIFT} bits; {scheme.code_length} is not"
        )
    most = scheme.oligo_length - MARKER_BASES
    if scheme.marker_every is not None and not 1 <= scheme.marker_every <= most:
        raise SettingsError(
            f"an oligo of {scheme.oligo_length} bases has no room for a marker every {scheme.marker_every}; "
            f"--marker-every must be at least 1, and {MARKER_BASES} less than --oligo-length at most"
        )


def _check_shifts(scheme: Scheme) -> None:
    first, second = scheme.shifts
    if not first or len(first) != len(second):
        raise SettingsError(
            f"--t1 has {len(first)} shifts and --t2 has {len(second)}; give both one for each row of the interleaver"
        )
    if min(first + second) < 0:
        raise SettingsError(f"a shift must be 0 or more, not {min(first + second)}; add a constant to both vectors")
    if len(first) > scheme.oligo_length:
        raise SettingsError(
            f"{len(first)} shifts need an oligo of at least as many bases, and it has {scheme.oligo_length}; "
            "use fewer shifts or a greater --oligo-length"
        )


def _check_frame(scheme: Scheme) -> None:
    if scheme.chain is not None and scheme.chain < 1:
        raise SettingsError(f"--chain must be 1 round or more, not {scheme.chain}")
    bases = (scheme.rounds_sent + scheme.t_max) * scheme.block_size * scheme.oligo_length
    if bases > MOST_BASES:
        raise SettingsError(
            f"a frame would have {bases:,} bases, and at most {MOST_BASES:,} are held in memory; "
            "choose a shorter --chain, a shorter --code-length or smaller shifts"
        )

"""What an experiment sends: shift-interleave coding, or one of the paper's two baselines."""

import functools
import logging
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from dnasi.errors import SettingsError
from dnasi.ldpc.code import LIFT
from dnasi.paper.arguments import checked
from dnasi.paper.codes import Code, width_of
from dnasi.paper.ensembles import GAUSSIAN, IDS, pair_from
from dnasi.scheme.layout import Layout

log = logging.getLogger("dnasi")

SI, NAIVE, MARKER = NAMES = "si", "naive", "marker"

PAPER_T_MAX, PAPER_OLIGO_LENGTH, PAPER_CODE_LENGTH = 9, 100, 100_000
PAPER_MARKER_EVERY = 8
MARKER_BASES = 2
BASELINE_DETECTIONS = 10  # as many as an oligo gets from the shifts 0 to 9

LONGEST_OLIGO = 1000
MOST_BASES = 50_000_000  # in the frames that are decoded at once; bounds a thread's memory at a few gigabytes

Shifts = tuple[tuple[int, ...], tuple[int, ...]]


@dataclass(frozen=True, init=False)
class Scheme:
    """Shift-interleave coding with the shift vectors `t1` and `t2`, which is `t1` unless it is given.

    `codes` is one `Code` for both bits of a base, two of one length, or the length N of two from the paper's ensemble.
    Position k of an oligo has the shifts T[k mod m]. A frame that is measured is a padded `chain` of so many rounds, or
    without it one round whose predecessors are known.

    The baselines have the one shift 0. `marker_every` puts two known bases after so many coded ones. `detections` says
    how many of a round's first iterations begin with a detection: 10 with markers and else 1, unless it is given.
    """

    t1: tuple[int, ...]
    t2: tuple[int, ...]
    codes: tuple[Code, Code]
    oligo_length: int  # n, markers included
    chain: int | None  # L
    marker_every: int | None
    detections: int

    @checked
    def __init__(
        self, t1: Iterable[int] = range(PAPER_T_MAX + 1), t2: Iterable[int] | None = None, *,
        codes: int | Code | Sequence[Code] = PAPER_CODE_LENGTH, oligo_length: int = PAPER_OLIGO_LENGTH,
        chain: int | None = None, marker_every: int | None = None, detections: int | None = None,
    ) -> None:  # fmt: skip
        first = tuple(t1)
        vars(self).update(
            t1=first, t2=first if t2 is None else tuple(t2), oligo_length=oligo_length,
            chain=chain, marker_every=marker_every,
            detections=(1 if marker_every is None else BASELINE_DETECTIONS) if detections is None else detections,
        )  # fmt: skip
        _check_sizes(self)
        _check_shifts(self)
        if isinstance(codes, Code | Sequence):
            pair = pair_of(codes)
            _check_frame(self, pair[0].length, width_of(*pair))
        elif codes < 2:
            raise SettingsError(f"a code of rate 1/2 needs a length of 2 or more, not {codes}")
        else:
            _check_frame(self, codes, LIFT if codes % (2 * LIFT) else 1)
            pair = pair_from(IDS if name_of(self) == NAIVE else GAUSSIAN, codes)
        if not all(each.dimension for each in pair):
            raise SettingsError(
                "a code has no data bit, since its matrix has full rank; check that it is not transposed"
            )
        vars(self)["codes"] = pair

    @property
    def t_max(self) -> int:
        """The greatest shift of either code."""
        return max(*self.t1, *self.t2)

    @property
    def code_length(self) -> int:
        """N."""
        return self.codes[0].length

    @property
    def block_size(self) -> int:
        """The paper's d: the oligos that one pair of codewords fills."""
        return -(-self.code_length // len(coded(self)))

    @property
    def transmission_rate(self) -> float:
        """The paper's R_tx, which pays for a chain's padding and for the places that a codeword leaves over."""
        rate = sum(code.dimension for code in self.codes) / (self.block_size * self.oligo_length)
        return rate * (self.chain / (self.chain + self.t_max) if self.chain else 1)

    @property
    def label(self) -> str:
        """A short name, as for a figure's legend."""
        if name_of(self) != SI:
            return f"marker every {self.marker_every}" if self.marker_every else NAIVE
        first, second = _spelled(self.t1), _spelled(self.t2)
        pair = f"T1 = T2 = {first}" if first == second else f"T1 = {first}, T2 = {second}"
        return f"SI, {pair}" + (f", L = {self.chain}" if self.chain else "")


def name_of(scheme: Scheme) -> str:
    return MARKER if scheme.marker_every else NAIVE if scheme.detections > 1 and not scheme.t_max else SI


def pair_of(codes: Code | Sequence[Code]) -> tuple[Code, Code]:
    given = [codes] if isinstance(codes, Code) else list(codes)
    if not 1 <= len(given) <= 2 or not all(isinstance(each, Code) for each in given):
        raise SettingsError("give one code for both bits of a base, or one for each")
    if given[0].length != given[-1].length:
        raise SettingsError(f"the two codes must have one length, and have {given[0].length} and {given[-1].length}")
    return given[0], given[-1]


def coded(scheme: Scheme) -> list[int]:
    """The positions that hold code bits. A marker follows each `marker_every` of them."""
    every = scheme.marker_every or scheme.oligo_length
    return [place for place in range(scheme.oligo_length) if place % (every + MARKER_BASES) < every]


def rounds_sent(scheme: Scheme) -> int:
    """The rounds that a frame encodes: the whole chain, or else Tmax + 1, of which only the first is decoded.

    The first round of a chain has padding where a later one has decoded bits, and both are known. So it behaves
    like the steady state, if the chain is long enough to fill all the blocks that it touches.
    """
    return scheme.chain or scheme.t_max + 1


@functools.lru_cache(maxsize=4)
def layout_of(scheme: Scheme, width: int = 1) -> Layout:
    """A ring whose last Tmax rounds are padding, for so many frames side by side."""
    blocks = rounds_sent(scheme) + scheme.t_max
    return Layout(
        blocks * scheme.block_size * width, scheme.oligo_length, coded(scheme), blocks, (scheme.t1, scheme.t2)
    )


def choose_scheme(
    name: str = SI,
    t_max: int | None = None,
    t1: Sequence[int] | None = None,
    t2: Sequence[int] | None = None,
    marker_every: int | None = None,
    chain: int | None = None,
    oligo_length: int = PAPER_OLIGO_LENGTH,
    code_length: int | None = None,
    code: Sequence[str] = (),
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
    if code and code_length is not None:
        raise SettingsError("--code has a length of its own; leave out --code-length")
    codes = [_read_code(each) for each in code] or (PAPER_CODE_LENGTH if code_length is None else code_length)
    detections = 1 if name == SI else BASELINE_DETECTIONS
    return Scheme(
        *shifts, codes=codes, oligo_length=oligo_length, chain=chain, marker_every=marker_every, detections=detections
    )


def _read_code(path: str) -> Code:
    """A command's warnings go to its log, which shows them without a line of source."""
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        code = Code.from_alist(path)
    for each in caught or ():
        log.warning(each.message)
    return code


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
    if scheme.detections < 1:
        raise SettingsError(f"a round needs at least one detection, not {scheme.detections}")
    most = scheme.oligo_length - MARKER_BASES
    if scheme.marker_every is not None and not 1 <= scheme.marker_every <= most:
        raise SettingsError(
            f"an oligo of {scheme.oligo_length} bases has no room for a marker every {scheme.marker_every}; "
            f"--marker-every must be at least 1, and {MARKER_BASES} less than --oligo-length at most"
        )


def _check_shifts(scheme: Scheme) -> None:
    first, second = scheme.t1, scheme.t2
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
    if scheme.marker_every and scheme.t_max:
        raise SettingsError("markers are a baseline without shifts; give it the one shift 0")


def _check_frame(scheme: Scheme, code_length: int, width: int) -> None:
    if scheme.chain is not None and scheme.chain < 1:
        raise SettingsError(f"--chain must be 1 round or more, not {scheme.chain}")
    bases = (rounds_sent(scheme) + scheme.t_max) * -(-code_length // len(coded(scheme))) * scheme.oligo_length
    if bases * width > MOST_BASES:
        raise SettingsError(
            f"a frame would have {bases:,} bases, and at most {MOST_BASES // width:,} are held in memory; "
            "choose a shorter --chain, a shorter code or smaller shifts"
        )

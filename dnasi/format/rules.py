"""The user's primers and sequence rules, checked and put into the form that the kernels take."""

import functools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dnasi.errors import SettingsError
from dnasi.kernels.arrays import Array
from dnasi.reads.bases import COMPLEMENT, LETTERS, to_bases

PRIMERS = {
    "truseq": ("ACACGACGCTCTTCCGATCT", "AGATCGGAAGAGCACACGTCT"),
    "small-rna": ("GTTCAGAGTTCTACAGTCCGACGATC", "TGGAATTCTCGGGTGCCAAGG"),
    "nextera": ("TCGTCGGCAGCGTCAGATGTGTATAAGAGACAG", "CTGTCTCTTATACACATCTCCGAGCCCACGAGAC"),
}
PRIMING_END = 12  # bases of a primer's 3' end; an insert without them cannot hold the primer, or be primed by it
LONGEST_MOTIF = 63  # bases; a 64-bit word of the matcher holds so many
MOST_MOTIFS = 100


@dataclass(frozen=True)
class Rules:
    left: str = ""
    right: str = ""
    max_homopolymer: int = 6
    gc: tuple[float, float] = (35, 65)  # per cent of the whole oligo
    avoid: tuple[str, ...] = ()  # may hold IUPAC codes
    ends: tuple[str, ...] = ()  # the 3' ends of further primers, which may be thousands

    @classmethod
    def of(
        cls,
        primers: str | Sequence[str] | None = None,
        max_homopolymer: int = 6,
        gc: str | Sequence[float] = (35, 65),
        avoid: str | Sequence[str] = (),
    ) -> "Rules":
        if max_homopolymer < 2:
            raise SettingsError(f"--max-homopolymer {max_homopolymer} cannot be met; the least that can is 2")
        motifs = [avoid] if isinstance(avoid, str) else avoid
        if len(motifs) > MOST_MOTIFS:
            raise SettingsError(f"--avoid takes at most {MOST_MOTIFS} motifs; give fewer")
        rules = cls(*_primers(primers), min(max_homopolymer, LONGEST_MOTIF - 1), _gc(gc), tuple(map(_motif, motifs)))
        for primer in rules.left, rules.right:
            if flag := rules.broken_by(primer):
                raise SettingsError(f"the primer {primer} itself breaks {flag}; relax that or use another primer")
        return rules

    def broken_by(self, *primers: str) -> str | None:
        """The flag of a rule that one of these breaks."""
        for motif in self._motifs():
            if re.search("".join(f"[{letters}]" for letters in motif), "-".join(primers)):
                return "--max-homopolymer" if motif in self._runs() else "--avoid"
        return None

    def _runs(self) -> list[list[str]]:
        return [[letter] * (self.max_homopolymer + 1) for letter in LETTERS]

    def _motifs(self, extra: Sequence[str] = ()) -> list[list[str]]:
        """Each forbidden sequence and its reverse complement, as the letters that match at each of its positions."""
        if not (self.avoid or extra):
            return self._runs()
        from Bio.Data.IUPACData import ambiguous_dna_complement, ambiguous_dna_values

        both = {*self.avoid, *extra}
        both |= {"".join(ambiguous_dna_complement[code] for code in reversed(motif)) for motif in both}
        return self._runs() + [[ambiguous_dna_values[code] for code in motif] for motif in sorted(both)]

    def compile(self, insert_length: int) -> "Matcher":
        """The rules as the kernels take them, for inserts of this length. The primers' 3' ends are forbidden too."""
        length = len(self.left) + insert_length + len(self.right)
        in_primers = sum(map((self.left + self.right).count, "GC"))
        least = max(math.ceil(self.gc[0] * length / 100 - 1e-9) - in_primers, 0)
        most = min(math.floor(self.gc[1] * length / 100 + 1e-9) - in_primers, insert_length)
        if least > most:
            raise SettingsError(
                f"no oligo of {length} bases has a GC content of {self.gc[0]:g}-{self.gc[1]:g}%; widen --gc"
            )
        ends = [end for end in (self.left[-PRIMING_END:], self.right[:PRIMING_END]) if end]
        words, primers = _pack(self._motifs(ends)), (to_bases(self.left), to_bases(self.right))
        return Matcher(words, _bit_set(self.ends), *primers, least, most)


class Matcher(NamedTuple):
    """Finds all motifs at once by the shift-and (bitap) algorithm: each bit of a word is one position of a motif."""

    words: Array  # [word, (the positions that each of the four bases fits, motifs' first bits, motifs' last bits)]
    ends: Array  # a bit for each sequence of PRIMING_END bases, which is set if it is forbidden; empty if none is
    left: Array
    right: Array
    least_gc: int  # in an insert
    most_gc: int


@functools.lru_cache(maxsize=1)
def _bit_set(ends: tuple[str, ...]) -> Array:
    """Makes the bit set of these ends and their reverse complements."""
    bits = np.zeros(4**PRIMING_END // 8 if ends else 0, np.uint8)
    rows = to_bases("".join(ends)).reshape(-1, PRIMING_END)
    codes = np.vstack([rows, rows[:, ::-1] ^ COMPLEMENT]) @ 4 ** np.arange(PRIMING_END)[::-1]
    np.bitwise_or.at(bits, codes >> 3, (1 << (codes & 7)).astype(np.uint8))
    return bits


def _pack(motifs: list[list[str]]) -> Array:
    words, used = [[0] * 6], 0
    for motif in motifs:
        if used + len(motif) > LONGEST_MOTIF:
            words.append([0] * 6)
            used = 0
        for bit, letters in enumerate(motif, used):
            for letter in letters:
                words[-1][LETTERS.index(letter)] |= 1 << bit
        words[-1][4] |= 1 << used
        used += len(motif)
        words[-1][5] |= 1 << used - 1
    return np.array(words, np.int64)


def _primers(given: str | Sequence[str] | None) -> tuple[str, str]:
    if given is None:
        return "", ""
    if isinstance(given, str):
        given = PRIMERS.get(given.lower().replace("_", "-").replace("smallrna", "small-rna"), given.split(","))
    primers = [primer.strip().upper() for primer in given]
    if len(primers) != 2 or not re.fullmatch("[ACGT]+", "".join(primers)):
        raise SettingsError(f"--primers takes LEFT,RIGHT in the letters ACGT, or one of {', '.join(PRIMERS)}")
    return primers[0], primers[1]


def _gc(given: str | Sequence[float]) -> tuple[float, float]:
    try:
        low, high = map(float, given.replace("%", "").split("-") if isinstance(given, str) else given)
    except ValueError:
        low = high = math.nan
    if not 0 <= low <= high <= 100 or high <= 1:
        raise SettingsError(f"--gc takes a range in per cent, such as 35-65, not {given}")
    return low, high


def _motif(given: str) -> str:
    """A few enzymes, such as DrdV, are also IUPAC letters. They are the enzyme unless written in one case."""
    name, motif = given.strip(), given.strip().upper().replace("U", "T")
    is_iupac = re.fullmatch(f"[ACGTRYSWKMBDHVN]{{1,{LONGEST_MOTIF}}}", motif)
    if is_iupac and name in (name.upper(), name.lower()):
        return motif
    from Bio.Restriction.Restriction_Dictionary import rest_dict

    for enzyme, facts in rest_dict.items():
        if enzyme.lower() == name.lower() and str(facts["site"]).isalpha():
            return str(facts["site"])
    if is_iupac:
        return motif
    raise SettingsError(
        f"--avoid takes up to {LONGEST_MOTIF} IUPAC letters or an enzyme, such as GAATTC or EcoRI, not {given!r}"
    )

"""A pool's primers as they are ordered, and whether a PCR with them will work.

An oligo has two *sites*. The left one is the forward primer, and the right one the reverse primer's reverse complement.
"""

import re
from collections.abc import Iterator, Sequence

from dnasi.archiving.primers import Pair, pairs
from dnasi.errors import SettingsError
from dnasi.format.rules import PRIMERS, PRIMING_END, Rules
from dnasi.reads.bases import reverse_complement, to_bases, to_text

SHORTEST, LEAST_MELTING, MOST_APART = 15, 48.0, 8.0  # bases of a primer, and degrees Celsius
DIMER_END = 8  # bases at a 3' end; if a primer has their reverse complement, the two copy each other
_COMMON_REVERSE = {
    "M13 reverse": "CAGGAAACAGCTATGAC", "T7 terminator": "GCTAGTTATTGCTCAGCGG", "BGH reverse": "TAGAAGGCACAGTCGAGG",
    "Illumina P7": "CAAGCAGAAGACGGCATACGAGAT",
}  # fmt: skip


def turned(text: str) -> str:
    return to_text(reverse_complement(to_bases(text)))


def sites_of(primers: str | Sequence[str] | None, as_ordered: str | Sequence[str] | None) -> str | Sequence[str] | None:
    """Gives the sites, from `--primers` or from `--pcr-primers`."""
    if as_ordered is None:
        return primers
    if primers is not None:
        raise SettingsError("--pcr-primers takes the place of --primers; drop one of them")
    given = [each.strip().upper() for each in (as_ordered.split(",") if isinstance(as_ordered, str) else as_ordered)]
    if len(given) != 2 or not all(re.fullmatch("[ACGT]+", each) for each in given):
        raise SettingsError(
            "--pcr-primers takes FORWARD,REVERSE in the letters ACGT, both 5' to 3' as they are ordered"
        )
    return given[0], turned(given[1])


def pair_of(rules: Rules) -> Pair:
    return Pair(rules.left, turned(rules.right))


def melting_point(primer: str) -> float | None:
    """In degrees Celsius, by nearest neighbours, with 50 nM of primer, 50 mM of salt and 1.5 mM of magnesium."""
    if len(primer) < 2:
        return None
    from Bio.SeqUtils.MeltingTemp import Tm_NN

    return round(float(Tm_NN(primer, dnac1=25, dnac2=25, Na=50, Mg=1.5, dNTPs=0.6)), 1)  # type: ignore[no-untyped-call]


def faults_of(rules: Rules) -> Iterator[str]:
    """Yields the reasons for which these sites may not be what the user meant, or may fail in a PCR."""
    pair, known = pair_of(rules), {f"reverse primer of {name}": turned(right) for name, (_, right) in PRIMERS.items()}
    if not any(pair) or (rules.left, rules.right) in PRIMERS.values():
        return
    known |= {f"{name} primer": primer for name, primer in _COMMON_REVERSE.items()}
    end = rules.right[-PRIMING_END:]
    # A well-known primer is sold in several lengths.
    names = [name for name, primer in known.items() if end in primer or primer[-PRIMING_END:] in rules.right]
    names += ["reverse primer of an archive's pair" for each in pairs() if each.reverse.endswith(end)]
    if names and len(end) == PRIMING_END:
        yield (
            f"the right site is itself the {names[0]}, which then cannot amplify the pool; "
            "--primers takes the sites as they stand on the oligo, and --pcr-primers the pair as it is ordered"
        )
    melting = [melting_point(each) or 0 for each in pair]
    if not all(pair):
        yield "a PCR needs a primer at each end, and these oligos have one"
    elif min(map(len, pair)) < SHORTEST or min(melting) < LEAST_MELTING:
        yield f"a primer of under {SHORTEST} bases, or melting below {LEAST_MELTING:.0f} °C, hardly binds in a PCR"
    elif max(melting) - min(melting) > MOST_APART:
        yield f"the primers melt {max(melting) - min(melting):.0f} °C apart, so no temperature suits both in a PCR"
    if all(pair) and any(turned(one[-DIMER_END:]) in other for one in pair for other in pair):
        yield "a primer's 3' end pairs with a primer, so a PCR will make primer dimers"
    elif (
        all(pair)
        and pair.forward[-PRIMING_END:] == pair.reverse[-PRIMING_END:]
        and pair.forward[:4] == pair.reverse[:4]
    ):
        yield "the two primers are the same, so each strand folds back on itself and a PCR yields little"

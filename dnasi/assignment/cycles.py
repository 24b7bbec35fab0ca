"""Faults that all reads of a run share at one *cycle*, which is a place counted from either of their ends."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dnasi.reads.bases import COMPLEMENT, LETTERS, PAD, UNKNOWN, ReadBatch

# A fault gives this in place of the true base: one of the four bases, or else
REPEATED, RANDOM, UNCALLED, SKIPPED, EXTRA = range(4, 9)
_WORDS = "repeats the one before", "is called at random", "is N", "is missing", "is one too many"


class CycleFault(NamedTuple):
    end: int  # 0 for a read's start; 1 for its end, where a pair has the start of its second mate
    cycle: int  # from 0
    gives: int  # a base as it is read from that end, or one of the kinds above
    share: float = 1.0  # of the reads

    def __str__(self) -> str:
        what = f"is stuck at {LETTERS[self.gives]}" if self.gives < REPEATED else _WORDS[self.gives - REPEATED]
        what = "is dark, and read as G" if what.endswith("G") else what
        place = f"cycle {self.cycle + 1}" + (" of the second mates, or from the reads' end," if self.end else "")
        return f"{place} {what}" + (f" in about {self.share:.0%} of the reads" if self.share < 0.85 else "")


def mended(reads: ReadBatch, faults: Sequence[CycleFault]) -> ReadBatch:
    """Marks the bases that these faults may have made as unknown, and puts unknown ones in for those skipped.

    Each fault's cycle counts along the reads as the faults before it have left them.
    """
    symbols, offsets = reads.symbols.copy() if faults else reads.symbols, reads.offsets
    for end, cycle, gives, _ in faults:
        has_it = np.diff(offsets) > cycle
        places = offsets[1:][has_it] - 1 - cycle if end else offsets[:-1][has_it] + cycle
        if gives >= SKIPPED:
            symbols = np.insert(symbols, places + end, UNKNOWN << 2) if gives == SKIPPED else np.delete(symbols, places)
            offsets = offsets + np.append(0, np.cumsum(has_it)) * (1 if gives == SKIPPED else -1)
            continue
        made = symbols[places + 2 * end - 1] if gives == REPEATED else gives ^ COMPLEMENT * end
        is_suspect = (symbols[places] < PAD) & ((gives > REPEATED) | (symbols[places] & 3 == made & 3))
        symbols[places[is_suspect]] &= 3
    return ReadBatch(symbols, offsets)

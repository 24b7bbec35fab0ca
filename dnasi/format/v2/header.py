"""The header of format 2: every parameter of a pool. The decoder takes the layout from here and nowhere else."""

import itertools
from dataclasses import dataclass

from dnasi.format.fields import Fields, bits, impossible, overwrite_rate_of, too_new
from dnasi.format.pool import Outline
from dnasi.format.v2.schedules import SCHEDULES

VERSION = 2
LONGEST_INSERT = 5000

# Rates are in RATE_UNIT. A *shortfall* is the share, in SHORTFALL_UNIT, by which a round's rate is below the last.
RATE_STEP, SKEW_STEP = 4, 16
SHORTFALL_UNIT, FIRST_STEP, THIRD_STEP, BEND_UNIT = 8192, 128, 4, 7


@dataclass(frozen=True, kw_only=True)
class Header(Fields):
    version: int = bits(4, VERSION)
    schedule: int = bits(3)
    insert_length: int = bits(13)
    address_length: int = bits(6)
    scrambler_bits: int = bits(3, 0)
    overwrite_level: int = bits(3, 0)  # how many bases the sequence rules overwrote
    segments: int = bits(9)  # as a floating-point number: see `countable`
    segment_oligos: int = bits(15)
    last_rate: int = bits(10)  # in RATE_STEP
    first_shortfall: int = bits(6, 0)  # at step 0, in FIRST_STEP
    second_shortfall: int = bits(6, 0)  # at step 4, as its square root, which is finer where it is small
    third_shortfall: int = bits(5, 0)  # the same at step 8, in THIRD_STEP; it falls evenly from there to the last round
    first_bend: int = bits(3, 0)  # how much of the way from the second shortfall to the first is left at step 1
    second_bend: int = bits(3, 0)  # and at step 2
    skew: int = bits(3, 0)  # moves rate from the first plane to the second, in SKEW_STEP; twice before step 4

    @property
    def outline(self) -> Outline:
        return Outline(
            insert_length=self.insert_length, address_length=self.address_length, scrambler_bits=self.scrambler_bits,
            overwrite_rate=overwrite_rate_of(self.overwrite_level), segments=self.segments,
            segment_oligos=self.segment_oligos, round_steps=SCHEDULES[self.schedule],
        )  # fmt: skip

    def rate(self, plane: int, round_: int) -> int:
        """Gives a codeword's rate in RATE_UNIT."""
        starts = [0, *itertools.accumulate(SCHEDULES[self.schedule][:-1])]
        step, last = starts[round_], RATE_STEP * self.last_rate
        skew = SKEW_STEP * self.skew * (2 if step < 4 else 1)
        return last - last * self._shortfall(step, starts[-1]) // SHORTFALL_UNIT + (skew if plane else -skew)

    def check(self) -> None:
        """Refuses a header that this release cannot follow."""
        if self.schedule not in SCHEDULES:
            raise too_new(f"format version {VERSION} with schedule {self.schedule}")
        if not (self.outline.is_possible and self.address_length < self.insert_length <= LONGEST_INSERT):
            raise impossible()

    def _shortfall(self, step: int, last_step: int) -> int:
        if step == last_step:
            return 0
        if step >= 8:
            return THIRD_STEP * self.third_shortfall**2 * (last_step - step) // (last_step - 8)
        bend, second = {0: BEND_UNIT, 1: self.first_bend, 2: self.second_bend, 4: 0}[step], self.second_shortfall**2
        return (bend * FIRST_STEP * self.first_shortfall + (BEND_UNIT - bend) * second) // BEND_UNIT

"""Puts a planned lab or a measured channel into the terms of the table, which is for the paper's mix of errors."""

import numpy as np

from dnasi.format.pool import Pool
from dnasi.planner.read_value import Conditions
from dnasi.scheme.channel import Channel, Rates
from dnasi.simulator.lab import Lab, split

# What an insertion, a deletion and a substitution cost, against the table's mean error. The figures are fitted to
# the information in real nanopore reads and to the thresholds of the simulator's presets.
PRICES = np.array([0.9, 1.08, 0.965])
FIRST_ROUND_PRICES = np.array([1.5, 1.65, 0.2])
LONG_DELETION_PRICE = 0.7  # of a read's worth
BURST_DISCOUNT = 0.65  # on a base that only goes on with a burst
QUALITY_PRICE, FIRST_ROUND_QUALITY_PRICE = 0.92, 1.05  # of an error in a read with informative qualities


def _priced(rates: Rates, bursts: Rates, has_qualities: bool) -> tuple[float, float]:
    """The table's error rates that cost as much: in later rounds, and in the first."""
    events = np.array(rates) * (1 - BURST_DISCOUNT * np.array(bursts))
    later, first = (QUALITY_PRICE, FIRST_ROUND_QUALITY_PRICE) if has_qualities else (1, 1)
    return later * float(PRICES @ events), first * float(FIRST_ROUND_PRICES @ events)


def _first_round_price(later: float, first: float) -> float:
    return round(max(first / later, 1), 2) if later else 1.0


def _indel_share(rates: Rates) -> float:
    return round(float(1 - rates.substitution / rates.total), 2) if rates.total else 0.0


def conditions_of(lab: Lab) -> Conditions:
    bursts = Rates(deletion=lab.bursts)
    of_reading, of_synthesis = split(lab.error_rate, lab.mix), split(lab.synthesis_error, lab.synthesis_mix)
    reading = _priced(Rates(*of_reading), bursts, lab.quality_spread > 0)
    synthesis = _priced(Rates(*of_synthesis), bursts, False)
    price = _first_round_price(reading[0] + synthesis[0], reading[1] + synthesis[1])
    return Conditions(
        reading[0], synthesis[0], lab.loss, lab.coverage_cv, lab.copies, first_round_price=price,
        wasted=LONG_DELETION_PRICE * lab.long_deletions, exact_depth=lab.exact_depth,
        indel_share=_indel_share(Rates(*np.add(of_reading, of_synthesis))),
    )  # fmt: skip


def conditions_seen(channel: Channel, pool: Pool) -> Conditions:
    error, first = _priced(channel.mean, channel.bursts, channel.uses_qualities)
    lasting = max(channel.shared.total - pool.overwrite_rate, 0) * error / channel.mean.total
    lasting = lasting if lasting > 0.05 * error else 0  # less than that is the decoder's caution, not a measurement
    return Conditions(
        max(error - lasting, 0),
        lasting_error=lasting,
        overwrite_rate=pool.overwrite_rate,
        first_round_price=_first_round_price(error, first),
        indel_share=_indel_share(channel.mean),
        insert_length=pool.insert_length,
    )

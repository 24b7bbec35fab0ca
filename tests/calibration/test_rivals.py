"""A calibration that has failed gives way to one that differs from it, and to no other."""

from dataclasses import replace

import pytest

from dnasi.calibration.discovery import marked
from dnasi.calibration.rivals import best_rival
from dnasi.scheme.channel import Channel, Rates
from tests.making import encoded, found_in, random_bytes, simulated


@pytest.mark.parametrize("believed", [None, 0.12, 0.45])
def test_an_error_rate_that_lookalike_header_reads_have_set_is_replaced(believed):
    reads = simulated(encoded(random_bytes(2000), primers="truseq"), error_rate=0.03, depth=8)
    with found_in(reads) as decoder:
        first, sample = decoder.calibration, decoder.reads.sample.reads
    if believed:
        first = replace(first, model=replace(first.model, channel=Channel.independent(Rates.split(believed))))
    rival = best_rival(first, marked(sample), sample)
    assert rival.model.channel.mean.total < 0.05 if believed else rival is None

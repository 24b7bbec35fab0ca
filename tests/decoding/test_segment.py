"""An attempt depends on nothing but its segment and its effort, so a failure can be saved and tried again."""

import numpy as np
import pytest

from dnasi.decoding.effort import QUICK, THOROUGH
from dnasi.decoding.ladder import Source, full_ladder, live_ladder, quick_ladder
from dnasi.decoding.segment import Segment, attempt
from tests.making import encoded, found_in, random_bytes, simulated

DATA = random_bytes(5000)


@pytest.mark.parametrize(
    ("lab", "decodes"),
    [
        ({"depth": 0.95}, False),
        ({"depth": 3}, True),
        ({"preset": "aged", "depth": 2}, False),
        ({"preset": "aged"}, True),
    ],
    ids=str,
)
def test_a_saved_segment_replays_exactly(tmp_path, lab, decodes):
    with found_in(simulated(encoded(DATA, density=1.1), **lab)) as decoder:
        rung = next(each for each in full_ladder(decoder.calibration) if each.is_main)
        np.savez(tmp_path / "segment.npz", **decoder.segment(rung, 0).arrays())
        assert decoder.try_decode(lambda _: [rung]) == decodes
    segment = Segment.of(np.load(tmp_path / "segment.npz"))
    before = [array.copy() for array in segment.arrays().values()]
    outcome, solution = attempt(segment, rung.effort)
    assert (outcome, len(outcome.rounds) > 0) == (decoder.findings.attempts[0], True)
    assert (solution and solution.piece.data) == (DATA if decodes else None)
    np.testing.assert_equal(list(segment.arrays().values()), before)


@pytest.mark.parametrize(
    ("lab", "first"),
    [({}, (Source.READS, QUICK)), ({"preset": "aged"}, (Source.CONTIGS, THOROUGH))],
    ids=["whole", "aged"],
)
def test_each_ladder_starts_with_what_suits_the_reads(lab, first):
    with found_in(simulated(encoded(DATA), **lab)) as decoder:
        full, live, quick = (ladder(decoder.calibration) for ladder in (full_ladder, live_ladder, quick_ladder))
    assert (full[0].source, full[0].effort) == first
    assert live[0].source == full[0].source
    assert any(rung.is_main for rung in live) and len(live) < len(full)
    assert quick == ([] if lab else full[:1])

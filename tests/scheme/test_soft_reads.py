import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dnasi.reads.bases import QUALITIES, UNKNOWN, ReadBatch
from dnasi.scheme.channel import Channel, Rates
from dnasi.scheme.soft_reads import EMPTY, EXTRA, MATCH, MISSING, WEIGHTS, by_lane, into_batches
from tests.scheme.making import weights_of

BY_QUALITY = np.random.RandomState(0).uniform(0.001, 0.2, (QUALITIES, 3))
CHANNEL = Channel(Rates.split(0.1), BY_QUALITY, at_ends=Rates(0.03, 0.07))

# Few qualities, so that a lane's quality often stays the same from place to place.
symbols = st.builds(
    lambda quality, base: quality << 2 | base, st.sampled_from([0, 7, 7, 7, 40, 62, 63]), st.integers(0, 3)
)


def slow_weights(read, places, channel):
    match, mismatch, insertion, deletion = channel.weights[:, [symbol >> 2 for symbol in read]]
    weights = np.zeros((places, WEIGHTS))
    for place, symbol in enumerate(read):
        weights[place, MATCH : MATCH + 4] = mismatch[place]
        weights[place, MATCH + symbol % 4] = match[place]
        weights[place, EXTRA] = insertion[place] + channel.at_ends.insertion * (place in (0, len(read) - 1))
    for gap in range(len(read) + 1):
        beside = deletion[max(gap - 1, 0) : gap + 1].mean()
        weights[gap, MISSING : MISSING + 4] = beside + channel.at_ends.deletion * (gap in (0, len(read)))
    return weights


@given(st.lists(st.lists(symbols, min_size=1, max_size=9), min_size=1, max_size=20))
def test_the_weights_match_their_twin(reads):
    batch = ReadBatch.of(np.array(read, np.uint8) for read in reads)
    chosen = into_batches(np.zeros(len(reads), int), [batch.lengths])
    weights = weights_of(batch, chosen, CHANNEL)
    for (row, lane), index in np.ndenumerate(chosen):
        if index != EMPTY:
            assert np.allclose(weights[row, :, :, lane], slow_weights(reads[index], weights.shape[1], CHANNEL))


def test_an_n_matches_every_base_alike():
    read = ReadBatch.of([np.array([UNKNOWN << 2], np.uint8)])
    weights = weights_of(read, into_batches(np.zeros(1, int), []), CHANNEL)
    matches = weights[0, 0, MATCH : MATCH + 4, 0]
    assert matches == pytest.approx([matches[0]] * 4)
    assert matches[0] > 0.5


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 9)), min_size=1, max_size=80))
def test_batches_hold_each_item_once_in_order_and_never_mix_blocks(items):
    blocks, sizes = np.array(items).T
    batches = into_batches(blocks, [sizes])
    dealt = batches[batches != EMPTY].tolist()
    assert dealt == sorted(range(len(items)), key=items.__getitem__)
    assert all(set(blocks[batch[batch != EMPTY]]) == {blocks[batch[0]]} for batch in batches)
    assert len(batches) == (-(-np.bincount(blocks) // 16)).sum()


def test_by_lane_puts_the_lane_last():
    batches = into_batches(np.zeros(2, int), [np.array([1, 0])])
    assert by_lane(np.array([[1, 2], [3, 4]]), batches, 9).tolist() == [[[3, 1] + [9] * 14, [4, 2] + [9] * 14]]

"""Estimates the mutual information between the bases and the detector's output."""

import math

from dnasi.kernels.arrays import Array
from dnasi.kernels.jit import kernel
from dnasi.kernels.simd import LANES, floats, lane_sum, load, log_ratio, maximum

SAMPLED_VECTORS = 320  # at least, of 16 slots each
LEAST_LIKELIHOOD = 1e-12


def information(likelihoods: Array, count: int) -> float:
    """Gives the bits per base in a sample of the first `count` slots of `likelihoods` [base, slot].

    It uses the entropy of the posteriors and not the true bases, so it is only as accurate as the channel model. The
    slots are whole vectors, and those past `count` are all ones.
    """
    stride = LANES * (count // (LANES * SAMPLED_VECTORS) | 1)
    firsts = range(0, count, stride)
    sampled = LANES * (len(firsts) - 1) + min(count - firsts[-1], LANES)
    return _nats(likelihoods, count, stride) / (math.log(2) * sampled)


@kernel
def _nats(likelihoods: Array, count: int, stride: int) -> float:
    total = 0.0
    for slot in range(0, count, stride):
        mean = weighted = floats(0)
        for base in range(4):
            mean += 0.25 * maximum(load(likelihoods, base, slot), LEAST_LIKELIHOOD)
        for base in range(4):
            own = maximum(load(likelihoods, base, slot), LEAST_LIKELIHOOD)
            weighted += own * log_ratio(own, mean)
        total += lane_sum(0.25 * weighted / mean)
    return total

"""Estimates the mutual information between the bases and the detector's output."""

import numpy as np

from dnasi.kernels.arrays import Array


def information(likelihoods: Array) -> tuple[float, float]:
    """I(first bit; output) and I(second bit; output | first bit) in bits per base, from likelihoods [base, slot].

    It uses the entropy of the posteriors and not the true bases, so it is only as accurate as the channel model.
    """
    chances = np.maximum(likelihoods, 1e-12)
    chances /= chances.sum(axis=0)
    first = chances[:2].sum(axis=0), chances[2:].sum(axis=0)
    about_first, about_both = (
        float(np.sum(part * np.log(part), dtype=np.float64) / (np.log(2) * part.shape[1]))
        for part in (np.array(first), chances)
    )
    return 1 + about_first, 1 + about_both - about_first

"""Designs the ensemble GAUSSIAN in dnasi/paper/ensembles.py, which knows nothing of DNA. Needs scipy, and a minute.

Among rate-1/2 repeat-accumulate ensembles of one check size, it looks for the one that converges on the noisiest
binary-input Gaussian channel within a limited number of flooding iterations. Quantised density evolution counts the
iterations. The noise is raised in steps, and at each step the data degrees are moved to need the fewest.

Densities of LLRs are symmetric, p(-x) = exp(-x) p(x), so each is kept as the density of the magnitude.

    python benchmarks/design_gaussian_code.py
"""

import functools

import numpy as np
from design_codes import information_of
from design_ids_code import ITERATIONS, in_percent
from scipy.optimize import minimize
from scipy.sparse import csr_array

DEGREES = np.array([3, 4, 5, 6, 7, 8, 12, 20])  # data bits of degree 2 would raise the error floor
# Data bits in a check, beside its two parity bits; at rate 1/2 also their mean degree. Heavier checks gain a little on
# the Gaussian channel, but say less in the early iterations, when each decoder lives on the other's help.
CHECK_SIZE = 6
CONVERGED = 1e-5  # the chance that a message from a data bit has the wrong sign
NOISE_STEP = 0.002

GRID = np.linspace(0, 15, 101)  # magnitudes; twice as many take four times as long
WRONG = 1 / (1 + np.exp(GRID))
SPAN = 4096  # of the Fourier transform; holds a sum of 20 messages and the channel's
BINS = np.minimum(abs(np.fft.fftfreq(SPAN, 1 / SPAN)), len(GRID) - 1).astype(int)


def check_table():
    """Shares each product of tanh between its two neighbours on the grid, so that its mean square is kept."""
    squares = np.tanh(GRID / 2) ** 2
    place = np.interp(np.outer(squares, squares).ravel(), squares, np.arange(len(GRID)))
    below, pairs = np.minimum(place.astype(int), len(GRID) - 2), np.arange(len(place))
    entries = np.r_[1 + below - place, place - below], (np.r_[below, below + 1], np.r_[pairs, pairs])
    return csr_array(entries, (len(GRID), len(pairs)))


TABLE = check_table()


def at_check(first, second):
    return TABLE @ np.outer(first, second).ravel()


def spectrum_of(density):
    signed = np.zeros(SPAN)
    signed[: len(GRID)] = density * (1 - WRONG)
    signed[-np.arange(len(GRID))] += density * WRONG
    return np.fft.rfft(signed)


def density_of(spectrum):
    density = np.bincount(BINS, np.fft.irfft(spectrum)).clip(0)
    return density / density.sum()


def iterations_needed(shares, sigma):
    """With a fraction, so that it is smooth in the shares of the data bits at each degree."""
    edges = shares * DEGREES / (shares @ DEGREES)
    heights = sum(np.exp(-((sign * GRID - 2 / sigma**2) ** 2) * sigma**2 / 8) for sign in (1, -1))
    heights[0] /= 2
    data = parity = heights / heights.sum()
    channel, error = spectrum_of(data), data @ WRONG
    for iteration in range(2 * ITERATIONS):
        others = at_check(functools.reduce(at_check, [data] * (CHECK_SIZE - 1)), parity)
        to_data, to_parity = spectrum_of(at_check(others, parity)), spectrum_of(at_check(others, data))
        data = density_of(channel * sum(share * to_data ** (d - 1) for share, d in zip(edges, DEGREES, strict=True)))
        parity = density_of(channel * to_parity)
        before, error = error, data @ WRONG
        if error < CONVERGED:
            return iteration + np.log(before / CONVERGED) / np.log(before / error)
    return 2 * ITERATIONS * (1 + error)


def main():
    shares, sigma = np.where(DEGREES == 3, 0.6, 0.4 / (len(DEGREES) - 1)), 0.926
    sums = {"type": "eq", "fun": lambda shares: [shares.sum() - 1, shares @ DEGREES - CHECK_SIZE]}
    while True:
        found = minimize(
            lambda shares, sigma: np.log(iterations_needed(shares, sigma)), shares, (sigma + NOISE_STEP,), "SLSQP",
            bounds=[(0, 1)] * len(DEGREES), constraints=sums, options={"maxiter": 12, "ftol": 1e-4, "eps": 1e-4},
        )  # fmt: skip
        if np.exp(found.fun) > ITERATIONS:
            break
        shares, sigma = found.x, sigma + NOISE_STEP
    print(f"GAUSSIAN = Ensemble({in_percent(DEGREES, shares)})")
    print(f"sigma {sigma:.3f}, Eb/N0 {-20 * np.log10(sigma):.2f} dB, capacity {information_of(4 / sigma**2):.4f}")


if __name__ == "__main__":
    main()

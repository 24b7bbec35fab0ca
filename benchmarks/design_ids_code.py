"""Designs the ensemble IDS in dnasi/paper/ensembles.py, for the naive baseline. Needs scipy, and half a minute.

Differential evolution looks for the rate-1/2 repeat-accumulate ensemble that converges at the highest p_ids, by EXIT
analysis of the very schedule that the baseline runs. Its channel is the detector's transfer curve, which is
measured here, and fed with the decoders' extrinsic information in the first ten iterations only.

    python benchmarks/design_ids_code.py
"""

import numpy as np
from design_codes import information_of, variance_of
from scipy.interpolate import RegularGridInterpolator
from scipy.optimize import differential_evolution

from dnasi.paper import Channel
from dnasi.paper.ensembles import Ensemble
from dnasi.paper.information_rates import Sample
from dnasi.paper.schemes import BASELINE_DETECTIONS
from dnasi.scheme.detector import CERTAIN

DATA_DEGREES = np.array([3, 4, 6, 12, 20])  # data bits of degree 2 would raise the error floor
LIGHT_CHECKS = np.array([0, 1, 2])  # data bits in a check, besides its two parity bits
ITERATIONS = 80  # of the 100; the rest are a margin for a code of finite length
CONVERGED = 1 - 1e-4  # information in a message from a data bit
DESIGN_ERASURES = 0.1  # one code serves all three panels, so it is designed for the middle one

P_IDS = np.linspace(0.06, 0.16, 6)
PRIORS = np.linspace(0, 1, 11) ** 2  # the curve is steepest where the detector knows least


def transfer_curves():
    """A bit's information from the detector [p_ids, information in the priors, other bit (unknown, known)]."""
    random = np.random.RandomState(1)
    curves = np.empty((len(P_IDS), len(PRIORS), 2))
    for row, p_ids in enumerate(P_IDS):
        sample = Sample(100, Channel.split(p_ids), np.random.RandomState(0), 200_000)
        signs = 1 - 2.0 * np.array([sample.oligos >> 1, sample.oligos & 1])
        noise = random.standard_normal(signs.shape)
        for column, variance in enumerate(variance_of(PRIORS)):
            llrs = signs * variance / 2 + np.sqrt(variance) * noise
            chances = (1.5 + (CERTAIN - 2) / (1 + np.exp(llrs.clip(-30, 30)))).astype(np.uint32)
            _, gamma = sample.detect(chances[0] << 16 | chances[1], np.ones(100, bool))
            alone, helped = gamma[:2].sum(axis=0) / gamma.sum(axis=0), gamma[0] / (gamma[0] + gamma[2])
            curves[row, column] = 1 + np.log2(alone).mean(), 1 + np.log2(helped).mean()
    return RegularGridInterpolator((P_IDS, PRIORS), (1 - DESIGN_ERASURES) * curves)


def degrees_of(genes):
    """For candidates [gene, candidate]: the shares of the data degrees, and the checks' sizes and shares."""
    data = genes[: len(DATA_DEGREES)] / genes[: len(DATA_DEGREES)].sum(axis=0)
    light = genes[len(DATA_DEGREES) :]
    sizes = np.broadcast_to(LIGHT_CHECKS[: len(light), None], light.shape)
    heavy = 1 - light.sum(axis=0)
    heavy_size = (DATA_DEGREES @ data - (sizes * light).sum(axis=0)) / heavy
    return data, np.vstack([sizes, heavy_size]), np.vstack([light, heavy])


def converges(genes, curves, p_ids):
    data, sizes, shares = degrees_of(genes)
    degrees = DATA_DEGREES[:, None]
    to_data = to_parity = extrinsic = np.zeros(genes.shape[1])
    for iteration in range(ITERATIONS):
        if iteration < BASELINE_DETECTIONS:
            alone, helped = curves((p_ids, extrinsic.clip(0, 1))).T
        channel = variance_of(alone + extrinsic * (helped - alone))
        from_data = np.average(information_of(channel + (degrees - 1) * to_data), 0, degrees * data)
        data_doubt, parity_doubt = variance_of(1 - from_data), variance_of(1 - information_of(channel + to_parity))
        by_size = 1 - information_of((sizes - 1).clip(0) * data_doubt + 2 * parity_doubt)
        to_data = variance_of(np.average(by_size, 0, sizes * shares))
        by_size = 1 - information_of(sizes * data_doubt + parity_doubt)
        to_parity = variance_of(np.average(by_size, 0, shares))
        extrinsic = (np.average(information_of(degrees * to_data), 0, data) + information_of(2 * to_parity)) / 2
    return from_data > CONVERGED


def threshold(genes, curves):
    """The highest p_ids at which each candidate converges."""
    low, high = np.full(genes.shape[1], P_IDS[0]), np.full(genes.shape[1], P_IDS[-1])
    for _ in range(11):
        middle = (low + high) / 2
        good = converges(genes, curves, middle)
        low, high = np.where(good, middle, low), np.where(good, high, middle)
    return low


def design(curves, light_checks):
    bounds = [(0.3, 1)] + [(0, 0.1)] * (len(DATA_DEGREES) - 1) + [(0, 0.15), (0, 0.45), (0, 0.38)][:light_checks]
    found = differential_evolution(
        lambda genes: -threshold(genes, curves),
        bounds, maxiter=80, popsize=8, tol=0, seed=1, polish=False, updating="deferred", vectorized=True,
    )  # fmt: skip
    data, _, shares = degrees_of(found.x[:, None])
    ensemble = Ensemble(in_percent(DATA_DEGREES, data[:, 0]), in_percent(LIGHT_CHECKS[:light_checks], shares[:-1, 0]))
    return ensemble, -found.fun


def in_percent(degrees, shares):
    pairs = zip(degrees.tolist(), np.rint(100 * shares).astype(int).tolist(), strict=True)
    return tuple((degree, weight) for degree, weight in pairs if weight)


def main():
    curves = transfer_curves()
    for name, light_checks in ("with even checks", 0), ("IDS", len(LIGHT_CHECKS)):
        ensemble, p_ids = design(curves, light_checks)
        print(f"{name} = {ensemble}, for p_ids up to {p_ids:.4f} at p_e = {DESIGN_ERASURES}", flush=True)


if __name__ == "__main__":
    main()

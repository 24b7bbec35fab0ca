"""The experiments' rate-1/2 codes: one ensemble for the Gaussian channel, and one for the naive baseline."""

import functools
from dataclasses import dataclass

import numpy as np

from dnasi.kernels.arrays import offsets_of
from dnasi.kernels.hashing import draws
from dnasi.ldpc.code import LIFT, Code, build_code
from dnasi.ldpc.profiles import Profile
from dnasi.paper import codes

_KEYS = 0x5EED_0001_0000_0001, 0x5EED_0002_7777_7777  # any two would do; fixed, so that --seed changes only frames


@dataclass(frozen=True)
class Ensemble:
    """Repeat-accumulate codes, whose parity bits have degree 2."""

    data: tuple[tuple[int, int], ...]  # (degree, weight) of the data bits
    checks: tuple[tuple[int, int], ...] = ()  # (data bits, per cent) of the low-degree checks; the rest are even


GAUSSIAN = Ensemble(((3, 68), (7, 2), (8, 3), (12, 23), (20, 4)))  # from benchmarks/design_gaussian_code.py
IDS = Ensemble(((3, 100),), ((0, 2), (1, 44), (2, 7)))  # from benchmarks/design_ids_code.py


@functools.lru_cache(maxsize=4)
def pair_from(ensemble: Ensemble, length: int) -> tuple[codes.Code, codes.Code]:
    """Two different codes of one ensemble."""
    columns = 2 * -(-length // (2 * LIFT))
    first, second = (
        _with_light_checks(build_code(columns, columns // 2, key, Profile(dict(ensemble.data))), ensemble, key)
        for key in _KEYS
    )
    return _shortened(first, length), _shortened(second, length)


def _shortened(code: Code, length: int) -> codes.Code:
    """Takes out as many data bits as parity bits. Each of the last row's is in one check, which goes with it."""
    whole = codes.Lifted(code)
    if not (excess := code.length - length):
        return whole
    (checks, bits), is_kept, fewer = whole.edges, np.ones(code.length, bool), excess // 2
    is_kept[whole.data_positions[: excess - fewer]] = False
    is_kept[LIFT * code.columns[-1] + np.arange(LIFT - fewer, LIFT)] = False
    edges = is_kept[bits] & (checks < code.checks - fewer)
    return codes.of_edges(checks[edges], (np.cumsum(is_kept) - 1)[bits[edges]], length)


def _with_light_checks(code: Code, ensemble: Ensemble, key: int) -> Code:
    """Reassigns the data edges to rows, so that some checks have a low degree and the others a higher one.

    A low-degree (light) check says something of its bits while the detector still knows little, as a marker would.
    """
    if not ensemble.checks:
        return code
    count = len(code.starts) - 1
    rows = np.repeat(np.arange(count), np.diff(code.starts))
    is_data = np.isin(code.columns, code.data_columns)

    light = np.concatenate([np.full(count * share // 100, degree) for degree, share in ensemble.checks])
    heavy = np.diff(np.arange(count - len(light) + 1) * (is_data.sum() - light.sum()) // (count - len(light)))
    sizes = np.concatenate([light, heavy])[np.argsort(draws(~key % 2**64, np.arange(count)))]
    rows[is_data] = np.repeat(np.arange(count), sizes)

    _, once = np.unique(rows * code.length + code.columns, return_index=True)  # a column may now meet a row twice
    order = once[np.lexsort([once, ~is_data[once], rows[once]])]
    return Code(code.data_columns, offsets_of(np.bincount(rows[order])), code.columns[order], code.turns[order])

"""A light Reed-Solomon code over GF(2^16), which removes the error floor of the LDPC codes.

Now and then a codeword keeps a few wrong bits, though the channel is good enough. With `parity` words of 16 bits, this
code corrects half as many wrong words in a segment. Past 65,535 words, several codewords are interleaved.
"""

import functools
from collections.abc import Iterator

import numpy as np

from dnasi.kernels.arrays import Array
from dnasi.kernels.jit import kernel

POLYNOMIAL = 0x1100B
ORDER = 0xFFFF


def _ways(size: int) -> int:
    """The number of interleaved codewords in `size` bytes."""
    return -(-size // 2 // ORDER)


def parity_size(size: int, parity: int) -> int:
    """Says how many of the last of `size` bytes are parity."""
    return 2 * parity * _ways(size)


def add_parity(block: Array, parity: int) -> None:
    """Overwrites the end of `block` with its parity."""
    words, ways = block.view(">u2"), _ways(len(block))
    for way in range(ways):
        words[way::ways][-parity:] = _parity(words[way::ways], parity)


def correct(block: Array, parity: int) -> int:
    """Corrects `block` in place, if it has few enough errors, and returns how many words it changed."""
    words, ways = block.view(">u2"), _ways(len(block))
    return sum(_correct(words[way::ways], parity) for way in range(ways))


def readings(block: Array, parity: int) -> Iterator[bytes]:
    """The block's bytes without its parity: as they stand, and then as they are corrected, if any are."""
    size = len(block) - parity_size(len(block), parity)
    yield block[:size].tobytes()
    if correct(block, parity):
        yield block[:size].tobytes()


@functools.cache
def _tables() -> tuple[Array, Array]:
    """Antilog and log tables of GF(2^16). The log of 0 points into a run of zeros, so a product needs no test."""
    powers, logs = np.zeros(4 * ORDER + 1, np.uint16), np.full(ORDER + 1, 2 * ORDER, np.int32)
    _fill_tables(powers, logs)
    return powers, logs


@kernel
def _fill_tables(powers: Array, logs: Array) -> None:
    value = 1
    for exponent in range(ORDER):
        powers[exponent] = powers[exponent + ORDER] = value
        logs[value] = exponent
        value = value << 1 ^ (POLYNOMIAL if value >> 15 else 0)


def _times(a: Array | int, b: Array | int) -> Array:
    powers, logs = _tables()
    return powers[logs[a] + logs[b]]


def _over(a: Array | int, b: Array | int) -> Array:
    powers, logs = _tables()
    return powers[logs[a] + ORDER - logs[b]]


def _values(coefficients: Array, exponents: Array) -> Array:
    """Evaluates a polynomial, lowest coefficient first, at the primitive element to each of these powers."""
    points, values = _tables()[0][exponents % ORDER], np.zeros(len(exponents), np.uint16)
    for coefficient in coefficients[::-1]:
        values = _times(values, points) ^ coefficient
    return values


@functools.cache
def _multiples(parity: int) -> Array:
    """[(low, high), byte, word]: the generator polynomial, without its leading 1, times each byte of a word."""
    generator = np.ones(1, np.uint16)
    for root in _tables()[0][:parity]:
        generator = np.append(generator, np.uint16(0)) ^ np.append(np.uint16(0), _times(generator, root))
    return _times((np.arange(256) << np.array([[0], [8]]))[:, :, None], generator[1:])


def _parity(codeword: Array, parity: int) -> Array:
    work = codeword.astype(np.uint16)
    work[-parity:] = 0
    _divide(work, _multiples(parity))
    return work[-parity:]


@kernel
def _divide(words: Array, multiples: Array) -> None:
    """Long division by the generator, which leaves the remainder in the last words."""
    for index in range(len(words) - multiples.shape[2]):
        low, high, rest = multiples[0, words[index] & 255], multiples[1, words[index] >> 8], words[index + 1 :]
        for offset in range(multiples.shape[2]):
            rest[offset] ^= low[offset] ^ high[offset]


def _correct(codeword: Array, parity: int) -> int:
    """Berlekamp-Massey, Chien search and Forney, in place. Returns the words changed: 0 if too many are wrong."""
    remainder = _parity(codeword, parity) ^ codeword[-parity:]
    syndromes = _values(remainder[::-1], np.arange(parity))
    locator = _berlekamp_massey(syndromes)
    exponents = np.flatnonzero(_values(locator, -np.arange(len(codeword))) == 0)
    if not 0 < len(exponents) == len(locator) - 1 <= parity // 2:
        return 0
    # Forney's formula. The derivative of the locator, times x, is its odd terms.
    evaluator = np.array([_convolved(locator, syndromes, degree) for degree in range(len(locator) - 1)])
    odd_terms = locator * (np.arange(len(locator)) % 2)
    codeword[len(codeword) - 1 - exponents] ^= _over(_values(evaluator, -exponents), _values(odd_terms, -exponents))
    return len(exponents)


def _convolved(a: Array, b: Array, degree: int) -> int:
    """The coefficient of x**degree in a(x) b(x)."""
    terms = a[: degree + 1]
    return int(np.bitwise_xor.reduce(_times(terms, b[degree::-1][: len(terms)])))


def _berlekamp_massey(syndromes: Array) -> Array:
    """The shortest recurrence that gives the syndromes, which is the error locator."""
    locator = np.zeros(len(syndromes) + 2, np.uint16)
    locator[0] = 1
    earlier, length = locator.copy(), 0
    for step in range(len(syndromes)):
        earlier = np.roll(earlier, 1)
        if discrepancy := _convolved(locator, syndromes, step):
            better = locator ^ _times(earlier, discrepancy)
            if 2 * length <= step:
                earlier, length = _over(locator, discrepancy), step + 1 - length
            locator = better
    return locator[: length + 1]

"""Shibata and Kaneko's "Shift-Interleave Coding for DNA-Based Storage", as blocks on numpy arrays.

A base is 0, 1, 2 or 3 for A, C, T and G. Arrays of bases are [oligo, position], the transposes of the paper's matrices.
An LLR is ln(P(0) / P(1)). The names in `__all__` are public, and docs/research.md describes them. The modules are not.
"""

from dnasi.paper.algorithm import Decoding, Round, decode, decode_pair, encode
from dnasi.paper.blocks import deinterleave, from_blocks, interleave, shift, to_bases, to_bits, to_blocks, unshift
from dnasi.paper.channel import AnyChannel, Channel, Reads
from dnasi.paper.codes import Code
from dnasi.paper.curves import Curve, Point, measure_curve
from dnasi.paper.detection import Detector, detect
from dnasi.paper.frames import ErrorRates, Frame, Progress, measure
from dnasi.paper.information_rates import Estimate, information_limit, information_rate
from dnasi.paper.schemes import Scheme
from dnasi.paper.search import search_shifts

__all__ = [
    "AnyChannel", "Channel", "Code", "Curve", "Decoding", "Detector", "ErrorRates", "Estimate", "Frame", "Point",
    "Progress", "Reads", "Round", "Scheme", "decode", "decode_pair", "deinterleave", "detect", "encode", "from_blocks",
    "information_limit", "information_rate", "interleave", "measure", "measure_curve", "search_shifts", "shift",
    "to_bases", "to_bits", "to_blocks", "unshift",
]  # fmt: skip

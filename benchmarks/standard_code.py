"""Decodes a code on the Gaussian channel, beside the `ldpc` package and on the same noise. Needs ".[bench]".

python -m benchmarks.standard_code CODE [--frames 2000] [--ebn0 1 1.5 2 2.5]

CODE is an alist, or a .qc file, in which standards' codes are often kept. That has the numbers of columns and of rows
of a base matrix and the size of its circulants, and then the cyclic shift of each, or -1 for a block of zeros.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from ldpc import BpDecoder
from scipy import sparse

from dnasi.paper import Code
from dnasi.planner.intervals import frame_error_interval

ITERATIONS = 50


def read_qc(path):
    columns, rows, size, *shifts = map(int, path.read_text().split())
    blocks = [np.roll(np.eye(size), each, axis=1) if each >= 0 else np.zeros((size, size)) for each in shifts]
    return Code(np.block([blocks[row * columns : (row + 1) * columns] for row in range(rows)]))


def by_ldpc(code, llrs):
    checks, bits = code.edges
    matrix = sparse.csr_matrix((np.ones(len(bits), np.uint8), (checks, bits)))
    decoder = BpDecoder(
        matrix, error_rate=0.1, max_iter=ITERATIONS, bp_method="product_sum", input_vector_type="received_vector"
    )
    for frame in llrs:
        decoder.update_channel_probs(1 / (1 + np.exp(abs(frame))))
        yield decoder.decode((frame < 0).astype(np.uint8)).copy()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("code", type=Path)
    parser.add_argument("--frames", type=int, default=2000)
    parser.add_argument("--ebn0", type=float, nargs="+", default=[1, 1.5, 2, 2.5], help="in dB")
    flags, random = parser.parse_args(), np.random.default_rng(0)
    code = read_qc(flags.code) if flags.code.suffix == ".qc" else Code.from_alist(flags.code)
    print(code)
    code.decode(np.ones(code.length))  # loads the kernels
    decoders = {"dnasi": lambda llrs: code.decode(llrs, ITERATIONS) < 0, "ldpc": lambda llrs: [*by_ldpc(code, llrs)]}
    for ebn0 in flags.ebn0:
        sent = code.encode(random.integers(2, size=(flags.frames, code.dimension)))
        variance = 1 / (2 * code.rate * 10 ** (ebn0 / 10))
        llrs = 2 * (1 - 2.0 * sent + random.normal(0, variance**0.5, sent.shape)) / variance
        for name, decode in decoders.items():
            started = time.process_time()
            failed = int(np.any(decode(llrs) != sent, axis=1).sum())
            seconds, (low, high) = time.process_time() - started, frame_error_interval(failed, flags.frames)
            print(f"{ebn0} dB, {name}: {failed} failed, FER {low:.4f} to {high:.4f}, {seconds:.2f} CPU seconds")


if __name__ == "__main__":
    main()

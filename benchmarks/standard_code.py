"""Decodes a code on the Gaussian channel, beside the `ldpc` package and on the same noise. Needs ".[bench]".

python -m benchmarks.standard_code CODE.alist [--frames 2000] [--ebn0 1 1.5 2 2.5]
"""

import argparse
import time

import numpy as np
from ldpc import BpDecoder
from scipy import sparse

from dnasi.paper import Code
from dnasi.planner.intervals import frame_error_interval

ITERATIONS = 50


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
    parser.add_argument("alist")
    parser.add_argument("--frames", type=int, default=2000)
    parser.add_argument("--ebn0", type=float, nargs="+", default=[1, 1.5, 2, 2.5], help="in dB")
    flags, random = parser.parse_args(), np.random.default_rng(0)
    code = Code.from_alist(flags.alist)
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

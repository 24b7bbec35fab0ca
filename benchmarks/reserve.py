"""Sets the reserve that `verify` gives against the further loss that the same tube really survives.

python -m benchmarks.reserve [--trials 5]
"""

import argparse
import io
import logging
import random
import statistics

import dnasi

TUBES = [  # bytes, the keywords of `encode`, the share that is lost already, and the lab
    (2000, {"density": 1.0}, 0.1, {"error_rate": 0.02}),
    (20_000, {"preset": "illumina"}, 0.0, {"preset": "illumina"}),
    (20_000, {"preset": "illumina"}, 0.12, {"preset": "illumina"}),
    (20_000, {"preset": "nanopore"}, 0.05, {"preset": "nanopore"}),
    (20_000, {"density": 1.0}, 0.2, {"error_rate": 0.05}),
    (20_000, {"density": 1.2}, 0.05, {"preset": "electrochemical"}),
    (10_000, {"preset": "aged", "density": 1.2}, 0.05, {"preset": "aged"}),
    (8000, {"density": 0.5}, 0.0, {"years": 1000, "storage": "tube", "depth": 150}),
    (8000, {"density": 0.5}, 0.4, {"years": 1000, "storage": "tube", "depth": 150}),
]


def read(oligos, lab, seed):
    dnasi.simulate("\n".join(oligos).encode(), reads := io.BytesIO(), seed=seed, **{"depth": 30} | lab)
    return reads.getvalue()


def trial(size, settings, lost, lab, seed):
    draw = random.Random(seed)
    dnasi.encode(draw.randbytes(size), order := io.BytesIO(), format="lines", **settings)
    tube = draw.sample(every := order.getvalue().decode().split(), round((1 - lost) * len(every)))
    stated, (survived, fatal) = dnasi.verify(read(tube, lab, seed), threads=1)[0].reserve, (0, 0.8)
    for _ in range(6):
        loss = (survived + fatal) / 2
        try:
            dnasi.decode(read(tube[round(loss * len(tube)) :], lab, seed), threads=1)
            survived = loss
        except dnasi.UnrecoverableError:
            fatal = loss
    return stated, (survived + fatal) / 2


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--trials", type=int, default=5)
    trials = parser.parse_args().trials
    logging.getLogger("dnasi").setLevel(logging.ERROR)
    for tube in TUBES:
        stated, real = zip(*(trial(*tube, seed) for seed in range(trials)), strict=True)
        gaps = [100 * (truth - said) for said, truth in zip(stated, real, strict=True)]
        means = f"stated {statistics.mean(stated):.0%}, survived {statistics.mean(real):.0%}"
        print(*tube, f"{means}; below the truth by {min(gaps):.1f} to {max(gaps):.1f} points", flush=True)


if __name__ == "__main__":
    main()

"""Finds where decoding ceases to work, with the project's own simulator. docs/results.md gives the results.

    python benchmarks/thresholds.py [STUDY...] [--plot FILE]

Each trial is a new file and a new run, and a threshold is what nine trials in ten survive. All the studies together
take about an hour of one core.
"""

import argparse
import functools
import io
import math
from dataclasses import replace
from statistics import median

import numpy as np
from trials import decodes, edge, make_pool, nine_in_ten

import dnasi
from dnasi.pipeline.pipeline import Pipeline
from dnasi.planner import layouts
from dnasi.planner.read_value import KNOWN_STEPS, STEPS, Conditions, offered
from dnasi.planner.thresholds import by_round, code_lengths, crossing, gaps, luck, usable
from dnasi.reads.bases import ReadBatch, join
from dnasi.simulator.lab import Lab
from dnasi.simulator.presets import PRESETS, choose_lab
from dnasi.simulator.workflow import simulate_reads

SMALL, LARGE, LENGTH = 19_456, 1_000_000, 150
PLAIN = Lab(random_insertions=True, flip=0)
DEEP = replace(PLAIN, depth=30, mix=(2, 45, 53))  # the benchmark of Gimpel et al.


def with_endless_rounds(bits):
    """The bits per base of a ring of endlessly many rounds."""
    by_step = bits.sum(axis=1)
    return np.interp(np.arange(STEPS) + 0.5, KNOWN_STEPS, by_step).mean()


def could_carry(size, density, conditions, depth):
    """The information limit: what the reads offer when the number of rounds is endless, less the oligos' order."""
    bits, unseen = offered(conditions, depth)
    order = (1 - unseen) * math.log2(8 * size / density / LENGTH / math.e) / LENGTH
    return with_endless_rounds(bits) - order >= density


def depth_limit(size, error_rate):
    return crossing(lambda depth: could_carry(size, 1.0, Conditions(error_rate), depth), 0, 30)


def least_depth(size, error_rate, trials, planned=None):
    """Each trial takes its reads from the beginning of one run."""
    start = dnasi.plan(size, error_rate=error_rate).depth_needed
    lab = replace(PLAIN, error_rate=error_rate, depth=(1.5 if planned is None else 4) * start)

    @functools.lru_cache(4)
    def reads_of(seed):
        return join(list(simulate_reads(make_pool(size, seed, error_rate=planned or error_rate), lab, seed)))

    def works(seed, depth):
        return decodes([reads_of(seed).section(0, round(len(reads_of(seed)) * min(depth / lab.depth, 1)))])

    return nine_in_ten(works, trials, start, 0.99 if planned is None else 0.97)


def row(*cells):
    print(
        "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )


def depth(plot):
    """The least depth at 1.0 bit per base."""
    row("bytes", "error", "depth", "trials", "limit")
    found = {}
    for size, rates, trials in (SMALL, (0.01, 0.025, 0.05, 0.075, 0.1, 0.15), 30), (LARGE, (0.01, 0.05, 0.1), 10):
        for rate in rates:
            found[size, rate] = least_depth(size, rate, trials)
            row(size, rate, found[size, rate], trials, depth_limit(size, rate))
    if plot:
        draw(found, plot)


def draw(found, path):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(6.4, 3.8), layout="constrained")
    for size, name, colour in (SMALL, "19,456 bytes", "#0072b2"), (LARGE, "1 MB", "#d55e00"):
        rates = np.array([rate for each, rate in found if each == size])
        axes.plot(100 * rates, [found[size, rate] for rate in rates], "o-", color=colour, label=f"dnasi, {name}")
        rates = np.linspace(0.002, 0.15, 30)
        axes.plot(100 * rates, [depth_limit(size, rate) for rate in rates], "--", color=colour, label=f"limit, {name}")
    axes.set(xlabel="errors per 100 bases", ylabel="reads per oligo", ylim=(0, None), xlim=(0, None))
    axes.set_title("Depth needed at 1.0 bit per base")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=100)


def gap(_):
    """What each part adds to the depth, by the planner's model. Each is added to all those before it."""
    row(
        "error",
        "limit",
        "address",
        "header, checksums",
        "rounds",
        "misplaced reads",
        "code threshold",
        "code length",
    )
    for rate in 0.01, 0.05, 0.1:
        found = [depth_limit(SMALL, rate), *(crossing(test, 0, 4) for test in _ever_more_real(Conditions(rate)))]
        row(rate, found[0], *(f"+{step:.3f}" for step in np.diff(found)))


def _ever_more_real(conditions):
    """Tests of whether a depth is enough."""
    pool = layouts.design(layouts.Request(SMALL, 8, LENGTH, conditions), 1.0).pool
    body = LENGTH - pool.address_length
    stored = 8 * pool.segment_bytes / (pool.oligos * body)
    yield lambda depth: with_endless_rounds(offered(conditions, depth)[0]) >= LENGTH / body
    yield lambda depth: with_endless_rounds(offered(conditions, depth)[0]) >= stored

    def mean(bits):
        return np.average(bits.sum(axis=1), weights=pool.round_steps)

    yield lambda depth: mean(by_round(offered(conditions, depth)[0], pool.round_steps)) >= stored
    lengths = code_lengths(pool.outline)
    for lost in 0, gaps(pool.rates, math.inf), gaps(pool.rates, lengths) + luck(pool.rates, lengths):
        yield lambda depth, lost=lost: mean(usable(pool, conditions, depth)[0] - lost) >= stored


def _survived(settings, lab_at, trials, start, factor):
    """`settings` gives the pool's, for a value that is tried."""

    def works(seed, value):
        return decodes(simulate_reads(make_pool(SMALL, seed, **settings(value)), lab_at(value), seed))

    return nine_in_ten(works, trials, start, factor)


def errors(_):
    """Very noisy reads at depth 30. A failure there takes minutes, so it tries one rate and seeks no threshold."""
    row("density", "planned for", "error", "decoded of 10")
    for density, planned, rate in (0.5, 0.3, 0.36), (1.0, 0.3, 0.36), (1.5, 0.2, 0.3):
        pools = (make_pool(SMALL, seed, density=density, error_rate=planned) for seed in range(10))
        lab = replace(DEEP, error_rate=rate)
        row(density, planned, rate, sum(decodes(simulate_reads(pool, lab, seed)) for seed, pool in enumerate(pools)))


def loss(_):
    """The most loss at depth 30 and 1% error, in 10 trials. Exactly that share of the oligos is taken away."""
    row("density", "most loss", "limit")
    for density in 0.5, 1.0, 1.5:

        def works(seed, kept, density=density):
            pool = make_pool(SMALL, seed, density=density, error_rate=0.01, depth=30, loss=1 - density / 1.82)
            order = np.random.default_rng(seed).permutation(len(pool))
            left = type(pool).of(pool[i] for i in order[: round(kept * len(pool))])
            return decodes(simulate_reads(left, replace(DEEP, error_rate=0.01, depth=30 / kept), seed))

        limit = crossing(
            lambda lost, density=density: could_carry(SMALL, density, Conditions(0.01, loss=lost), 30), 0.99, 0
        )
        row(density, 1 - nine_in_ten(works, 10, density / 1.86, 0.997), limit)


def copies(_):
    """The fewest stored molecules per oligo, at depth 30, in 10 trials."""
    row("preset", "density", "fewest copies")
    for preset, density, start in ("illumina", 0.5, 0.34), ("electrochemical", 1.0, 1.35):
        lab = replace(PRESETS[preset], depth=30, paired=False, read_length=None, adapters="none")
        settings = {"preset": preset, "density": density, "depth": 30}
        fewest = _survived(
            lambda copies, each=settings: each | {"copies": copies},
            lambda copies, lab=lab: replace(lab, copies=copies), 10, start, 0.98,
        )  # fmt: skip
        row(preset, density, fewest)


def mismatch(_):
    """The least depth of a pool that was planned for another error rate, in 10 trials."""
    rates = 0.01, 0.05, 0.1
    row("planned for", *(f"read at {rate}" for rate in rates))
    for planned in rates:
        row(planned, *("" if rate == planned else least_depth(SMALL, rate, 10, planned) for rate in rates))


def honesty(_):
    """The highest density with exactly one read of 100 bases at 5% error, by the error rate stated, in 10 trials."""
    row("stated", "density")
    lab = replace(PLAIN, error_rate=0.05, depth=1, exact_depth=True)
    for stated in 0.03, 0.05, 0.07, 0.1:
        settings = {"oligo_length": 100, "error_rate": stated, "depth": 1, "exact_depth": True}
        row(stated, _survived(lambda value, each=settings: each | {"density": value}, lambda _: lab, 10, 1.36, 1.01))


def plan(_):
    """What `dnasi plan` says, against whole runs from file to file."""
    row("bytes", "settings", "plan", "simulation")
    cases = [(SMALL, {"preset": preset, "density": 1.0}) for preset in PRESETS]
    cases += [
        (SMALL, {"preset": "nanopore", "density": 1.5}),
        (SMALL, {"preset": "illumina", "density": 1.6, "oligo_length": 200}),
    ]
    cases += [(SMALL, {"error_rate": 0.05, "loss": 0.2}), (SMALL, {"error_rate": 0.03, "coverage_cv": 1.0})]
    cases += [(SMALL, {"error_rate": 0.1, "density": 0.5}), (SMALL, {"error_rate": 0.05, "density": 1.5})]
    cases += [
        (SMALL, {"error_rate": 0.2}),
        (SMALL, {"error_rate": 0.02, "oligo_length": 80}),
        (SMALL, {"error_rate": 0.05, "oligo_length": 300}),
        (SMALL, {"preset": "photolithographic", "copies": 3, "density": 0.8}),
        (SMALL, {"preset": "electrochemical", "copies": 2, "density": 1.0}),
        (SMALL, {"preset": "aged", "density": 1.6}),
        (SMALL, {"preset": "aged", "density": 1.5, "oligo_length": 300}),
        (SMALL, {"preset": "aged", "density": 1.0, "copies": 3}),
        (SMALL, {"error_rate": 0.01, "breaks": 0.01, "density": 1.2}),
        (SMALL, {"preset": "nanopore", "breaks": 0.015, "density": 1.0}),
        (2000, {}),
        (200_000, {}),
    ]
    for size, settings in cases:
        planned = dnasi.plan(size, **settings).depth_needed
        of_lab = {name: settings[name] for name in settings.keys() - {"density", "oligo_length"}}
        each = [
            _least_depth_of_files(size, seed, settings, of_lab, planned) for seed in range(5 if size <= SMALL else 1)
        ]
        row(size, settings, planned, median(each))


def _least_depth_of_files(size, seed, of_pool, of_lab, start):
    pool, reads = io.BytesIO(), io.BytesIO()
    dnasi.encode(np.random.default_rng(seed).bytes(size), pool, name="file.bin", **of_pool)
    dnasi.simulate(pool.getvalue(), reads, seed=seed, depth=2 * start, **of_lab)
    lines, per_read = reads.getvalue().splitlines(keepends=True), 8 if choose_lab(**of_lab).paired else 4

    def works(depth):
        try:
            dnasi.decode(b"".join(lines[: round(len(lines) / per_read * depth / 2 / start) * per_read]), threads=1)
        except dnasi.UnrecoverableError:
            return False
        return True

    return edge(works, start, 0.98)


def floor(_):
    """Failures at 1.3 times the depth that `plan` gives for half of all runs."""
    row("bytes", "error", "depth", "pools", "failed")
    for size, rate, count in [(SMALL, rate, 200) for rate in (0.01, 0.05, 0.1)] + [
        (10 * LARGE, rate, 1) for rate in (0.01, 0.05)
    ]:
        lab = replace(PLAIN, error_rate=rate, flip=0.5, depth=1.3 * dnasi.plan(size, error_rate=rate).depth_needed)
        failed = [
            seed
            for seed in range(count)
            if not decodes(simulate_reads(make_pool(size, seed, error_rate=rate), lab, seed))
        ]
        row(size, rate, lab.depth, count, f"{len(failed)} {failed or ''}")


def deep(_):
    """More reads must never hurt, even with a third of the oligos lost."""
    row("depth", "decoded of 3")
    for reads in 10, 30, 100, 300, 1000:
        lab = replace(PLAIN, depth=reads, loss=0.33, flip=0.5)
        row(reads, sum(decodes(simulate_reads(make_pool(SMALL, seed), lab, seed)) for seed in range(3)))


def ends(_):
    """The least depth at 5% error where up to 40 random bases hide the oligo's ends in each read, in 10 trials."""
    row("hidden", "depth")
    lab = replace(PLAIN, depth=6)
    for hidden, most in ("neither", (0, 0)), ("the end", (0, 40)), ("both", (40, 40)):

        @functools.cache
        def reads_of(seed, most=most):
            random, reads = np.random.default_rng(seed), join(list(simulate_reads(make_pool(SMALL, seed), lab, seed)))

            def junk(longest):
                return random.integers(0, 4, random.integers(longest + 1), np.uint8) | reads.symbols[0] & 0xFC

            return ReadBatch.of(np.concatenate([junk(most[0]), reads[i], junk(most[1])]) for i in range(len(reads)))

        def works(seed, depth, reads_of=reads_of):
            return decodes([reads_of(seed).section(0, round(len(reads_of(seed)) * min(depth / lab.depth, 1)))])

        row(hidden, nine_in_ten(works, 10, 1.05 + most[1] / 200 + most[0] / 80, 0.96))


def many(_):
    """Forty pools of 2 kB without primers in one run, at 5% error and depth 5."""
    row("trial", "decoded")
    for trial in range(3):
        oligos = join([make_pool(2000, 40 * trial + each) for each in range(40)])
        with Pipeline() as pipeline:
            pipeline.add(simulate_reads(oligos, replace(PLAIN, depth=5, flip=0.5), trial))
            row(trial, sum(each.try_decode() for each in pipeline.find_pools()))


def main():
    every = depth, gap, errors, loss, copies, mismatch, honesty, plan, floor, deep, ends, many
    studies = {study.__name__: study for study in every}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(studies))
    parser.add_argument("--plot", help="where the study `depth` draws its curves")
    args = parser.parse_args()
    for name in args.studies or studies:
        print(f"\n{name}: {studies[name].__doc__}\n")
        studies[name](args.plot)


if __name__ == "__main__":
    main()

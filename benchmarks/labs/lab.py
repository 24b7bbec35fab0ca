"""One random lab, from its seed: an order, its molecules, a sequencer, some mishaps, and a delivery."""

import functools
import gzip
import io
import itertools
import random
import re
from unittest import mock

import numpy as np

import dnasi
from benchmarks.labs import mishaps
from benchmarks.labs.strands import G, joined, strand, text_of, turned, with_errors
from dnasi.archiving.primers import pairs
from dnasi.format.rules import PRIMERS
from dnasi.planner import margins

READ_THROUGH = [  # what follows the molecule in the first mate and in the second
    ("AGATCGGAAGAGCACACGTCTGAACTCCAGTCACATCACG", "AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGTAGATCT"),
    ("CTGTCTCTTATACACATCTCCGAGCCCACGAGAC", "CTGTCTCTTATACACATCTGACGCTGCCGACGA"),
]
PORE_ENDS = "AATGTACTTCGTTCAGTTACGTATTGCT", "GCAATACGTAACTGAACGAAGT"

_choose = functools.cache(margins.choose)  # planning takes longer than all else, so sizes and layouts are few


class Lab:
    def __init__(self, seed, folder):
        self.draw, self.rng, self.folder = random.Random(seed), np.random.default_rng(seed), folder
        draw = self.draw
        self.sequencer = draw.choices(["single", "pairs", "nanopore"], [3, 4, 3])[0]
        self.is_aged = self.sequencer != "nanopore" and draw.random() < 0.1
        self.cycles = draw.choice([150, 150, 250])
        inserts = [60, 80, 110] if self.sequencer == "single" else [60, 80, 110, 160, 230]
        self.length = draw.choice(inserts + [700] * (self.sequencer == "nanopore"))
        self.data, self.name = draw.randbytes(draw.choice([200, 1000, 2000, 2000, 5000, 12_000])), None
        self.kind = draw.choices(list(self._PRIMERS), [3, 4, 3, 1, 1, 1, 1, 2])[0]
        self.story = [f"{len(self.data)} bytes in inserts of {self.length}, {self.kind} primers, {self.sequencer}"]
        self.story += ["aged"] * self.is_aged
        with mock.patch.object(margins, "choose", _choose):
            self._order()

    def noise(self, length):
        return self.rng.integers(0, 4, length, np.int32)

    def _site(self, length=20):
        """A primer site that obeys the default rules."""
        while re.search(r"(.)\1\1", site := text_of(self.noise(length))):
            pass
        return site

    _PRIMERS = {  # noqa: RUF012
        "no": lambda lab: ("", ""),
        "own": lambda lab: (lab._site(), lab._site()),
        "truseq": lambda lab: PRIMERS["truseq"],
        "equal": lambda lab: (lab._site(),) * 2,
        "mirrored": lambda lab: (site := lab._site(), text_of(turned(strand(site)))),
        "odd": lambda lab: lab.draw.choice(
            [
                (lab._site(lab.draw.choice([4, 8, 12])), lab._site(lab.draw.choice([4, 8, 12]))),
                tuple((half := lab._site(10)) + text_of(turned(strand(half))) for _ in "LR"),
                (lab._site(), ""),
            ]
        ),
        "borrowed": lambda lab: (pairs()[lab.draw.randrange(4)].forward, _reverse_site(lab.draw.randrange(4))),
        "archive": lambda lab: (pairs()[1].forward, _reverse_site(1)),
    }

    def _order(self):
        draw, (left, right) = self.draw, self._PRIMERS[self.kind](self)
        layout = {"oligo_length": len(left) + self.length + len(right), "threads": 1}
        layout["error_rate"] = 0.05 if self.sequencer == "nanopore" else 0.015
        layout |= {"breaks": 0.02, "error_rate": 0.005} if self.is_aged else {}
        if self.kind != "archive":  # the file's description and the header take their share of a small pool
            density = draw.choice([0.6, 0.9, 1.2] + [1.5] * (len(self.data) > 2000 and not self.is_aged))
            layout["oligos"] = round(8 * (len(self.data) + 50) / (density * (self.length - 8))) + 1500 // self.length
        order = io.BytesIO()
        if self.kind == "archive":
            self.name, files = "file", {"file": self.data, "second": draw.randbytes(1000), "third": b""}
            for name, content in files.items():
                (self.folder / name).write_bytes(content)
            dnasi.archive([self.folder / name for name in files], order, primer_sheet=io.BytesIO(), **layout)
        else:
            dnasi.encode(self.data, order, primers=(left, right) if left else None, **layout)
        oligos = order.getvalue().decode().split()[1::2]
        self.order = [each for each in oligos if each.startswith(left)]
        self.neighbours = [strand(each) for each in oligos if not each.startswith(left)]
        self.left, self.right, self.oligos = strand(left), strand(right), list(map(strand, self.order))
        for number, oligo in enumerate(self.oligos):
            oligo[len(left) :][: self.length] |= (
                1 + number * self.length + np.arange(self.length, dtype=np.int32)
            ) << 3

    def molecules(self, count):
        """Molecules of the tube as it was stored, with their synthesis errors, and then copied by PCR."""
        tube = self.oligos + self.neighbours
        weights = self.rng.lognormal(0, self.draw.uniform(0.1, 0.7), len(tube))
        weights[self.rng.random(len(tube)) < self.draw.uniform(0, 0.05)] = 0
        copies = 10 if self.is_aged else self.draw.choice([5, 30])
        made = self.rng.choice(len(tube), copies * len(tube), p=weights / weights.sum())
        rates = self.draw.uniform(0.001, 0.004 if self.is_aged else 0.012) * np.array([0.05, 0.75, 0.2])
        stored = with_errors([tube[each] for each in made], rates, self.rng)
        if self.is_aged:
            stored = self._broken(stored)
        return self.draw.choices(stored, k=round(count * len(tube) / len(self.oligos)))

    def _broken(self, molecules):
        pieces, rate = [], self.draw.uniform(0.008, 0.025)
        for each in molecules + list(map(turned, molecules)):
            cuts = [-1, *np.flatnonzero(self.rng.random(len(each)) < rate).tolist(), len(each)]
            pieces += [each[a + 1 : b] for a, b in itertools.pairwise(cuts) if self.draw.random() < (b - a - 20) / 80]
        return [joined(each, self.rng.choice([1, 3], 7).astype(np.int32)) for each in pieces]

    def sequenced(self, molecules):
        """The reads of each mate."""
        draw, turns = self.draw, self.draw.choice([(1, 1, 1), (1, 6, 1)])
        if self.kind == "truseq" and self.sequencer != "nanopore" and not self.is_aged:
            molecules, after = [each[len(self.left) : -len(self.right)] for each in molecules], READ_THROUGH[0]
        else:
            after = draw.choice(READ_THROUGH)
            if self.sequencer == "nanopore" or (
                draw.random() < 0.3 and not self.is_aged
            ):  # adapters are ligated to either end
                molecules = [turned(each) if draw.random() < 0.5 else each for each in molecules]
        if self.sequencer == "nanopore":
            ends, rate = list(map(strand, PORE_ENDS)), draw.uniform(0.01, 0.07)
            reads = [joined(ends[0], each, ends[1]) for each in molecules]
            return [with_errors(reads, rate * np.array([0.25, 0.4, 0.35]), self.rng, turns)]
        mates, rate = (
            [molecules, list(map(turned, molecules))][: 1 + (self.sequencer == "pairs")],
            draw.uniform(0.001, 0.01),
        )
        tails = [joined(strand(each), np.full(self.cycles, G, np.int32)) for each in after]
        reads = [[joined(each, tail)[: self.cycles] for each in mate] for mate, tail in zip(mates, tails, strict=False)]
        return [with_errors(each, (0, 0, rate), self.rng, turns) for each in reads]

    def run(self):
        """The reads of each mate, in random order, after the mishaps."""
        depth = self.draw.choice([20, 40]) if self.is_aged else self.draw.choice([4, 6, 10, 16])
        self.story.append(f"depth {depth}")
        molecules = mishaps.suffer(self, mishaps.OF_MOLECULES, self.molecules(depth * len(self.oligos)))
        self.draw.shuffle(molecules)
        return mishaps.suffer(self, mishaps.OF_READS, self.sequenced(molecules))

    def deliver(self, mates, form=None):
        """Writes the reads as a facility might, and returns the files."""
        if form is None:
            self.story.append(form := self.draw.choice(["fastq", "fastq", "fastq.gz", "fasta", "lanes", "interleaved"]))

        def record(number, read):
            text = (
                text_of(read)
                if read.min(initial=0) >= 0
                else "".join("N" if each < 0 else "ACGT"[each & 3] for each in read.tolist())
            )
            return f">r{number}\n{text}\n" if form == "fasta" else f"@r{number}\n{text}\n+\n{'F' * len(text)}\n"

        records = [[record(*each) for each in enumerate(mate)] for mate in mates]
        if form == "interleaved":
            records = [["".join(each) for each in zip(*records, strict=True)]]
        paths = []
        for mate, texts in enumerate(records, 1):
            for lane in range(lanes := 3 if form == "lanes" else 1):
                paths.append(
                    self.folder / f"s_L00{lane + 1}_R{mate}.{form if '.' in form or form == 'fasta' else 'fastq'}"
                )
                content = "".join(texts[lane::lanes]).encode()
                paths[-1].write_bytes(gzip.compress(content, 1) if form.endswith("gz") else content)
        return paths


def _reverse_site(pair):
    return text_of(turned(strand(pairs()[pair].reverse)))

"""What goes wrong with molecules and with reads. Each takes the lab and a list, and returns the list as it leaves it.

Together the faults of a sequencer leave all but two bases of an address. The judge is told each read's oligo, so it
would call a run fair whose addresses are gone, though no decoder could place its reads.
"""

import io

import numpy as np

import dnasi
from benchmarks.labs.strands import G, joined, strand, turned

MOST_FAULTS = 2  # of cycles, in one run
UNCALLED = -1


def suffer(lab, mishaps, items):
    lab.faults = 0
    for mishap, chance in mishaps:
        if lab.draw.random() < chance and (changed := mishap(lab, items)) is not None:
            items = changed
            lab.story.append(mishap.__name__ + "".join(f" {each}" for each in lab.__dict__.pop("detail", ())))
    return items


def _some(lab, molecules, share, change):
    return [change(each) if lab.draw.random() < share and len(each) > 50 else each for each in molecules]


def long_deletions(lab, molecules):
    def shortened(each):
        start = lab.draw.randrange(len(lab.left) + 10, max(len(each) - len(lab.right) - 20, len(lab.left) + 11))
        return joined(each[:start], each[min(start + lab.draw.randint(10, 60), len(each) - len(lab.right) - 5) :])

    return _some(lab, molecules, lab.draw.uniform(0.05, 0.2), shortened)


def truncations(lab, molecules):
    return _some(lab, molecules, 0.15, lambda each: each[: lab.draw.randrange(45, len(each))])


def chimeras(lab, molecules):
    def switched(each):
        return joined(each[: (at := lab.draw.randrange(len(each)))], lab.draw.choice(molecules)[at:])

    return _some(lab, molecules, 0.12, switched)


def deamination(lab, molecules):
    """One cytosine in ten or twenty is read as thymine."""
    rate = lab.draw.choice([0.05, 0.1])
    return [each ^ 2 * ((each & 3 == 1) & (lab.rng.random(len(each)) < rate)).astype(np.int32) for each in molecules]


def jackpot(lab, molecules):
    """A few molecules took over the PCR, with whatever errors they had."""
    return molecules + lab.draw.choices(
        lab.draw.sample(molecules, 3), k=min(lab.draw.choice([1, 4, 20]) * len(molecules), 15_000)
    )


def header_jackpot(lab, molecules):
    """A faulty copy of a header oligo did."""
    oligo, at = lab.oligos[0], len(lab.left) + lab.draw.randrange(20, 44)
    faulty = lab.draw.choice([np.delete(oligo, at), oligo ^ (np.arange(len(oligo)) == at).astype(np.int32)])
    return None if lab.is_aged else molecules + [faulty & 7] * min(len(molecules), 3000)


def dimers(lab, molecules):
    """Primer dimers and one stray product have half of the reads."""
    products = [joined(lab.left, lab.noise(length), lab.right) for length in (25, lab.length)]
    return molecules + lab.draw.choices(products, k=len(molecules))


def genome(lab, molecules):
    """A small genome, such as a spike-in, or a large one has most of the reads."""
    text, count = (
        lab.noise(lab.draw.choice([5400, 2_000_000])),
        min(lab.draw.choice([1, 3, 30]) * len(molecules), 15_000),
    )
    return molecules + [text[at:][: lab.draw.randint(150, 400)] for at in lab.rng.integers(0, len(text) - 400, count)]


def amplicon(lab, molecules):
    """Somebody else's library has half of the reads, and a constant start."""
    start = lab.noise(30)
    return molecules + [joined(start, lab.noise(170)) for _ in molecules]


def hopped(lab, molecules):
    """A few reads of a like pool have strayed in."""
    primers = lab.order[0][: len(lab.left)], lab.order[0][len(lab.order[0]) - len(lab.right) :]
    if lab.is_aged or lab.name or lab.length > 300:
        return None
    settings = {"oligo_length": len(lab.order[0]), "primers": primers if primers[0] else None, "threads": 1}
    dnasi.encode(lab.draw.randbytes(5000), order := io.BytesIO(), **settings)
    return molecules + lab.draw.choices(
        list(map(strand, order.getvalue().decode().split()[1::2])), k=min(len(molecules) // 50, 60)
    )


def tags(lab, molecules):
    """A molecular tag, or a spacer of one of four lengths, comes before the oligo."""
    if lab.kind == "truseq" or lab.is_aged:
        return None
    lengths = lab.draw.choice([[8], [0, 1, 2, 3]])
    return [joined(lab.noise(lab.draw.choice(lengths)), each) for each in molecules]


def cloned(lab, molecules):
    """Whole plasmids are read, and half of them are empty."""
    if lab.sequencer != "nanopore" or len(lab.left) < 12 or len(molecules) > 1500:
        return None
    vector = joined(lab.noise(300), strand("TGTGGAAGAGGTTCATTCTC"), lab.noise(500))
    return [
        np.roll(joined(each, vector), lab.draw.randrange(len(vector)))
        for each in molecules + [vector[:0]] * len(molecules)
    ]


def concatenated(lab, molecules):
    """Two or three molecules are ligated end to end."""
    if lab.sequencer != "nanopore" or len(lab.left) < 12:
        return None
    size = lab.draw.choice([2, 3])
    molecules = [
        turned(each) if lab.draw.random() < 0.5 else each for each in lab.draw.sample(molecules, len(molecules))
    ]
    return [joined(*molecules[first : first + size]) for first in range(0, len(molecules), size)]


def _at_a_cycle(lab, mates, change):
    if lab.sequencer == "nanopore" or lab.faults == MOST_FAULTS:
        return None
    mate, cycle = lab.draw.randrange(len(mates)), lab.draw.randrange(1, lab.draw.choice([12, 45, 100]))
    lab.faults, lab.detail = lab.faults + 1, (f"R{mate + 1}", cycle + 1)
    return [[change(read, cycle) for read in reads] if number == mate else reads for number, reads in enumerate(mates)]


def _calling(lab, mates, call, share=1.0):
    def change(read, cycle):
        return (
            joined(read[:cycle], [np.int32(call(read, cycle))], read[cycle + 1 :])
            if lab.draw.random() < share
            else read
        )

    return _at_a_cycle(lab, mates, change)


def dark(lab, mates):
    return _calling(lab, mates, lambda *_: G)


def half_dark(lab, mates):
    return _calling(lab, mates, lambda *_: G, lab.draw.uniform(0.2, 0.8))


def stuck(lab, mates):
    base = lab.draw.randrange(4)
    return _calling(lab, mates, lab.draw.choice([lambda *_: base, lambda read, cycle: read[cycle - 1] & 3]))


def garbled(lab, mates):
    return _calling(lab, mates, lambda *_: lab.draw.randrange(4))


def uncalled(lab, mates):
    return _calling(lab, mates, lambda *_: UNCALLED)


def skipped(lab, mates):
    return _at_a_cycle(lab, mates, np.delete)


def cropped(lab, mates):
    """A pipeline cut bases off each read's start: a few, or ten if the other mate reads through."""
    if lab.faults == MOST_FAULTS:
        return None
    reads_through = len(mates) == 2 and len(lab.order[0]) + 20 < lab.cycles
    count = lab.draw.choice([1, MOST_FAULTS - lab.faults, *[10] * reads_through])
    lab.faults, lab.detail = MOST_FAULTS, (count,)
    return [[read[count:] for read in reads] for reads in mates]


def clipped(lab, mates):
    """A trimmer cut poor bases off each read's end."""
    return [[read[: max(len(read) - lab.draw.randrange(15), 1)] for read in reads] for reads in mates]


def wrong_mates(lab, mates):
    """A part of the second mates is of other molecules, as when a filter has put the two files out of step."""
    if len(mates) < 2:
        return None
    first = round(lab.draw.uniform(0.2, 0.7) * len(mates[1]))
    return [mates[0], mates[1][:first] + mates[1][first + 1 :] + mates[1][first : first + 1]]


OF_MOLECULES = [
    (long_deletions, 0.15), (truncations, 0.08), (chimeras, 0.1), (deamination, 0.06), (jackpot, 0.12),
    (header_jackpot, 0.06), (dimers, 0.1), (hopped, 0.06), (tags, 0.1), (cloned, 0.08), (concatenated, 0.08),
    (genome, 0.12), (amplicon, 0.06),
]  # fmt: skip
OF_READS = [
    (dark, 0.15), (half_dark, 0.08), (stuck, 0.08), (garbled, 0.05), (uncalled, 0.08), (skipped, 0.1), (cropped, 0.15),
    (clipped, 0.06), (wrong_mates, 0.06),
]  # fmt: skip

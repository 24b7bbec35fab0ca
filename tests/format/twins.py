"""The stored format in plain integers, and the sequence rules and their repair with regular expressions."""

import functools
import math
import re

from dnasi.format.repair import ADDRESS_PRICE, STUCK
from dnasi.format.rules import LONGEST_MOTIF
from dnasi.reads.bases import LETTERS

IUPAC = {
    "A": "A", "C": "C", "G": "G", "T": "T", "R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC",
    "B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG", "N": "ACGT",
}  # fmt: skip


def slow_draw(key, counter):
    x = (key + (counter + 1) * 0x9E3779B97F4A7C15) % 2**64
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
    return (x ^ x >> 31) >> 1


def slow_key(header, index):
    bits = ((header.segments * header.segment_oligos << header.scrambler_bits) - 1).bit_length()
    least = (bits + 1) // 2
    span = max(least + (header.address_length - least) * 2 // 5, 1)
    spelt, key = f"{index:0{bits}b}", []
    if header.version == 2:
        segment, oligo = divmod(index // 2**header.scrambler_bits, header.segment_oligos)
        count = f"{oligo * header.segments + segment:0{bits}b}"
        spelt = spelt[bits - header.scrambler_bits :] + count[header.scrambler_bits :]
    for position in range(header.address_length):
        first, last = (bits * min(place, span) // span for place in (position, position + 1))
        prefix, taken = int("0" + spelt[:first], 2), int("0" + spelt[first:last], 2)
        key.append(slow_draw(slow_draw(header.key, 0), 64 * prefix + position) % 4 ^ taken)
    seed = slow_draw(slow_draw(header.key, 1), index)
    return key + [slow_draw(seed, i // 31) // 4 ** (i % 31) % 4 for i in range(header.insert_length - len(key))]


def field_product(a, b):
    """In GF(2^16), modulo x^16 + x^12 + x^3 + x + 1."""
    product = 0
    while b:
        product ^= a * (b & 1)
        a, b = a << 1 ^ 0x1100B * (a >> 15), b >> 1
    return product


def syndromes(words):
    """The codeword as a polynomial, highest coefficient first, at x^0 to x^23."""
    values, root = [], 1
    for _ in range(24):
        values.append(functools.reduce(lambda total, word, root=root: field_product(total, root) ^ word, words, 0))
        root = field_product(root, 2)
    return values


@functools.cache
def _patterns(rules):
    motifs = [letter * (rules.max_homopolymer + 1) for letter in "ACGT"]
    motifs += filter(None, [*rules.avoid, rules.left[-12:], rules.right[:12]])
    forward = [[f"[{IUPAC[code]}]" for code in motif] for motif in motifs]
    reverse = [[each.translate(str.maketrans("ACGT", "TGCA")) for each in motif[::-1]] for motif in forward]
    return [re.compile(f"(?=({''.join(motif)}))") for motif in forward + reverse]


def _priming_sites(rules, oligo, length):
    """The spans in the insert, of which they may stick out, that are one of the further primers' ends."""
    for at in range(len(oligo) - 11 if rules.ends else 0):
        start, kmer = at - len(rules.left), oligo[at : at + 12]
        if -12 < start < length and {kmer, kmer[::-1].translate(str.maketrans("ACGT", "TGCA"))} & _as_set(rules.ends):
            yield start, start + 12


_as_set = functools.cache(frozenset)


def obeys(rules, insert):
    """Whether the GC content is in range, and no forbidden sequence touches the insert."""
    oligo = rules.left + insert + rules.right
    spans = (match.span(1) for pattern in _patterns(rules) for match in pattern.finditer(oligo))
    touched = any(_priming_sites(rules, oligo, len(insert))) or any(
        end > len(rules.left) and start < len(rules.left + insert) for start, end in spans
    )
    gc = 100 * (oligo.count("G") + oligo.count("C"))
    return not touched and rules.gc[0] * len(oligo) <= gc <= rules.gc[1] * len(oligo)


@functools.cache
def _patterns_by_word(rules):
    """Each forbidden sequence once, in the matcher's order, with the number of the word that holds it."""
    given = set(filter(None, [*rules.avoid, rules.left[-12:], rules.right[:12]]))
    given |= {motif[::-1].translate(str.maketrans("ACGTRYKMBDHV", "TGCAYRMKVHDB")) for motif in given}
    patterns, word, used = [], 0, 0
    for motif in [letter * (rules.max_homopolymer + 1) for letter in LETTERS] + sorted(given):
        if used + len(motif) > LONGEST_MOTIF:
            word, used = word + 1, 0
        used += len(motif)
        patterns.append((word, re.compile("(?=(" + "".join(f"[{IUPAC[code]}]" for code in motif) + "))")))
    return patterns


@functools.cache
def _allowed_gc(rules, length):
    return [count for count in range(length + 1) if rules.gc[0] * length <= 100 * count <= rules.gc[1] * length]


def slow_faults(rules, insert):
    """How many faults the bases have, and the positions of the motif to mend first, if there is one.

    Motifs of one word that end together are one fault. So is each G or C too many or too few.
    """
    oligo, spans = rules.left + "".join(LETTERS[base] for base in insert) + rules.right, {}
    for word, pattern in _patterns_by_word(rules):
        for match in pattern.finditer(oligo):
            start, end = (place - len(rules.left) for place in match.span(1))
            if end > 0 and start < len(insert):
                spans.setdefault((word, end), (start, end))
    for start, end in _priming_sites(rules, oligo, len(insert)):
        spans[math.inf, end] = start, end
    gc, allowed = oligo.count("G") + oligo.count("C"), _allowed_gc(rules, len(oligo))
    faults = len(spans) + min(abs(gc - count) for count in allowed)
    if not spans:
        return faults, None
    motifs = [spans[key] for key in sorted(spans)]
    from_primer = [(start, end) for start, end in motifs if start < 0]
    start, end = from_primer[-1] if from_primer else min(motifs, key=lambda span: span[0])
    return faults, range(max(start, 0), min(end, len(insert)))


def slow_repair(rules, prices, insert, seed):
    """The bases as they are left, and how many steps that took, or STUCK. Each step scores every change in full."""
    for step in range(len(insert)):
        faults, motif = slow_faults(rules, insert)
        if not faults:
            return insert, step
        positions, turn, options = motif or range(len(insert)), slow_draw(seed, step) >> 8, []
        for i in range(turn, turn + len(positions)):
            position = positions[i % len(positions)]
            for flip in range(turn, turn + 3) if prices[position] else ():
                changed = [*insert[:position], insert[position] ^ (1 + flip % 3), *insert[position + 1 :]]
                options.append((8 * slow_faults(rules, changed)[0] + prices[position], changed))
        if not options:
            break
        _, insert = min(options, key=lambda option: option[0])
    return insert, STUCK


def slow_keyed(header, rules, number, plain):
    """An insert under the first of its best scramblers, repaired; the steps of that; and if its address offends."""
    options = []
    for variant in range(2**header.scrambler_bits):
        key = slow_key(header, number * 2**header.scrambler_bits + variant)
        insert = [base ^ mask for base, mask in zip(plain, key, strict=True)]
        faults, motif = slow_faults(rules, insert)
        in_address = motif is not None and motif[-1] < header.address_length
        options.append((faults + ADDRESS_PRICE * in_address, insert, in_address))
    _, insert, in_address = min(options, key=lambda option: option[0])
    prices = [4 if position < header.address_length else 1 for position in range(len(plain))]
    return *slow_repair(rules, prices, insert, number), in_address

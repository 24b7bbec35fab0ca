"""Slow, plain versions of the kernels that read files. A parser gives None for a damaged record."""

import math
import re
import struct

from dnasi.io.reads.pairs import overlap
from dnasi.reads.bases import GAP, NO_QUALITY, TOP_QUALITY

Read = list[int]


def symbol(letter: int, quality: int | None = None) -> int:
    quality = NO_QUALITY if quality is None else min(max(quality, 1), TOP_QUALITY)
    base = "ACTG".find(chr(letter).upper().replace("U", "T"))
    return quality << 2 | base if base >= 0 else 0


def is_dna(letters: bytes) -> bool:
    return set(letters.upper()) <= set(b"ACGTUNRYSWKMBDHVX.")


def lines(text: bytes) -> list[bytes]:
    return [line.strip(b" \t\x1a") for line in text.split(b"\n") if line.strip(b" \t\x1a")]


def fasta(text: bytes, named: bool) -> list[Read | None]:
    records: list[bytes] = []
    for line in lines(text):
        if line[0] in b"#;":
            continue
        if named and line.startswith(b">"):
            records.append(b"")
        elif named and records:
            records[-1] += line
        else:
            records.append(line)
    records = [record.translate(None, b" \t-") for record in records]
    return [list(map(symbol, record)) if is_dna(record) else None for record in records]


def fastq(text: bytes, offset: int) -> list[Read | None]:
    rest, reads = lines(text), []
    while rest:
        read, used = _fastq_record(rest, offset)
        reads.append(read)
        rest = rest[used:] if read is not None else rest[_next_name(rest) :]
    return reads


def _fastq_record(rest: list[bytes], offset: int) -> tuple[Read | None, int]:
    marks = bytes(line[0] for line in rest)
    if not (start := re.match(rb"@[^@+]*\+", marks)):
        return None, 0
    used, bases, qualities = start.end(), b"".join(rest[1 : start.end() - 1]), b""
    while len(qualities) < len(bases) and used < len(rest):
        qualities, used = qualities + rest[used], used + 1
    took_a_name = re.match(rb"@[^@]", marks[used - 1 :])
    if len(qualities) != len(bases) or took_a_name or not is_dna(bases) or re.search(rb"[^!-~]", qualities):
        return None, 0
    return [symbol(base, quality - offset) for base, quality in zip(bases, qualities, strict=True)], used


def _next_name(rest: list[bytes]) -> int:
    found = re.compile(rb"@[^@]|(?<!\+)@\Z").search(bytes(line[0] for line in rest), 1)
    return found.start() if found else len(rest)


def bam(data: bytes) -> list[Read]:
    """Of sound records only."""
    reads = []
    while data:
        size, name_size, steps, flags, length = struct.unpack_from("<i8xB3xHHi", data)
        packed = data[36 + name_size + 4 * steps :]
        letters = [b"=ACMGRSVTWYHKDBN"[int(digit, 16)] for digit in packed.hex()[:length]]
        qualities = [None if quality == 255 else quality for quality in packed[(length + 1) // 2 :][:length]]
        read = list(map(symbol, letters, qualities))
        reads.append([] if flags & 0x900 else reverse_complement(read) if flags & 0x10 else read)
        data = data[4 + size :]
    return reads


def sam(text: bytes) -> list[Read | None]:
    reads = []
    for fields in (line.split(b"\t") for line in lines(text) if not line.startswith(b"@")):
        if len(fields) < 11 or not fields[1].isdigit():
            reads.append(None)
        elif int(fields[1]) & 0x900 or fields[9] == b"*":
            reads.append([])
        else:
            qualities = [None] * len(fields[9]) if fields[10] == b"*" else [each - 33 for each in fields[10]]
            read = list(map(symbol, fields[9], qualities))
            is_sound = is_dna(fields[9]) and len(qualities) == len(fields[9])
            reads.append((reverse_complement(read) if int(fields[1]) & 0x10 else read) if is_sound else None)
    return reads


def identity_and_mark(name: bytes, endings) -> tuple[bytes | None, int]:
    word, _, comment = name.replace(b"\t", b" ").partition(b" ")
    matches = [(word[: -len(text)], mark) for text, mark in endings if word[1:].endswith(text)]
    matches += [(word[:-2], int(word[-1:]))] if re.search(rb"/[123]$", word) else [(word, 0)]
    found = re.match(rb"([123]):[YN]", comment) or re.search(rb"./([123])$", comment)
    return matches[0][0] if word else None, int(found[1]) if found else matches[0][1]


def duplicates(blocks: list[list[tuple[str, str]]]) -> list[list[bool]]:
    """Of blocks of names and bases."""
    first_of, later, verdicts = {}, set(), []
    for block in blocks:
        matches = []
        for name, read in block:
            first = first_of.get(name)
            stretch = first and first[min(len(first) // 3, 45) :][:16]
            is_trimmed = first and len(first) != len(read) and stretch in read
            matches.append(first and bool(read == first or is_trimmed or (name, read) in later))
            first_of.setdefault(name, read)
            later.add((name, read))
        is_trusted = matches.count(True) >= 9 * matches.count(False)
        verdicts.append([is_trusted and each is True for each in matches])
    return verdicts


def reverse_complement(read: Read) -> Read:
    return [each and each ^ 2 for each in reversed(read)]


def merge(first: Read, second: Read) -> Read:
    if not first or not second:
        return first + second
    turned = reverse_complement(second)
    shifts = [*range(len(first)), *range(-1, -len(turned), -1)]
    shift = max(shifts, key=lambda shift: abs(_score(first, turned, shift)))
    if _score(first, turned, shift) < overlap.LEAST_SCORE:
        one, other = _alive(first), _alive(second)
        return [*one, GAP << 2, *reverse_complement(other)] if one and other else one or other or first
    return [
        _combined(first[i] if i < len(first) else 0, turned[i - shift]) if i >= shift else first[i]
        for i in range(shift + len(turned))
    ]


def _alive(read: Read) -> Read:
    best, end = overlap.SHORTEST_DEAD_TAIL - 1, len(read)
    for base in range(4):
        score = 0
        for place in reversed(range(len(read))):
            if score <= max(best - overlap.SHORTEST_DEAD_TAIL, 0) - 3 * overlap.STRAY_IN_TAIL:
                break
            score += 1 if read[place] % 4 == base or read[place] < 4 else -overlap.STRAY_IN_TAIL
            best, end = (score, place) if score > best else (best, end)
    return read[:end] if end >= overlap.SHORTEST_OVERLAP or end == len(read) else []


def _score(first: Read, turned: Read, shift: int) -> int:
    columns = list(zip(first[max(shift, 0) :], turned[max(-shift, 0) :], strict=False))
    start = columns[:64]
    if len(columns) < overlap.SHORTEST_OVERLAP or 16 * sum(a % 4 != b % 4 for a, b in start) > 7 * len(start):
        return 0
    total = peak = 0
    for i, (a, b) in enumerate(columns):
        disagreement = min(0.12 + 10 ** (-(a >> 2) / 10) + 10 ** (-(b >> 2) / 10), 0.75)
        score = round(10 * math.log((1 - disagreement if a % 4 == b % 4 else disagreement / 3) / 0.25))
        run = overlap.LONGEST_RUN
        in_long_run = i >= run and all(earlier % 4 == a % 4 for earlier, _ in columns[i - run : i])
        total += min(score, 0) if in_long_run else score
        peak = max(peak, total)
        if total - peak < overlap.WORST_STRETCH:
            return -peak
    return total


def _combined(a: int, b: int) -> int:
    better, worse = (b, a) if b >> 2 > a >> 2 else (a, b)
    if worse == 0 or a % 4 == b % 4:
        return better
    return max((better >> 2) - (worse >> 2), 1) << 2 | better % 4

"""A decoder for clean oligos, written from docs/format.md alone and laid out in the order of its sections.

It is meant to be read, not to be fast, and shares no code with dnasi. Capital letters are the page's symbols.
"""

import csv
import hashlib
import importlib
import io
import math
import re
import sys
import tarfile
import zlib
from collections import Counter, namedtuple
from functools import cache
from typing import NamedTuple

import numpy as np


class DecodeError(ValueError):
    """The oligos do not give a file."""


# 1. Oligos


def to_bases(text):
    return np.array(["ACTG".index(letter) for letter in text], dtype=np.uint8)


def strip_primers(oligo, left, right):
    return to_bases(oligo[left : len(oligo) - right])


# 2. Pseudo-random numbers


def draw(key, counter):
    x = (key + (counter + 1) * 0x9E3779B97F4A7C15) % 2**64
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9 % 2**64
    x = (x ^ (x >> 27)) * 0x94D049BB133111EB % 2**64
    return (x ^ (x >> 31)) >> 1


# 3. The header

MARKERS = [to_bases(text) for text in ("TGTGGCAGAGGTTGATTCAC", "GATAGGTTCTGTGGCATCCT", "CTACATTGAGCAGGACTGTG")]
FIELD_BITS = {  # in version 1 and in version 2
    "identity": (28, 28),
    "version": (4, 4),
    "code_family": (2, 0),
    "address_scheme": (2, 0),
    "schedule": (0, 3),
    "n": (9, 13),
    "A": (6, 6),
    "V": (3, 3),
    "overwrite_level": (3, 3),
    "segments": (9, 9),
    "S": (15, 15),
    "R": (4, 0),
    "last_rate": (12, 10),
    "first_shortfall": (7, 6),
    "second_shortfall": (6, 6),
    "third_shortfall": (5, 5),
    "first_bend": (0, 3),
    "second_bend": (0, 3),
    "skew": (5, 3),
}
Header = namedtuple("Header", [*FIELD_BITS, "H", "K"])


def header_parts(insert):
    """Return the parts that an insert holds, by their numbers. That of a data oligo holds none."""
    parts = {}
    for start in (0, 50, 94)[: (len(insert) - 6) // 44]:
        for number, marker in enumerate(MARKERS):
            if np.count_nonzero(insert[start : start + 20] != marker) <= 2:
                parts[number] = tuple(insert[start + 20 : start + 44].tolist())
    return parts


def header_bytes(inserts):
    """Return the 18 bytes that the commonest value of each part gives."""
    found = [header_parts(insert) for insert in inserts]
    bases = []
    for number in range(3):
        votes = Counter(parts[number] for parts in found if number in parts)
        if not votes:
            raise DecodeError(f"part {number} of the header is missing")
        bases += votes.most_common(1)[0][0]
    return int("".join(map(str, bases)), 4).to_bytes(18, "big")


def parse_header(raw):
    if zlib.crc32(raw[:15]) % 2**24 != int.from_bytes(raw[15:], "big"):
        raise DecodeError("the header's CRC is wrong")
    number = int.from_bytes(raw[:15], "big")
    identity = number >> 92
    H = number ^ (((draw(identity, 0) << 63) + draw(identity, 1)) % 2**92)
    version, fields, below = (H >> 88) % 16, [], 120
    if version not in (1, 2):
        raise DecodeError(f"the pool is of an unknown version, {version}")
    for bits in FIELD_BITS.values():
        below -= bits[version - 1]
        fields.append((H >> below) % 2 ** bits[version - 1])
    h = Header(*fields, H=H, K=draw(draw(H >> 60, 0), H % 2**60))
    if h.code_family or h.address_scheme or (version == 2 and h.schedule not in SCHEDULES):
        raise DecodeError("the pool's code family, address scheme or schedule is unknown")
    e, m = divmod(h.segments, 16)
    return h._replace(segments=(16 + m) << (e - 1) if e else m, R=h.R or len(SCHEDULES[h.schedule]))


# 4. Addresses


def address(h, index):
    B = (((h.segments * h.S) << h.V) - 1).bit_length()
    least = (B + 1) // 2
    span = max(least + (h.A - least) * 2 // 5, 1)
    number, choice = divmod(index, 2**h.V)
    g, s = divmod(number, h.S)
    word = index if h.version == 1 else (choice << (B - h.V)) + s * h.segments + g

    def taken(p):
        return B * min(p, span) // span

    def first(p):
        return word >> (B - taken(p))

    def new(p):
        return first(p + 1) - (first(p) << (taken(p + 1) - taken(p)))

    key = draw(h.K, 0)
    return np.array([(draw(key, first(p) * 64 + p) & 3) ^ new(p) for p in range(h.A)], dtype=np.uint8)


# 5. Scrambling


def scrambler(h, index):
    key = draw(draw(h.K, 1), index)
    draws = [draw(key, counter) for counter in range(h.n // 31 + 1)]
    return np.array([(draws[k // 31] >> (2 * (k % 31))) & 3 for k in range(h.n - h.A)], dtype=np.uint8)


# 6. The ring

SCHEDULES = {
    1: [48],
    2: [4, 44],
    3: [2, 2, 4, 40],
    4: [1, 1, 2, 4, 8, 32],
    5: [1, 1, 2, 4, 4, 12, 24],
    6: [2, 2] + [4] * 11,
    7: [1, 1, 2] + [4] * 11,
}


def round_list(h, t):
    """Return the k and the oligo of each base of round t, in the order of the list."""
    Q, block = h.R if h.version == 1 else 12, np.zeros(h.S, dtype=int)
    for b in range(Q):
        block[b * h.S // Q : (b + 1) * h.S // Q] = b
    k = np.arange(h.n - h.A)[:, None]
    if h.version == 1:
        return np.nonzero((block - k) % h.R == t)
    slot = (13 * block - k) % 48
    step, steps = 4 * (slot % 12) + np.array([0, 2, 1, 3])[slot // 12], SCHEDULES[h.schedule]
    return np.nonzero((sum(steps[:t]) <= step) & (step < sum(steps[: t + 1])))


def middle_and_tilt_1(h, t):
    if t == 0:
        shortfall = h.last_rate * h.first_shortfall // 128
    elif t == 1:
        shortfall = h.last_rate * h.second_shortfall // 128
    else:
        shortfall = h.last_rate * h.third_shortfall * (h.R - 1 - t) // (128 * max(h.R - 3, 1))
    return h.last_rate - shortfall, 8 * h.skew * (2 if t == 0 else 1)


def middle_and_tilt_2(h, t):
    y, z = sum(SCHEDULES[h.schedule][:t]), sum(SCHEDULES[h.schedule][:-1])
    if y == z:
        shortfall = 0
    elif y >= 8:
        shortfall = 4 * h.third_shortfall**2 * (z - y) // (z - 8)
    else:
        bend = {0: 7, 1: h.first_bend, 2: h.second_bend, 4: 0}[y]
        shortfall = (bend * 128 * h.first_shortfall + (7 - bend) * h.second_shortfall**2) // 7
    return 4 * h.last_rate - 4 * h.last_rate * shortfall // 8192, 16 * h.skew * (2 if y < 4 else 1)


def data_columns(h, t, u, C):
    """Return D for plane u of round t."""
    middle, tilt = middle_and_tilt_1(h, t) if h.version == 1 else middle_and_tilt_2(h, t)
    rate = middle - tilt if u == 0 else middle + tilt
    return min(max(C * rate // 4096, 1), C - 1)


# 7. The codes

DEGREES = [3, 8, 12, 20], [3, 6, 9, 14, 48]
DEGREE_TABLE = [
    ((38, 0, 0, 26), (73, 0, 21, 17, 18)),
    ((38, 0, 0, 26), (73, 0, 21, 17, 18)),
    ((40, 10, 0, 14), (75, 0, 21, 16, 16)),
    ((42, 9, 1, 13), (78, 0, 18, 19, 13)),
    ((43, 9, 0, 13), (81, 0, 18, 18, 11)),
    ((44, 9, 1, 11), (84, 0, 18, 18, 9)),
    ((45, 9, 1, 9), (87, 0, 18, 16, 7)),
    ((47, 8, 1, 9), (62, 28, 19, 14, 6)),
    ((49, 6, 1, 8), (71, 28, 9, 15, 5)),
    ((51, 3, 3, 7), (82, 20, 7, 14, 5)),
    ((52, 1, 4, 6), (94, 0, 21, 7, 6)),
    ((53, 0, 5, 6), (101, 0, 9, 14, 4)),
    ((54, 0, 3, 7), (105, 0, 2, 17, 4)),
    ((55, 0, 3, 6), (108, 0, 0, 16, 4)),
    ((56, 0, 1, 7), (109, 0, 0, 15, 4)),
    ((56, 0, 2, 5), (110, 0, 0, 14, 4)),
]


class Code(NamedTuple):
    C: int
    D: int
    J: int
    places: list  # of the data columns
    edges: np.ndarray  # a line of (row, place, turn) for each edge


@cache
def make_code(h, t, u):
    C = len(round_list(h, t)[0]) // 16
    D = data_columns(h, t, u, C)
    M = C - D
    J = draw(h.K, 2 + 2 * t + u)

    step = C * 610 // 987
    while math.gcd(step, C) > 1:
        step += 1
    place = [(J + step * i) % C for i in range(C)]

    line = 16 * D // C
    choices = np.repeat(DEGREES[h.version - 1], DEGREE_TABLE[line][h.version - 1]).tolist()
    degrees = [min(choices[(i * 27146 % 65536 * len(choices)) >> 16], M) for i in range(D)]

    edges, deck, top, counter = [], list(range(M)), 0, 0
    for i, degree in enumerate(degrees):
        rows = set()
        while len(rows) < degree:
            x = draw(J, counter)
            counter += 1
            pick = top + (x >> 4) % (M - top)
            if deck[pick] not in rows:
                rows.add(deck[pick])
                edges.append((deck[pick], place[i], x & 15))
                deck[pick], deck[top] = deck[top], deck[pick]
                top = (top + 1) % M
    F = 3 if h.version == 2 and 7 <= line <= 13 else 1
    edges += [(min((r + 1) // F * F + F - 1, M - 1), place[D + r], 5) for r in range(M - 1)]
    edges += [(r, place[D + r], 0) for r in range(M)]
    return Code(C, D, J, place[:D], np.array(edges))


def checks(code):
    """Return two arrays which say that check[e] takes in bit[e] of the codeword."""
    row, place, turn = code.edges.T[:, :, None]
    lane = np.arange(16)  # the page's l
    return (16 * row + lane).ravel(), (16 * place + (lane + turn) % 16).ravel()


def propagate_beliefs(code, prior):
    """Return a codeword's likeliest bits. A belief is log(P(0) / P(1)), and so 0 for an unknown bit."""
    check, bit = checks(code)
    belief, to_bit = prior, 0
    for _ in range(100):
        if belief.all() and not (np.bincount(check[belief[bit] < 0]) % 2).any():
            break
        # Each bit tells each of its checks what it has learnt elsewhere, as P(0) - P(1).
        to_check = np.tanh((belief[bit] - to_bit) / 2)
        # Each check answers with the product of what its other bits told it: a size and a sign.
        log_size, negative = np.log(np.maximum(abs(to_check), 1e-30)), to_check < 0
        size = np.exp(np.bincount(check, log_size)[check] - log_size)
        sign = 1 - 2 * ((np.bincount(check, negative)[check] - negative) % 2)
        to_bit = 2 * np.arctanh(sign * np.minimum(size, 1 - 1e-12))
        belief = prior + np.bincount(bit, to_bit)
    return belief < 0  # if checks still fail, the Reed-Solomon code may mend the rest


# 8. Segments

ORDER = 65535
POWER = [1]  # POWER[i] is alpha to the i
while len(POWER) < ORDER:
    POWER.append((POWER[-1] << 1) ^ (0x1100B if POWER[-1] >> 15 else 0))
POWER = np.array(POWER)
LOG = np.zeros(ORDER + 1, dtype=int)
LOG[POWER] = np.arange(ORDER)


def times_power(words, exponents):
    """Multiply words by powers of alpha."""
    return np.where(words == 0, 0, POWER[(LOG[words] + exponents) % ORDER])


def evaluate(polynomial, exponent):
    """Return the value at a power of alpha of a polynomial whose lowest coefficient comes first."""
    return np.bitwise_xor.reduce(times_power(polynomial, exponent * np.arange(len(polynomial))))


def product_term(a, b, i):
    """Return coefficient i of the product of two polynomials."""
    return np.bitwise_xor.reduce([times_power(a[j], LOG[b[i - j]]) if b[i - j] else 0 for j in range(i + 1)])


def syndromes(words, P):
    """Return a Reed-Solomon codeword's P values that should be 0."""
    return np.array([evaluate(words[::-1], i) for i in range(P)])


def correct_words(words, P):
    """Correct up to P / 2 words of a Reed-Solomon codeword in place."""
    syndrome = syndromes(words, P)
    # Berlekamp and Massey: the locator is 0 at alpha^-p if the coefficient of x^p is wrong.
    locator = np.array([1] + [0] * P)
    spare, errors = locator, 0
    for i in range(P):
        spare = np.append(0, spare[:-1])
        if miss := product_term(locator, syndrome, i):
            before, locator = locator, locator ^ times_power(spare, LOG[miss])
            if 2 * errors <= i:
                spare, errors = times_power(before, -LOG[miss]), i + 1 - errors
    # Chien: try every p.
    values = np.bitwise_xor.reduce([times_power(locator[j], -j * np.arange(len(words))) for j in range(P + 1)])
    wrong = np.flatnonzero(values == 0)
    if errors > P // 2 or len(wrong) != errors:
        raise DecodeError("a segment has too many wrong words")
    # Forney: the error is the evaluator divided by the locator's odd terms.
    evaluator = np.array([product_term(locator, syndrome, i) for i in range(P)])
    odd_terms = locator * (np.arange(P + 1) % 2)
    for p in wrong:
        words[-1 - p] ^= times_power(evaluate(evaluator, -p), -LOG[evaluate(odd_terms, -p)])


def count_ways(segment):
    return math.ceil(len(segment) // 2 / 65535)


def to_words(segment):
    return np.frombuffer(segment, ">u2").astype(int)


def parity_words(h, segment):
    return 24 if h.version == 1 else min(max(len(segment) // 1024 * 2, 4), 24)


def correct_segment(h, segment):
    words, ways = to_words(segment), count_ways(segment)
    for way in range(ways):
        correct_words(words[way::ways], parity_words(h, segment))
    return words.astype(">u2").tobytes()


def checked_part(h, g, segment):
    """Return all that comes before the checksum, or None if the checksum is wrong."""
    size = 16 if h.version == 2 and h.segments == 1 else 8
    end = len(segment) - 2 * parity_words(h, segment) * count_ways(segment) - size
    is_right = hashlib.sha256(g.to_bytes(4, "big") + segment[:end]).digest()[:size] == segment[end : end + size]
    return segment[:end] if is_right else None


def parse_segment(h, part):
    """Return the size, the SHA-256 if that is stored, the name, the packing, and this segment's share of the bytes."""
    if h.version == 1:
        N = part[38]
        return int.from_bytes(part[:6], "big"), part[6:38], part[39 : 39 + N], 0, part[39 + N :]
    if (packing := part[0]) > 7:
        raise DecodeError("the packing is unknown")
    name, rest = part[2 : 2 + part[1]], part[2 + part[1] + (6 if packing >= 2 else 0) :]
    if h.segments == 1:
        return int.from_bytes(rest[:3], "big"), None, name, packing, rest[3:]
    return int.from_bytes(rest[:6], "big"), rest[6:38], name, packing, rest[38:]


def expand(packing, data):
    """Return the file, or the tar."""
    if packing < 2:
        return data
    zstd = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
    return importlib.import_module(["lzma", "bz2", zstd][packing // 2 - 1]).decompress(data)


# 9. Decoding


def collect_bodies(h, inserts):
    """Step 2: return the unscrambled bodies by segment and oligo, and which of them are known."""
    addresses = np.array([address(h, index) for index in range((h.segments * h.S) << h.V)])
    candidates = {}
    for insert in inserts:
        if len(insert) != h.n or header_parts(insert):
            continue
        distances = np.count_nonzero(addresses != insert[: h.A], axis=1)
        nearest = np.flatnonzero(distances == distances.min()).tolist()
        if len(nearest) == 1:
            index = nearest[0]
            candidates.setdefault(index >> h.V, []).append((distances[index], insert[h.A :] ^ scrambler(h, index)))
    bodies = np.zeros((h.segments, h.S, h.n - h.A), dtype=int)
    known = np.zeros((h.segments, h.S), dtype=bool)
    for number, rivals in candidates.items():
        rivals.sort(key=lambda candidate: candidate[0])
        if len(rivals) == 1 or rivals[0][0] < rivals[1][0]:
            g, s = divmod(number, h.S)
            bodies[g, s], known[g, s] = rivals[0][1], True
    return bodies, known


def collect_segment(h, bodies, known):
    """Steps 3 and 4: return the bytes that one segment's codewords hold."""
    overwritten = 2.0 ** (h.overwrite_level - 11)
    trust = math.log((1 - overwritten) / overwritten)
    segment = b""
    for t in range(h.R):
        k, s = round_list(h, t)
        for u in (0, 1):
            code = make_code(h, t, u)
            plane = (bodies[s, k] >> (1 - u)) & 1
            prior = trust * (1 - 2 * plane) * known[s]
            columns = propagate_beliefs(code, prior[: 16 * code.C]).reshape(code.C, 16)
            segment += np.packbits(columns[code.places], bitorder="little").tobytes()
    return segment


class Decoded(NamedTuple):
    pool: str
    name: bytes
    data: bytes
    segments: list
    header: Header


def decode(oligos, primers=(0, 0)):
    """Return the file in the oligos, which all read forwards and have primers of the two given lengths."""
    inserts = [strip_primers(oligo, *primers) for oligo in set(oligos)]
    h = parse_header(header_bytes(inserts))
    bodies, known = collect_bodies(h, inserts)

    segments = []
    for g in range(h.segments):
        segment = collect_segment(h, bodies[g], known[g])
        if checked_part(h, g, segment) is None:
            segment = correct_segment(h, segment)
        if checked_part(h, g, segment) is None:
            raise DecodeError(f"the checksum of segment {g} is wrong")
        segments.append(segment)

    parsed = [parse_segment(h, checked_part(h, g, segment)) for g, segment in enumerate(segments)]
    size, sha256, name, packing, _ = parsed[0]
    data = b"".join(share for *_, share in parsed)[:size]
    if sha256 and hashlib.sha256(data).digest() != sha256:
        raise DecodeError("the file's SHA-256 is wrong")
    return Decoded(f"{h.K % 2**24:06x}", name, expand(packing, data), segments, h)


# 10. Archives

CATALOGUE = "TGTATCGGACCTTGGCAATG", "ACGACGAGAACTAAGCCTTG"


def pools_between(oligos, forward, reverse):
    """Return the file of each pool that has the pair of primers."""
    right, primers = reverse[::-1].translate(str.maketrans("ACGT", "TGCA")), (len(forward), len(reverse))
    drawn = [oligo for oligo in oligos if oligo.startswith(forward) and oligo.endswith(right)]
    data = [oligo for oligo in drawn if not header_parts(strip_primers(oligo, *primers))]
    headers = {}
    for oligo in sorted(set(drawn) - set(data)):  # each holds the whole header, if the oligos are long enough
        headers.setdefault(header_bytes([strip_primers(oligo, *primers)]), []).append(oligo)

    def has_address(h, oligo):
        start = strip_primers(oligo, *primers)[: h.A]
        return any((start == address(h, index)).all() for index in range((h.segments * h.S) << h.V))

    return [
        decode(own + [oligo for oligo in data if has_address(parse_header(raw), oligo)], primers)
        for raw, own in headers.items()
    ]


def decode_archive(oligos):
    """Return the content, the permissions and the time of the newest version of each file. Those not kept are None."""
    catalogues = [list(csv.DictReader(io.StringIO(each.data.decode()))) for each in pools_between(oligos, *CATALOGUE)]
    rows = max(catalogues, key=lambda rows: max(int(row["order"]) for row in rows))
    files = {}
    for path, row in {row["path"]: row for row in sorted(rows, key=lambda row: int(row["order"]))}.items():
        pools = pools_between(oligos, row["forward"], row["reverse"])
        pool = next(each for each in pools if hashlib.sha256(each.data).hexdigest() == row["sha256"])
        if row["kind"] == "file":
            kept = re.match(rb"dnasi-(0[0-7]{3})-(-?\d+)/", pool.name)
            files[path] = (pool.data, int(kept[1], 8), int(kept[2])) if kept else (pool.data, None, None)
            continue
        with tarfile.open(fileobj=io.BytesIO(pool.data)) as tar:
            for entry in filter(tarfile.TarInfo.isfile, tar):
                kept = (entry.mode, entry.mtime) if entry.uname == "dnasi-kept" else (None, None)
                files[path[: path.rfind("/") + 1] + entry.name] = (tar.extractfile(entry).read(), *kept)
    return files

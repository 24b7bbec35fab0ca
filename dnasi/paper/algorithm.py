"""The paper's transmitter, and its receiver: Algorithm 1 on the cooperative decoder that decodes files."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import RandomState
from numpy.typing import ArrayLike

from dnasi.errors import SettingsError
from dnasi.kernels.arrays import Array
from dnasi.kernels.threads import thread_count
from dnasi.ldpc import code as lifted
from dnasi.ldpc.matrices import Frames
from dnasi.paper import arguments
from dnasi.paper.channel import PADDING, Reads, Received, stream
from dnasi.paper.codes import MOST_ITERATIONS, Code, graph_of, width_of
from dnasi.paper.detection import Detection, Detector, one_block
from dnasi.paper.schemes import Scheme, layout_of, pair_of
from dnasi.scheme.cooperative import PLANES, CooperativeDecoder
from dnasi.scheme.layout import NO_ROUND, Layout, place
from dnasi.scheme.soft_reads import EMPTY, by_lane, into_batches


@dataclass(frozen=True)
class Round:
    """What one round of Algorithm 1 did."""

    iterations: int
    detections: int
    is_codeword: tuple[bool, bool]  # whether each of the two estimates satisfies all checks


@dataclass(frozen=True, eq=False)
class Decoding:
    """What Algorithm 1 found: the `data` bits of each code, the a-posteriori `llrs`, and what its `rounds` did."""

    data: tuple[Array, Array]  # the two codes' data bits [round, K]
    llrs: Array  # [code, round, N]: a posteriori, after the round's last iteration
    rounds: tuple[Round, ...]


@arguments.checked
def encode(scheme: Scheme, first: ArrayLike, second: ArrayLike, seed: int = 0) -> Array:
    """Turns the data bits [L, K] of the two codes into oligos [(L + Tmax) d, n].

    That is `Code.encode`, `to_blocks`, `shift`, `to_bases` and `interleave`, in turn. The padding and the markers are
    drawn from `seed`, which the receiver needs too.
    """
    one = arguments.shaped("first", first, "L", scheme.codes[0].dimension)
    other = arguments.shaped("second", second, len(one), scheme.codes[1].dimension)
    arguments.at_least("L, the number of rounds of data,", len(one), 1)
    chain = replace(scheme, chain=len(one))
    return oligos_of(chain, (one, other)) ^ key_of(chain, stream(seed, PADDING))


@arguments.checked
def decode(scheme: Scheme, reads: Reads, detector: Detector, seed: int = 0, *, threads: int | None = 1) -> Decoding:
    """Algorithm 1: decodes the L rounds in turn, from the reads of each oligo that `encode` gave.

    `detector` is the `Channel` to assume, or a function from reads and priors to likelihoods, as for `detect`.
    """
    received = Received.of(reads)
    blocks, rest = divmod(len(received.counts), scheme.block_size)
    if rest or blocks <= scheme.t_max:
        raise SettingsError(
            f"there are reads for {len(received.counts)} oligos, which are not L + {scheme.t_max} blocks of "
            f"{scheme.block_size}; give an erased oligo an empty list"
        )
    chain = replace(scheme, chain=blocks - scheme.t_max)
    return decode_frames(chain, [received], [key_of(chain, stream(seed, PADDING))], detector, thread_count(threads))[0]


@arguments.checked
def decode_pair(codes: Code | Sequence[Code], likelihoods: ArrayLike, iterations: int = MOST_ITERATIONS) -> Array:
    """The cooperative decoder, for two codewords whose bits i share base i. Gives their a-posteriori LLRs [..., 2, N].

    `likelihoods` [..., N, base] is gamma. Before each iteration a decoder's input is renewed by equation (6),
    l = ln sum(gamma(v) f(v)) over the v whose own bit is 0, less the same for 1, where f is the chance of v's other
    bit by the other decoder's extrinsic LLR.
    """
    arguments.at_least("iterations", iterations, 1)
    pair = pair_of(codes)
    length, width = pair[0].length, width_of(*pair)
    given = arguments.likelihoods("likelihoods", likelihoods, "...", length)
    frames, layout = given.reshape(-1, length, 4), one_block(length * width, 1)
    llrs, batches = np.empty((len(frames), 2, length), np.float32), into_batches(np.zeros(layout.oligos, int), [])
    for first in range(0, len(frames), width):
        some, gamma = frames[first : first + width], np.ones((length, width, 4), np.float32)
        gamma[:, : len(some)] = some.transpose(1, 0, 2)
        receiver = _Receiver(layout, pair, len(some))
        receiver.receive(batches, by_lane(gamma.reshape(-1, 1, 4), batches, EMPTY))
        receiver.load_round(0)
        for _ in range(iterations):
            if not receiver.iterate(0):
                break
        llrs[first : first + width] = np.stack([each.llrs()[: len(some)] for each in receiver.latest], axis=1)
    return llrs.reshape(*given.shape[:-2], 2, length)


def oligos_of(scheme: Scheme, data: Sequence[Array]) -> Array:
    """The padding and the markers are left as zeros."""
    layout = layout_of(scheme)
    oligos = np.zeros((layout.oligos, layout.length), np.uint8)
    for plane in PLANES:
        for round_, codeword in enumerate(scheme.codes[plane].encode(data[plane])):
            place(layout, plane, round_, codeword, oligos)
    return oligos


def key_of(scheme: Scheme, random: RandomState) -> Array:
    """Random bits for the padding and the markers. The code bits go out as they are."""
    layout = layout_of(scheme)
    known = ((layout.rounds == NO_ROUND) | (layout.rounds >= layout.blocks - scheme.t_max)).astype(np.uint8)
    mask = np.repeat(known[0] << 1 | known[1], np.diff(layout.block_starts), axis=0)
    return random.randint(0, 256, mask.shape, np.uint8) & mask


def decode_frames(
    scheme: Scheme, received: Sequence[Received], keys: Sequence[Array], detector: Detector, threads: int = 1
) -> list[Decoding]:
    """Decodes up to `width_of` its codes at once. With their oligos dealt in turn, each frame has a lane to itself."""
    width, count = width_of(*scheme.codes), len(received)
    layout = layout_of(scheme, width)
    key = np.stack([keys[min(lane, count - 1)] for lane in range(width)], axis=1).reshape(-1, layout.length)
    detection = Detection(Received.side_by_side(received, width), layout, detector, key, threads)
    receiver = _Receiver(layout, scheme.codes, count)
    for padding in range(layout.blocks - scheme.t_max, layout.blocks):
        for plane in PLANES:
            receiver.give(plane, padding, np.zeros(0, np.uint8))
    llrs, rounds = np.empty((count, 2, scheme.chain or 1, scheme.code_length), np.float32), []
    for round_ in range(scheme.chain or 1):
        receiver.decode_round(round_, detection, scheme.detections)
        one, other = receiver.latest
        llrs[:, 0, round_], llrs[:, 1, round_] = one.llrs()[:count], other.llrs()[:count]
        lanes = zip(np.maximum(one.iterations, other.iterations).tolist(), one.is_done, other.is_done, strict=True)
        rounds.append([Round(each, min(each, scheme.detections), (bool(a), bool(b))) for each, a, b in lanes])
    first, second = ((llrs[:, u][..., scheme.codes[u].data_positions] < 0).view(np.uint8) for u in PLANES)
    return [Decoding((first[f], second[f]), llrs[f], tuple(each[f] for each in rounds)) for f in range(count)]


class _Receiver(CooperativeDecoder):
    """Keeps the two decoders of the `latest` round."""

    def __init__(self, layout: Layout, codes: tuple[Code, Code], frames: int) -> None:
        graphs = [graph_of(each, width_of(*codes)) for each in codes]
        self.latest: list[Frames] = []

        def start(graph: lifted.Code) -> Frames:
            self.latest = [*self.latest[-1:], Frames(graph, frames)]
            return self.latest[-1]

        super().__init__(layout, lambda plane, _: graphs[plane], start)

    def decode_round(self, round_: int, detection: Detection, detections: int) -> None:
        """Lines 3 to 20 of Algorithm 1."""
        wanted = (self.layout.rounds == round_).any(axis=0)
        for iteration in range(MOST_ITERATIONS):
            if iteration < detections:
                self.update_priors(round_)
                oligos, _, gamma = detection.run(self.beliefs, wanted)
                self.receive(oligos, gamma)
                self.load_round(round_)
            if not self.iterate(round_):
                break
        self.update_priors(round_)

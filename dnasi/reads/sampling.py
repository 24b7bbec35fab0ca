"""An even sample of a stream of reads, so that what is learnt does not depend on which file came first."""

from collections.abc import Sequence

import numpy as np

from dnasi.kernels.arrays import Array
from dnasi.reads import slicing
from dnasi.reads.bases import ReadBatch, join


def evenly(reads: ReadBatch, most: int) -> ReadBatch:
    """Takes at most `most` of the reads, evenly spaced."""
    return reads if len(reads) <= most else slicing.take(reads, np.arange(most) * len(reads) // most)


class Sample:
    """A systematic sample: keeps every n-th read, and doubles n whenever it holds too many reads or bases."""

    def __init__(self, most_reads: int, most_bases: int) -> None:
        self.reads, self.seen = ReadBatch.of([]), 0
        self._most_reads, self._most_bases, self._stride = most_reads, most_bases, 1

    def add(self, batch: ReadBatch) -> None:
        self._keep(slicing.take(batch, np.arange(-self.seen % self._stride, len(batch), self._stride)), len(batch))

    def arrays(self) -> list[Array]:
        """Gives the sample's state, for `merge`."""
        return [self.reads.symbols, self.reads.offsets, np.array([self.seen, self._stride])]

    def merge(self, arrays: Sequence[Array]) -> None:
        """Adds the sample of another stream. The denser of the two is thinned, so that the result is even too."""
        other, (seen, stride) = ReadBatch(*arrays[:2]), arrays[2].tolist()
        while self._stride < stride:
            self._halve()
        self._keep(slicing.take(other, np.arange(0, len(other), self._stride // stride)), seen)

    def _keep(self, reads: ReadBatch, out_of: int) -> None:
        self.reads, self.seen = join([self.reads, reads]), self.seen + out_of
        while len(self.reads) > self._most_reads or len(self.reads.symbols) > self._most_bases:
            self._halve()

    def _halve(self) -> None:
        self.reads, self._stride = slicing.take(self.reads, np.arange(0, len(self.reads), 2)), 2 * self._stride

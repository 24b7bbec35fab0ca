"""Compresses a payload with whichever of three standard compressors suits it, and expands it again.

The result is a series of streams, which each compressor's own tool reads as one file. Since each expands by itself,
a lost segment costs only the streams that it was part of.
"""

import bz2
import lzma
from collections.abc import Callable, Iterator

from dnasi.io.storage.stored_file import StoredFile
from dnasi.io.storage.streams import BLOCK, DECOMPRESSORS, Stream, expanded_member, zstd
from dnasi.kernels.threads import in_parallel
from dnasi.progress import step

STREAM_BYTES = 2 << 20  # before compression; longer streams would shrink a little more, and lose more with a segment
SAMPLE_BYTES, SAMPLE_PIECES = 1 << 20, 8
INCOMPRESSIBLE = 0.98  # of a sample's size, after a quick pass


def _xz(data: bytes) -> bytes:
    settings = {"id": lzma.FILTER_LZMA2, "preset": 9 | lzma.PRESET_EXTREME, "dict_size": STREAM_BYTES}
    return lzma.compress(data, check=lzma.CHECK_NONE, filters=[settings])  # the pool has checksums of its own


# Each with the bytes by which its streams begin. The first passes quickest over what does not shrink.
_COMPRESSORS: dict[str, tuple[Callable[[bytes], bytes], bytes]] = {
    "zstd": (lambda data: zstd().compress(data, 19), b"\x28\xb5\x2f\xfd"),
    "xz": (_xz, b"\xfd7zXZ\x00"),
    "bzip2": (bz2.compress, b"BZh"),
}


def best_compressor(stored: StoredFile) -> tuple[str, float]:
    """Gives the best compressor's name, and the share of the size that it leaves, by a sample from all over the
    file.
    """
    file, size, pieces = stored.file, stored.size, []
    for piece in range(1 if size <= SAMPLE_BYTES else SAMPLE_PIECES):
        file.seek(stored.start + piece * size // SAMPLE_PIECES)
        pieces.append(file.read(size if size <= SAMPLE_BYTES else SAMPLE_BYTES // SAMPLE_PIECES))
    sample = b"".join(pieces)
    if len(zstd().compress(sample, 3)) >= INCOMPRESSIBLE * len(sample):
        return "zstd", 1.0
    sizes = {name: len(compress(sample)) for name, (compress, _) in _COMPRESSORS.items()}
    return (best := min(sizes, key=sizes.__getitem__)), sizes[best] / len(sample)


def compressed(stored: StoredFile, compressor: str, threads: int) -> Iterator[bytes]:
    with step("Compressing", -(-stored.size // STREAM_BYTES)) as advance:
        for stream in in_parallel(_COMPRESSORS[compressor][0], stored.shares(STREAM_BYTES), threads):
            yield stream
            advance(1)


def expanded(stream: Stream, compressor: str) -> Iterator[Stream]:
    """The content of each unbroken series of streams among these bytes, which may begin and end anywhere."""
    magic = _COMPRESSORS[compressor][1]

    def series() -> Iterator[bytes]:
        while stream.peek(len(magic)) == magic:
            start = stream.position
            if (yield from expanded_member(stream, DECOMPRESSORS[magic])):
                stream.skip(start + 1 - stream.position)  # if it has not moved on at all
                return

    while stream.skip_to(magic):
        yield (content := Stream(series()))
        while content.read(BLOCK):
            pass

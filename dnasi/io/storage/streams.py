"""Streams of bytes, and the layers that come off before parsing: compression, text encoding and line ends."""

import codecs
import importlib
import sys
from collections.abc import Callable, Generator, Iterator
from typing import Any

import numpy as np

from dnasi.kernels.arrays import Array
from dnasi.kernels.jit import kernel
from dnasi.kernels.threads import in_parallel

BLOCK = 1 << 20  # bytes parsed at a time: many reads per Python call, yet within the processor's cache
MOST_BLOCKS, BLOCKS_GROW_EVERY = 8, 32 << 20  # see `blocks_at`

_PIECE = 1 << 16  # bytes into or out of a decompressor per call
_MOST_REPLAYED = 8 << 20  # compressed bytes of a member that are kept, to go through again if it proves damaged
_MOST_LAYERS = 3  # a download may gzip a file that was compressed already
_WINDOW_LOG = 30  # of the largest dictionary of xz or window of zstd, which is sixteen times that of `xz -9`

CUT_SHORT = "cut short"  # is in every complaint that a half-written file gives
TOO_LARGE = "needs more than dnasi's limit of 1 GiB of memory to expand"

Complain = Callable[[str], None]


def blocks_at(position: int) -> int:
    """Says how many blocks to take at once. Far into a file they are several, so that threads seldom wait for Python.

    Every layer that goes by this takes the very chunks that the one below gives, and copies nothing.
    """
    return min(1 + position // BLOCKS_GROW_EVERY, MOST_BLOCKS)


class Stream:
    """Bytes that arrive in chunks of any size, and can be looked at before they are taken."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._held, self._at = b"", 0
        self.position = 0

    def peek(self, size: int) -> bytes:
        """The next `size` bytes. There are fewer only at the end."""
        if (held := len(self._held) - self._at) < size:
            parts = [self._held[self._at :]] if held else []
            while held < size and (chunk := next(self._chunks, None)) is not None:
                parts.append(chunk)
                held += len(chunk)
            self._held, self._at = b"".join(parts), 0
        return self._held[self._at : self._at + size]

    def read(self, size: int) -> bytes:
        data = self.peek(size)
        self._at += len(data)
        self.position += len(data)
        return data

    def unread(self, size: int) -> None:
        """Takes back the end of the last read."""
        self._at -= size
        self.position -= size

    def skip(self, size: int) -> None:
        while size > 0 and (data := self.read(min(size, BLOCK))):
            size -= len(data)

    def skip_to(self, marker: bytes) -> bool:
        """Moves to the next `marker`, and says whether there is one."""
        while len(data := self.peek(_PIECE)) >= len(marker):
            if (found := data.find(marker)) >= 0:
                self.skip(found)
                return True
            self.skip(len(data) - len(marker) + 1)
        return False


# Each of these gives a decompressor with the interface of `bz2.BZ2Decompressor`, and the error that it raises.
# xopen opens the same libraries as files, which drop what they have decompressed when they meet damage.


def _gzip() -> tuple[Any, Any]:
    try:
        from isal import igzip_lib
    except ImportError:  # it is built only for x86-64 and arm64
        import zlib

        return _Inflater(zlib.decompressobj(wbits=31)), zlib.error
    return igzip_lib.IgzipDecompressor(flag=igzip_lib.DECOMP_GZIP), igzip_lib.IsalError


def _bzip2() -> tuple[Any, type[Exception]]:
    import bz2

    return bz2.BZ2Decompressor(), OSError


def _xz() -> tuple[Any, type[Exception]]:
    import lzma

    return lzma.LZMADecompressor(memlimit=(1 << _WINDOW_LOG) + (1 << 24)), lzma.LZMAError


def _zstd() -> tuple[Any, type[Exception]]:
    options = {zstd().DecompressionParameter.window_log_max: _WINDOW_LOG}
    return zstd().ZstdDecompressor(options=options), zstd().ZstdError


def zstd() -> Any:
    return importlib.import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")


class _Inflater:
    """Gives zlib's decompressor the interface of the others."""

    def __init__(self, inner: Any) -> None:
        self._inner, self.eof = inner, False

    def decompress(self, data: bytes, most: int) -> bytes:
        output = self._inner.decompress(self._inner.unconsumed_tail + data, most)
        self.eof, self.unused_data = self._inner.eof, self._inner.unused_data
        return output


_Codec = Callable[[], tuple[Any, type[Exception]]]
_BGZF_FIELD = b"BC\x02\x00"
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_ZSTD_SKIPPABLE = b"\x50\x2a\x4d\x18"  # pzstd puts such a frame first
DECOMPRESSORS: dict[bytes, _Codec] = {
    b"\x1f\x8b\x08": _gzip,
    b"BZh": _bzip2,
    b"\xfd7zXZ\x00": _xz,
    _ZSTD_MAGIC: _zstd,
    _ZSTD_SKIPPABLE: _zstd,
}


def decompressed(stream: Stream, complain: Complain) -> Stream:
    """The content of a stream, compressed or not. Damage is passed to `complain`, and reading goes on after it."""
    for _ in range(_MOST_LAYERS):
        head = stream.peek(8)
        if magic := next((magic for magic in DECOMPRESSORS if head.startswith(magic)), None):
            stream = Stream(_members(stream, magic, complain))
    return stream


def _members(stream: Stream, magic: bytes, complain: Complain) -> Iterator[bytes]:
    """Members, which are streams to bzip2 and xz and frames to zstd, can each be decompressed alone."""
    lacks_end = False
    while head := stream.peek(_PIECE):
        if head[0] == 0:  # padding, from xz or a tape
            stream.skip(len(head) - len(head.lstrip(b"\0")))
            continue
        # BGZF, which BAM uses, ends with an empty block. Without it, a cut between two blocks would go unseen.
        lacks_end = head[12:16] == _BGZF_FIELD and any(head[: int.from_bytes(head[16:18], "little") + 1][-4:])
        if problem := (yield from expanded_member(stream, DECOMPRESSORS[magic])):
            complain(f"the compressed data {problem} byte {stream.position:,}")
            if not stream.skip_to(magic):
                return
            yield b"\n"  # keeps the cut record apart from the next
    if lacks_end:
        complain(f"the compressed data has no end marker, so it is probably {CUT_SHORT} at byte {stream.position:,}")


def expanded_member(stream: Stream, codec: _Codec) -> Generator[bytes, None, str | None]:
    """Yields the content of one member, and returns what is wrong with it."""
    decompressor, failure = codec()
    start, given = stream.position, 0
    pieces: list[bytes] = []
    while piece := stream.read(_PIECE):
        if stream.position - start > _MOST_REPLAYED:
            pieces.clear()
        else:
            pieces.append(piece)
        try:
            for output in _outputs(decompressor, piece):
                given += len(output)
                yield output
        except failure as error:
            if "memory" in str(error).lower():
                return f"{TOO_LARGE} at"
            if pieces:
                stream.unread((yield from _replay(pieces, given, codec)))
            return "is damaged at or before"
        if decompressor.eof:
            stream.unread(min(len(decompressor.unused_data), len(piece)))
            return None
    return f"is {CUT_SHORT} at"


def _outputs(decompressor: Any, piece: bytes) -> Iterator[bytes]:
    while not decompressor.eof and (output := decompressor.decompress(piece, _PIECE)):
        yield output
        piece = b""


def _replay(pieces: list[bytes], given: int, codec: _Codec) -> Generator[bytes, None, int]:
    """Yields the output that a failing call took with it, by feeding the last piece again a byte at a time.

    `given` bytes of output have been yielded before. Returns how much input lies after the point of failure.
    """
    decompressor, failure = codec()
    *earlier, last = pieces
    for index, piece in enumerate([*earlier, *(last[at : at + 1] for at in range(len(last)))]):
        try:
            for output in _outputs(decompressor, piece):
                yield output[max(given, 0) :]
                given -= len(output)
        except failure:
            return len(last) - max(index - len(earlier), 0) - 1
    return 0


def as_text(stream: Stream, threads: int = 1) -> Stream:
    """Gives the text in an encoding that extends ASCII, with no byte-order marks, and with LF to end each line."""
    chunks: Iterator[bytes] = iter(lambda: stream.read(BLOCK * blocks_at(stream.position)), b"")
    if encoding := _wide_encoding(stream.peek(64)):
        chunks = (text.encode() for text in codecs.iterdecode(chunks, encoding, "replace"))
    return Stream(_with_plain_lines(chunks, threads))


def _wide_encoding(head: bytes) -> str | None:
    for encoding in "utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be":
        text = head.decode(encoding, "replace")
        if text.startswith("\ufeff") or 2 * sum("\t" <= letter <= "~" for letter in text) > len(text):
            return encoding
    return None


def _with_plain_lines(chunks: Iterator[bytes], threads: int) -> Iterator[bytes]:
    def plain(chunk: bytes) -> tuple[bytes, bytes]:
        if not _has_return_or_mark(np.frombuffer(chunk, np.uint8)):
            return chunk, chunk
        # Files that were joined have marks in the middle too.
        return chunk, chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n").replace(codecs.BOM_UTF8, b"")

    after_return = False
    for chunk, text in in_parallel(plain, chunks, threads):
        yield text[1:] if after_return and chunk.startswith(b"\n") else text
        after_return = chunk.endswith(b"\r")


@kernel
def _has_return_or_mark(text: Array) -> bool:
    found = False
    for at in range(np.uint64(len(text))):
        found |= (text[at] == 0x0D) | (text[at] == 0xEF)
    return found

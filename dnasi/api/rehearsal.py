"""`plan --trials`: measures what the planner estimates, by taking random files through the simulated lab."""

import contextlib
import logging
import random
import tempfile
from collections.abc import Iterator
from pathlib import Path

from dnasi.api.decode import decode
from dnasi.api.keywords import LabKeywords
from dnasi.api.ordering import reserve_order, write_order
from dnasi.api.simulate import simulate
from dnasi.errors import UnrecoverableError
from dnasi.format.contents import Description
from dnasi.format.rules import Matcher
from dnasi.format.versions import PoolWriter
from dnasi.io.storage.output import Outputs
from dnasi.io.storage.paths import PathLike
from dnasi.io.storage.scratch import Scratch
from dnasi.io.storage.stored_file import BLOCK, StoredFile
from dnasi.planner.layouts import Design
from dnasi.progress import step


def successes(
    design: Design, size: int, matcher: Matcher, lab: LabKeywords, trials: int, threads: int, temp_dir: PathLike | None
) -> int:
    """Counts the trials that decode. Each has a file of its own, of `size` bytes, and reads of its own."""
    count = 0
    with tempfile.TemporaryDirectory(dir=temp_dir) as folder, step("Trials", trials) as advance, _quiet():
        order, reads, back = (Path(folder) / name for name in ("order.txt", "reads.fastq", "file"))
        for seed in range(trials):
            _encode_random(design, size, matcher, seed, order, threads)
            simulate(order, reads, seed=seed, force=True, temp_dir=temp_dir, **lab)
            with contextlib.suppress(UnrecoverableError):
                count += decode(reads, back, force=True, threads=threads, temp_dir=temp_dir).size == size
            advance(1)
    return count


def _encode_random(design: Design, size: int, matcher: Matcher, seed: int, order: Path, threads: int) -> None:
    draw, outputs = random.Random(seed), Outputs(force=True)
    with contextlib.closing(Scratch(order.parent)) as scratch:
        blocks = (draw.randbytes(min(BLOCK, size - first)) for first in range(0, size, BLOCK))
        file = StoredFile.kept(scratch, blocks, "a trial's file", "")
        writer = PoolWriter.of(design.pool, design.header_oligos, Description(b"", size, file.sha256), matcher)
        form = reserve_order(outputs, order, "lines", design.pool.insert_length)
        write_order([(writer, file)], form, outputs, order, threads)


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """What a trial says of its reads is not about the user's files."""
    log, nothing = logging.getLogger("dnasi"), lambda _: False
    log.addFilter(nothing)
    try:
        yield
    finally:
        log.removeFilter(nothing)

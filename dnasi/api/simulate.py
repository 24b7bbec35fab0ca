"""`simulate`: the reads that a lab would return for a pool."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from dnasi.api.keywords import LabKeywords, lab_of
from dnasi.errors import SettingsError
from dnasi.io.reads.counts import FileCounts
from dnasi.io.reads.delivery import read_oligos
from dnasi.io.reads.protection import is_read_from
from dnasi.io.storage.output import Outputs
from dnasi.io.storage.paths import Output, PathLike, as_list, check_suffix, format_suffix
from dnasi.io.storage.spool import Spool, check_temp_dir
from dnasi.keywords import spelt_out
from dnasi.reads.bases import UNKNOWN, ReadBatch
from dnasi.simulator.blocks import simulate_stream
from dnasi.simulator.presets import files_of
from dnasi.simulator.random_numbers import generator
from dnasi.simulator.records import format_records
from dnasi.simulator.selection import amplified, parse_primers

_FASTA_SUFFIXES = {".fasta", ".fa", ".fna", ".fas"}


@dataclass(frozen=True)
class Simulated:
    """What `simulate` took and wrote."""

    oligos: int
    reads: int  # foreign reads included; a pair counts as one
    bases: int
    paired: bool
    error_rate: float  # the setting per base in a read, synthesis included


@spelt_out(before="mix")
def simulate(
    oligos: PathLike | bytes,
    output: Output,
    *,
    output2: Output | None = None,
    seed: int = 0,
    force: bool = False,
    mix: tuple[float, float, float] | None = None,
    synthesis_error: float | None = None,
    random_insertions: bool | None = None,
    flip: float | None = None,
    foreign: float | None = None,
    adapters: str | None = None,
    read_length: int | None = None,
    paired: bool | None = None,
    select: str | Sequence[str] | None = None,
    temp_dir: PathLike | None = None,
    **keywords: Unpack[LabKeywords],
) -> Simulated:
    """Writes reads of `oligos`, which is a path, "-" for standard input, or the content of a FASTA file.

    The name of `output` chooses FASTQ or FASTA and the compression; "-" is standard output. Pairs are interleaved,
    unless `output2` takes the second mates. The other arguments are the flags of `dnasi simulate`: one left at
    None keeps the value of the preset, or without a preset that of the paper's channel.
    """
    if output2 is not None and paired is False:
        raise SettingsError("--output2 takes second mates, and --unpaired leaves none; drop one of them")
    lab = lab_of(
        keywords, mix=mix, synthesis_error=synthesis_error, random_insertions=random_insertions, flip=flip,
        foreign=foreign, adapters=adapters, read_length=read_length, paired=paired if output2 is None else True,
    )  # fmt: skip
    primers = None if select is None else parse_primers(select)
    if primers and lab.exact_depth:
        raise SettingsError("--exact-depth does not go with the uneven product of --select; drop one of them")
    by_mate: dict[int | None, Output] = {None: output} if output2 is None else {1: output, 2: output2}
    outputs = Outputs(force, is_read_from(as_list(oligos) + files_of(keywords["preset"])))
    for each in by_mate.values():
        check_suffix(each, "name the reads .fastq or .fasta")
        outputs.reserve(each)
    check_temp_dir(temp_dir)

    counts, reads, bases = FileCounts(), 0, 0
    with contextlib.ExitStack() as stack:
        spool = stack.enter_context(contextlib.closing(Spool(temp_dir)))
        writers = {mate: stack.enter_context(outputs.open_sequences(path)) for mate, path in by_mate.items()}
        sequences, abundance = _read_oligos(oligos, counts, seed, temp_dir), None
        if primers:
            tube = stack.enter_context(contextlib.closing(Spool(temp_dir)))
            sequences, abundance = amplified(sequences, primers, tube, generator(seed))
        for batch in simulate_stream(sequences, lab, seed, spool, abundance):
            for mate, write in writers.items():
                write(format_records(batch, reads + 1, _is_fastq(by_mate[mate]), lab.paired, mate).data)
            reads += len(batch) // (2 if lab.paired else 1)
            bases += len(batch.symbols)
    return Simulated(counts.reads, reads, bases, lab.paired, lab.synthesis_error + lab.error_rate)


def _read_oligos(
    source: PathLike | bytes, counts: FileCounts, seed: int, temp_dir: PathLike | None
) -> Iterator[ReadBatch]:
    """An ambiguous base becomes a random one."""
    random = generator(seed)
    for batch in read_oligos(source, counts, temp_dir):
        ambiguous = np.flatnonzero(batch.symbols >> 2 == UNKNOWN)
        batch.symbols[ambiguous] = random.randint(0, 4, len(ambiguous), np.int64)
        yield batch


def _is_fastq(output: Output) -> bool:
    return format_suffix(output) not in _FASTA_SUFFIXES

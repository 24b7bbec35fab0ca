"""Follows each number that dnasi gives about a lab that has decoded, as a user would."""

import dnasi

NO_HOPE = {"oligos_lost", "molecules_used_up", "molecules_damaged", "no_addresses", "short_reads", "missing_mate"}
LEAST_OLIGOS = 100  # in a smaller pool luck decides
SLACK, TOO_FEW = 1.35, 0.6  # times the reads that were said to be needed


def claims(lab, mates, file):
    """Yields each claim that could be tried, and whether it held."""

    def decode(count):
        try:
            return dnasi.decode(lab.deliver([each[:count] for each in mates], "fastq"), pool=lab.name, threads=1)
        except dnasi.UnrecoverableError as error:
            return error

    if len(lab.oligos) < LEAST_OLIGOS:
        return
    needed = (1 - file.margin) * len(mates[0])
    yield "margin", isinstance(decode(round(SLACK * needed)), dnasi.Decoded)
    if isinstance(error := decode(few := round(TOO_FEW * needed)), dnasi.UnrecoverableError):
        yield "cause", error.cause not in NO_HOPE
        if error.reads_needed and few + error.reads_needed <= len(mates[0]):
            yield "advice", isinstance(decode(few + error.reads_needed), dnasi.Decoded)

"""Makes the oligos of a pool again, once it has decoded."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from dnasi.archiving.primers import pairs
from dnasi.assignment.by_address import assign
from dnasi.calibration.header_reads import HeaderReads, align_header_reads
from dnasi.comparison.primers import primers_shown
from dnasi.errors import SettingsError
from dnasi.format.contents import Piece
from dnasi.format.repair import STUCK, apply_keys
from dnasi.format.rules import Matcher, Rules
from dnasi.format.versions import header_oligos_of
from dnasi.kernels.arrays import Array
from dnasi.pipeline.pipeline import Pipeline
from dnasi.report.run import PoolResult

log = logging.getLogger("dnasi")

STRICTER = "cannot meet these sequence rules; give the --max-homopolymer, --gc and --avoid of the first order"


@dataclass(frozen=True)
class Remade:
    result: PoolResult
    matcher: Matcher
    header_reads: HeaderReads
    inserts: Array  # [data oligo, position], under the rules that are asked for now
    in_tube: Array  # the same as the tube has them, where other rules have chosen other scramblers

    def header_inserts(self, count: int) -> Array:
        if (inserts := header_oligos_of(self.result.pool, self.matcher, count)) is None:
            raise SettingsError(f"the header of pool {self.result.pool.name} {STRICTER}")
        return inserts

    def with_primers(self, inserts: Array) -> Array:
        left, right = (np.tile(primer, (len(inserts), 1)) for primer in (self.matcher.left, self.matcher.right))
        return np.hstack([left, inserts, right])


def remake(result: PoolResult, pipeline: Pipeline, rules: Rules, are_primers_given: bool) -> Remade:
    """The pool must be verified, and not closed yet. An archive's pools have their own primers, whatever is given."""
    pool, decoder = result.pool, result.decoder
    sample = pipeline.header_reads(pool, decoder.pair).reads
    header_reads = align_header_reads(pool, result.findings.calibration.model.repair(sample)[0])
    if row := pipeline.register.row_of(decoder):
        rules = row.pair.in_rules(rules)
    elif decoder.pair is not None or decoder in pipeline.register.catalogues:
        rules = pairs()[decoder.pair or 0].in_rules(rules)
    elif not are_primers_given:
        left, right = _primers(result, header_reads, pipeline.counts.pairs > 0)
        rules = replace(rules, left=left, right=right)
    elif (shown := primers_shown(header_reads, result.is_order)) and _differ(shown, (rules.left, rules.right)):
        pipeline.own_counts.warn(
            f"the reads show pool {pool.name} between the sites {' and '.join(each or 'none' for each in shown)}, "
            "which are not those given; check --primers"
        )
    matcher, pieces = rules.compile(pool.insert_length), {each.segment: each for each in result.file.pieces()}
    empty = replace(next(iter(pieces.values())), data=b"")  # the last segments may hold no byte, and need not decode
    every: list[Piece] = [pieces.get(number) or replace(empty, segment=number) for number in range(pool.segments)]
    inserts = np.vstack([pool.encode(pool.write_segment(piece)) for piece in every])
    in_tube, indices = inserts.copy(), _indices_read(result)
    if apply_keys(pool, matcher, 0, inserts)[0] == STUCK:
        raise SettingsError(f"an oligo of pool {pool.name} {STRICTER}")
    in_tube[indices >> pool.scrambler_bits] ^= pool.keys(indices)
    is_read = np.isin(np.arange(pool.oligos), indices >> pool.scrambler_bits)
    return Remade(result, matcher, header_reads, inserts, np.where(is_read[:, None], in_tube, inserts))


def _primers(result: PoolResult, header_reads: HeaderReads, are_pairs: bool) -> tuple[str, str]:
    """A paired run that shows nothing beside the insert has started at the primers, as with the named ones."""
    shown, name = primers_shown(header_reads, are_pairs or result.is_order), result.pool.name
    if shown is None or (are_pairs and not any(shown)):
        raise SettingsError(
            f"these reads do not show the primers of pool {name} whole; give --primers as to encode, or --primers none"
        )
    if any(shown):
        log.info("The reads show pool %s between the sites %s and %s.", name, *(each or "none" for each in shown))
    elif not result.is_order:
        log.warning("the reads show no primers, so the new oligos get none; if they were trimmed, give --primers")
    return shown


def _differ(shown: tuple[str, str], given: tuple[str, str]) -> bool:
    """Reads may show only a part of a site, or an adapter beyond it. So only the bases that both have count."""
    pairs = zip((shown[0][::-1], shown[1]), (given[0][::-1], given[1]), strict=True)
    return any(one[: len(other)] != other[: len(one)] for one, other in pairs)


def _indices_read(result: PoolResult) -> Array:
    """Gives the commonest index of each oligo that has been read, if oligos had a choice of scramblers."""
    bits, model = result.pool.scrambler_bits, result.findings.calibration.model
    found = [assign(model, batch).placed()[1] for batch in (result.decoder.reads.batches() if bits else ())]
    indices, counts = np.unique(np.concatenate([np.zeros(0, np.int64), *found]), return_counts=True)
    indices = indices[np.argsort(-counts, kind="stable")]
    return indices[np.unique(indices >> bits, return_index=True)[1]]

"""Makes the oligos of a pool again, once it has decoded."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from dnasi.archiving.pcr import turned
from dnasi.archiving.primers import pairs
from dnasi.assignment.by_address import assign
from dnasi.calibration.header_reads import HeaderReads, align_header_reads
from dnasi.comparison.primers import Shown, Sites, primers_shown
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
    are_primers_known: bool  # or else it has only the bases of them that the reads show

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
    are_primers_known = True
    if row := pipeline.register.row_of(decoder):
        rules = row.pair.in_rules(rules)
    elif decoder.pair is not None or decoder in pipeline.register.catalogues:
        rules = pairs()[decoder.pair or 0].in_rules(rules)
    else:
        shown = primers_shown(header_reads, result.is_order, pipeline.counts.pairs > 0)
        if are_primers_given:
            _check_primers(result, shown, (rules.left, rules.right), pipeline)
        if not are_primers_given or (result.is_order and shown.contradicts((rules.left, rules.right))):
            (left, right), are_primers_known = _primers(result, shown), shown.whole is not None
            rules = replace(rules, left=left, right=right)
    matcher, pieces = rules.compile(pool.insert_length), {each.segment: each for each in result.file.pieces()}
    empty = replace(next(iter(pieces.values())), data=b"")  # the last segments may hold no byte, and need not decode
    every: list[Piece] = [pieces.get(number) or replace(empty, segment=number) for number in range(pool.segments)]
    inserts = np.vstack([pool.encode(pool.write_segment(piece)) for piece in every])
    in_tube, indices = inserts.copy(), _indices_read(result)
    if apply_keys(pool, matcher, 0, inserts)[0] == STUCK:
        raise SettingsError(f"an oligo of pool {pool.name} {STRICTER}")
    in_tube[indices >> pool.scrambler_bits] ^= pool.keys(indices)
    is_read = np.isin(np.arange(pool.oligos), indices >> pool.scrambler_bits)
    in_tube = np.where(is_read[:, None], in_tube, inserts)
    return Remade(result, matcher, header_reads, inserts, in_tube, are_primers_known)


def _primers(result: PoolResult, shown: Shown) -> Sites:
    """An order is checked even if its rows are cut short, but a run is made again only to be mended."""
    if shown.whole is None:
        if not result.is_order:
            raise unknown_primers(result)
        return shown.inner
    if any(shown.whole):
        log.info("The reads show pool %s between the sites %s.", result.pool.name, _listed(shown.whole))
    elif not result.is_order:
        log.warning("the reads show no primers, so the new oligos get none; if they were trimmed, give --primers")
    return shown.whole


def unknown_primers(result: PoolResult) -> SettingsError:
    return SettingsError(
        f"these reads do not show the primers of pool {result.pool.name} whole; give --primers as to encode, "
        "or --primers none"
    )


def _check_primers(result: PoolResult, shown: Shown, given: Sites, pipeline: Pipeline) -> None:
    if shown.contradicts(given):
        remedy = "check --primers"
        if not shown.contradicts((given[0], turned(given[1]))):
            remedy = "--primers takes the sites as they stand on the oligo, and --pcr-primers the pair as it is ordered"
        pipeline.own_counts.warn(
            f"the reads show pool {result.pool.name} between the bases {_listed(shown.inner)}, "
            f"which are not those given, so do not order these oligos; {remedy}"
        )
    elif any(given) and not any(shown.inner):
        log.info("The reads show nothing of the primers of pool %s, so those given are not checked.", result.pool.name)


def _listed(sites: Sites) -> str:
    return " and ".join(each or "none" for each in sites)


def _indices_read(result: PoolResult) -> Array:
    """Gives the commonest index of each oligo that has been read, if oligos had a choice of scramblers."""
    bits, model = result.pool.scrambler_bits, result.findings.calibration.model
    found = [assign(model, batch).placed()[1] for batch in (result.decoder.reads.batches() if bits else ())]
    indices, counts = np.unique(np.concatenate([np.zeros(0, np.int64), *found]), return_counts=True)
    indices = indices[np.argsort(-counts, kind="stable")]
    return indices[np.unique(indices >> bits, return_index=True)[1]]

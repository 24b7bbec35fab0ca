"""Which of the pools in the reads the user wants: the one named, the one that a PCR has enriched, or all."""

import logging
import os
import unicodedata
from dataclasses import dataclass, field, replace

from dnasi.api.destinations import folder_of
from dnasi.archiving.catalogue import Entry, Row
from dnasi.archiving.metadata import split_name
from dnasi.archiving.primers import CATALOGUE, pairs
from dnasi.errors import SettingsError, UnrecoverableError
from dnasi.invocation import invocation
from dnasi.io.storage.paths import Output, path_of
from dnasi.pipeline.register import is_trace
from dnasi.report.messages import describe, to_fetch
from dnasi.report.run import PoolResult, Run
from dnasi.units import counted, percent

log = logging.getLogger("dnasi")

# Paths are a PCR's product if they are so many times as deep as the catalogue, or by the second factor if they do not
# have most of the archive's reads. Less is the unevenness of a whole tube.
ENRICHED_FACTOR, CLEARLY_ENRICHED_FACTOR = 3.0, 10.0
MAIN_SHARE = 0.6  # a pool with this share of an archive's reads is the one that a single output is for
STRAY_SHARE = 0.1  # of another pool's reads and of its depth: a pool with less of both has strayed into the run
FEW_OLIGOS = 10
MOST_LISTED = 8


class SeveralPoolsError(SettingsError):
    pass


@dataclass(frozen=True)
class Choice:
    wanted: list[PoolResult]
    carried_over: list[PoolResult] = field(default_factory=list)  # worth a try, and no failure if that is in vain
    expected: list[Entry] = field(default_factory=list)  # if the whole of an archive was sequenced
    notes: list[str] = field(default_factory=list)

    def announce(self) -> None:
        for note in self.notes:
            log.info("%s", note)


def choose(run: Run, output: Output | None, name: str | None, several: bool) -> tuple[Output | None, Choice]:
    """If `several` may be decoded, they are, wherever the output is a folder or can become one.

    A new name without a suffix becomes one, if the reads are of a whole archive.
    """
    path, members = None if output is None else path_of(output), [each for each in run.pools if each.is_member]
    if several and output is not None and name is None and path is not None:
        if folder_of(output):
            return output, _choose_all(run)
        if members and not (path.suffix or os.path.lexists(path)) and _of_archive(run, members).expected[1:]:
            return f"{path}{os.sep}", _choose_all(run)
    return output, _choose_one(run) if name is None else Choice([_named(run, name)])


def choose_to_verify(run: Run, name: str | None) -> Choice:
    """Chooses as for a folder, and with a whole tube also its older versions and the catalogues that it needs."""
    if name is not None:
        return Choice([_named(run, name)])
    choice, register = _choose_all(run), run.pipeline.register
    longest = max(map(len, register.catalogues.values()), default=0)
    more = [
        each for each in run.pools if choice.expected and each not in choice.wanted
        and (each.entry or len(register.catalogues.get(each.decoder, ())) >= (1 if register.is_forked else longest))
    ]  # fmt: skip
    notes = choice.notes
    if not notes and any(each.is_member for each in choice.wanted):
        notes = ["These reads are of a part of an archive, and vouch for no other pool of it."]
    return replace(choice, wanted=choice.wanted + more, notes=notes)


def lost_catalogue(run: Run) -> str | None:
    """Says so if the reads seem to be of a whole tube, and have paths that no catalogue in them lists.

    One path without any catalogue is what a PCR gives. A catalogue that has failed has a message of its own.
    """
    members, rows = [each for each in run.pools if each.is_member], run.pipeline.register.rows
    if not members or any(each.is_catalogue and each.status == "failed" for each in members):
        return None
    choice = _of_archive(run, members)
    unlisted = [
        each for each in choice.wanted if not (each.is_catalogue or each.entry or is_trace(each.pool, _reads(each)))
    ]
    if unlisted and choice.expected:
        paths = {row.entry.path for row in rows}
        first = max(unlisted, key=lambda each: each.name in paths)
        found = f"the newest catalogue is missing, since none in these reads lists pool {first.pool.name}"
        if first.name in paths:
            found += f", which is probably a newer version of {first.name} than the one listed"
    elif unlisted[1:] and not rows:
        found = f"these reads hold {len(unlisted):,} paths of an archive, but not its catalogue"
    else:
        return None
    found += ". So nothing shows whether paths are lost, or which version is the newest."
    if any(each.status == "verified" and each.is_order for each in unlisted):
        return f"{found} This is an order and no run; write it again."
    forward, reverse = pairs()[CATALOGUE]
    return (
        f"{found}\nIf the reads are of a PCR, that is as it should be, and --pool takes each path. Otherwise try a PCR "
        f"with {forward} and {reverse}, which draws out the catalogue. If it is gone, order its oligos again from the "
        "last order, or extend the archive, which writes a new one."
    )


def expected_without_primers(run: Run) -> list[Entry]:
    """A catalogue whose primers were trimmed off is known for one only when it has decoded, like any other file."""
    catalogues = [each for each in run.pools if not each.is_member and each.decoder in run.pipeline.register.catalogues]
    listed = [each for each in run.pools if each.entry]
    return _of_archive(run, listed + catalogues, catalogues).expected if catalogues else []


def row_named(rows: list[Row], name: str) -> Row | None:
    """Finds a path as it is stored, or else as a keyboard types it, or else by the name of its pool.

    Of several versions it takes the newest, unless the name ends in @ and the number of an order.
    """
    rows = sorted(rows, key=lambda row: -row.entry.order)
    exact = [row for row in rows if row.entry.path == name]
    alike = [row for row in rows if _as_typed(row.entry.path) == _as_typed(name)]
    alike += [
        row for row in rows if f"{_as_typed(row.entry.path)}@{row.entry.order}" == _as_typed(name.replace("/@", "@"))
    ]
    return next(iter(exact + alike + [row for row in rows if row.entry.pool == name.lower()]), None)


def _as_typed(name: str) -> str:
    """`dnasi list` ends a folder with a slash, a primer sheet may start a name with one, and accents may be apart."""
    return unicodedata.normalize("NFC", name.rstrip("/").removeprefix("./"))


def _named(run: Run, name: str) -> PoolResult:
    """Finds a pool by its path in a catalogue, by its own name, or by the name that it stores."""
    rows = run.pipeline.register.rows
    if row := row_named(rows, name):
        if result := next((each for each in run.pools if each.entry == row.entry), None):
            return result
        raise UnrecoverableError(to_fetch([row.entry], len(rows)), cause="paths_missing")
    if named := [each for each in run.pools if each.pool.name == name.lower()]:
        return named[0]
    unknown = []
    for each in run.pools:
        if not (each.entry or (each.is_member and is_trace(each.pool, each.findings.primed_reads))):
            each.decoder.try_for_description()
            if (file := each.file.description) and _as_typed(os.fsdecode(split_name(file.name)[0])) == _as_typed(name):
                return each
            unknown += [] if file else [each]
    hint = "; a pool's stored name shows only once it decodes, or its catalogue does" if unknown else ""
    raise SettingsError(f"these reads have no pool {name}; --pool can be {_listed(run.pools)}{hint}")


def _choose_one(run: Run) -> Choice:
    reads, choice = run.pipeline.tube.reads.sure_reads.sum(), _choose_all(run)
    found = choice.wanted + choice.carried_over
    others = [each for each in found if not each.is_member]
    if main := [each for each in found if each.findings.primed_reads > MAIN_SHARE * reads]:
        found = main + others
    elif len(choice.wanted) == 1:
        found = [each for each in found if each in choice.wanted or each in others]
    doubtful = [each for each in found if not each.entry] if 1 < len(found) <= len(others) + MOST_LISTED else []
    failing = [each for each in doubtful if choice.wanted != [each] and not each.decoder.try_for_description()]
    strays = [each for each in failing if each in choice.carried_over or _cannot_decode(each)]
    found = [each for each in found if each not in strays] or choice.wanted
    if not found:
        raise UnrecoverableError(to_fetch(choice.expected, len(choice.expected)), cause="paths_missing")
    if len(found) > 1:
        others_too = "decode them all into a folder" if invocation.command else "call decode_all"
        raise SeveralPoolsError(
            f"these reads hold {len(found)} pools, but there is one output; choose --pool {_listed(found)}, "
            f"or {others_too}"
        )
    notes = choice.notes + [f"Pool {each.pool.name} has too few reads to decode, and is left out." for each in strays]
    if found[0].is_member and (choice.expected[1:] or found != choice.wanted):
        notes.append(f"Only {describe(found[0].pool)} of the archive is decoded, and none of its other pools.")
    return Choice(found, notes=notes)


def _choose_all(run: Run) -> Choice:
    """Chooses all that are more than a trace. An archive's catalogue is wanted only if nothing else is."""
    if len(run.pools) == 1 and not run.pools[0].is_catalogue and not run.pools[0].entry:
        return Choice(run.pools)
    members, others = ([each for each in run.pools if each.is_member == kind] for kind in (True, False))
    for each in others:
        each.decoder.count_reads()
    chosen = [each for each in others if not is_trace(each.pool, _reads(each))]
    if not members:
        chosen = chosen or [max(others, key=_reads)]
    notes = [
        f"Found {describe(each.pool)}{'' if each in chosen else ', but too few of its reads to try it'}."
        for each in others
    ]
    top = max(run.pools, key=_reads)
    strays = [each for each in chosen if max(_reads(each) / _reads(top), _depth(each) / _depth(top)) < STRAY_SHARE]
    archive = _of_archive(run, members) if members else Choice([])
    wanted = [each for each in chosen if each not in strays] + archive.wanted
    return Choice(wanted, strays + archive.carried_over, archive.expected, notes + archive.notes)


def _of_archive(run: Run, members: list[PoolResult], catalogues: list[PoolResult] | None = None) -> Choice:
    """Tells a whole tube, whose catalogue is read about as deeply as its paths, from the product of a PCR."""
    catalogues = catalogues or [each for each in members if each.is_catalogue]
    depths = {each: _depth(each) for each in members if each not in catalogues}
    of_paths, of_catalogue = max(depths.values(), default=0), max(map(_depth, catalogues), default=0)
    entries, reads = [row.entry for row in run.pipeline.register.rows], sum(map(_reads, members))
    deep = [each for each, depth in depths.items() if depth > of_paths / ENRICHED_FACTOR]
    has_most = 2 * sum(map(_reads, deep)) > reads
    is_enriched = of_paths >= (ENRICHED_FACTOR if has_most else CLEARLY_ENRICHED_FACTOR) * of_catalogue
    if of_catalogue > ENRICHED_FACTOR * of_paths and 2 * sum(map(_reads, catalogues)) > reads:
        choice = Choice([max(catalogues, key=_depth)])
    elif is_enriched and not (deep[1:] and entries and 2 * len(deep) > len(entries)):
        rest = [each for each in depths if each not in deep and not is_trace(each.pool, _reads(each))]
        choice = Choice(deep, rest)
    else:
        listed = [f"Found an archive, whose catalogue lists {counted(len(entries), 'path')}."] if entries else []
        replaced = run.pipeline.register.replaced
        newest = [each for each in depths if each.entry not in replaced]
        wanted = [*_catalogues_needed(catalogues, list(depths), entries), *newest]
        return Choice(wanted, expected=[entry for entry in entries if entry not in replaced], notes=listed)
    total = max(run.pipeline.tube.reads.sure_reads.sum(), reads)
    if (share := 1 - sum(map(_reads, choice.wanted)) / total) <= 0 or (choice.wanted[1:] and not entries):
        return choice
    paths = f", so the rest of its {counted(len(entries), 'path')} are not expected" if entries else ""
    note = f"These reads are taken for a PCR{paths}; {percent(share)} of the archive's reads are of its other pools."
    return replace(choice, notes=[note])


def _catalogues_needed(catalogues: list[PoolResult], paths: list[PoolResult], entries: list[Entry]) -> list[PoolResult]:
    """Gives the catalogues that must decode.

    Without the latest, nobody could tell that paths are missing. An earlier one may fail unharmed.
    """
    orders = max((entry.order for entry in entries), default=0)
    has_later_order = len(catalogues) > orders or not all(each.entry for each in paths)
    return [each for each in catalogues if has_later_order and not (entries and each.file.is_whole)]


def _reads(result: PoolResult) -> float:
    findings = result.findings
    return max(findings.primed_reads if result.is_member else result.placed or findings.own_share * result.reads, 1)


def _cannot_decode(result: PoolResult) -> bool:
    """Counts oligos and not reads, since one abundant foreign molecule may give a mere trace many of those."""
    coverage = result.findings.coverage
    return bool(coverage[1:].sum() <= result.pool.mean_rate * coverage.sum())


def _depth(result: PoolResult) -> float:
    """A tiny pool is mostly header oligos, and a few lucky reads must not make it seem enriched."""
    header_reads = result.findings.header_reads if result.is_member else 0
    return max(_reads(result) - header_reads, 1) / (result.pool.oligos + FEW_OLIGOS)


def _listed(results: list[PoolResult]) -> str:
    names = [each.entry.path if each.entry else describe(each.pool).removeprefix("pool ") for each in results]
    return " or ".join(names[:MOST_LISTED] + [f"one of {len(names) - MOST_LISTED:,} more"] * (len(names) > MOST_LISTED))

"""The leaflet: a printable page to keep with a tube, from which a stranger can get the files back."""

import datetime
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path

from dnasi.archiving.catalogue import Entry, replaced
from dnasi.archiving.pcr import melting_point
from dnasi.archiving.primers import CATALOGUE, pairs
from dnasi.format.rules import Rules
from dnasi.planner.margins import Prospects
from dnasi.simulator.lab import Lab
from dnasi.units import counted, percent
from dnasi.version import __version__

MOST_ON_FIRST_PAGE = 5  # paths; more get pages of their own

_STYLE = """
@page { margin: 14mm }
body { font: 10pt/1.3 Georgia, serif; color: #000; background: #fff; max-width: 182mm; margin: auto }
h1 { font-size: 1.6em; margin: 0 0 .2em } h2 { font-size: 1.15em; margin: .9em 0 .25em; break-after: avoid }
h3 { font-size: 1em; break-after: avoid } p, ol { margin: .35em 0 } li p { margin: 0 }
code, pre { font: 8.5pt/1.3 monospace; overflow-wrap: anywhere; white-space: pre-wrap } pre, tr { break-inside: avoid }
table { border-collapse: collapse; width: 100%; margin: .4em 0 }
th, td { text-align: left; vertical-align: top; padding: .12em .6em .12em 0; border-bottom: .5pt solid #999 }
.contents td { overflow-wrap: anywhere } td:first-child code { white-space: nowrap }
section { break-before: page; margin-top: 3em }
@media print { section { margin-top: 0 } }
"""


@dataclass(frozen=True)
class Tube:
    entries: Sequence[Entry]  # a plain pool is one, whose primers may be empty
    is_archive: bool
    oligos: int  # of this order, as all that follows
    oligo_length: int
    version: int  # of the format
    lab: Lab
    prospects: Prospects
    rules: Rules


def leaflet(tube: Tube) -> str:
    contents, more = _contents(tube), ""
    if len(tube.entries) > MOST_ON_FIRST_PAGE:
        more = f"<section><h1>The paths in the tube</h1>{contents}</section>"
        contents = (
            f"<p>{counted(len(tube.entries), 'path')}, which the next pages list with their hashes and primers.</p>"
        )
    return f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><title>Files stored in DNA</title><style>{_STYLE}</style>
<h1>This tube holds files, stored in DNA</h1>
<p>Keep this leaflet with it. It was written on {datetime.date.today()} by dnasi {__version__}, for an order of
{tube.oligos:,} oligos of {tube.oligo_length} bases, primers included, in version {tube.version} of the format.</p>
<h2>What it holds</h2>{contents}
<p>A file is right if it has this SHA-256. A folder is stored as a tar, which the size and the hash are then of.</p>
<h2>Primers</h2>{_primers(tube)}
<h2>How to read it</h2>{_steps(tube)}
<h2>What it was planned to survive</h2>{_plan(tube)}
{more}<section>{_specification()}</section></html>
"""


def _contents(tube: Tube) -> str:
    rows, old = "", replaced(tube.entries)
    for each in tube.entries:
        notes = [each.kind, counted(each.size, "byte"), f"pool {each.pool}"]
        notes += [f"order {each.order}" + ", since replaced" * (each in old)] * tube.is_archive
        primers = f"<br>forward <code>{each.forward}</code>, reverse <code>{each.reverse}</code>" * tube.is_archive
        rows += f"<tr><td><b>{escape(each.path) or 'no name'}</b> ({', '.join(notes)})"
        rows += f"<br>SHA-256 <code>{each.sha256}</code>{primers}</td></tr>"
    return f'<table class="contents">{rows}</table>'


def _primers(tube: Tube) -> str:
    pair = pairs()[CATALOGUE] if tube.is_archive else (tube.entries[0].forward, tube.entries[0].reverse)
    if not any(pair):
        return "<p>The oligos have none, so no PCR can copy them. Ligate the sequencer's adapters to them.</p>"
    rows = "".join(
        f"<tr><td>{side}</td><td><code>5'-{primer}-3'</code></td>"
        f"<td>melts at {melting_point(primer) or 0:.0f} °C</td></tr>"
        for side, primer in zip(("forward", "reverse"), pair, strict=True)
        if primer
    )
    which = " Each path has its own pair. This one draws out the catalogue, which lists them all." * tube.is_archive
    return (
        "<p>They are written 5' to 3', as they are ordered. An oligo starts with the forward primer, and ends with the "
        f"reverse complement of the reverse one.{which}</p><table>{rows}</table>"
    )


def _steps(tube: Tube) -> str:
    depth = f"{tube.prospects.depth_advised:g} or more" if tube.prospects.depth_advised else "30 or more"
    if tube.is_archive:
        whole = (
            "To read or check the whole tube, make a library of it with no PCR, since a pair of primers copies only "
            "its own path. To fetch one path, copy that by a few cycles of PCR with its pair."
        )
    elif tube.rules.left and tube.rules.right:
        whole = "If it is mostly whole, copy it by a few cycles of PCR."
    else:
        whole = "Make a library of it by ligation."
    return f"""<ol>
<li>Use only a part of the DNA. {whole} If it has broken into pieces,
make a library with a kit for single-stranded DNA, and no PCR before that.</li>
<li>Sequence it so that the reads span the oligos, with {depth} reads per oligo on average. With 30 you also learn
what has been lost.</li>
<li>Give the reads, untrimmed, to dnasi: <code>dnasi decode READS -o restored/</code>. Without dnasi, follow the
appendix, which is all that a programmer needs.</li>
<li>Every few years run <code>{escape(_mending_command(tube))}</code>. It says how much more may be lost, and
writes an order for the oligos that are gone, to be mixed into the tube.</li></ol>"""


def _mending_command(tube: Tube) -> str:
    """The tube stores no sequence rules, and its reads may not show its primers."""
    rules, usual, words = tube.rules, Rules(), ["dnasi", "verify", "READS", "--reorder", "again.fasta"]
    if not tube.is_archive:
        words += ["--primers", f"{rules.left},{rules.right}" if rules.left or rules.right else "none"]
    if rules.max_homopolymer != usual.max_homopolymer:
        words += ["--max-homopolymer", str(rules.max_homopolymer)]
    if rules.gc != usual.gc:
        words += ["--gc", "{:g}-{:g}".format(*rules.gc)]
    for motif in rules.avoid:
        words += ["--avoid", motif]
    return shlex.join(words)


def _plan(tube: Tube) -> str:
    lab, reserve = tube.lab, int(100 * tube.prospects.reserve)
    harms = [f"{percent(lab.error_rate + lab.synthesis_error)} errors per base"]
    harms += [f"the loss of {percent(lab.loss)} of the oligos"] * bool(lab.loss)
    harms += [f"{lab.breaks:g} strand breaks per base"] * bool(lab.breaks)
    harms += [f"a library of only {lab.copies:g} molecules for each oligo"] if lab.copies else []
    return (
        f"<p>{'; '.join(harms)}. Beyond that, {reserve}% of the oligos may be lost, if the rest are read deeply. "
        "These are estimates. Keep the tube dry, cool, dark and sealed. Anyone who has it can read it.</p>"
    )


def _specification() -> str:
    from markdown_it import MarkdownIt

    package = Path(__file__).parent.parent
    source = next(each for each in (package / "format.md", package.parent / "docs" / "format.md") if each.exists())
    text = re.sub(r"\[([^]]+)]\([\w.#-]+\.md[\w#-]*\)", r"\1", source.read_text(encoding="utf-8"))
    return str(MarkdownIt("commonmark").enable("table").render(text.replace("# The", "# Appendix: the", 1)))

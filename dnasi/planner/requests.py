"""Checks the settings that `encode` and `plan` share, and turns them into what the planner takes."""

import math
from dataclasses import replace

from dnasi.errors import SettingsError
from dnasi.format.fields import SHORTEST_INSERT
from dnasi.format.rules import PRIMERS, Matcher, Rules
from dnasi.format.versions import LONGEST_INSERT
from dnasi.io.reads.pairs.overlap import SHORTEST_OVERLAP
from dnasi.planner.conditions import conditions_of
from dnasi.planner.fragments import Breakage
from dnasi.planner.layouts import Request
from dnasi.planner.read_value import Conditions
from dnasi.planner.rule_costs import price_rules
from dnasi.simulator.lab import Lab

MOST_ERROR_RATE = 0.35
MOSTLY_WHOLE = 0.05  # with fewer molecules broken, their pieces are not counted on
GAP_MARGIN = 3  # bases that the decoder gives up beside a gap between mates


def make_request(oligo_length: int, rules: Rules, lab: Lab) -> tuple[Request, Matcher]:
    """The request is for an empty file, whose sizes the caller replaces."""
    primers = len(rules.left) + len(rules.right)
    length = oligo_length - primers
    if not SHORTEST_INSERT <= length <= LONGEST_INSERT:
        nearest = primers + min(max(length, SHORTEST_INSERT), LONGEST_INSERT)
        beside = f" beside {primers} bases of primers" if primers else ""
        raise SettingsError(
            f"oligos of {oligo_length} bases cannot be made{beside}; the nearest that can is --oligo-length {nearest}"
        )
    if lab.error_rate + lab.synthesis_error > MOST_ERROR_RATE:
        raise SettingsError(
            f"--error-rate is a share such as 0.05, and the highest that can be planned for is {MOST_ERROR_RATE}"
        )
    if not lab.depth:
        raise SettingsError("--depth must be more than 0")
    if lab.exact_depth and lab.breaks:
        raise SettingsError("--exact-depth cannot be planned together with --breaks; drop one of them")
    if lab.loss >= 1 or lab.copies == 0:
        raise SettingsError("no oligo would be left; lower --loss or raise --copies")
    matcher = rules.compile(length)
    return Request(0, 0, length, _conditions_for(lab, rules, length), *price_rules(matcher, length)), matcher


def _conditions_for(lab: Lab, rules: Rules, insert_length: int) -> Conditions:
    """Fragments are read whole. Reads of whole oligos spend cycles on the primers, unless they start beyond them."""
    oligo_length = len(rules.left) + insert_length + len(rules.right)
    broken = -math.expm1(-lab.breaks * oligo_length)
    if broken > MOSTLY_WHOLE or lab.size_selection:
        breakage = Breakage(lab.breaks, lab.size_selection, oligo_length - insert_length)
        return replace(conditions_of(lab), insert_length=insert_length, breakage=breakage)
    if lab.adapters == "illumina" and (rules.left, rules.right) in PRIMERS.values():
        oligo_length = insert_length
    reach = (lab.read_length or math.inf) * (1 + lab.paired)
    uncovered = 0 if reach >= oligo_length + SHORTEST_OVERLAP else max(oligo_length - reach, 0) + GAP_MARGIN
    whole = conditions_of(replace(lab, copies=lab.copies and lab.copies * (1 - broken)))
    wasted = 1 - (1 - whole.wasted) * (1 - broken)
    return replace(whole, insert_length=insert_length, uncovered=min(uncovered / insert_length, 1), wasted=wasted)

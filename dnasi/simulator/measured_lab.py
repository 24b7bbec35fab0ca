"""The lab that an earlier run's JSON report describes."""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from dnasi.errors import InputError, SettingsError, cannot_read
from dnasi.io.storage.paths import PathLike
from dnasi.simulator.lab import Lab

KINDS = "insertion", "deletion", "substitution"
QUALITY_SPREAD = 7  # as on both sequencers that the presets stand for
NOTABLY_SHARED, NOTABLY_LOST = 0.1, 0.02  # of the errors and of the oligos, for both to be put down to few copies
MOST_BYTES = 200 << 20


def lab_of_report(path: PathLike) -> Lab:
    """Describes the lab of the pool with most reads. A comparison with the run's order counts, if there was one."""
    name = os.fspath(path)
    try:
        with Path(path).open("rb") as file:
            report = json.loads(file.read(MOST_BYTES), parse_constant=int)  # which refuses NaN and Infinity
        pools = [pool for pool in report["pools"] if pool["coverage"] and not pool.get("is_order")]
        if not (pools or (report.get("order") or {}).get("channel")):
            raise InputError(f"the run of {name} measured no pool; give the report of one that found its pool")
        return _lab(report, max(pools, key=lambda pool: pool["placed_reads"], default={}))
    except OSError as error:
        raise cannot_read(name, error) from None
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError, SettingsError):
        remedy = "give what `decode --report FILE.json` or `inspect --json` writes"
        raise InputError(f"{name} is not a JSON report of dnasi; {remedy}") from None


def _lab(report: dict[str, Any], pool: dict[str, Any]) -> Lab:
    order, fragments = report.get("order") or {}, pool.get("fragments")
    channel = order.get("channel") or pool["channel"]
    coverage = order if order and not fragments else pool["coverage"]
    insertion, deletion, substitution = (float(channel[kind]) for kind in KINDS)
    mix, reads = (insertion, deletion, substitution), report["reads"]
    own = order["reads"] if order else coverage["depth"] * pool["data_oligos"] + reads["header"]
    lab = Lab(
        error_rate=sum(mix), mix=mix, synthesis_mix=mix, bursts=float(channel["deletion_bursts"]),
        random_insertions=True,
        quality_spread=QUALITY_SPREAD * bool(channel["informative_qualities"]),
        flip=float(pool.get("reversed_share", 0.5)), depth=float(coverage["depth"]), loss=float(coverage["lost"]),
        coverage_cv=min(coverage["cv"], 10),
        foreign=min(max(1 - own / reads["total"], 0), 0.999) if order or len(report["pools"]) == 1 else 0.0,
    )  # fmt: skip
    if fragments and fragments["size_selection"]:
        shortest, sure = fragments["size_selection"]
        return replace(
            lab, breaks=min(fragments["breaks_per_base"], 0.5), size_selection=(int(shortest), int(sure)),
            copies=fragments["copies"] and float(fragments["copies"]),
        )  # fmt: skip
    if fragments:
        lab = replace(lab, breaks=min(fragments["breaks_per_base"], 0.5))
    else:  # reads that are cut short are worth about as much as those with a long deletion
        lab = replace(lab, long_deletions=min(channel.get("flawed_reads") or 0.0, 0.5))
    return _with_few_copies(lab, pool.get("channel", {}).get("shared_error_rate") or 0)


def _with_few_copies(lab: Lab, shared: float) -> Lab:
    """Lost oligos, together with errors that a consensus keeps, are the mark of few stored molecules.

    Their number and the oligos' abundance are chosen to give the loss and the variance that were seen. A consensus
    keeps all the errors of an oligo's only molecule, and about half of those of two.
    """
    if shared < NOTABLY_SHARED * lab.error_rate or not NOTABLY_LOST < lab.loss < 1:
        return lab
    import numpy as np  # not above, since `--help` lists the presets and must not wait for it

    copies = np.geomspace(0.01, 100, 1000)
    cv = np.sqrt(((1 + lab.coverage_cv**2) / (1 - lab.loss) - 1 - 1 / copies).clip(0))
    nodes, weights = np.polynomial.hermite_e.hermegauss(21)
    sigma = np.sqrt(np.log1p(cv**2))[:, None]
    means = copies[:, None] * np.exp(sigma * nodes - sigma**2 / 2)
    none, few = (np.average(np.exp(-means) * each, 1, weights) for each in (1, means + means**2 / 4))
    best = np.argmin(abs(none - lab.loss))
    synthesis = float(min(shared * (1 - none[best]) / few[best], lab.error_rate))
    return replace(
        lab, copies=float(copies[best]), loss=0.0, coverage_cv=float(cv[best]), synthesis_error=synthesis,
        error_rate=lab.error_rate - synthesis,
    )  # fmt: skip

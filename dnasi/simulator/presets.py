"""Labs that stand for measured ones. docs/simulator.md compares them."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from dnasi.errors import SettingsError
from dnasi.io.storage.paths import PathLike
from dnasi.simulator.lab import Lab
from dnasi.simulator.measured_lab import lab_of_report

# Array synthesis, read in pairs with a PhiX spike-in. Published rates are those of whole reads, so their division
# between the molecule and the read is a choice: the indels go to synthesis, since this sequencer makes hardly any.
_ILLUMINA = Lab(
    synthesis_error=0.0025,
    synthesis_mix=(0.006, 0.047, 0.2),
    coverage_cv=0.28,
    copies=100,
    depth=10,
    foreign=0.01,
    error_rate=0.004,
    mix=(0, 0, 1),
    random_insertions=True,
    bursts=0.3,
    read_cv=1.0,
    quality_spread=7,
    adapters="illumina",
    read_length=150,
    paired=True,
)

# The rates are tuned to match after alignment, which takes an insertion and a nearby deletion for substitutions.
PRESETS = {
    "illumina": _ILLUMINA,
    "nanopore": Lab(
        synthesis_error=0.0015,
        synthesis_mix=(0.01, 0.03, 0.11),
        coverage_cv=0.66,
        copies=100,
        depth=10,
        flip=0.46,
        chimeras=0.01,
        error_rate=0.0425,
        mix=(1.13, 2.14, 0.98),
        random_insertions=True,
        bursts=0.11,
        homopolymers=2.0,
        read_cv=0.75,
        quality_spread=7,
        truncation=0.04,
        adapters="nanopore",
    ),
    "electrochemical": replace(
        _ILLUMINA, synthesis_error=0.015, synthesis_mix=(0.044, 1.07, 0.38), coverage_cv=1.03, depth=15,
        long_deletions=0.08,
    ),
    "photolithographic": replace(
        _ILLUMINA, synthesis_error=0.129, synthesis_mix=(3.5, 7.0, 2.4), coverage_cv=1.02, depth=30, bursts=0.1
    ),
    # The decay challenge of Gimpel et al. 2024: five half-lives of a 150-base oligo, read without its primers.
    "aged": replace(
        _ILLUMINA, synthesis_error=0.0024, synthesis_mix=(0, 1, 2), coverage_cv=0.3, copies=10, breaks=0.023,
        size_selection=(19, 99), tail="CT", depth=30, foreign=0, error_rate=0.0034, bursts=0,
    ),
}  # fmt: skip


def choose_lab(preset: PathLike | None = None, **flags: Any) -> Lab:
    """A preset, or the paper's channel, overridden by those flags that are not None.

    The flags `error_rate` and `mix` describe all the errors in a read, whichever step made them, whereas the fields
    of these names leave out synthesis. So the preset's synthesis error keeps its share, unless it is given too.
    """
    base = Lab() if preset is None else _preset(preset)
    given = {name: value for name, value in flags.items() if value is not None}
    if given.get("copies") == math.inf:
        given["copies"] = None
    if given.get("read_length") == 0:
        given["read_length"] = None
    lab = replace(base, **given)
    if lab.exact_depth and given.get("coverage_cv"):
        raise SettingsError("--exact-depth leaves no room for --coverage-cv; drop one of them")
    if "mix" in given:
        lab = replace(lab, synthesis_mix=lab.mix)
    if "error_rate" in given:
        total = lab.error_rate
        share = base.synthesis_error / (base.synthesis_error + base.error_rate)
        shared = given.get("synthesis_error", share * total)
        if shared > total:
            raise SettingsError(f"--error-rate includes --synthesis-error, so make it at least {shared}, not {total}")
        lab = replace(lab, synthesis_error=shared, error_rate=total - shared)
    return lab


def _preset(preset: PathLike) -> Lab:
    if preset in PRESETS:
        return PRESETS[str(preset)]
    if not (Path(preset).suffix or os.path.lexists(preset)):
        raise SettingsError(f"--preset must be one of {', '.join(PRESETS)}, or a JSON report, not {preset!r}")
    return lab_of_report(preset)


def files_of(preset: PathLike | None) -> list[PathLike]:
    """The report that it is, which no output may replace."""
    return [] if preset is None or preset in PRESETS else [preset]

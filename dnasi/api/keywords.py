"""The keywords that describe the lab and the oligos, which `plan`, `encode`, `archive` and `simulate` share."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from dnasi.errors import SettingsError
from dnasi.io.storage.paths import PathLike
from dnasi.simulator.lab import Lab
from dnasi.simulator.presets import choose_lab
from dnasi.simulator.storage import breaks_after

log = logging.getLogger("dnasi")

Primers = str | Sequence[str] | None


class LabKeywords(TypedDict, total=False):
    preset: PathLike | None
    error_rate: float | None
    depth: float | None
    exact_depth: bool | None
    loss: float | None
    copies: float | None
    coverage_cv: float | None
    breaks: float | None
    years: float | None
    storage: str | None


class RuleKeywords(TypedDict, total=False):
    max_homopolymer: int
    gc: str | Sequence[float]
    avoid: str | Sequence[str]


class PoolKeywords(LabKeywords, RuleKeywords, total=False):
    oligo_length: int
    density: float | None
    oligos: int | None


def lab_of(keywords: Mapping[str, Any], **others: Any) -> Lab:
    flags = {name: keywords[name] for name in LabKeywords.__annotations__}
    years, storage = flags.pop("years"), flags.pop("storage")
    if years is not None or storage is not None:
        if flags["breaks"] is not None:
            raise SettingsError("--years and --storage take the place of --breaks; drop one or the other")
        flags["breaks"] = breaks_after(years, storage)
        log.info(
            "Storage as '%s' for %g year(s) is taken as %g breaks per base. That is an extrapolation from published "
            "rates, and no promise.", storage, years, flags["breaks"],
        )  # fmt: skip
    return choose_lab(**flags, **others)

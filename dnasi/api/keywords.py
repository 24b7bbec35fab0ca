"""The keywords that describe the lab and the oligos, which `plan`, `encode`, `archive` and `simulate` share."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from dnasi.io.storage.paths import PathLike
from dnasi.simulator.lab import Lab
from dnasi.simulator.presets import choose_lab


class LabKeywords(TypedDict, total=False):
    preset: PathLike | None
    error_rate: float | None
    depth: float | None
    exact_depth: bool | None
    loss: float | None
    copies: float | None
    coverage_cv: float | None
    breaks: float | None


class PoolKeywords(LabKeywords, total=False):
    oligo_length: int
    density: float | None
    oligos: int | None
    max_homopolymer: int
    gc: str | Sequence[float]
    avoid: str | Sequence[str]


def lab_of(keywords: Mapping[str, Any], **others: Any) -> Lab:
    return choose_lab(**{name: keywords[name] for name in LabKeywords.__annotations__}, **others)

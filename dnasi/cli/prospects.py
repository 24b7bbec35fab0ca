"""What `plan`, `encode` and `archive` say of a layout, in the same words."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dnasi.api.archive import Archived
    from dnasi.api.encode import Encoded
    from dnasi.api.plan import Plan


def depths(found: "Plan | Encoded | Archived") -> str:
    advice = f"sequence {found.depth_advised:g} or more" if found.depth_advised else "little margin at any depth"
    return f"about {found.depth_needed:.3g} reads per oligo ({advice})"


def reserve(found: "Plan | Encoded | Archived") -> str:
    text = f"{int(100 * found.reserve)}% of the oligos may yet be lost, if the rest are read deeply"
    if extra := found.reserve_oligos:
        text += f". That takes {extra:,} more oligos ({extra / (found.oligos - extra):.0%}), which --loss 0 would save"
    return text

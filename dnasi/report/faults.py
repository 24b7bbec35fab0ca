"""Puts into words what calibration has found wrong with all the reads of a run."""

import numpy as np

from dnasi.assignment.cycles import UNCALLED
from dnasi.calibration.calibrate import Calibration
from dnasi.reads.bases import LETTERS

NOTABLE_TURN = 2.0  # times as common as if all substitutions were alike
MOST_CROPPED = 12  # bases; reads that lack more at the insert's end are merely short
MOST_FAULTS = 12


def faults_of(calibration: Calibration) -> list[str]:
    """Gives a clause for each fault."""
    faults = sorted(calibration.faults, key=lambda fault: (fault.gives != UNCALLED, *fault[:2]))
    found = list(map(str, faults[:MOST_FAULTS]))
    if len(faults) > MOST_FAULTS:
        found.append(f"{len(faults) - MOST_FAULTS} more cycles are faulty")
    orientation = int(calibration.model.structure.orientations.argmax())
    for side, name in (calibration.left, "first"), (calibration.right, "last"):
        if (
            0 < (count := -int(side.offset[orientation])) <= MOST_CROPPED
            and side.at_offset[orientation]
            and not side.spread[orientation]
        ):
            found.append(f"the reads lack the {name} {f'{count} bases' if count > 1 else 'base'} of each insert")
    if (turns := calibration.model.channel.turns) is not None and turns.max() > NOTABLE_TURN:
        common = [
            f"{LETTERS[base]} as {LETTERS[call]}"
            for base, call in np.argwhere(turns > max(NOTABLE_TURN, turns.max() / 2))
        ]
        found.append(f"the commonest substitutions read {', '.join(common)}")
    return found

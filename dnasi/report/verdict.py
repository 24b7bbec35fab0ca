"""The one verdict of a decode. Its exit code, its message and the status of every report follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass

from dnasi.archiving.catalogue import Entry
from dnasi.errors import DnasiError, UnrecoverableError
from dnasi.report.messages import to_fetch
from dnasi.report.run import Run
from dnasi.units import counted

MOST_LINES = 5  # about failed pools, and the same about verified ones, in one error


def missing_paths(run: Run, expected: Sequence[Entry]) -> list[Entry]:
    whole = {each.entry for each in run.pools if each.file.is_whole}
    return [entry for entry in expected if entry not in whole]


@dataclass(frozen=True)
class Verdict:
    """It is good only if every pool that was wanted, and every path that was expected, has been verified."""

    run: Run
    failures: Sequence[DnasiError]  # of the pools that were wanted
    is_order: bool = False  # that is being checked, so that no PCR can fetch what it lacks

    def error(self) -> DnasiError | None:
        """Gives one error with a line for each pool. Too few reads count for more than an output that is refused."""
        missing, failures = missing_paths(self.run, self.run.expected), list(self.failures)
        if not (missing or failures):
            return None
        lines = [str(each) for each in failures[:MOST_LINES]]
        if len(failures) > MOST_LINES:
            lines.append(f"{counted(len(failures) - MOST_LINES, 'more pool')} failed.")
        listed = len(self.run.pipeline.register.rows)
        if missing and self.is_order:
            paths = ", ".join(each.path for each in missing[:MOST_LINES]) + (
                " and more" if missing[MOST_LINES:] else ""
            )
            lines.append(
                f"this order lacks all or too much of {len(missing):,} of the catalogue's {counted(listed, 'path')}: "
                f"{paths}; write it again, and do not pay for this one"
            )
            failures.append(UnrecoverableError(cause="order_damaged"))
        elif missing:
            lines.append(to_fetch(missing, listed))
            failures.append(UnrecoverableError(cause="paths_missing"))
        saved = [
            (each.saved.path or each.label, each.pool)
            for each in self.run.pools
            if each.status == "verified" and each.saved
        ]
        if len(saved) > MOST_LINES and not self.is_order:
            lines.append(f"Verified {len(saved):,} other pools.")
        elif not self.is_order:
            lines += [f"Verified {place} (pool {pool.name})." for place, pool in saved]
        error = next((each for each in failures if isinstance(each, UnrecoverableError)), failures[0])
        error.args = ("\n".join(lines),)
        return error

"""How fast stored DNA breaks. docs/lab-guide.md gives the sources."""

from dnasi.errors import SettingsError

BREAKS_PER_YEAR = {"capsule": 1e-7, "protected": 5.5e-6, "tube": 1e-4}  # and per base
MOST_BREAKS = 0.5


def breaks_after(years: float | None, storage: str | None) -> float:
    if years is None or storage not in BREAKS_PER_YEAR:
        raise SettingsError(f"give --years together with --storage, which is one of {', '.join(BREAKS_PER_YEAR)}")
    if not 0 <= (breaks := years * BREAKS_PER_YEAR[storage]) <= MOST_BREAKS:
        most = MOST_BREAKS / BREAKS_PER_YEAR[storage]
        raise SettingsError(f"with --storage {storage}, --years must be from 0 to {most:,.0f}, not {years:g}")
    return float(f"{breaks:.6g}")

"""Numbers as people read and write them."""

import re

from dnasi.errors import SettingsError

_PREFIXES = "kMGT"


def in_bytes(size: float) -> str:
    rounded = round(float(f"{size:.3g}"))  # first, so that 999,600 is 1 MB and not 1000 kB
    power = min((len(str(rounded)) - 1) // 3, len(_PREFIXES))
    return f"{rounded / 1000**power:g} {_PREFIXES[power - 1]}B" if power else counted(rounded, "byte")


def parse_size(text: str) -> int:
    """Such as 19456, 20kB or 1.5GiB."""
    match = re.fullmatch(r"(\d{1,15}(?:\.\d+)?)\s*(?:([kmgt])(i?))?b?", text.strip().lower().replace("_", ""))
    if not match:
        raise SettingsError(f"--size takes a number of bytes, such as 19456, 20kB or 1.5GiB, not {text!r}")
    number, prefix, binary = match.groups()
    return round(float(number) * (1024 if binary else 1000) ** (_PREFIXES.lower().index(prefix) + 1 if prefix else 0))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    """Roughly."""
    unit, size = ("hour", 3600) if seconds >= 7200 else ("minute", 60) if seconds >= 120 else ("second", 1)
    return counted(max(round(seconds / size), 1), unit)


def percent(share: float) -> str:
    """Writes a share in per cent, with two significant digits, or as a whole number."""
    return f"{100 * share:.2g}%" if 0.0001 <= share < 0.1 else f"{share:.0%}"


def kinds_of_error(rates: dict[str, float]) -> str:
    return ", ".join(f"{percent(rates[kind])} {kind}s" for kind in ("substitution", "deletion", "insertion"))

"""How dnasi was called. Its messages name flags, which a Python program knows as keywords."""

import logging
import re
from dataclasses import dataclass

_SWITCHES = "compress|exact-depth|force|keep-metadata|partial|per-sample|replace|stop-early|watch"
_OTHERS = (
    "adapters|avoid|breaks|copies|counts|coverage-cv|density|depth|error-rate|extend|flip|foreign|format|gc|leaflet"
    "|least-reserve|loss|max-homopolymer|mix|name|oligo-length|oligos|output2|pcr-primers|pool|preset|primer-sheet"
    "|primers|read-length|reorder|report|root|seed|select|size|storage|synthesis-error|temp-dir|threads|timeout|trials"
    "|unpaired|years|chain|first-frame|frames|marker-every|p-e|p-ids|t1|t2"
)
# A whole command that is quoted keeps its flags.
_FLAG = re.compile(
    r"(?:dnasi list|dnasi verify|`\w+)(?: --[\w-]+)+|"
    rf"(?<![^\s(])--(?:({_SWITCHES})|({_OTHERS}))(?![\w-])( [\d.]+\b(?!\w))?"
)


@dataclass
class Invocation:
    command: list[str] | None = None  # None unless it was called from a shell
    is_quiet: bool = False


invocation = Invocation()


def as_called(message: str) -> str:
    """Turns `--oligo-length 150` into `oligo_length=150`, unless dnasi was called from a shell."""
    return message if invocation.command else _FLAG.sub(_keyword, message)


def _keyword(flag: re.Match[str]) -> str:
    switch, name, number = flag.groups()
    if switch:
        return f"{switch.replace('-', '_')}=True{number or ''}"
    if name in ("unpaired", "size"):
        return {"unpaired": "paired=False", "size": "a size"}[name] + (number or "")
    if not name:
        return flag[0]
    return f"{name.replace('-', '_')}={number.strip()}" if number else f"`{name.replace('-', '_')}`"


def reword(record: logging.LogRecord) -> bool:
    """Does the same to what is logged, as a filter."""
    record.msg, record.args = as_called(record.getMessage()), ()
    return True

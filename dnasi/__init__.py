"""Store files in synthetic DNA, and get them back from noisy sequencing reads.

The names in `__all__` are the public interface, which docs/api.md describes. All modules but `paper` are private.
"""

import importlib
import logging
from typing import TYPE_CHECKING, Any

from dnasi.errors import DnasiError, InputError, NoPoolError, ReserveError, SettingsError, UnrecoverableError
from dnasi.invocation import reword
from dnasi.version import __version__

if TYPE_CHECKING:
    from dnasi.api.archive import Archived, archive
    from dnasi.api.decode import decode, decode_all
    from dnasi.api.encode import Encoded, encode
    from dnasi.api.inspect import inspect
    from dnasi.api.listing import Entry, read_catalogue
    from dnasi.api.plan import Plan, plan
    from dnasi.api.pools import Decoded
    from dnasi.api.simulate import Simulated, simulate
    from dnasi.api.verify import Verified, verify

__all__ = [
    "Archived", "Decoded", "DnasiError", "Encoded", "Entry", "InputError", "NoPoolError", "Plan", "ReserveError",
    "SettingsError", "Simulated", "UnrecoverableError", "Verified", "__version__", "archive", "decode", "decode_all",
    "encode", "inspect", "plan", "read_catalogue", "simulate", "verify",
]  # fmt: skip

logging.getLogger("dnasi").addHandler(logging.NullHandler())
logging.getLogger("dnasi").addFilter(reword)

_HOMES = {
    "archive": ("Archived", "archive"),
    "listing": ("Entry", "read_catalogue"),
    "decode": ("decode", "decode_all"),
    "pools": ("Decoded",),
    "encode": ("Encoded", "encode"),
    "inspect": ("inspect",),
    "plan": ("Plan", "plan"),
    "simulate": ("Simulated", "simulate"),
    "verify": ("Verified", "verify"),
}


def __getattr__(name: str) -> Any:
    """Imports an operation when it is first used, because numba takes half a second to load."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"dnasi.api.{module}"), name)
    raise AttributeError(f"module 'dnasi' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

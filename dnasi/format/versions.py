"""The one place that knows which format versions there are: all that are read, and the one that is written."""

from dnasi.format.fields import LEAST_COLUMNS, Fields, impossible, too_new
from dnasi.format.pool import Pool
from dnasi.format.v1 import header as v1
from dnasi.format.v1.pool import PoolV1
from dnasi.format.v2 import header as v2
from dnasi.format.v2.header import LONGEST_INSERT
from dnasi.format.v2.header_oligos import MOST_HEADER_OLIGOS, header_oligos_of
from dnasi.format.v2.pool import PoolV2
from dnasi.format.v2.rates import empty_pool, fit_rates
from dnasi.format.v2.schedules import SCHEDULES
from dnasi.format.v2.segments import name_size_of
from dnasi.format.v2.writer import PoolWriter

# Beside `read_header`, these are the limits and the functions of the version that `encode` writes.
__all__ = [
    "LONGEST_INSERT", "MOST_HEADER_OLIGOS", "SCHEDULES", "PoolWriter", "empty_pool", "fit_rates", "header_oligos_of",
    "name_size_of", "read_header",
]  # fmt: skip

_VERSIONS: dict[int, tuple[type[v1.Header | v2.Header], type[Pool]]] = {1: (v1.Header, PoolV1), 2: (v2.Header, PoolV2)}


def read_header(packed: bytes) -> Pool:
    """The pool that these 18 bytes describe. Raises InputError if this release cannot decode it."""
    if (version := Fields.unpack(packed).version) not in _VERSIONS:
        raise too_new(f"format version {version}") if version else impossible()
    header = _VERSIONS[version][0].unpack(packed)
    header.check()
    if min((pool := _VERSIONS[version][1](header)).columns) < LEAST_COLUMNS:
        raise impossible()
    return pool

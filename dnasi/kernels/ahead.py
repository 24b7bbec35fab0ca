"""Compiles kernels before they are called, in a process for each core, from the list of their argument types.

`python -m tests.kernels.signatures` writes that list. A worker takes the numbers of its lines on standard input.
"""

import contextlib
import functools
import gc
import importlib
import json
import logging
import os
import subprocess
import sys
from collections import deque
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from numba import types

from dnasi.kernels.cache import PORTABLE, SOURCE_ROOT, writable_folder
from dnasi.kernels.threads import thread_count
from dnasi.progress import Advance, step

log = logging.getLogger("dnasi")

LIST = Path(__file__).with_name("signatures.jsonl")
MOST_WORKERS = 6  # beyond which the largest kernel alone sets the time
_WORKER = f"""
import sys
sys.path.insert(0, {str(SOURCE_ROOT)!r})
sys.modules["scipy"] = None  # which numba would take a quarter of a second to import, and no kernel needs
from dnasi.kernels.ahead import work
work()
"""

_has_missed: set[bool] = set()  # whether each miss so far was of a common kernel


class Job(NamedTuple):
    kernel: str
    is_common: bool  # whether encoding, simulating and decoding a plain run need it
    size: int  # in proportion to the time that it takes
    arguments: list[Any]


@functools.cache
def jobs() -> list[Job]:
    """The largest first."""
    return [Job(*json.loads(line)) for line in LIST.read_text(encoding="utf-8").splitlines()]


def on_miss(kernel: str, signature: Sequence[Any]) -> None:
    """The first common kernel that is missing brings on all of them. Any other is left to its caller."""
    if not _has_missed:
        log.info("Compiling for this processor. That takes under a minute, and later runs start at once.")
    common = [number for number, job in enumerate(jobs()) if job.is_common]
    is_common = any(jobs()[each].kernel == kernel and jobs()[each].arguments == describe(signature) for each in common)
    is_first = is_common and True not in _has_missed
    _has_missed.add(is_common)
    if is_first and thread_count(None) > 1 and sys.executable and writable_folder():
        with contextlib.suppress(OSError):  # it cannot start processes
            _compile(common, os.environ)


def compile_all(portable: bool = False) -> bool:
    """Compiles all kernels for this processor, or for each family of x86-64 ones. Returns whether all went well."""
    families = [{"NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": features} for name, features in PORTABLE.items()]
    every = range(len(jobs()))
    return bool(writable_folder()) and all(
        _compile(every, os.environ | each) for each in (families if portable else [{}])
    )


def _compile(numbers: Sequence[int], environment: Mapping[str, str]) -> bool:
    waiting, count = deque(numbers), min(thread_count(None), MOST_WORKERS)
    with contextlib.ExitStack() as stack:
        advance = stack.enter_context(step("Compiling", sum(jobs()[each].size for each in numbers), always=True))
        threads, results = stack.enter_context(ThreadPoolExecutor(count)), []
        for _ in range(count):
            worker = subprocess.Popen(
                [sys.executable, "-P", "-c", _WORKER], env=environment, bufsize=0,
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
            )  # fmt: skip
            stack.enter_context(worker)
            stack.callback(worker.kill)
            results.append(threads.submit(_feed, worker, waiting, advance))
        return all([each.result() for each in results])  # noqa: C419 - it must wait for each


def _feed(worker: Any, waiting: deque[int], advance: Advance) -> bool:
    try:
        while True:
            worker.stdin.write(b"%d\n" % (number := waiting.popleft()))
            if not worker.stdout.readline():
                return False
            advance(jobs()[number].size)
    except IndexError:
        return True
    except (OSError, ValueError):  # it has been stopped
        return False


def work() -> None:
    gc.disable()  # which saves a tenth of the time
    _has_missed.add(True)
    with contextlib.suppress(Exception):  # numba has changed, and compiles without this help
        importlib.import_module("dnasi.kernels.tuned").remember_answers()
    for line in sys.stdin:
        job = jobs()[int(line)]
        _named(job.kernel).compile(tuple(map(_type_of, job.arguments)))
        print(flush=True)


def describe(kinds: Sequence[Any]) -> list[Any]:
    """Spells numba's types as the list has them."""

    def described(kind: Any) -> Any:
        if isinstance(kind, types.Array):
            return f"{kind.dtype} {kind.ndim} {kind.layout}" + " read-only" * (not kind.mutable)
        if isinstance(kind, types.BaseTuple):
            named = getattr(kind, "instance_class", None)
            return [named and f"{named.__module__}.{named.__name__}", *describe(list(kind))]
        return str(kind)

    return list(map(described, kinds))


def _type_of(described: Any) -> Any:
    if isinstance(described, list):
        return types.BaseTuple.from_types(list(map(_type_of, described[1:])), described[0] and _named(described[0]))
    name, *array = described.split()
    scalar = types.boolean if name == "bool" else getattr(types, name)
    return types.Array(scalar, int(array[0]), array[1], readonly=len(array) > 2) if array else scalar


def _named(name: str) -> Any:
    module, _, attribute = name.rpartition(".")
    return getattr(importlib.import_module(module), attribute)

"""Messages and progress bars on standard error, and results on standard output."""

import contextlib
import functools
import logging
import os
import sys
from collections.abc import Iterator
from typing import Any, TextIO

from dnasi import progress
from dnasi.invocation import invocation
from dnasi.io.storage.output import Outputs
from dnasi.io.storage.paths import STANDARD_STREAM
from dnasi.progress import Advance


def printable(text: str, kept: str = "\n") -> str:
    """Control codes, as from a file's name, are shown and not obeyed."""
    return "".join(letter if letter.isprintable() or letter in kept else ascii(letter)[1:-1] for letter in text)


def say(message: str, level: int = logging.INFO) -> None:
    """Prints a message, unless `--quiet` has silenced those of its level."""
    if sys.stderr is not None and (level > logging.INFO or not invocation.is_quiet):
        try:
            print(printable(message), file=sys.stderr, flush=True)
        except OSError:  # nobody is listening, which is no reason to stop
            _abandon(sys.stderr)


def show(text: str) -> None:
    """Prints a result. A full disk is reported as for any output."""
    with Outputs().open(STANDARD_STREAM) as file:
        file.write(f"{text}\n".encode())


def set_verbosity(quiet: bool = False, verbose: bool = False) -> None:
    logging.getLogger("dnasi").setLevel(logging.DEBUG if verbose else logging.INFO)
    invocation.is_quiet = quiet
    if quiet:
        progress.display.set(None)


def settle_output() -> None:
    """After a failure: what standard output would not take must not fail again when Python exits."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        _abandon(sys.stdout)


def _abandon(stream: TextIO) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class Messages(logging.Handler):
    """Prints what the library logs."""

    def emit(self, record: logging.LogRecord) -> None:
        say(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage(), record.levelno)


@functools.cache
def _bars() -> Any:
    from rich import console
    from rich import progress as bars

    columns = "{task.description}", bars.BarColumn(), bars.TaskProgressColumn(), bars.TimeElapsedColumn()
    return bars.Progress(*columns, console=console.Console(stderr=True), transient=True, redirect_stdout=False)


@contextlib.contextmanager
def progress_bar(title: str, total: float | None) -> Iterator[Advance]:
    bars = _bars()
    with contextlib.ExitStack() as stack:
        is_first, task = not bars.tasks, bars.add_task(title, total=total)
        stack.callback(bars.remove_task, task)
        if is_first:
            stack.enter_context(bars)
        yield lambda amount: bars.advance(task, amount) if task in bars.task_ids else None

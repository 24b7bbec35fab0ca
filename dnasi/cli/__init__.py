"""The command line: a file per command, which parses, calls the library and prints.

The commands import the library only when they run, so that `--help` does not wait for numba.
"""

import ctypes
import gc
import logging
import os
import signal
import sys
from typing import Annotated

import typer

from dnasi import progress
from dnasi.cli import terminal
from dnasi.cli.archive import archive, list_
from dnasi.cli.ber import ber
from dnasi.cli.decode import decode
from dnasi.cli.encode import encode
from dnasi.cli.help import PlainCommand, PlainGroup
from dnasi.cli.inspect import inspect
from dnasi.cli.options import with_verbosity
from dnasi.cli.plan import plan
from dnasi.cli.scatter import assemble, bin_, decode_bins, join, survey
from dnasi.cli.simulate import simulate
from dnasi.cli.verify import verify
from dnasi.errors import INTERRUPTED, DnasiError
from dnasi.invocation import invocation
from dnasi.version import __version__

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8

app = typer.Typer(
    cls=PlainGroup,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"dnasi {__version__}")
        raise typer.Exit


@app.callback()
def _dnasi(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Store files in synthetic DNA, and get them back from noisy sequencing reads."""


_STEPS = survey, bin_, assemble, decode_bins, join
for _command in plan, encode, archive, inspect, decode, verify, list_, simulate, ber, *_STEPS:
    app.command(_command.__name__.strip("_").replace("_", "-"), cls=PlainCommand)(with_verbosity(_command))


def _keep_freed_memory() -> None:
    """glibc would give each round's arrays back to the system, which then clears their pages for the next round."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 16 << 20)
        mallopt(_M_TRIM_THRESHOLD, 128 << 20)
        mallopt(_M_ARENA_MAX, 1)  # a thread's own arena is given back whatever the threshold


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # dnasi needs no BLAS, whose idle threads burn CPU time
    gc.set_threshold(500_000)  # importing numba makes so many objects that collecting them takes a fifth of the time
    _keep_freed_memory()
    for name in "SIGTERM", "SIGHUP":  # so that a cancelled job cleans up too; under nohup it goes on
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    log = logging.getLogger("dnasi")
    log.addHandler(terminal.Messages())
    log.setLevel(logging.INFO)
    if sys.stderr is not None and sys.stderr.isatty():
        progress.display.set(terminal.progress_bar)
    invocation.command = ["dnasi", *sys.argv[1:]]
    try:
        app(prog_name="dnasi")
    except DnasiError as error:
        terminal.say(f"error: {error}", logging.ERROR)
        terminal.settle_output()
        sys.exit(error.exit_code)
    except MemoryError:
        terminal.say("error: out of memory; use fewer --threads, or give the job more memory", logging.ERROR)
        sys.exit(1)
    except SystemExit as exit_:
        if exit_.code == INTERRUPTED:  # the files are cleaned up by now, so do not wait for the threads' kernels
            os._exit(INTERRUPTED)
        gc.freeze()  # which spares Python a last search through them all
        raise
    finally:
        invocation.command, invocation.is_quiet = None, False

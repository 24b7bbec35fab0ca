"""Lets long steps say how far they are, without knowing who watches. The command line draws the bars."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from contextvars import ContextVar

Advance = Callable[[float], None]
Display = Callable[[str, float | None], AbstractContextManager[Advance]]

display: ContextVar[Display | None] = ContextVar("display", default=None)
_is_in_step = ContextVar("is_in_step", default=False)


@contextlib.contextmanager
def step(title: str, total: float | None = None, always: bool = False) -> Iterator[Advance]:
    """Gives a function to call with each amount of work done, out of `total`. Any thread may call it.

    A step that begins during another is shown only if it is `always` to be.
    """
    is_inner = _is_in_step.get()
    show = None if is_inner and not always else display.get()
    _is_in_step.set(True)
    started = time.monotonic()
    try:
        with show(title, total) if show else contextlib.nullcontext(lambda amount: None) as advance:
            yield advance
    finally:
        logging.getLogger("dnasi").debug("%s took %.2f s", title, time.monotonic() - started)
        if not is_inner:
            _is_in_step.set(False)

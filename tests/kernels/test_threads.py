"""Order, streaming and cancellation of parallel work, and the count of cores."""

import itertools
import threading
from concurrent.futures import CancelledError

import pytest

from dnasi.errors import SettingsError
from dnasi.kernels.threads import (
    MOST_THREADS,
    checkpoint,
    in_chunks,
    in_parallel,
    thread_count,
)

pytestmark = pytest.mark.usefixtures("from_a_shell")

STUCK = 60  # seconds, after which a wait fails the test instead of hanging it


@pytest.mark.parametrize(("limit", "count"), [(float("inf"), 8), (2 << 30, 4), (1000, 1)])
def test_a_memory_limit_bounds_the_threads(monkeypatch, limit, count):
    monkeypatch.setattr("dnasi.kernels.threads.available_cores", lambda: 8)
    monkeypatch.setattr("dnasi.kernels.threads.memory_limit", lambda: limit)
    assert thread_count(None) == count


def test_the_thread_count_is_checked():
    assert thread_count(3) == 3
    assert 1 <= thread_count(None) <= MOST_THREADS
    for asked in 0, -1, MOST_THREADS + 1:
        with pytest.raises(SettingsError, match="--threads"):
            thread_count(asked)


def test_results_keep_their_order_when_a_later_task_ends_first():
    second_ended = threading.Event()

    def task(item):
        if item == 0:
            assert second_ended.wait(STUCK)
        second_ended.set()
        return item

    assert list(in_parallel(task, range(9), 2)) == list(range(9))


@pytest.mark.parametrize("threads", [1, 3])
def test_few_items_are_taken_ahead(threads):
    items = itertools.count()
    results = in_parallel(str, items, threads)
    assert next(results) == "0"
    results.close()
    assert next(items) <= threads + 1


@pytest.mark.parametrize("threads", [1, 2])
def test_an_error_comes_in_its_turn(threads):
    results = in_parallel(lambda item: 6 // item, [3, 2, 0, 1], threads)
    assert [next(results), next(results)] == [2, 3]
    with pytest.raises(ZeroDivisionError):
        next(results)


def test_closing_cancels_even_nested_tasks():
    started, closed, cancelled = threading.Event(), threading.Event(), threading.Event()

    def inner(_):
        started.set()
        closed.wait(STUCK)
        try:
            checkpoint()
        except CancelledError:
            cancelled.set()

    results = in_parallel(lambda item: item and list(in_parallel(inner, [0], 2)), [0, 1], 2)
    assert next(results) == 0
    assert started.wait(STUCK)
    results.close()
    closed.set()
    assert cancelled.wait(STUCK)
    checkpoint()  # the caller's own thread goes on


@pytest.mark.parametrize("threads", [1, 4])
def test_chunks_cover_the_range(threads):
    assert in_chunks(lambda *span: span, 7, 3, threads) == [(0, 3), (3, 6), (6, 7)]
    assert in_chunks(lambda *span: span, 0, 3, threads) == []

"""Memory is handed on only when nothing can see it any more."""

import weakref

import numpy as np

from dnasi.kernels.recycling import recycled, recycling


def address(array):
    return array.__array_interface__["data"][0]


def buffer_of(array):
    return array.base.base.obj


def test_memory_is_used_again_only_after_its_last_view_is_gone():
    with recycling():
        first = recycled((100, 16))
        place, view = address(first), first[10:].T
        view.fill(7)
        del first
        (second := recycled((100, 16))).fill(8)
        assert np.all(view == 7)
        del view
        assert address(recycled((105, 16))) == place != address(second)
    assert place % 64 == 0


def test_nothing_is_kept_outside_a_scope_or_for_a_size_that_is_not_asked_for_again():
    outside = weakref.ref(buffer_of(recycled((100, 16))))
    assert outside() is None
    with recycling():
        kept = weakref.ref(buffer_of(recycled((100, 16))))
        assert kept() is not None
        other = weakref.ref(buffer_of(recycled((500, 16))))
        assert kept() is None
    assert other() is None

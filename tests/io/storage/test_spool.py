"""A spool gives back what it took, from memory and from its file."""

import contextlib

import numpy as np
import pytest

from dnasi.errors import InputError
from dnasi.io.storage import spool as spools
from dnasi.io.storage.spool import Spool, check_temp_dir
from dnasi.kernels.threads import in_parallel

pytestmark = pytest.mark.usefixtures("from_a_shell")


def record(seed):
    random = np.random.RandomState(seed)
    return [random.randint(0, 256, seed * 7, np.uint8), np.arange(2 * seed)[::2], random.rand(3).astype(np.float32)]


def plain(records):
    return [[(array.dtype, array.tolist()) for array in arrays] for arrays in records]


@pytest.mark.parametrize("memory", [0, 1000, 1 << 20])
def test_records_come_back_by_bin_and_in_order_on_any_thread(tmp_path, monkeypatch, memory):
    monkeypatch.setattr(spools, "MEMORY_BYTES", memory)
    with contextlib.closing(Spool(tmp_path)) as spool:
        for seed in range(30):
            spool.add(record(seed), 1 - seed % 3)
            assert plain(spool.records(1))[0] == plain([record(0)])[0]  # reading must not move the place of writing
        assert not list(spool.records(7))
        assert spool.bins() == [-1, 0, 1]
        found = list(in_parallel(lambda bin_: plain(spool.records(bin_)), [1, 0, -1], 3))
        assert found == [plain(map(record, range(first, 30, 3))) for first in range(3)]
    assert not list(tmp_path.iterdir())


def test_the_folder_is_needed_only_once_memory_is_full(tmp_path, monkeypatch):
    monkeypatch.setattr(spools, "MEMORY_BYTES", 100 + spools.ARRAY_OVERHEAD)
    with contextlib.closing(Spool(tmp_path / "gone")) as spool:
        spool.add([np.zeros(100, np.uint8)])
        with pytest.raises(InputError, match=r"gone.*--temp-dir"):
            spool.add([np.zeros(1, np.uint8)])


def test_a_missing_folder_is_refused_beforehand(tmp_path):
    check_temp_dir(None)
    check_temp_dir(tmp_path)
    with pytest.raises(InputError, match="no folder"):
        check_temp_dir(tmp_path / "gone")


def test_reads_that_other_threads_have_written_come_back_in_order():
    batches = [[np.full(64 + seed, 30 << 2 | seed & 3, np.uint8), np.array([0, 64 + seed])] for seed in range(200)]
    with contextlib.closing(Spool(None, 1000, of_reads=True)) as spool:
        records = []
        for each in in_parallel(spool.written_early, batches, 12):
            records.append(each)
            spool.add(each)
        assert (type(records[0]), type(records[-1])) == (list, int)
        assert plain(spool.records(threads=3)) == plain(batches)


def test_a_thread_that_finds_a_file_in_use_writes_to_another():
    with contextlib.closing(Spool(None, 0)) as spool:
        spool.add(record(0))
        with spool._files[0].lock:
            spool.add(record(1))
        spool.add(record(2))
        assert len(spool._files) == 2
        assert plain(spool.records()) == plain(map(record, range(3)))

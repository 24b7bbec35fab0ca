"""A shard with any damage is refused in one line, or is read as it was written."""

import io
import random

import numpy as np

import dnasi
from dnasi.pipeline.shards.files import Shard, write_shard

RECORDS = [("reads", [np.arange(9), np.zeros(3, np.uint8)]), ("piece", [np.ones(2, np.float32)])]


def test_no_flipped_bit_and_no_cut_goes_unnoticed_or_gives_a_traceback(tmp_path):
    write_shard(file := io.BytesIO(), "bin", {"header": None}, RECORDS)
    sound, draw, refused = file.getvalue(), random.Random(0), 0
    flipped = (
        sound[:at] + bytes([byte ^ bit]) + sound[at + 1 :] for at, byte in enumerate(sound) for bit in (1, 8, 32)
    )
    for content in *flipped, *(sound[: draw.randrange(len(sound))] for _ in range(50)):
        (tmp_path / "0.bin").write_bytes(content)
        try:
            np.testing.assert_equal(list(Shard.open(tmp_path / "0.bin", "bin").records("reads", "piece")), RECORDS)
        except dnasi.InputError as error:
            refused += "is damaged" in str(error)
    assert refused > 2 * len(sound)

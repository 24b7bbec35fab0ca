"""The cores and the memory that this process may use, under a container's limits or a cluster job's."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

ROOT = Path("/")


def available_cores(root: Path = ROOT) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _groups(root, "cpu"):
        for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
            with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
                quota, period = map(int, " ".join((group / name).read_text() for name in names).split())
                cores = min(cores, math.ceil(quota / period)) if quota > 0 else cores
    return cores


def memory_limit(root: Path = ROOT) -> float:
    """Gives the bytes of memory that this process may use."""
    limit = math.inf
    for group in _groups(root, "memory"):
        for name in "memory.max", "memory.limit_in_bytes":
            with contextlib.suppress(OSError, ValueError):
                limit = min(limit, int((group / name).read_text()))
    return limit


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """The process's control groups, of either version, and all above them, since the limit of each holds."""
    paths = [PurePosixPath("/")]
    with contextlib.suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                paths += [PurePosixPath(path), *PurePosixPath(path).parents]
    return (root.joinpath("sys/fs/cgroup", version, *path.parts[1:]) for path in paths for version in ("", controller))

"""How many cores this process may use. joblib can tell too, but importing it takes longer than a small problem."""

import contextlib
import math
import os
from pathlib import Path

CGROUPS = Path("/sys/fs/cgroup")
OWN_CGROUP = Path("/proc/self/cgroup")


def available_cores() -> int:
    """A container's quota of processor time counts, though all the machine's cores can be seen from inside."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, math.ceil(min(visible, *map(_quota, _own_cgroups()))))


def _own_cgroups() -> list[Path]:
    """The folders of this process's group and of those above it, in either version of the interface."""
    folders = [CGROUPS, CGROUPS / "cpu"]
    with contextlib.suppress(OSError, ValueError):
        for line in OWN_CGROUP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own = Path(path.lstrip("/"))
                folders += [CGROUPS / ("cpu" if controllers else "") / folder for folder in (own, *own.parents)]
    return list(dict.fromkeys(folders))


def _quota(folder: Path) -> float:
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError):  # there is no such file, or it says "max"
            quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
            if min(quota, period) > 0:
                return quota / period
    return math.inf

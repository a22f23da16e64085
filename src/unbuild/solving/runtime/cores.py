"""How many cores this process may use. joblib can tell too, but importing it takes longer than a small problem."""

import contextlib
import math
import os
from pathlib import Path

CGROUPS = Path("/sys/fs/cgroup")
"""Linux keeps the limits of containers here, in a folder for each control group."""

OWN_CGROUP = Path("/proc/self/cgroup")
"""Each line of this file names a group that this process is in, as `number:controllers:path`."""

_QUOTA_FILES = (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])
"""Versions 2 and 1 of control groups give the quota and its period in these files."""


def available_cores() -> int:
    """Count the cores. A container's quota counts, though all the machine's cores can be seen from inside it."""
    if hasattr(os, "sched_getaffinity"):
        visible = len(os.sched_getaffinity(0))
    else:
        visible = os.cpu_count() or 1
    quota = min(_quota_in_cores(folder) for folder in _cgroup_folders())
    return max(1, math.ceil(min(visible, quota)))


def _cgroup_folders() -> set[Path]:
    """Return the folders of this process's control groups and of all groups above them, in either version."""
    folders = {CGROUPS, CGROUPS / "cpu"}
    with contextlib.suppress(OSError, ValueError):
        for line in OWN_CGROUP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers:
                root = CGROUPS
            elif "cpu" in controllers.split(","):
                root = CGROUPS / "cpu"
            else:
                continue
            group = Path(path.lstrip("/"))
            folders.add(root / group)
            folders.update(root / parent for parent in group.parents)
    return folders


def _quota_in_cores(folder: Path) -> float:
    """Return how many cores' worth of time a control group may use, or infinity if it has no limit."""
    for names in _QUOTA_FILES:
        # The files may be absent, or say "max" in place of a number.
        with contextlib.suppress(OSError, ValueError):
            text = " ".join((folder / name).read_text() for name in names)
            quota, period = (int(word) for word in text.split())
            if quota > 0 and period > 0:
                return quota / period
    return math.inf

"""The CPUs, the memory and the time that this process really has."""

import contextlib
import math
import os
import resource
import time
from collections.abc import Iterator
from pathlib import Path

from rbmsat._imports import load

CGROUPS = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")


def _cgroup_files(controller: str, name: str) -> Iterator[tuple[Path, list[str]]]:
    """The words of a control file in our group and each group above it; version 2 has no controller folder."""
    with contextlib.suppress(OSError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controller in controllers.split(","):
                for folder in (Path(group), *Path(group).parents):
                    path = CGROUPS / controller / folder.relative_to("/") / name
                    with contextlib.suppress(OSError):
                        yield path, path.read_text().split()


def allowed_cpus() -> list[int]:
    return sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else list(range(os.cpu_count() or 1))


def cpu_count() -> int:
    """What CPU affinity and the cgroup quota allow."""
    quotas = [int(words[0]) / int(words[1]) for _, words in _cgroup_files("", "cpu.max") if words[0] != "max"]
    for path, words in _cgroup_files("cpu", "cpu.cfs_quota_us"):
        if int(words[0]) > 0:
            quotas.append(int(words[0]) / int(path.with_name("cpu.cfs_period_us").read_text()))
    return max(1, math.floor(min([len(allowed_cpus()), *quotas])))


def virtual_memory_limit() -> float:
    """Bytes of address space: RLIMIT_AS for each process, or StarExec's limit for the whole tree."""
    limits = [math.inf]
    if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        limits.append(limit)
    with contextlib.suppress(KeyError, ValueError):
        if (megabytes := float(os.environ["STAREXEC_MAX_MEM"])) > 0:
            limits.append(megabytes * 2**20)
    return min(limits)


def _available_memory() -> int:
    """Linux's own figure is much quicker to read than psutil is to load."""
    with contextlib.suppress(OSError, IndexError):
        return 1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0])
    return int(load("psutil").virtual_memory().available)


def memory_limit() -> int:
    """Bytes that the whole process tree may use."""
    files = [*_cgroup_files("", "memory.max"), *_cgroup_files("memory", "memory.limit_in_bytes")]
    groups = [int(words[0]) for _, words in files if words[0] != "max"]
    return int(min(_available_memory(), virtual_memory_limit(), *groups))


def formula_limit() -> int:
    """Bytes that a formula's arrays may take: more would leave no room to search it."""
    return memory_limit() // 6


def process_start() -> float:
    """When this program started, on time.monotonic's clock."""
    age = time.process_time()
    with contextlib.suppress(OSError, AttributeError):
        ticks = int(Path("/proc/self/stat").read_text().rpartition(")")[2].split()[19])
        since_fork = time.clock_gettime(time.CLOCK_BOOTTIME) - ticks / os.sysconf("SC_CLK_TCK")
        age = min(max(since_fork, age), age + 2)  # a shell may `exec` us long after its own start
    return time.monotonic() - age

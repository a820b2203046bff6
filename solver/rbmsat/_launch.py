"""How processes start each other. It loads before the signal handlers go in."""

import os
import signal
import sys

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGXCPU, signal.SIGHUP)
WORKER_FLAG = "--internal-worker"  # how the frozen bundle, which has no `python -m`, starts a worker
DEVICE_CHECK_FLAG = "--internal-device-check"  # and how it starts the program behind --check-device
HIGHS_FLAG = "--internal-highs"  # and the process of HiGHS
IPAMIR_FLAG = "--internal-ipamir"  # how the IPAMIR library starts its server
_PR_SET_PDEATHSIG = 1


def command(module: str, flag: str) -> list[str]:
    if getattr(sys, "frozen", False):  # through the launcher, for the bundle's own loader
        return [os.path.join(os.path.dirname(sys.executable), "rbmsat"), flag]
    return [sys.executable, "-P", "-m", module]


def environment(accelerator: bool = False, competition: bool = False) -> dict[str, str]:
    """Thread pools and malloc arenas follow the machine's CPUs unless told otherwise, and cost virtual memory."""
    defaults = {"JAX_CPU_ENABLE_ASYNC_DISPATCH": "false", "XLA_PYTHON_CLIENT_PREALLOCATE": "false"}
    defaults["GLIBC_TUNABLES"] = "glibc.malloc.hugetlb=1"  # huge pages: searches jump about in large arrays
    forced = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "PJRT_NPROC": "1", "MALLOC_ARENA_MAX": "2"}
    forced |= {"JAX_ENABLE_X64": "false", "JAX_ENABLE_COMPILATION_CACHE": "false", "JAX_NUMPY_RANK_PROMOTION": "allow"}
    forced["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
    if not accelerator:
        forced["JAX_PLATFORMS"] = "cpu"
    elif (platforms := os.environ.get("JAX_PLATFORMS")) and "cpu" not in platforms.split(","):
        forced["JAX_PLATFORMS"] = f"{platforms},cpu"  # to compare with, and to fall back on
    if competition:
        forced |= {"PYTHONDONTWRITEBYTECODE": "1", "JAX_NUM_CPU_DEVICES": "1", "XLA_FLAGS": ""}
    return defaults | dict(os.environ) | forced


def end_with_parent(parent: int) -> None:
    """On Linux, the kernel then kills this process when the thread that started it ends."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(0)

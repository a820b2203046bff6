"""How processes start each other. It loads before the signal handlers go in."""

import os
import signal
import sys

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGXCPU, signal.SIGHUP)
WORKER_FLAG = "--internal-worker"  # how the frozen bundle, which has no `python -m`, starts a worker
DEVICE_CHECK_FLAG = "--internal-device-check"  # and how it starts the program behind --check-device
HIGHS_FLAG = "--internal-highs"  # and the process of HiGHS
_PR_SET_PDEATHSIG = 1


def command(module: str, flag: str) -> list[str]:
    if getattr(sys, "frozen", False):  # through the launcher, for the bundle's own loader
        return [os.path.join(os.path.dirname(sys.executable), "rbmsat"), flag]
    return [sys.executable, "-P", "-m", module]


def end_with_parent(parent: int) -> None:
    """On Linux, the kernel then kills this process when the thread that started it ends."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(0)

"""Checks and times a GPU. Any fallback to the CPU is a failure. `make gpu-check` installs from wheels and runs this."""

import argparse
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.gpu import races

DEFAULT_PARTS = ("bits", "sanitizer", "kernels", "faults", "race")  # within nine minutes
BITS = "import sys, jax; from rbmsat._device_check import cases; sys.exit(len(cases.differing(jax.devices()[0])))"


def _succeeds(*words: str) -> bool:
    return subprocess.run(words).returncode == 0


def bits(options: argparse.Namespace) -> bool:
    """The distribution of the samples, and the card's bits against the CPU's."""
    return _succeeds(sys.executable, "-m", "rbmsat", "--check-device", "--engines", "collapsed", "--kernel", "sliced")


def sanitizer(options: argparse.Namespace) -> bool:
    """Bad accesses, races in shared memory and misused barriers."""
    if options.twin:
        print("left out: it needs a card. The tests run the twin under ThreadSanitizer")
        return True
    if not shutil.which("compute-sanitizer"):
        print("compute-sanitizer, of the CUDA toolkit, is not on the PATH")
        return False
    common = "--error-exitcode=1", "--report-api-errors=no", "--kernel-name", "kne=run", sys.executable, "-c", BITS
    tools = [
        subprocess.Popen(["compute-sanitizer", f"--tool={tool}", *common])
        for tool in ("memcheck", "racecheck", "synccheck")
    ]
    return [tool.wait() for tool in tools] == [0] * len(tools)


def kernels(options: argparse.Namespace) -> bool:
    """The rate of each kernel, beside all cores of the host."""
    return _succeeds(sys.executable, "-m", "benchmarks.gpu.kernels", *["--twin"] * options.twin)


PARTS = {part.__name__: part for part in (bits, sanitizer, kernels, races.faults, races.race, races.large, races.paper)}


def main() -> None:
    parts = "\n".join(f"  {name:<10} {part.__doc__}" for name, part in PARTS.items())
    parser = argparse.ArgumentParser(description=f"{__doc__}\n\n{parts}", formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=DEFAULT_PARTS, metavar="PART")
    parser.add_argument("--twin", action="store_true", help="the CPU's twin takes the card's place")
    parser.add_argument("--files", nargs="+", type=Path, default=[], help="to race on (default: generated ones)")
    parser.add_argument("--seconds", type=float, default=10, help="of each run")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1])
    parser.add_argument("--sides", nargs="+", choices=races.SIDES, default=races.SIDES)
    parser.add_argument("--records", type=Path, help="a CSV with the columns file and best: a run ends at that cost")
    parser.add_argument("--out", type=Path, default=Path("results/gpu"), help="for the table of all runs")
    options = parser.parse_args()
    os.environ["JAX_PLATFORMS"] = "cpu" if options.twin else "cuda,cpu"  # so that JAX raises what it would only log
    os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] = "false"
    failed = []
    for name in options.parts:
        print(f"\n== {name}", flush=True)
        began = time.monotonic()
        passed = PARTS[name](options)
        print(f"== {name} {'passed' if passed else 'FAILED'} in {time.monotonic() - began:.0f} s", flush=True)
        failed += [name] * (not passed)
    sys.exit(f"failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()

"""The reader against PySAT's, on a generated file of about 100 MB. Each runs in a process of its own."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import generate

READERS = {
    "RbmSAT": "from rbmsat._readers.files import read",
    "PySAT": "from pysat.formula import WCNF; read = lambda path: WCNF(from_file=path)",
}
MEASURE = """
import re, sys, time
began = time.perf_counter()
formula = read(sys.argv[1])
print(time.perf_counter() - began, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.wcnf")
        generate.write(generate.three_sat(400_000, 3_900_000), path)
        size = path.stat().st_size
        print(f"| {size / 1e6:.0f} MB | seconds | peak memory over file size |\n|---|---|---|")
        for name, setup in READERS.items():
            seconds, kilobytes = map(
                float, subprocess.check_output([sys.executable, "-c", setup + MEASURE, path]).split()
            )
            print(f"| {name} | {seconds:.2f} | {kilobytes * 1024 / size:.2f} |")

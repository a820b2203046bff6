"""CPU seconds to read generated files: WCNF against PySAT, and 100,000 rows in the other formats.

Each reading runs in a process of its own.
"""

import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import highspy

from benchmarks import generate

ROWS = 100_000
VARIABLES = 20_000
TERMS = 5  # of a row

OURS = "from rbmsat._readers.files import read"
PYSAT = "from pysat.formula import WCNF; read = lambda path: WCNF(from_file=path)"
MEASURE = """
import re, sys, time
began = time.process_time()
formula = read(sys.argv[1])
print(time.process_time() - began, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def programs(folder: Path) -> Iterator[Path]:
    """One covering problem. HiGHS writes the MPS and a second LP."""
    rng = random.Random(1)
    variables = range(1, VARIABLES + 1)
    sums = [" ".join(f"+{rng.randint(1, 9)} x{v}" for v in rng.sample(variables, TERMS)) for _ in range(ROWS)]
    costs = " ".join(f"+{rng.randint(1, 99)} x{v}" for v in variables)
    plain = "".join(f"{terms} >= 3 ;\n" for terms in sums)
    labelled = "".join(f"c{row}: {terms} >= 3 ;\n" for row, terms in enumerate(sums))
    binaries = "\n".join(f"x{v}" for v in variables)
    texts = {
        "plain.opb": f"min: {costs} ;\n{plain}",
        "labelled.opb": f"min: {costs} ;\n{labelled}",
        "soft.wbo": "soft: ;\n" + "".join(f"[{rng.randint(1, 99)}] {terms} >= 3 ;\n" for terms in sums),
        "plain.lp": f"Minimize\n{costs}\nSubject To\n{labelled.replace(' ;', '')}Binary\n{binaries}\nEnd\n",
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
        yield folder / name
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(folder / "plain.lp"))
    for name in ("highs.lp", "highs.mps"):
        highs.writeModel(str(folder / name))
        yield folder / name


def report(reader: str, setup: str, path: Path) -> None:
    seconds, kilobytes = map(float, subprocess.check_output([sys.executable, "-c", setup + MEASURE, path]).split())
    print(f"| {path.name} | {path.stat().st_size / 1e6:.0f} | {reader} | {seconds:.2f} | {kilobytes / 1e3:.0f} |")


if __name__ == "__main__":
    print("| file | MB | reader | CPU seconds | peak MB |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        large = Path(folder, "large.wcnf")
        generate.write(generate.three_sat(400_000, 3_900_000), large)
        report("RbmSAT", OURS, large)
        report("PySAT", PYSAT, large)
        for path in programs(Path(folder)):
            report("RbmSAT", OURS, path)

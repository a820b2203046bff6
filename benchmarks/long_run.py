"""One long run under a memory budget: its peak, its replaced workers and its last compilation."""

import argparse
import shlex
import tempfile
import time
from pathlib import Path

from benchmarks import generate
from benchmarks.runner import COMMAND, run
from rbmsat._readers.files import read


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, help="default: a vertex cover of 100,000 clauses")
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--megabytes", type=int, default=2048)
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = arguments.file or Path(folder, "instance.wcnf")
        if not arguments.file:
            generate.write(generate.vertex_cover(100_000), path)
        # JAX writes a file into this folder for everything that it compiles.
        environment = f"env STAREXEC_MAX_MEM={arguments.megabytes} JAX_DUMP_IR_TO={shlex.quote(folder)}"
        command, instance = f"{environment} {COMMAND} --threads {arguments.threads} --models final", read(str(path))
        began = time.time()
        result = run(command, path, instance, 60 * arguments.minutes)
        compiled = sorted(file.stat().st_mtime - began for file in Path(folder).glob("*.mlir"))
    print(*result.comments, sep="\n")
    print(f"{result.status} after {result.seconds:.0f} s, cost {result.cost_at(result.seconds)} {result.fault}")
    print(f"peak: {result.peak_bytes >> 20} of {arguments.megabytes} MiB, after {result.peak_seconds:.0f} s")
    print(f"compiled after: {', '.join(f'{seconds:.1f} s' for seconds in compiled) or 'nothing was compiled'}")


if __name__ == "__main__":
    main()

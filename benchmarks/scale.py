"""Time and memory from 100,000 to 10 million clauses, on one core. Peers run on the largest size."""

import argparse
import tempfile
from pathlib import Path

from benchmarks import generate
from benchmarks.runner import COMMAND, Run, run, write_csv
from rbmsat._readers.files import read

OURS = f"{COMMAND} --competition"
FAMILIES = {
    "3-SAT": lambda clauses: generate.three_sat(clauses // 10, clauses),
    "vertex cover": generate.vertex_cover,
    "factoring": lambda clauses: generate.factoring(generate.factoring_bits(clauses)),
}
NEAR = 1.1  # times the first peer's final cost
COLUMNS = ["family", "clauses", "solver", "first model s", "near the peer s", "final cost", "peak GB", "exit s"]


def row(family: str, clauses: int, solver: str, result: Run, near: float | None) -> list[str]:
    times = [result.costs[0][0] if result.costs else None, result.time_to(near) if near is not None else None]
    cost = f"wrong: {result.fault}" if result.fault else str(result.costs[-1][1]) if result.costs else "-"
    cells = [family, str(clauses), solver, *("-" if t is None else f"{t:.2f}" for t in times), cost]
    return [*cells, f"{result.peak_bytes / 1e9:.2f}", f"{result.exit_seconds:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peers", nargs="*", metavar="NAME=COMMAND")
    parser.add_argument("--sizes", type=int, nargs="+", default=[10**5, 10**6, 10**7])
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--seconds", type=float, default=60, help="at the largest size; a third of it at the others")
    parser.add_argument("--out", type=Path, default=Path("results/scale.csv"))
    arguments = parser.parse_args()
    rows = [COLUMNS]
    print(*COLUMNS, sep=" | ")
    for family in arguments.families:
        for clauses in arguments.sizes:
            largest, near = clauses == max(arguments.sizes), None
            solvers = [peer.split("=", 1) for peer in arguments.peers * largest] + [["RbmSAT", OURS]]
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "instance.wcnf")
                generate.write(FAMILIES[family](clauses), path)
                instance = read(str(path))
                for name, command in solvers:
                    result = run(command, path, instance, arguments.seconds / (1 if largest else 3))
                    if near is None and command != OURS and result.costs:
                        near = NEAR * result.costs[-1][1]
                    rows.append(row(family, instance.clauses, name, result, near))
                    print(*rows[-1], sep=" | ", flush=True)
                    write_csv(arguments.out, rows)


if __name__ == "__main__":
    main()

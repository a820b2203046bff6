"""Times solvers to a proof on one core each, and writes the counts, the times by instance and a cactus plot."""

import argparse
import csv
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.race import headerless, markdown
from benchmarks.runner import run, write_csv
from rbmsat._readers.files import read

Times = dict[str, dict[str, float]]  # by instance, then by solver; infinite without a proof


def time_proofs(path: Path, best: int, solvers: dict[str, str], seconds: float) -> dict[str, float]:
    """A claim counts only at the lowest cost that is on record or that a checked model has here."""
    with tempfile.TemporaryDirectory() as folder:
        instance = headerless(read(str(path)), plain := Path(folder, "instance.wcnf"))
        runs = {solver: run(command, plain, instance, seconds) for solver, command in solvers.items()}
    best = min([best, *(result.costs[-1][1] for result in runs.values() if result.costs and not result.fault)])
    times = {}
    for solver, result in runs.items():
        claims = result.status == "OPTIMUM FOUND" and result.seconds <= seconds
        if fault := claims and (result.fault or (result.costs and result.costs[-1][1] > best)):
            print(f"wrong: {solver} on {path.name}: {fault}")
        times[solver] = result.seconds if claims and not fault else np.inf
    print(path.name, *(f"| {solver} {took:.2f}" for solver, took in times.items()), flush=True)
    return times


def table(times: Times, held_out: set[str]) -> str:
    """The ratio is the first solver's time over this one's, with 1 s added to each, where both prove."""
    first, *_ = solvers = list(next(iter(times.values())))
    rows = [["solver", f"proved of {len(times)}", f"of the {len(held_out)} held out", "ratio of times", "held out"]]
    for solver in solvers:
        counts, ratios = [], []
        for names in (times, held_out):
            pairs = np.array([(times[name][first], times[name][solver]) for name in names]).reshape(-1, 2)
            both = pairs[np.isfinite(pairs).all(1)] + 1
            counts.append(str(np.isfinite(pairs[:, 1]).sum()))
            ratios.append(f"{np.exp(np.log(both[:, 0] / both[:, 1]).mean()):.2f}" if len(both) else "")
        rows.append([solver, *counts, *ratios])
    return markdown(rows)


def plot(times: Times, seconds: float, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.6), dpi=110, layout="constrained")
    axes = figure.subplots()
    for solver in next(iter(times.values())):
        proofs = sorted(took for by_solver in times.values() if (took := by_solver[solver]) < np.inf)
        axes.plot(range(1, len(proofs) + 1), proofs, ".-", label=solver)
    axes.set(xlabel=f"instances proved, of {len(times)}", ylabel="seconds", ylim=(0, seconds))
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left")
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("index", type=Path, help="a CSV file with the columns file and best")
    parser.add_argument("solvers", nargs="+", metavar="NAME=COMMAND", help="the instance's path is appended")
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--only", nargs="+", default=[""], help="keep the files whose path holds one of these")
    parser.add_argument("--held-out", nargs="+", default=[], help="also count the files of these folders apart")
    parser.add_argument("--out", type=Path, default=Path("results/prove"))
    arguments = parser.parse_args()
    with arguments.index.open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if any(part in row["file"] for part in arguments.only)]
    solvers = dict(solver.split("=", 1) for solver in arguments.solvers)

    def one(row: dict[str, str]) -> tuple[str, dict[str, float]]:
        return row["file"], time_proofs(arguments.folder / row["file"], int(row["best"]), solvers, arguments.seconds)

    with ThreadPoolExecutor(arguments.jobs) as pool:
        times = dict(pool.map(one, rows))
    cells = [[name, *(f"{took:.2f}" if took < np.inf else "" for took in row.values())] for name, row in times.items()]
    write_csv(arguments.out / "proofs.csv", [["instance", *solvers], *cells])
    plot(times, arguments.seconds, arguments.out / "proofs.png")
    print(f"\n{table(times, {name for name in times if Path(name).parts[0] in arguments.held_out})}")


if __name__ == "__main__":
    main()

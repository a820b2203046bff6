"""Races solvers on a folder of instances, and writes scores, costs by instance and a plot."""

import argparse
import csv
import json
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from benchmarks import generate
from benchmarks.runner import Run, run, write_csv
from rbmsat._problem.problem import Problem
from rbmsat._readers.files import read

Results = dict[str, dict[str, Run]]  # by instance, then by solver


def headerless(problem: Problem, path: Path) -> Problem:
    """Write the format in use since 2022: some solvers misread `p cnf`. Returns it as read back."""
    formula = problem.adopted
    places = problem.names.numbers.items - 1
    literals = (2 * places[formula.literals >> 1] + (formula.literals & 1)).astype(np.int32)
    generate.write(replace(formula, literals=literals), path)
    return read(str(path))


def race(files: dict[str, Path], solvers: dict[str, str], seconds: float, jobs: int, enough: dict[str, int]) -> Results:
    def one(name: str) -> dict[str, Run]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "instance.wcnf")
            instance = headerless(read(str(files[name])), path)
            runs, target = {}, enough.get(name, -1)
            for solver, command in solvers.items():
                runs[solver] = result = run(command, path, instance, seconds, target)
                if result.status == "OPTIMUM FOUND" and not result.fault:
                    target = max(target, result.costs[-1][1])  # the others cannot do better, so they may stop there
        print(
            name,
            *(
                f"| {solver} {_cell(r, seconds)} {r.costs[-1][0] if r.costs else 0:.1f} s {r.fault}"
                for solver, r in runs.items()
            ),
            flush=True,
        )
        return runs

    with ThreadPoolExecutor(jobs) as pool:
        return dict(zip(files, pool.map(one, files), strict=True))


def _cell(result: Run, seconds: float) -> str:
    cost = result.cost_at(seconds)
    proved = result.status == "OPTIMUM FOUND" and result.seconds <= seconds
    return "wrong" if result.fault else "-" if cost is None else f"{cost}{'*' * proved}"


def _first(result: Run) -> float:
    return result.costs[0][0] if result.costs else np.inf


def mean_score(results: Results, known: dict[str, int], solver: str, seconds: float) -> float:
    """The Evaluation's score, against the lowest cost that is on record or that anyone reached in this race."""
    total = 0.0
    for name, runs in results.items():
        if (cost := runs[solver].cost_at(seconds)) is not None:
            reached = [r.cost_at(np.inf) for r in runs.values()]
            total += (min(c for c in (*reached, known.get(name)) if c is not None) + 1) / (cost + 1)
    return total / len(results)


def _duel(results: Results, first: str, second: str, seconds: float) -> str:
    pairs = [
        [np.inf if (c := runs[s].cost_at(seconds)) is None else c for s in (first, second)] for runs in results.values()
    ]
    return f"{sum(a < b for a, b in pairs)} : {sum(a > b for a, b in pairs)}"


def markdown(rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [rows[0], ["---"] * len(rows[0]), *rows[1:]])


def tables(results: Results, known: dict[str, int], times: list[float]) -> tuple[str, list[list[str]]]:
    """The scores as Markdown, and the rows of the costs by instance, in which * marks a proof."""
    solvers = list(next(iter(results.values())))
    scores = [
        [
            "solver",
            *(f"score at {t:g} s" for t in times),
            *(f"{solvers[0]} lower : higher at {t:g} s" for t in times),
            "no model",
            "median first model, s",
            "proved",
            "wrong",
        ]
    ]
    for solver in solvers:
        runs = [by_solver[solver] for by_solver in results.values()]
        scores.append([
            solver,
            *(f"{mean_score(results, known, solver, t):.4f}" for t in times),
            *("" if solver == solvers[0] else _duel(results, solvers[0], solver, t) for t in times),
            str(sum(not r.costs for r in runs)),
            f"{np.median([_first(r) for r in runs]):.2f}",
            str(sum(r.status == "OPTIMUM FOUND" for r in runs)),
            str(sum(bool(r.fault) for r in runs)),
        ])  # fmt: skip
    costs = [["instance", "on record", *(f"{solver} {t:g} s" for t in times for solver in solvers)]]
    costs[0] += [f"{solver} first model, s" for solver in solvers]
    for name, runs in results.items():
        costs.append([name, str(known.get(name, "")), *(_cell(runs[s], t) for t in times for s in solvers)])
        costs[-1] += [f"{_first(runs[s]):.2f}" for s in solvers]
    return markdown(scores), costs


def plot(results: Results, known: dict[str, int], seconds: float, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.4), dpi=120, layout="constrained")
    axes, times = figure.subplots(), np.geomspace(min(1, seconds / 10), seconds, 200)
    for solver in next(iter(results.values())):
        axes.plot(times, [mean_score(results, known, solver, t) for t in times], label=solver)
    axes.set(xscale="log", xlabel="seconds", ylabel=f"mean score on {len(results)} instances")
    axes.set_xticks([t for t in (1, 2, 5, 10, 20, 60, 300) if t <= seconds])
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("solvers", nargs="+", metavar="NAME=COMMAND", help="the instance's path is appended")
    parser.add_argument("--seconds", type=float, nargs="+", default=[10, 60], help="score at these times")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--index", type=Path, help="a CSV file with the columns file, best and, for --set, sets")
    parser.add_argument("--best-column", default="best")
    parser.add_argument("--set", help="keep the rows of the index that are in this set")
    parser.add_argument("--only", nargs="+", default=[""], help="keep the files whose path holds one of these")
    parser.add_argument("--every", type=int, default=1, help="keep every Nth file")
    parser.add_argument("--stop-at-best", action="store_true", help="end a run when it reaches the cost on record")
    parser.add_argument("--out", type=Path, default=Path("results/race"))
    return parser.parse_args()


def main() -> None:
    arguments = _arguments()
    folder, known = arguments.folder, {}
    names = sorted(str(p.relative_to(folder)) for p in folder.rglob("*cnf*") if p.is_file())
    if arguments.index:
        with arguments.index.open(newline="") as file:
            rows = [
                row
                for row in csv.DictReader(file)
                if row["file"] and (not arguments.set or arguments.set in row["sets"].split())
            ]
        names = list(dict.fromkeys(row["file"] for row in rows))
        for row in rows:
            if cell := row[arguments.best_column]:
                known[row["file"]] = min(int(cell), known.get(row["file"], int(cell)))
    names = [name for name in names if any(part in name for part in arguments.only)][:: arguments.every]
    if not names:
        raise SystemExit(f"no instance to race in {folder}")
    solvers, longest = dict(solver.split("=", 1) for solver in arguments.solvers), max(arguments.seconds)
    results = race(
        {name: folder / name for name in names},
        solvers,
        longest,
        arguments.jobs,
        known if arguments.stop_at_best else {},
    )
    scores, costs = tables(results, known, arguments.seconds)
    out = arguments.out
    out.mkdir(parents=True, exist_ok=True)
    (out / "runs.json").write_text(json.dumps(results, default=asdict))
    (out / "scores.md").write_text(scores)
    write_csv(out / "race.csv", costs)
    plot(results, known, longest, out / "race.png")
    print(f"\n{scores}")


if __name__ == "__main__":
    main()

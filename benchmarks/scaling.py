"""The paper's three scaling plots: score against chains, score against cores, false clauses against factoring size."""

import argparse
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks import generate
from benchmarks.race import mean_score, race
from benchmarks.runner import COMMAND, Run
from rbmsat._problem.formula import Formula
from rbmsat._run.limits import cpu_count

CHAINS = (32, 128, 512, 2048)
FACTOR_BITS = (8, 16, 32, 64, 128)
ENGINES = {"collapsed": "--engines collapsed", "block,propagate": "--engines block,propagate", "all engines": ""}
SAMPLER = f"{COMMAND} {ENGINES['collapsed']}"
STEPS, PATIENCE = 800, 300  # for equal steps, which is what more devices buy; and the seconds that they may take
REPEATS = 10  # of each throughput, in turns: the machine's speed drifts


@contextmanager
def written(formulas: dict[str, Formula]) -> Iterator[dict[str, Path]]:
    with tempfile.TemporaryDirectory() as folder:
        for name, formula in formulas.items():
            generate.write(formula, Path(folder, name))
        yield {name: Path(folder, name) for name in formulas}


def throughput(result: Run) -> float:
    """Clause updates a second, from the sampler's `c engine` line."""
    (words,) = [line.split() for line in result.comments if "updates" in line]
    return int(words[words.index("updates") + 1]) / float(words[words.index("seconds") + 1])


def draw(axes: Axes, ticks: Sequence[int], lines: dict[str, list[float]], xlabel: str, ylabel: str) -> None:
    print(f"\n{ylabel} against {xlabel} {ticks}")
    for name, values in lines.items():
        print(f"  {name}: {', '.join(f'{value:.5g}' for value in values)}")
        axes.plot(ticks, values, "o-", label=name)
    axes.set_xscale("log", base=2)
    axes.set_xticks(ticks, map(str, ticks))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.grid(alpha=0.3)
    axes.legend()


def total_throughput(path: Path, threads: int, copies: int, seconds: float) -> float:
    files = {f"{path.name} {copy}": path for copy in range(copies)}
    results = race(files, {"sampler": f"{SAMPLER} --threads {threads}"}, seconds, copies, {})
    return sum(throughput(runs["sampler"]) for runs in results.values())


def compare_throughput(path: Path, cores: int, seconds: float) -> None:
    """Separate runs side by side share nothing, so their gain is the most that the machine gives."""
    setups = ((1, 1), (cores, 1), (1, cores))
    alone, threaded, separate = np.array(
        [[total_throughput(path, *setup, seconds) for setup in setups] for _ in range(REPEATS)]
    ).T
    print(f"\n{path.name}: median billion updates a second on one core: {np.median(alone) / 1e9:.1f}")
    for name, rates in (("threads", threaded), ("separate runs", separate)):
        gain, turns = rates.sum() / alone.sum(), np.sort(rates / alone).round(2)
        print(f"{path.name}: {cores} {name} gain {gain:.2f} in all; by turn {turns}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--out", type=Path, default=Path("results/scaling.png"))
    arguments = parser.parse_args()
    seconds, cores = arguments.seconds, [2**i for i in range(cpu_count().bit_length())]
    timed, stepped = f"collapsed, {seconds:g} s", f"collapsed, {STEPS} steps"

    formulas = {
        "3-SAT": generate.three_sat(10_000, 100_000),
        "MaxCut": generate.max_cut(5000, 50_000),
        "factoring": generate.factoring(64),  # far from solved in seconds, so more hardware can show
    }
    with written(formulas) as files:
        for name in ("3-SAT", "MaxCut"):
            compare_throughput(files[name], cores[-1], seconds)
        by_time = {f"{timed} {n} chains": f"{SAMPLER} --threads 1 --chains {n}" for n in CHAINS}
        by_steps = {f"{stepped} {n} chains": f"{SAMPLER} --threads 1 --chains {n} --steps {STEPS}" for n in CHAINS}
        by_cores = {f"{timed} {n} cores": f"{SAMPLER} --threads {n}" for n in cores}
        parts = [
            race(files, by_time, seconds, cpu_count(), {}),
            race(files, by_steps, PATIENCE, cpu_count(), {}),
            race(files, by_cores, seconds, 1, {}),
        ]
    results = {name: {solver: run for part in parts for solver, run in part[name].items()} for name in files}
    with written({str(bits): generate.factoring(bits) for bits in FACTOR_BITS}) as files:
        solvers = {name: f"{COMMAND} {flags} --threads 1" for name, flags in ENGINES.items()}
        factoring = race(files, solvers, seconds, cpu_count(), {})

    figure = Figure(figsize=(10, 3.2), dpi=110, layout="constrained")
    panels = figure.subplots(1, 3)
    panels[1].sharey(panels[0])
    for axes, unit, counts, lines in (
        (panels[0], "chains", CHAINS, (timed, stepped)),
        (panels[1], "cores", cores, (timed,)),
    ):
        scores = {line: [mean_score(results, {}, f"{line} {n} {unit}", np.inf) for n in counts] for line in lines}
        draw(axes, counts, scores, unit, "mean score")
    costs = {name: [runs[name].cost_at(seconds) for runs in factoring.values()] for name in ENGINES}
    draw(panels[2], FACTOR_BITS, costs, "bits of each factor", "false clauses")
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(arguments.out)


if __name__ == "__main__":
    main()

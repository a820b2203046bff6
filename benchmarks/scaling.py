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
from benchmarks.race import Results, mean_score, race
from benchmarks.runner import COMMAND, Run
from rbmsat._formula.formula import Formula
from rbmsat._front.limits import core_count

CHAINS = (32, 128, 512, 2048)
FACTOR_BITS = (8, 16, 32, 64, 128)
ENGINES = {"block,propagate": "--engines block,propagate", "collapsed": "--engines collapsed", "all engines": ""}
SAMPLERS = list(ENGINES)[:2]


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
        axes.plot(ticks, values, "o-", label=name, color=f"C{list(ENGINES).index(name)}")
    axes.set_xscale("log", base=2)
    axes.set_xticks(ticks, map(str, ticks))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.grid(alpha=0.3)


def sample(cores: list[int], seconds: float) -> Results:
    formulas = {"3-SAT": generate.three_sat(10_000, 100_000), "MaxCut": generate.max_cut(5000, 50_000)}
    by_chains = {
        f"{s} {n} chains": f"{COMMAND} {ENGINES[s]} --threads 1 --chains {n}" for s in SAMPLERS for n in CHAINS
    }
    by_cores = {f"{s} {n} cores": f"{COMMAND} {ENGINES[s]} --threads {n}" for s in SAMPLERS for n in cores}
    with written(formulas) as files:
        first, second = race(files, by_chains, seconds, core_count(), {}), race(files, by_cores, seconds, 1, {})
    return {name: first[name] | second[name] for name in formulas}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--out", type=Path, default=Path("results/scaling.png"))
    arguments = parser.parse_args()
    seconds, cores = arguments.seconds, [2**i for i in range(core_count().bit_length())]
    results = sample(cores, seconds)
    with written({str(bits): generate.factoring(bits) for bits in FACTOR_BITS}) as files:
        solvers = {name: f"{COMMAND} {flags} --threads 1" for name, flags in ENGINES.items()}
        factoring = race(files, solvers, seconds, core_count(), {})

    figure = Figure(figsize=(10, 3.2), dpi=110, layout="constrained")
    panels = figure.subplots(1, 3)
    for axes, unit, counts in zip(panels, ("chains", "cores"), (CHAINS, cores), strict=False):
        scores = {s: [mean_score(results, {}, f"{s} {n} {unit}", seconds) for n in counts] for s in SAMPLERS}
        draw(axes, counts, scores, unit, "mean score")
    costs = {name: [runs[name].cost_at(seconds) for runs in factoring.values()] for name in ENGINES}
    draw(panels[2], FACTOR_BITS, costs, "bits of each factor", "false clauses")
    panels[2].legend()
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(arguments.out)

    print(f"\nbillion clause updates a second against cores {cores}")
    for sampler in SAMPLERS:
        for name, runs in results.items():
            rates = np.array([throughput(runs[f"{sampler} {n} cores"]) for n in cores]) / 1e9
            print(f"  {sampler}, {name}: {rates.round(2)}, {rates[-1] / rates[0]:.2f} times one core")


if __name__ == "__main__":
    main()

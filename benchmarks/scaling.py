"""The paper's three scaling plots: score against chains, score against cores, false clauses against factoring size."""

import argparse
import sys
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks import generate
from benchmarks.race import mean_score, race
from rbmsat._front.limits import core_count

COMMAND = str(Path(sys.executable).with_name("rbmsat"))
CHAINS = (32, 128, 512, 2048)
FACTOR_BITS = (8, 16, 32, 64, 128)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=6)
    parser.add_argument("--out", type=Path, default=Path("results/scaling.png"))
    arguments = parser.parse_args()
    seconds, cores = arguments.seconds, [2**i for i in range(core_count().bit_length())]
    with tempfile.TemporaryDirectory() as folder:

        def written(formulas: dict) -> dict[str, Path]:
            for name, formula in formulas.items():
                generate.write(formula, Path(folder, str(name)))
            return {name: Path(folder, str(name)) for name in formulas}

        files = written({"3-SAT": generate.three_sat(10_000, 100_000), "MaxCut": generate.max_cut(5000, 50_000)})
        sampler = f"{COMMAND} --engines collapsed"
        results = race(
            files, {f"{n} chains": f"{sampler} --threads 1 --chains {n}" for n in CHAINS}, seconds, core_count(), {}
        )
        for name, runs in race(
            files, {f"{n} cores": f"{sampler} --threads {n}" for n in cores}, seconds, 1, {}
        ).items():
            results[name] |= runs
        circuits = written({bits: generate.factoring(bits) for bits in FACTOR_BITS})
        factoring = race(
            circuits,
            {"collapsed": f"{sampler} --threads 1", "all engines": f"{COMMAND} --threads 1"},
            seconds,
            core_count(),
            {},
        )

    figure = Figure(figsize=(10, 3), dpi=110, layout="constrained")
    panels = figure.subplots(1, 3)
    for axes, unit, counts in zip(panels, ("chains", "cores"), (CHAINS, cores), strict=False):
        axes.plot(counts, [mean_score(results, {}, f"{n} {unit}", seconds) for n in counts], "o-")
        axes.set(xlabel=unit, ylabel="mean score")
    for solver in ("collapsed", "all engines"):
        panels[2].plot(
            FACTOR_BITS, [factoring[bits][solver].cost_at(seconds) for bits in FACTOR_BITS], "o-", label=solver
        )
    panels[2].set(xlabel="bits of each factor", ylabel="false clauses")
    panels[2].legend()
    for axes, ticks in zip(panels, (CHAINS, cores, FACTOR_BITS), strict=True):
        axes.set_xscale("log", base=2)
        axes.set_xticks(ticks, map(str, ticks))
        axes.ticklabel_format(axis="y", useOffset=False)
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(arguments.out)


if __name__ == "__main__":
    main()

"""Long linear constraints: python -m benchmarks.long_constraints SHAPE ITEMS SECONDS [api]

Prints when the models came, their distance from the bound of the linear relaxation, and the process tree's memory.
"""

import contextlib
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil

import rbmsat

Row = tuple[list[int], list[int], str, int]  # factors, variables, relation, bound
Models = list[tuple[float, float]]  # the clock, and the objective


def generate(shape: str, items: int) -> tuple[list[int], list[Row]]:
    """The cost of each variable, and the constraints."""
    rng, everything = np.random.default_rng(0), list(range(1, items + 1))
    costs = rng.integers(1, 1001, items)

    def knapsack(variables: list[int]) -> Row:
        sizes = rng.integers(1, 1001, len(variables)).tolist()
        return sizes, variables, "<=", sum(sizes) // 2

    if shape in ("two", "half"):
        return costs.tolist(), [([1] * items, everything, *((">=", 2) if shape == "two" else ("=", items // 2)))]
    if shape == "medium":
        parts = [(rng.choice(items, 200, replace=False) + 1).tolist() for _ in range(items // 40)]
    else:
        parts = [everything] * {"knapsack": 1, "five": 5}[shape]
    return (-costs).tolist(), [knapsack(part) for part in parts]


def relaxation(costs: list[int], rows: list[Row]) -> float:
    """A lower bound, by subgradient steps on the Lagrangian dual."""
    signs = np.array([-1 if relation == "<=" else 1 for _, _, relation, _ in rows])
    owners = np.repeat(np.arange(len(rows)), [len(row[0]) for row in rows])
    factors = np.concatenate([row[0] for row in rows]) * signs[owners]
    columns, least = np.concatenate([row[1] for row in rows]) - 1, np.array([row[3] for row in rows]) * signs
    prices, best, step = np.zeros(len(rows)), -np.inf, 100 / np.abs(factors).mean()
    for _ in range(1000):
        reduced = np.array(costs) - np.bincount(columns, factors * prices[owners], len(costs))
        best = max(best, reduced[reduced < 0].sum() + prices @ least)
        missing = least - np.bincount(owners, factors * (reduced < 0)[columns])
        missing[(prices == 0) & (missing < 0)] = 0
        prices, step = np.maximum(prices + step * missing / max(np.abs(missing).max(), 1), 0), step * 0.985
    return float(best)


def by_command(costs: list[int], rows: list[Row], seconds: float) -> tuple[float, Models]:
    def terms(factors: list[int], variables: list[int]) -> str:
        return " ".join(f"{factor:+} x{variable}" for factor, variable in zip(factors, variables, strict=True))

    lines = [f"min: {terms(costs, list(range(1, len(costs) + 1)))} ;"]
    lines += [f"{terms(factors, variables)} {relation} {bound} ;" for factors, variables, relation, bound in rows]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "long.opb")).write_text("\n".join(lines))
        command, began = [sys.executable, "-m", "rbmsat", "--competition", str(path), str(seconds)], time.monotonic()
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            return began, [(time.monotonic(), int(line[2:])) for line in process.stdout or () if line[0] == "o"]


def by_api(costs: list[int], rows: list[Row], seconds: float) -> tuple[float, Models]:
    models: Models = []
    with rbmsat.MaxSAT() as solver:
        for variable, cost in enumerate(costs, 1):
            solver.add_clause([-variable], weight=cost) if cost > 0 else solver.add_clause([variable], weight=-cost)
        for factors, variables, relation, bound in rows:
            solver.add_linear(zip(factors, variables, strict=True), relation, bound)
        began, offset = time.monotonic(), sum(cost for cost in costs if cost < 0)
        solver.compute(time_limit=seconds, on_improve=lambda new: models.append((time.monotonic(), offset + new.cost)))
    return began, models


def main() -> None:
    shape, items, seconds, *api = sys.argv[1:]
    costs, rows = generate(shape, int(items))
    peak, me = 0, psutil.Process()
    used: list[tuple[float, float]] = []  # the clock, and the tree's CPU seconds by then

    def watch() -> None:
        nonlocal peak
        while True:
            with contextlib.suppress(psutil.Error):
                tree = me.children(recursive=True) + [me] * bool(api)
                peak = max(peak, sum(process.memory_info().rss for process in tree))
                used.append((time.monotonic(), sum(sum(process.cpu_times()[:2]) for process in tree)))
            time.sleep(0.1)

    threading.Thread(target=watch, daemon=True).start()
    began, models = (by_api if api else by_command)(costs, rows, float(seconds))
    print(f"{shape} {items}: ended at {time.monotonic() - began:.1f} s, {peak >> 20} MB, {len(models)} models")
    if models:
        bound, last = relaxation(costs, rows), models[-1]
        good = next(model for model in models if model[1] - last[1] <= 1e-3 * abs(last[1]))
        cpu = next((cpu for clock, cpu in used if clock >= good[0]), used[-1][1])
        print(f"  {good[1]} at {good[0] - began:.1f} s ({cpu:.1f} s of CPU), {last[1]} at last, bound {bound:.1f}")


if __name__ == "__main__":
    main()

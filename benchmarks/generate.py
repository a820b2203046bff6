"""Random formulas for the benchmarks, as flat arrays."""

import numpy as np

from rbmsat._formula.formula import HARD, Formula, to_dimacs


def uniform(variables: int, literals: np.ndarray, weights: object = 1) -> Formula:
    """A formula from literals [clauses, size]."""
    clauses, size = literals.shape
    weights = np.broadcast_to(np.asarray(weights, np.uint64), clauses).copy()
    return Formula(variables, literals.astype(np.int32).ravel(), np.arange(clauses + 1) * size, weights)


def distinct(rng: np.random.Generator, variables: int, rows: int, size: int) -> np.ndarray:
    picks = rng.integers(variables, size=(rows, size))
    while (repeats := (np.diff(np.sort(picks), axis=1) == 0).any(1)).any():
        picks[repeats] = rng.integers(variables, size=(repeats.sum(), size))
    return picks


def three_sat(variables: int, clauses: int, seed: int = 0) -> Formula:
    rng = np.random.default_rng(seed)
    return uniform(variables, 2 * distinct(rng, variables, clauses, 3) + rng.integers(2, size=(clauses, 3)))


def max_cut(variables: int, edges: int, seed: int = 0) -> Formula:
    ends = 2 * distinct(np.random.default_rng(seed), variables, edges, 2)
    return uniform(variables, np.concatenate([ends, ends + 1]))


def write(formula: Formula, path: object, batch: int = 200_000) -> None:
    """Write the headerless format."""
    with open(path, "w") as file:
        for first in range(0, len(formula), batch):
            part = formula.take(np.arange(first, min(first + batch, len(formula))))
            words = np.char.add(to_dimacs(part.literals).astype(str), " ").tolist()
            bounds = part.starts.tolist()
            for weight, a, b in zip(part.weights.tolist(), bounds, bounds[1:], strict=False):
                file.write(f"{'h' if weight == HARD else weight} {''.join(words[a:b])}0\n")

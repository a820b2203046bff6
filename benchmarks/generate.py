"""Random formulas for the benchmarks, as flat arrays."""

import itertools
import math
import random

import numpy as np

from rbmsat._problem.formula import HARD, Formula, join, to_dimacs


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


def vertex_cover(clauses: int, seed: int = 0) -> Formula:
    """Four hard edges for each vertex, which weighs from 1 to 100."""
    rng, variables = np.random.default_rng(seed), clauses // 5
    edges = uniform(variables, 2 * distinct(rng, variables, 4 * variables, 2), HARD)
    return join([edges, uniform(variables, 2 * np.arange(variables)[:, None] + 1, rng.integers(1, 101, variables))])


def factoring_bits(clauses: int) -> int:
    """Each pair of factor bits takes an AND gate and a full adder: 17 clauses."""
    return round((clauses / 17) ** 0.5)


def factoring(bits: int, seed: int = 0) -> Formula:
    """An array multiplier whose output is the product of two random odd numbers of `bits` bits. All soft."""
    rng, count, groups = random.Random(seed), 0, {size: [] for size in (1, 2, 3, 4)}

    def wires(width: int) -> np.ndarray:
        nonlocal count
        count += width
        return 2 * np.arange(count - width, count)

    def add(*literals: np.ndarray) -> None:
        groups[len(literals)].append(np.stack(np.broadcast_arrays(*literals), axis=1))

    def full_adder(a: np.ndarray, b: np.ndarray, c: np.ndarray, carry: np.ndarray) -> np.ndarray:
        total = wires(len(a))
        for i, j, k in itertools.product((0, 1), repeat=3):
            add(a ^ i, b ^ j, c ^ k, total ^ i ^ j ^ k ^ 1)
        for (x, y), sign in itertools.product(((a, b), (a, c), (b, c)), (0, 1)):
            add(x ^ sign, y ^ sign, carry ^ sign ^ 1)
        return total

    left, right, high, outputs = wires(bits), wires(bits), wires(bits), []
    add(high ^ 1)
    for factor_bit in right:
        row, carries = wires(bits), wires(bits + 1)
        add(row ^ 1, left), add(row ^ 1, factor_bit), add(row, left ^ 1, factor_bit ^ 1), add(carries[:1] ^ 1)
        total = full_adder(high, row, carries[:-1], carries[1:])
        outputs.append(total[:1])
        high = np.append(total[1:], carries[-1])
    product = math.prod(rng.getrandbits(bits) | 1 | 1 << bits - 1 for _ in range(2))
    add(np.concatenate([*outputs, high]) ^ np.array([1 - (product >> i & 1) for i in range(2 * bits)]))
    return join([uniform(count, np.concatenate(group)) for group in groups.values()])


def write(formula: Formula, path: object, batch: int = 200_000) -> None:
    """Write the headerless format."""
    with open(path, "wb") as file:
        for first in range(0, len(formula), batch):
            part = formula.take(np.arange(first, min(first + batch, len(formula))))
            shapes = [b"%b" + b" %d" * length + b" 0\n" for length in part.lengths.tolist()]
            weights = [b"h" if weight == HARD else b"%d" % weight for weight in part.weights.tolist()]
            words = np.insert(to_dimacs(part.literals).astype(object), part.starts[:-1], np.array(weights, object))
            file.write(b"".join(shapes) % tuple(words))

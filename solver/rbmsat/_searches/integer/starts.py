"""Starts for the local search, in the compact form of a program."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._reductions.compaction import Compaction

SWEEPS = 30  # of pricing, at most: more suit rows that share many variables, and delay the first model
FIRST_PRICING = 10_000_000  # terms that the first start's sweeps may visit, so that a large problem has a model soon
SETTLED = 1e-4  # pricing ends once a sweep changes less than this share of the start
NOISE = 1e-6  # of each cost, to break ties
SHAKE = 0.02  # of each cost at most, so that later starts differ
LONG_SWITCH = 8  # a Boolean variable that outweighs so many mean terms of a row is taken to switch that row off


class Priced(NamedTuple):
    values: Array
    core: Array  # the variables, from those whose value is least sure


def _switches(compact: Compaction) -> Array:
    """The variables that pay for a long soft constraint."""
    program = compact.program
    linear = program.linear
    sizes = np.abs(linear.factors).astype(float)
    means = np.bincount(linear.owners, sizes, len(linear)) / np.maximum(linear.lengths, 1)
    heavy = np.unique(linear.columns[sizes >= LONG_SWITCH * means[linear.owners]])
    switches: Array = heavy[(program.upper[heavy] == 1) & (compact.costs[heavy] > 0)]
    return switches


def priced_start(compact: Compaction, attempt: int, rng: np.random.Generator) -> Generator[None, None, Priced]:
    """Each variable goes by the sign of its Lagrangian reduced cost.

    For one knapsack that is Dantzig's greedy solution, and for several rows it weighs each by how scarce it is.
    """
    program = compact.program
    costs = compact.costs.copy()
    least_cost = np.abs(costs[costs != 0]).min() if costs.any() else 1.0
    # Moves seldom get from ignoring a long soft constraint to keeping it, so the starts try both.
    switches = _switches(compact)
    is_kept = rng.random(len(switches)) < (1, 0, rng.random())[min(attempt, 2)]
    costs[switches] = np.where(is_kept, np.abs(costs).sum() * len(costs), -least_cost)
    spread = NOISE + SHAKE * rng.random() ** 4 * (attempt > 0)
    reduced = costs + spread * (np.abs(costs) + least_cost) * rng.uniform(-1, 1, len(costs))
    prices = np.zeros(len(program.linear))
    is_high = reduced < 0
    for _ in range(min(SWEEPS, 1 + FIRST_PRICING * (1 + attempt) // (program.size + 1))):
        compact.matrix.price(prices, reduced)
        before = is_high
        is_high = reduced < 0
        yield
        if np.count_nonzero(before != is_high) <= SETTLED * len(is_high):
            break
    return Priced(np.where(is_high, program.upper, 0), np.argsort(np.abs(reduced)))


def rounded(compact: Compaction, wanted: Array, order: Array) -> Array:
    """Fix and propagate: each variable in turn comes as near to its wanted value as those before it allow."""
    return compact.new_domains().after_fixing(order, wanted)[0]

"""Programs from dense rows, for the searches that work on rows."""

import itertools

import numpy as np

from rbmsat._problem.formula import HARD
from rbmsat._problem.linear import linear_of
from rbmsat._problem.rows import Row
from rbmsat._reductions.restriction import program_of


def program(rows, upper, costs):
    """A row is its factors, its least sum and its most, where None is no limit."""
    upper = np.array(upper, np.int64)
    stated = []
    for factors, least, most in rows:
        terms = {variable: int(factor) for variable, factor in enumerate(factors) if factor}
        lowest = sum(min(factor, 0) * int(upper[variable]) for variable, factor in terms.items())
        highest = sum(max(factor, 0) * int(upper[variable]) for variable, factor in terms.items())
        stated.append(Row(terms, lowest if least is None else int(least), highest if most is None else int(most)))
    return program_of(linear_of(stated, upper), upper, np.array(costs, np.int64))


def planted(seed, variables=6, rows=4):
    """Sparse rows of all kinds, around one model."""
    rng = np.random.default_rng(seed)
    upper = rng.choice((1, 1, 2, 3), variables)
    model = rng.integers(upper + 1)
    stated = []
    for factors in rng.choice((0, 0, 0, 0, 1, 1, -1, 2, -3), (rows, variables)):
        below, above = ((0, 0), (1, 1), (0, 99), (99, 1))[rng.integers(4)]
        stated.append((factors, factors @ model - below, factors @ model + above))
    return program(stated, upper, rng.choice((0, 0, 1, 4, -2), variables))


def models_of(small):
    points = (np.array(values, small.dtype) for values in itertools.product(*(range(n + 1) for n in small.upper)))
    return [values for values in points if small.cost(values) < HARD]


def assignment(size, seed):
    """Each of so many workers takes one job. Returns the program and its optimum, which is planted."""
    rng = np.random.default_rng(seed)
    bases = rng.integers(1, 50, size)
    costs = bases + rng.integers(1, 30, (size, size))
    jobs = rng.permutation(size)
    costs[np.arange(size), jobs] = bases[jobs]
    eye = np.eye(size, dtype=int)
    rows = [(factors, 1, 1) for factors in (*np.repeat(eye, size, 1), *np.tile(eye, size))]
    return program(rows, [1] * size**2, costs.ravel()), int(bases.sum())


def rota(people, days):
    """Shifts, and then for each day the people who are lacking and those who are spare. Half of them are needed."""
    slack = np.eye(days, dtype=int)
    covers = np.hstack([np.tile(slack, people), slack, -slack])
    loads = np.pad(np.repeat(np.eye(people, dtype=int), days, 1), ((0, 0), (0, 2 * days)))
    rows = [(cover, people // 2, people // 2) for cover in covers] + [(load, 1, days - 1) for load in loads]
    return program(rows, [1] * people * days + [people] * 2 * days, [0] * people * days + [100] * days + [1] * days)

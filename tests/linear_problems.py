"""Random constraints over a few variables, and their meaning by plain arithmetic."""

import itertools
import math
import operator
import random
import re
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rbmsat._readers.files import parse
from rbmsat._readers.opb_answer import labels_of

COMPARE = {
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
    "!=": operator.ne,
}


class Constraint(NamedTuple):
    terms: list  # of (factor, literals of a product)
    relation: str
    bound: int
    weight: object = None

    def holds(self, true):
        return COMPARE[self.relation](value(self.terms, true), self.bound)


def value(terms, true):
    return sum(factor for factor, product in terms if true.issuperset(product))


def assignments(variables):
    return map(set, itertools.product(*((-v, v) for v in range(1, variables + 1))))


def cost(constraints, true):
    false = [constraint.weight for constraint in constraints if not constraint.holds(true)]
    return math.inf if None in false else sum(map(Fraction, false))


def random_terms(rng, variables, largest, longest=1):
    def literal():
        return rng.choice((1, -1)) * rng.randint(1, variables)

    def factor():
        return rng.choice((1, -1)) * (largest - rng.randrange(rng.choice((min(largest, 3), largest))))

    return [(factor(), [literal() for _ in range(rng.randint(1, longest))]) for _ in range(rng.randint(0, 9))]


def random_constraint(rng, variables, weight=None, longest=1):
    """Its bound is at or beside a sum that can occur."""
    terms = random_terms(rng, variables, rng.choice((1, 1, 5, 1000, 2**31, 2**40, 2**70, 2**130)), longest)
    bound = value(terms, {v * rng.choice((1, -1)) for v in range(1, variables + 1)}) + rng.choice((0, 0, 0, 1, -1))
    return Constraint(terms, rng.choice([*COMPARE, "<=", ">="]), bound, weight)


def written(terms):
    return "".join(f"{f:+} " + "".join(f"{'~' * (x < 0)}x{abs(x)} " for x in product) for f, product in terms)


def opb(constraints, first=""):
    lines = [
        f"[{c.weight}] " * (c.weight is not None) + f"{written(c.terms)}{c.relation} {c.bound} ;" for c in constraints
    ]
    return "\n".join([first, *lines, ""])


def strict_opb(seed):
    """A text that VeriPB reads too. It has a model, unless a bound has slipped."""
    rng = random.Random(seed)
    model = {variable * rng.choice((1, -1)) for variable in range(1, 10)}
    constraints = []
    for _ in range(rng.randint(2, 6)):
        terms = random_terms(rng, 9, rng.choice((1, 1, 5, 20, 1000, 2**70))) or [(1, [1])]
        bound = value(terms, model) + rng.choice((0, 0, 0, 0, 1, -1))
        constraints.append(Constraint(terms, rng.choice(("<=", ">=", ">=", "=")), bound))
    step = rng.choice((1, 1, 6))
    costs = [(step * rng.randint(-20, 20), [variable * rng.choice((1, -1))]) for variable in range(1, 10)]
    text = opb(constraints, rng.choice([*[f"{sense}: {written(costs)};" for sense in ("min", "min", "max")], ""]))
    return re.sub(r"x(\d)", r"item[\1]", text) if seed % 2 else text


def knapsacks(seed, items):
    """Strict OPB with three rows, whose relaxation needs cuts and branches."""
    rng = random.Random(seed)
    sizes = [[rng.randint(1, 60) for _ in range(items)] for _ in range(3)]
    rows = [Constraint([(size, [item]) for item, size in enumerate(row, 1)], "<=", sum(row) // 2) for row in sizes]
    worths = [(sum(column) + rng.randint(0, 30), [item]) for item, column in enumerate(zip(*sizes, strict=True), 1)]
    return opb(rows, f"max: {written(worths)};")


def models_of(problem):
    """Each model, with its whole cost."""
    products = {literal >> 1 for literal in problem.products.values()}
    bounds = enumerate(problem.bounds.T.tolist())
    domains = [[0] if variable in products else range(lowest, highest + 1) for variable, (lowest, highest) in bounds]
    for point in itertools.product(*domains):
        values = problem.define_products(np.array(point, problem.bounds.dtype))
        if (whole := problem.cost(values)) is not None:
            yield values, whole


def objective_of(problem, whole):
    """What the file calls a whole cost."""
    return problem.notation.objective(problem.objective.units.value(whole))


def meaning(data, name="f"):
    """What the reader makes of a file: the objective of each model, by the names of its true variables."""
    problem = parse([data.encode() if isinstance(data, str) else data], name)
    labels = labels_of(problem.names)
    return {
        frozenset(label for label, variable in labels.items() if values[variable]): objective_of(problem, whole)
        for values, whole in models_of(problem)
    }

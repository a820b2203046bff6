"""Random constraints over a few variables, and their meaning by plain arithmetic."""

import itertools
import math
import operator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import HARD
from rbmsat._readers.files import parse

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


def models_of(instance):
    """Each model, with its exact cost."""
    for bits in itertools.product((0, 1), repeat=instance.formula.variables):
        rounded = instance.problem.cost(values := np.array(bits, np.uint8))
        if rounded < HARD and instance.admits(exact := instance.exact_cost(values, rounded)):
            yield values, exact


def meaning(data, name="f"):
    """What the reader makes of a file: the objective of each model, by the names of its true variables."""
    instance = parse([data.encode() if isinstance(data, str) else data], name)
    names = [instance.notation.label(place) for place in instance.names.tolist()]
    return {frozenset(itertools.compress(names, values)): instance.objective(c) for values, c in models_of(instance)}

import random

import numpy as np
import pytest
from pysat.solvers import Solver

from linear_problems import Constraint, assignments, cost, opb, random_constraint
from rbmsat._problem.formula import HARD
from rbmsat._readers.files import parse
from rbmsat._reductions.encoding import encoders
from rbmsat._reductions.encoding.encoding import Encoding
from rbmsat._reductions.encoding.inequalities import Inequalities, Inequality, at_least


def inequalities_of(constraints, first="soft: ;"):
    instance = parse([opb(constraints, first).encode()], "test")
    inequalities = Inequalities(instance.problem)
    list(inequalities.build())
    return instance, inequalities


def encoded(constraints, first="soft: ;"):
    instance, inequalities = inequalities_of(constraints, first)
    encoding = Encoding(inequalities)
    list(encoding.build())
    return instance, encoding


def bits(instance, true):
    return np.array([place + 1 in true for place in instance.names.tolist()], np.uint8)


@pytest.mark.parametrize("compact", [False, True])
def test_check_and_encoding_agree_with_arithmetic_on_every_assignment(monkeypatch, compact):
    if compact:
        for limit in ("PAIRWISE", "COUNTER_CELLS", "DIAGRAM_CELLS"):
            monkeypatch.setattr(encoders, limit, 0)
    for seed in range(200):
        rng = random.Random(seed)
        constraints = [random_constraint(rng, 5, rng.choice((None, 3, 4)), rng.choice((1, 1, 3))) for _ in range(2)]
        top = rng.choice((4, 7, 100))
        instance, encoding = encoded(constraints, f"soft: {top} ;")
        formula = encoding.formula
        hard = [clause for batch in formula.select(formula.hard).dimacs() for clause in batch]
        relaxations = formula.select(~formula.hard)
        with Solver(name="minisat-gh", bootstrap_with=hard) as solver:
            for true in assignments(5):
                values, expected = bits(instance, true), cost(constraints, true)
                given = [v if bit else -v for v, bit in enumerate(values.tolist(), 1)]
                assert instance.problem.cost(values) == (expected if expected < top else HARD)
                assert solver.solve(given) == (expected < top)
                if expected < top:
                    assert formula.cost(encoding.extend(values)) == expected
                    free = [clause[0] for batch in relaxations.dimacs() for clause in batch]
                    assert solver.solve(given + free) == (expected == 0)


@pytest.mark.parametrize("largest", [1, 50, 10**6, 2**70])
def test_a_long_constraint_is_exact_at_its_bound(largest):
    rng = random.Random(largest)
    terms = [(rng.randint(1, largest), [v]) for v in range(1, 151)]
    chosen = set(rng.sample(range(1, 151), 60))
    total = sum(factor for factor, (v,) in terms if v in chosen)
    for relation, bound, holds in (("<=", total, True), ("<", total, False), (">=", total, True), (">", total, False)):
        instance, encoding = encoded([Constraint(terms, relation, bound)])
        assert (encoding.extend(bits(instance, chosen)) is not None) == holds


def test_conditions_leave_a_cardinality_constraint_one():
    assert at_least({1: 3, 2: 3, 3: 3, 4: -6}, 0, (9,)) == Inequality([1, 1, 1], [1, 2, 3], 2, (9, -4))
    assert at_least({1: 1, 2: 2, 3: 3}, 3, ()) == Inequality([1, 2, 3], [1, 2, 3], 3, ())

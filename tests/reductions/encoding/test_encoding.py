import random

import numpy as np
import pytest
from pysat.solvers import Solver

from linear_problems import Constraint, assignments, cost, opb, random_constraint
from mixed_problems import encode
from rbmsat._problem.formula import HARD
from rbmsat._readers.files import parse
from rbmsat._reductions.encoding import encoders
from rbmsat._reductions.encoding.inequalities import Inequality, at_least
from rbmsat._reductions.reduction import Stack
from rbmsat._reductions.top import reduce_problem


def encoded(constraints, first="soft: ;"):
    """The problem, its formula, and the way between them."""
    problem = parse([opb(constraints, first).encode()], "test")
    result, top, _ = reduce_problem(problem)
    formula, encoding = encode(result)
    return problem, formula, Stack(top, encoding)


def bits(problem, true):
    return problem.define_products(np.array([number in true for number in problem.names.numbers.items], np.uint8))


@pytest.mark.parametrize("compact", [False, True])
def test_check_and_encoding_agree_with_arithmetic_on_every_assignment(monkeypatch, compact):
    if compact:
        for limit in ("PAIRWISE", "COUNTER_CELLS", "DIAGRAM_CELLS"):
            monkeypatch.setattr(encoders, limit, 0)
    for seed in range(200):
        rng = random.Random(seed)
        constraints = [random_constraint(rng, 5, rng.choice((None, 3, 4)), rng.choice((1, 1, 3))) for _ in range(2)]
        top = rng.choice((4, 7, 100))
        problem, formula, stack = encoded(constraints, f"soft: {top} ;")
        hard = [clause for batch in formula.select(formula.hard).dimacs() for clause in batch]
        soft = [clause for batch in formula.select(~formula.hard).dimacs() for clause in batch]
        with Solver(name="minisat-gh", bootstrap_with=hard) as solver:
            for true in assignments(5):
                values, expected = bits(problem, true), cost(constraints, true)
                projected = stack.project(values)
                given = [v if bit else -v for v, bit in enumerate(projected[: problem.variables].tolist(), 1)]
                assert problem.cost(values) == (expected if expected < top else None)
                assert solver.solve(given) == (expected < top)
                if expected < top:
                    assert stack.lift_cost(formula.cost(projected)) == expected
                    with Solver(name="minisat-gh", bootstrap_with=hard + soft) as strict:
                        assert strict.solve(given) == (expected == 0)


@pytest.mark.parametrize("largest", [1, 50, 10**6, 2**70])
def test_a_long_constraint_is_exact_at_its_bound(largest):
    rng = random.Random(largest)
    terms = [(rng.randint(1, largest), [v]) for v in range(1, 151)]
    chosen = set(rng.sample(range(1, 151), 60))
    total = sum(factor for factor, (v,) in terms if v in chosen)
    for relation, bound, holds in (("<=", total, True), ("<", total, False), (">=", total, True), (">", total, False)):
        problem, formula, stack = encoded([Constraint(terms, relation, bound)])
        assert (formula.cost(stack.project(bits(problem, chosen))) < HARD) == holds


def test_a_literal_that_meets_the_bound_alone_is_a_condition():
    assert at_least({1: 3, 2: 3, 3: 3, 4: -6}, 0, (9,)) == Inequality([1, 1, 1], [1, 2, 3], 2, (9, -4))
    assert at_least({1: 1, 2: 2, 3: 3}, 3, ()) == Inequality([1, 2], [1, 2], 3, (3,))

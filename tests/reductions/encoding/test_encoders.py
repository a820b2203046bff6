import itertools
import random
from functools import partial

import pytest
from pysat.card import EncType
from pysat.solvers import Solver

from rbmsat._reductions.encoding import encoders
from rbmsat._reductions.encoding.adder import adder
from rbmsat._reductions.encoding.diagram import diagram
from rbmsat._reductions.encoding.inequalities import Clauses, Inequality


def row_of(factors, least, unless=()):
    return Inequality(factors, list(range(1, len(factors) + 1)), least, unless)


def formula_of(encode, row):
    clauses = Clauses(len(row.literals) + len(row.unless))
    list(encode(row, clauses))
    return clauses.formula()


@pytest.mark.parametrize(
    ("encode", "largest"),
    [
        (encoders._counter, 1),
        (partial(encoders._by_pysat, EncType.kmtotalizer), 1),
        *itertools.product((adder, diagram), (1, 4, 1000, 2**130)),
    ],
)
def test_an_encoder_agrees_with_arithmetic_on_every_assignment(encode, largest):
    rng = random.Random(largest)
    for count, _ in itertools.product(range(3, 8), range(10)):
        factors = [rng.randint(1, largest) << rng.choice((0, 0, 5)) * (largest > 1) for _ in range(count)]
        least = sum(rng.sample(factors, rng.randint(1, count - 1))) + rng.choice((0, 1)) * (largest > 1)
        literals = [v * rng.choice((1, -1)) for v in range(1, count + 1)]
        formula = formula_of(encode, Inequality(factors, literals, least, (count + 1,)))
        with Solver(name="minisat-gh", bootstrap_with=itertools.chain(*formula.dimacs())) as solver:
            for true in itertools.product(*((-v, v) for v in range(1, count + 2))):
                total = sum(factor for factor, x in zip(factors, literals, strict=True) if x in true)
                assert solver.solve(true) == (total >= least or true[-1] > 0)


def test_a_diagram_propagates_every_literal_that_is_implied():
    rng, implied = random.Random(0), 0
    for _ in range(200):
        factors = [rng.randint(1, 20) for _ in range(12)]
        row = row_of(factors, rng.randint(21, sum(factors) - 21))
        false = rng.sample(row.literals, 4)
        slack = sum(factors) - row.least - sum(factors[v - 1] for v in false)
        with Solver(name="minisat-gh", bootstrap_with=itertools.chain(*formula_of(diagram, row).dimacs())) as solver:
            consistent, found = solver.propagate([-v for v in false])
        assert consistent == (slack >= 0)
        if consistent:
            expected = {v for v in row.literals if v not in false and factors[v - 1] > slack}
            assert {v for v in found if 0 < v <= 12} == expected
            implied += len(expected)
    assert implied > 100


def test_at_least_two_of_many_is_a_sequential_counter():
    row = row_of([1] * 10_000, 2)
    assert len(formula_of(encoders.choose(row).encode, row)) == 29_996


@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize(("count", "largest"), [(5, 1), (40, 1), (500, 1), (12, 50), (60, 9), (200, 999), (20, 2**70)])
def test_an_encoding_is_no_larger_than_predicted(count, largest, compact):
    rng = random.Random(count)
    factors = [rng.randint(1, largest) for _ in range(count)]
    for least in (2 * largest, sum(factors) // 2, sum(factors) - largest):
        encoder = encoders.choose(row := row_of(factors, least, (count + 1,)), compact)
        assert len(formula_of(encoder.encode, row).literals) <= 1.2 * encoder.size


@pytest.mark.parametrize(("factor", "least"), [(1, 3), (1, 50_000), (5, 250_001)])
def test_a_long_inequality_is_encoded_in_small_steps(factor, least):
    row, clauses = row_of([factor] * 100_000, least), Clauses(100_000)
    encoder = encoders.choose(row)
    assert encoder.size < 120 * len(row.literals)
    sizes = [100_000, *(clauses.variables for _ in itertools.islice(encoder.encode(row, clauses), 3))]
    assert len(sizes) == 4 and all(0 < after - before <= 15_000 for before, after in itertools.pairwise(sizes))

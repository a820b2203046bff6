import itertools
import random
from functools import partial

import pytest
from pysat.card import EncType
from pysat.solvers import Solver

from rbmsat._reductions.encoding import encoders
from rbmsat._reductions.encoding.adder import adder
from rbmsat._reductions.encoding.diagram import diagram
from rbmsat._reductions.encoding.inequalities import Clauses, Inequality, at_least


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


def ordered_row(rng):
    """Over three integers in the order encoding. Each is a pair of its factor and its digits."""
    starts = list(itertools.accumulate(rng.choices((1, 2, 4, 6), k=3), initial=1))
    integers = [(rng.choice((-3, -1, 1, 1, 2, 7)), range(*ends)) for ends in itertools.pairwise(starts)]
    sums = {digit: factor for factor, digits in integers for digit in digits}
    least = sum(factor * rng.randint(0, len(digits)) for factor, digits in integers)
    return integers, least, at_least(sums, least, (), {digit: digits for _, digits in integers for digit in digits})


@pytest.mark.parametrize("most_edges", [0, encoders.DIAGRAM_EDGES])
def test_ordered_digits_are_exact_in_any_encoder(monkeypatch, most_edges):
    monkeypatch.setattr(encoders, "DIAGRAM_EDGES", most_edges)
    rng, diagrams = random.Random(0), 0
    for integers, least, row in (ordered_row(rng) for _ in range(120)):
        if row is None:
            continue
        clauses, encoder = Clauses(integers[-1][1][-1]), encoders.choose(row)
        list(encoder.encode(row, clauses))
        is_diagram = row.runs and most_edges
        assert clauses.formula().size <= encoder.size or not is_diagram
        order = [[lower, -higher] for _, digits in integers for lower, higher in itertools.pairwise(digits)]
        with Solver(name="minisat-gh", bootstrap_with=itertools.chain(order, *clauses.formula().dimacs())) as solver:
            for values in itertools.product(*(range(len(digits) + 1) for _, digits in integers)):
                pairs = list(zip(integers, values, strict=True))
                true = [[x if at < value else -x for at, x in enumerate(digits)] for (_, digits), value in pairs]
                holds = sum(factor * value for (factor, _), value in pairs) >= least
                assert solver.solve([*itertools.chain(*true)]) == holds
                diagrams += bool(is_diagram)
    assert diagrams > 100 or not most_edges


def test_a_bound_on_an_ordered_integer_is_one_clause_and_a_difference_one_for_each_value():
    chains = {digit: digits for digits in (range(1, 51), range(51, 101)) for digit in digits}
    bound = at_least({**dict.fromkeys(range(1, 51), 1), 101: -20}, 0, (), chains)
    assert [*itertools.chain(*formula_of(encoders.choose(bound).encode, bound).dimacs())] == [[20, -101]]
    difference = at_least({digit: 1 if digit > 50 else -1 for digit in chains}, 10, (), chains)
    clauses = Clauses(100)
    list(encoders.choose(difference).encode(difference, clauses))
    assert (clauses.variables, len(clauses.formula())) == (101, 43)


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

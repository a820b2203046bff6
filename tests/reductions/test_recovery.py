import itertools
import random

import numpy as np
import pytest
from pysat.card import EncType
from pysat.solvers import Solver

from encoded_rows import Encoded, recovered_from, result_of, signed_sample
from helpers import Problem, pigeons, random_sat
from rbmsat._problem.formula import HARD
from rbmsat._reductions.encoding.adder import adder
from rbmsat._reductions.encoding.diagram import diagram
from rbmsat._reductions.recovery.recovered import Recovered

COUNTERS = ("seqcounter", "sortnetwrk", "cardnetwrk", "totalizer", "mtotalizer", "kmtotalizer")


def costs(variables):
    return [(variable, [variable * (-1) ** variable]) for variable in variables]


def assignments(variables):
    return (np.array(values, np.uint8) for values in itertools.product((0, 1), repeat=variables))


def assert_same_models(encoded, problem, samples):
    """Returns the reduction, which must have left only decisions."""
    recovered = recovered_from(problem)
    formula = problem.formula()
    assert recovered.kept.max() < encoded.decisions
    verdicts = set()
    for decisions in samples:
        values = decisions[recovered.kept]
        cost = recovered.program.cost(values)
        verdicts.add(encoded.holds(decisions))
        assert (cost < HARD) == encoded.holds(decisions)
        assert formula.cost(recovered.lift(values)) == (recovered.lift_cost(cost) if cost < HARD else HARD)
    assert verdicts == {False, True}
    return recovered


def weighted_rows(encode, seed, largest, rows=2, share=2):
    rng = random.Random(seed)
    encoded = Encoded(8)
    for _ in range(rows):
        factors = [rng.randint(1, largest) for _ in range(8)]
        encoded.add_weighted(encode, factors, signed_sample(rng, 8, 8), sum(factors) // share)
    return encoded


@pytest.mark.parametrize("name", COUNTERS)
@pytest.mark.parametrize("priced", [40, 3])
def test_cardinalities_come_back_from_every_encoder_of_pysat(name, priced):
    rng = random.Random(name)
    encoded = Encoded(40)
    for least, most in ((0, 16), (13, 30), (14, 17)):
        encoded.add_count(getattr(EncType, name), signed_sample(rng, 40, 30), least, most)
    samples = np.random.default_rng(0).integers(2, size=(100, 40), dtype=np.uint8)
    recovered = assert_same_models(encoded, encoded.problem(costs(range(1, priced + 1))), samples)
    assert (len(recovered.program.linear), len(recovered.program.formula)) == (3, 0)


@pytest.mark.parametrize("name", ["seqcounter", "bitwise", "ladder", "totalizer"])
def test_an_exactly_one_group_is_one_proved_equation(name):
    encoded = Encoded(60)
    encoded.add_count(getattr(EncType, name), list(range(1, 61)), 1, 1)
    samples = [*np.eye(60, dtype=np.uint8), *np.tri(60, k=-1, dtype=np.uint8)]
    recovered = assert_same_models(encoded, encoded.problem(costs(range(1, 61))), samples)
    assert list(recovered.program.linear) == [(dict.fromkeys(range(60), 1), 1, 1)]
    assert recovered.is_proved
    assert not len(recovered.program.formula)


@pytest.mark.parametrize(("encode", "largest"), [(adder, 30), (adder, 2**70), (diagram, 5), (diagram, 300)])
@pytest.mark.parametrize("priced", [range(1, 9), [8]])
def test_weighted_sums_come_back_exactly(encode, largest, priced):
    for seed in range(3):
        encoded = weighted_rows(encode, seed, largest)
        assert assert_same_models(encoded, encoded.problem(costs(priced)), assignments(8)).is_proved


def test_columns_that_no_carry_joins_make_one_row():
    encoded = Encoded(8)
    encoded.add_weighted(adder, [1, 2, 6, 6, 64, 64, 192, 128], list(range(1, 9)), 200)
    assert len(assert_same_models(encoded, encoded.problem(costs(range(1, 9))), assignments(8)).program.linear) == 1


def test_an_adder_may_forbid_its_carry():
    """The count of 1, 2 and 3 has the digits 5 and 6. Then 6 and 4 add up to 7, which may not be true with 5."""
    three = [[-1, -2, -3, 5], [-1, 2, 3, 5], [1, -2, 3, 5], [1, 2, -3, 5], [-1, -2, 6], [-1, -3, 6], [-2, -3, 6]]
    two = [[6, 4, -7], [-6, -4, -7], [6, -4, 7], [-6, 4, 7], [-6, -4]]
    hard = [*three, *([-literal for literal in clause] for clause in three), *two, [-5, -7]]
    recovered = recovered_from(Problem(hard, costs(range(1, 5))))
    assert list(recovered.program.linear) == [({0: 1, 1: 1, 2: 1, 3: 2}, 0, 2)]


def test_a_long_diagram_is_learnt_without_a_proof():
    rng = random.Random(0)
    encoded = Encoded(50)
    encoded.add_weighted(diagram, [rng.randint(1, 6) for _ in range(50)], signed_sample(rng, 50, 50), 90)
    samples = np.random.default_rng(0).integers(2, size=(300, 50), dtype=np.uint8)
    assert not assert_same_models(encoded, encoded.problem(costs(range(1, 51))), samples).is_proved


@pytest.mark.parametrize("kind", ["adder", "diagram", "seqcounter", "totalizer", "kmtotalizer"])
def test_a_proved_row_follows_from_the_clauses_even_if_they_are_damaged(kind):
    proved = 0
    for seed in range(40):
        rng = random.Random(seed)
        if kind in COUNTERS:
            encoded = Encoded(8)
            encoded.add_count(getattr(EncType, kind), signed_sample(rng, 8, 7), 0, rng.randint(1, 4))
        else:
            encoded = weighted_rows(adder if kind == "adder" else diagram, seed, 9, rows=1)
        hard = encoded.problem([]).hard
        clause = hard.pop(rng.randrange(len(hard)) if seed % 4 else -1)
        if seed % 2:
            hard.append([-clause[0], *clause[1:]])
        recovered = recovered_from(Problem(hard, costs(range(1, 9))))
        if recovered is None or not recovered.is_proved:
            continue
        proved += 1
        with Solver(name="minisat-gh", bootstrap_with=hard) as solver:
            for values in assignments(8):
                if solver.solve([(v + 1) * (1 if value else -1) for v, value in enumerate(values)]):
                    model = np.array(solver.get_model()) > 0
                    assert recovered.program.cost(recovered.project(model.astype(np.uint8))) < HARD
    assert proved


def test_a_row_that_lets_too_much_through_gets_its_clauses_back():
    encoded = weighted_rows(diagram, 0, 9, rows=8, share=4)
    problem = encoded.problem(costs(range(1, 9)))
    *others, last = recovered_from(problem).found
    lax = Recovered(problem.formula(), [*others, last._replace(fit=last.fit._replace(least=-999, most=999))])
    values = next(x for x in assignments(8) if lax.program.cost(x) < HARD and not encoded.holds(x))
    assert problem.formula().cost(lax.lift(values)) == HARD
    corrected = result_of(lax.corrected(lax.lift(values)))
    assert len(corrected.found) == len(others)
    assert len(corrected.program.formula) >= len(last.clauses)


def test_a_parity_is_no_count():
    sums = [1, *range(21, 40)]
    steps = zip(sums, range(2, 21), sums[1:], strict=False)
    hard = [clause for a, b, c in steps for clause in ([a, b, -c], [-a, -b, -c], [a, -b, c], [-a, b, c])]
    assert recovered_from(Problem([*hard, [39]], costs(range(1, 21)))) is None


@pytest.mark.parametrize("problem", [random_sat(30, 200), pigeons(6), Problem([[1, -1], []], [(1, [])])])
def test_other_formulas_have_no_rows(problem):
    assert recovered_from(problem) is None

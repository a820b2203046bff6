import copy
import itertools
import math
import pickle
import random
import threading
from decimal import Decimal
from fractions import Fraction

import pytest
from pysat.examples.rc2 import RC2
from pysat.formula import WCNF, WCNFPlus

import rbmsat
from helpers import Problem, random_clause, random_sat
from linear_problems import Constraint, assignments, cost, random_constraint
from rbmsat import InputError, MaxSAT, OptionError, RbmSatError, Status


def wcnf(problem):
    formula = WCNF()
    formula.extend(problem.hard)
    for weight, clause in problem.soft:
        formula.append(clause, weight=weight)
    return formula


def test_sequences_of_changes_agree_with_rc2():
    for seed in range(120):
        rng = random.Random(seed)
        stated = Problem([random_clause(rng, 9, 3)], [(rng.randint(1, 9), random_clause(rng, 9, 2)) for _ in range(6)])
        formula = wcnf(stated)
        with MaxSAT(formula) as ours, RC2(copy.deepcopy(formula)) as theirs:
            assert formula.soft == [clause for _, clause in stated.soft]
            for _ in range(8):
                for _ in range(rng.randint(0, 5)):
                    clause, weight = random_clause(rng, 12, rng.randint(1, 3)), rng.choice((None, 1, 2, 5, 40))
                    ours.add_clause(clause, weight=weight)
                    theirs.add_clause(list(clause), weight=weight)
                    stated.hard.append(clause) if weight is None else stated.soft.append((weight, clause))
                before, model, expected = (ours.cost, ours.model), ours.compute(), theirs.compute()
                if expected is None:
                    assert (model, ours.status, ours.cost, ours.model) == (None, Status.UNSATISFIABLE, *before)
                    continue
                assert [abs(literal) for literal in model] == [abs(literal) for literal in expected]
                assert ours.cost == ours.lower_bound == theirs.cost == stated.cost([v in model for v in range(1, 13)])
                assert (ours.status, ours.model) == (Status.OPTIMUM, model)


@pytest.mark.parametrize("block", [0, 1, -1])
def test_enumeration_agrees_with_rc2(block):
    for seed in range(12):
        rng = random.Random(seed)
        soft = [(2**i, random_clause(rng, 4, rng.randint(1, 2))) for i in range(6)]
        formula = wcnf(Problem([random_clause(rng, 4, 4), random_clause(rng, 4, 2)], soft))
        ours, theirs = MaxSAT(formula), RC2(copy.deepcopy(formula))
        found, expected = (
            [(s.cost, model * (not block)) for model in s.enumerate(block=block)] for s in (ours, theirs)
        )
        assert sorted(found) == sorted(expected)
        assert [entry[0] for entry in found] == sorted(entry[0] for entry in expected)


def test_the_corners_of_rc2():
    solver = MaxSAT()
    assert (solver.compute(), solver.cost) == ([], 0)
    solver.add_clause([7, 3], weight=0)
    solver.add_clause([[3, 7], 1])
    assert sorted(solver.enumerate()) == [[-3, -7], [-3, 7], [3, -7]]
    solver.delete()
    assert len(solver.model) == 2
    with pytest.raises(RbmSatError, match="deleted"):
        solver.compute()


def test_wcnf_plus_is_taken_by_the_class_and_by_solve():
    formula = WCNFPlus()
    formula.extend([[1], [2], [3], [4]], weights=[2, 3, 4, 5])
    formula.append([[1, 2, 3, 4], 2], is_atmost=True)
    formula.append([[3, 4], 4, [2, 3]], is_atmost=True)
    assert MaxSAT(formula).compute() == rbmsat.solve(formula).model == [-1, 2, -3, 4]


WEIGHTS = [
    lambda rng: rng.randint(-9, 9),
    lambda rng: rng.uniform(-5, 5),
    lambda rng: rng.choice((0.1, 0.2, 0.3, -0.1, 1e30, 1e-30, 1 + 2**-52, 1.0)),
    lambda rng: Fraction(rng.randint(-50, 50), rng.randint(1, 10**6)),
    lambda rng: Decimal(rng.randint(-999, 999)) / 100,
    lambda rng: 2**80 + rng.randint(0, 3),
]


def agrees_with_brute_force(seed):
    rng, solver = random.Random(seed), MaxSAT()
    draw, stated = WEIGHTS[seed % len(WEIGHTS)], []
    solver.add_clause([1, -1, 2, 3, 4, 5, 6])
    for _ in range(3):
        for weight in (rng.choice((None, draw(rng))), *(draw(rng) for _ in range(4))):
            if rng.random() < 0.5:
                stated.append(constraint := random_constraint(rng, 6, weight))
                solver.add_linear([(factor, x) for factor, (x,) in constraint.terms], *constraint[1:])
            else:
                clause = random_clause(rng, 6, rng.randint(weight is None, 3)) * rng.choice((1, 1, 1, 20))
                stated.append(Constraint([(1, [x]) for x in clause], ">=", 1, weight))
                solver.add_clause(clause, weight)
        assumptions = random_clause(rng, 6, rng.choice((0, 0, 2)))
        optimum = min(cost(stated, true) for true in assignments(6) if true.issuperset(assumptions))
        model = solver.compute(assumptions=assumptions)
        if optimum == math.inf:
            assert (model, solver.status) == (None, Status.UNSATISFIABLE)
        else:
            assert (cost(stated, set(model)), solver.status) == (optimum, Status.OPTIMUM)
            assert set(model) >= set(assumptions)
            assert solver.cost == solver.lower_bound == (float(optimum) if type(solver.cost) is float else optimum)


def test_constraints_weights_and_assumptions_agree_with_brute_force():
    for seed in range(240):
        agrees_with_brute_force(seed)


@pytest.mark.parametrize("seed", range(6))
def test_the_workers_agree_with_brute_force_too(monkeypatch, seed):
    monkeypatch.setattr("rbmsat._run.solver.SMALL", -1)
    monkeypatch.setattr("rbmsat._run.solver.Solver._begin_proof", lambda *_: None)
    agrees_with_brute_force(seed)


@pytest.mark.parametrize("weight", [-2.5, Fraction(-5, 2), Decimal("-2.50")])
def test_the_cost_comes_back_in_the_type_of_the_weights(weight):
    result = rbmsat.solve(soft=[(weight, [1]), (2, [1])])
    assert (result.status, result.model, result.cost, result.history[-1].cost) == (Status.OPTIMUM, [-1], -0.5, -0.5)
    assert type(result.cost) is type(weight)


def test_an_optimum_of_rounded_weights_is_not_claimed(monkeypatch):
    monkeypatch.setattr("rbmsat._run.round.Round.optimum", None)  # or else further rounds would prove the exact one
    soft = [(1e30, [1]), (1e-30, [2]), (2e-30, [-2]), (1e-30, [3])]
    assert rbmsat.solve(soft=soft).model == [1, -2, 3]
    assert rbmsat.solve(soft=soft, engines=["local"], time_limit=1).status is Status.SATISFIABLE


def test_float_factors_count_as_written():
    solver = MaxSAT()
    solver.add_linear([(0.1, 1), (0.2, 2)], "==", 0.3)
    assert solver.compute() == [1, 2]


def test_a_refused_change_leaves_the_problem_as_it_was():
    solver = MaxSAT()
    for clause, weight in (([1, 0], None), ([1], math.nan), ([1], "2"), ("12", 1), ([[1, 2]], None), ([True], 1)):
        with pytest.raises(InputError):
            solver.add_clause(clause, weight)
    for arguments in (([(1, 1)], "~", 1), ([1, 2], "<=", 1), ([(1, 0)], "<=", 1), ([(1, 1)], "<=", math.inf)):
        with pytest.raises(InputError):
            solver.add_linear(*arguments)
    with pytest.raises(OptionError):
        solver.compute(time_limit=-1)
    assert solver.compute() == []


def test_a_call_starts_from_the_last_model_or_repairs_it():
    solver, seen = MaxSAT(wcnf(random_sat(300, 3000))), []
    model = solver.compute(on_improve=lambda now: now.cost < 200)
    before = solver.cost
    assert (solver.status, solver.lower_bound < before < 200) == (Status.SATISFIABLE, True)
    solver.add_clause([-model[0], 301], weight=2)
    assert solver.compute(on_improve=lambda now: seen.append(now) or True) == [*model, 301]
    assert (seen[0].history[0].engine, seen[0].cost) == ("initial", before)
    for literal in (1, -2, -model[2]):
        solver.add_clause([literal])
    assert solver.compute(on_improve=lambda now: True)[3:300] == model[3:]


def test_another_thread_can_interrupt():
    solver, found = MaxSAT(wcnf(random_sat(300, 3000))), threading.Event()
    threading.Thread(target=lambda: found.wait() and solver.interrupt()).start()
    assert len(solver.compute(on_improve=lambda _: found.set())) == 300
    assert (solver.status, list(itertools.islice(solver.enumerate(), 1))) == (Status.SATISFIABLE, [])
    solver.clear_interrupt()
    assert solver.compute(on_improve=lambda now: now.cost < 200) and solver.cost < 200


def test_what_only_rc2_takes_is_refused():
    for call in (lambda: MaxSAT(None, "g4"), lambda: MaxSAT().compute(5), lambda: MaxSAT().enumerate(0, True)):
        with pytest.raises(TypeError):
            call()


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda solver: pickle.loads(pickle.dumps(solver))])
def test_a_copy_of_a_solved_problem_goes_its_own_way(duplicate):
    solver, midway = MaxSAT(), []
    solver.add_linear([(1, 1), (1, 2), (1, 3)], ">=", 2, name="two")
    for variable, price in ((1, 2.5), (2, 1.25), (3, 4)):
        solver.add_clause([-variable], price, name=variable)
    assert solver.compute(on_improve=lambda _: midway.append(duplicate(solver))) == [1, 2, -3]
    other = duplicate(solver)
    assert (other.status, other.cost, other.model) == (Status.OPTIMUM, 3.75, [1, 2, -3])
    other.set_weight(3, 1)
    assert (other.compute(), other.cost, other.status) == ([-1, 2, 3], 2.25, Status.OPTIMUM)
    assert (other.compute(assumptions=[-1, -2]), other.explain()) == (None, ["two"])
    assert solver.compute() == midway[0].compute() == [1, 2, -3]

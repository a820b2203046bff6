import itertools
import random

import cpmpy as cp
import pytest
from cpmpy.solvers.solver_interface import ExitStatus

from rbmsat.cpmpy import CPM_rbmsat, register


def random_model(rng):
    x, b = cp.intvar(-1, 2, shape=3), cp.boolvar(shape=2)
    pool = [
        cp.AllDifferent(x),
        x[0] * x[1] != x[2],
        b[0].implies(cp.sum(x * [2, -3, 1]) == rng.randint(-2, 2)),
        b[1] == (cp.max(x) > rng.randint(0, 1)),
        cp.cpm_array([3, 0, 1, 2])[x[0] + 1] >= x[1],
        abs(x[2] - x[1]) <= 1 + b[0],
        b[0] | ~b[1] | (x[0] < 0),
    ]
    return [*x, *b], rng.sample(pool, rng.randint(1, 5)), rng.choice([x[0] * x[2] - 3 * b[1], cp.min(x) + 7, cp.sum(x)])


def solutions(variables, constraints, objective):
    for values in itertools.product(*(range(v.lb, v.ub + 1) for v in variables)):
        for variable, value in zip(variables, values, strict=True):
            variable._value = bool(value) if variable.is_bool() else value
        if all(constraint.value() for constraint in constraints):
            yield objective.value()


def test_optima_and_counts_agree_with_brute_force_as_constraints_come_in():
    for seed in range(12):
        variables, constraints, objective = random_model(random.Random(seed))
        solver = CPM_rbmsat()
        solver += [variable >= variable.lb for variable in variables]
        solver += constraints[1:]
        assert solver.solveAll() == len(list(solutions(variables, constraints[1:], objective)))
        solver += constraints[0]
        values = list(solutions(variables, constraints, objective))
        for direction, best in ((solver.minimize, min), (solver.maximize, max)):
            direction(objective)
            assert solver.solve() and all(constraint.value() for constraint in constraints)
            assert (solver.objective_value(), solver.status().exitstatus) == (best(values), ExitStatus.OPTIMAL)
        assert solver.solveAll() == values.count(max(values))


def test_it_can_be_found_by_its_name(monkeypatch):
    monkeypatch.setattr(cp.SolverLookup, "base_solvers", cp.SolverLookup.base_solvers)
    register(), register()
    names, x = [name for name, _ in cp.SolverLookup.base_solvers()], cp.intvar(0, 500)
    assert (names[0], names.count("rbmsat")) == ("ortools", 1)
    model = cp.Model(3 * x == 999)
    assert (model.solve(solver="rbmsat"), x.value(), model.status().exitstatus) == (True, 333, ExitStatus.FEASIBLE)


def test_assumptions_hints_and_the_callback():
    x, wish, seen = cp.intvar(0, 5, shape=2), cp.boolvar(shape=3), []
    solver = CPM_rbmsat(cp.Model(wish[0].implies(x[0] > 3), wish[1].implies(x[1] < 2), wish[2].implies(sum(x) < 4)))
    assert (solver.solve(assumptions=wish), x[0].value()) == (False, None)
    assert [variable.name for variable in solver.get_core()] == [wish[0].name, wish[2].name]
    solver.solution_hint(x, [2, 4])
    assert solver.solve() and x.value().tolist() == [2, 4]
    solver.maximize(x[0] - x[1])
    assert solver.solve(display=lambda: seen.append(x[0].value() - x[1].value()))
    assert seen == sorted(set(seen)) and (seen[0], seen[-1]) == (-2, 5)


def test_a_time_limit_gives_an_honest_status():
    rng, x = random.Random(0), cp.boolvar(shape=150)
    solver = CPM_rbmsat(cp.Model([~a | ~b for a, b in itertools.combinations(x, 2) if rng.random() < 0.1]))
    solver.maximize(cp.sum(x))
    for stop in ({"time_limit": 0.01}, {"target": 20}):
        assert solver.solve(**stop) and solver.status().exitstatus is ExitStatus.FEASIBLE
    assert solver.objective_value() >= 20
    with pytest.raises(ValueError, match="time limit"):
        solver.solve(time_limit=-1)

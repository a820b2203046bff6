import itertools
import math
import operator
import random
from fractions import Fraction

import cpmpy as cp
import numpy as np
import pytest
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.utils import argval
from cpmpy.solvers.solver_interface import ExitStatus

from rbmsat._cpmpy import posting, wide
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
        cp.NValue(x) != 2,
        b[0] == cp.Table(x[:2], [[0, 1], [2, -1], [1, 1]]),
        cp.NValueExcept(x, 0) <= 1 + b[1],
    ]
    return [*x, *b], rng.sample(pool, rng.randint(1, 5)), rng.choice([x[0] * x[2] - 3 * b[1], cp.min(x) + 7, cp.sum(x)])


def solutions(variables, constraints, objective):
    for values in itertools.product(*(range(v.lb, v.ub + 1) for v in variables)):
        for variable, value in zip(variables, values, strict=True):
            variable._value = bool(value) if variable.is_bool() else value
        if holds(constraints):
            yield objective.value()


def holds(constraints):
    """By CPMpy's own arithmetic, under the variables' present values."""
    return all(map(argval, constraints))


@pytest.mark.parametrize("all_wide", [False, True])
def test_optima_and_counts_agree_with_brute_force_as_constraints_come_in(monkeypatch, all_wide):
    if all_wide:
        monkeypatch.setattr(wide, "LISTED_VALUES", 2)
        monkeypatch.setattr(wide, "LISTED_PER_USE", 0)
    for seed in range(12):
        variables, constraints, objective = random_model(random.Random(seed))
        solver = CPM_rbmsat()
        solver += [variable >= variable.lb for variable in variables]
        solver += constraints[1:]
        held = []
        count = solver.solveAll(display=lambda held=held, given=constraints[1:]: held.append(holds(given)))
        assert all(held) and count == len(held) == len(list(solutions(variables, constraints[1:], objective)))
        solver += constraints[0]
        values = list(solutions(variables, constraints, objective))
        for direction, best in ((solver.minimize, min), (solver.maximize, max)):
            direction(objective)
            assert solver.solve() and holds(constraints)
            assert (solver.objective_value(), solver.status().exitstatus) == (best(values), ExitStatus.OPTIMAL)
        assert solver.solveAll() == values.count(max(values))


@pytest.mark.parametrize("bound", [5 / 2, -0.5, 2.0, np.float32(1.5), Fraction(7, 3), math.inf, -math.inf])
def test_a_comparison_with_any_number_keeps_its_meaning(bound):
    x, b = cp.intvar(-1, 2, shape=2), cp.boolvar()
    for compare in (operator.lt, operator.le, operator.eq, operator.ne, operator.ge, operator.gt):
        for constraint in (
            compare(cp.sum(x), bound),
            compare(b, bound),
            b == compare(x[0], bound),
            ~compare(cp.max(x), bound) | b,
            b == compare(5 // x[1], bound),
        ):
            held = []
            solver = CPM_rbmsat(cp.Model(constraint, [variable >= -1 for variable in (*x, b)]))
            count = solver.solveAll(display=lambda held=held, given=constraint: held.append(holds([given])))
            assert all(held) and count == len(list(solutions([*x, b], [constraint], b)))


def test_half_of_five_needs_three():
    x = cp.boolvar(shape=5)
    solver = CPM_rbmsat(cp.Model(cp.sum(x) >= 5 / 2, minimize=cp.sum(x) + 1.0))
    assert (solver.solve(), sum(x.value()), solver.status().exitstatus) == (True, 3, ExitStatus.OPTIMAL)


def test_any_other_fraction_is_refused():
    x = cp.intvar(0, 1, shape=2)
    for expression in (x[0] + 0.5, cp.max([x[0], 0.5]), cp.cpm_array([0.5, 1.5])[x[0]], cp.Count(x, 0.5)):
        for model in (cp.Model(expression >= x[1]), cp.Model(minimize=expression)):
            with pytest.raises(NotSupportedError, match=r"0\.5"):
                CPM_rbmsat(model)
    with pytest.raises(NotSupportedError, match="nan"):
        CPM_rbmsat(cp.Model(x[0] < math.nan))


HUGE = 10**9
ON_HUGE_INTEGERS = {
    "all different": (lambda x, y: cp.AllDifferent(x, y), 1),
    "all different but one": (lambda x, y: cp.AllDifferentExceptN([x, y], 7), 1),
    "two values": (lambda x, y: (x == 5) | (x == HUGE), 5),
    "two bounds": (lambda x, y: (x >= 50) | ((x >= 7) & (y >= 3)), 10),
    "domain": (lambda x, y: cp.InDomain(x, [4, HUGE]), 4),
    "table": (lambda x, y: cp.Table([x, y], [[HUGE, 1], [2, 30], [20, 3]]), 23),
    "distinct values": (lambda x, y: cp.NValue([x, y]) == 2, 1),
    "product": (lambda x, y: (x * y >= 12) & (x <= 2), 8),
    "NumPy's constant": (lambda x, y: x + y == np.int64(HUGE + 2), HUGE + 2),
    "cumulative": (lambda x, y: cp.Cumulative([x, y], [3, 4], [x + 3, y + 4], [1, 1], 1), 3),
    "regular": (lambda x, y: cp.Regular([x, y], [(0, 4, 1), (1, 5, 2)], 0, [2]), 9),
}


@pytest.mark.usefixtures("watchdog")
@pytest.mark.parametrize("name", ON_HUGE_INTEGERS)
def test_huge_domains_are_never_listed(name):
    make, least = ON_HUGE_INTEGERS[name]
    x, y = cp.intvar(0, HUGE, shape=2)
    solver = CPM_rbmsat(cp.Model(constraint := make(x, y), minimize=x + y))
    assert solver.solve(target=least) and holds([constraint]) and solver.objective_value() == least


def test_what_is_too_wide_is_refused_with_its_limit():
    x = cp.intvar(0, HUGE, shape=2)
    with pytest.raises(NotSupportedError, match="100,000 values"):
        CPM_rbmsat(cp.Model(~cp.Regular(x, [(0, 4, 1), (1, 5, 2)], 0, [2])))


def test_an_integer_may_have_more_values_than_a_float_can_count():
    x = cp.intvar(0, 2**60)
    assert CPM_rbmsat(cp.Model(x != 2**60, maximize=x)).solve() and x.value() == 2**60 - 1


def test_only_integers_whose_values_are_named_are_listed_and_a_later_list_is_linked():
    x, y = cp.intvar(1, 4, shape=3, name="x"), cp.intvar(0, 50, name="y")
    solver = CPM_rbmsat(cp.Model(cp.AllDifferent(x[1:]), (y > 9) | (y == 3), cp.sum(x) <= y, minimize=y + 9 * x[0]))
    assert solver.solve() and solver.native_model.values == {"x[0]": 1, "y": 10}
    solver += cp.AllDifferent(x) & (x[1] == 1)
    assert solver.solve() and solver.native_model.values == {"x[0]": 2, "y": 10} and x[0].value() == 2
    [name] = solver.solver_var(x[2])
    solver.native_model.add_linear([(1, name)], ">=", 4)
    assert solver.solve(seed=3, threads=1) and x.value().tolist() == [2, 1, 4]


GLOBALS = [
    lambda x, b: cp.Circuit(x),
    lambda x, b: cp.Inverse(x[:2], x[1:]),
    lambda x, b: cp.AllEqual(x),
    lambda x, b: cp.AllDifferent(x[0] + 1, x[1] - x[2], 2, x[2] > 0),
    lambda x, b: cp.AllDifferent(1 + 2 // x[0], x[1]),
    lambda x, b: cp.AllDifferentExcept0(x),
    lambda x, b: cp.Xor([b, x[0] > 0, x[1] == x[2]]),
    lambda x, b: cp.IfThenElse(b, x[0] < x[1], x[2] != 1),
    lambda x, b: cp.IncreasingStrict(x[:2]),
    lambda x, b: cp.LexLess(x[:2], x[1:]),
    lambda x, b: cp.NegativeTable(x[:2], [[0, 1], [2, 2]]),
    lambda x, b: cp.ShortTable(x[:2], [[0, "*"], [2, 1]]),
    lambda x, b: cp.GlobalCardinalityCount(x[:2], [1], [x[2]]),
    lambda x, b: cp.NoOverlap(x[:2], [1, 1], [x[0] + 1, x[1] + 1]),
    lambda x, b: cp.Precedence(x, [0, 1]),
    lambda x, b: cp.Among(x, [0, 2]) > x[0] + b,
    lambda x, b: x[x[0]] != b,
    lambda x, b: x[0] - x[1] == -x[2],
    lambda x, b: (x[0] + 3) % (x[1] + 1) < x[2],
    lambda x, b: x[0] ** 2 >= 2 * x[1] - b,
    lambda x, b: b != (x[0] >= x[1]),
    lambda x, b: ~b >= x[0],
    lambda x, b: (x[0] == 7) | (x[1] != -1) & (b == 1),
]


@pytest.mark.parametrize(("per_use", "most_substituted"), [(0, 0), (10, 0), (10, 4)])
def test_each_kind_of_constraint_has_its_solutions_also_when_nested(monkeypatch, per_use, most_substituted):
    monkeypatch.setattr(posting, "MOST_SUBSTITUTED", most_substituted)
    monkeypatch.setattr(wide, "LISTED_PER_USE", per_use)
    x, b, switch = cp.intvar(0, 2, shape=3), cp.boolvar(), cp.boolvar()
    for make in GLOBALS:
        for constraint in (make(x, b), (switch == make(x, b)) & (switch == b)):
            variables = [*x, b, switch]
            solver, held = CPM_rbmsat(cp.Model(constraint, [variable >= 0 for variable in variables])), []
            count = solver.solveAll(display=lambda held=held, given=constraint: held.append(holds([given])))
            assert all(held) and count == len(list(solutions(variables, [constraint], b))), constraint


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

import copy
import inspect
import random
import signal
import threading

import cpmpy
import pytest
from pysat.examples import hitman, optux
from pysat.examples import rc2 as theirs
from pysat.formula import WCNF, CNFPlus
from pysat.solvers import Solver

import rbmsat.rc2 as ours
from helpers import pigeons, random_clause, random_sat
from rbmsat import OptionError, RbmSatError
from rbmsat._provers.facts import Bound
from rbmsat._provers.live.prover import LiveProver
from rbmsat._provers.sat_solver import OwnSolver
from rbmsat._rc2.oracle import Oracle
from rbmsat._result import Basis


def wcnf(hard, soft):
    formula = WCNF()
    formula.extend(hard)
    formula.extend([clause for _, clause in soft], [weight for weight, _ in soft])
    return formula


def with_both(monkeypatch, program):
    expected = program()
    for module in (hitman, optux, theirs):
        for name in {"RC2", "RC2Stratified"} & vars(module).keys():
            monkeypatch.setattr(module, name, getattr(ours, name))
    return program(), expected


@pytest.mark.parametrize("heaviest", [1, 9])
def test_hitman_gives_the_same_sets(monkeypatch, heaviest):
    def program():
        rng = random.Random(heaviest)
        weights = {name: rng.randint(1, heaviest) for name in "abcdefghijkl"}
        with hitman.Hitman([rng.sample("abcdefg", 3) for _ in range(4)], weights) as sets:
            for _ in range(6):
                sets.get()
                sets.hit(rng.sample([*weights], 4), weights)
            found = [sorted(each) for each in sets.enumerate()]
        return [sum(map(weights.get, each)) for each in found], sorted(found)

    found, expected = with_both(monkeypatch, program)
    assert found == expected and len(found[0]) > 20


@pytest.mark.parametrize("heaviest", [1, 9])
def test_optux_gives_the_same_sets(monkeypatch, heaviest):
    def program():
        rng = random.Random(3)
        with optux.OptUx(wcnf([], [(rng.randint(1, heaviest), random_clause(rng, 4, 2)) for _ in range(14)])) as muses:
            return sorted((muses.cost, mus) for mus in muses.enumerate())

    found, expected = with_both(monkeypatch, program)
    assert found == expected and len(found) > 5


def test_cpmpys_back_end_gives_the_same_optimum_and_none_at_its_time_limit(monkeypatch):
    def program():
        x = cpmpy.intvar(0, 3, shape=4)
        model = cpmpy.Model([cpmpy.AllDifferent(x), (x[0] != 3)], maximize=sum(x * [9, 4, 3, 1]))
        return model.solve(solver="rc2"), model.objective_value(), x.value().tolist(), model.status().exitstatus.name

    found, expected = with_both(monkeypatch, program)
    assert found == expected == (True, 33, [2, 3, 1, 0], "OPTIMAL")
    x, solver = cpmpy.boolvar(shape=(14, 13)), cpmpy.SolverLookup.get("rc2")
    solver += [cpmpy.sum(column) <= 1 for column in x.T]
    solver.maximize(cpmpy.sum([cpmpy.any(row) for row in x]))
    assert (solver.solve(time_limit=0.05), solver.status().exitstatus.name) == (False, "UNKNOWN")


def test_numbering_selectors_and_the_oracle_agree_with_rc2():
    for seed in range(40):
        rng = random.Random(seed)
        formula = wcnf([random_clause(rng, 4, 4)], [(rng.randint(1, 5), random_clause(rng, 4, 1)) for _ in range(3)])
        pair, selectors = (ours.RC2Stratified(formula, blo="none", nohard=True), theirs.RC2(copy.deepcopy(formula))), []
        for _ in range(12):
            clause, weight = random_clause(rng, 12, rng.randint(1, 3)), rng.choice((None, 0, 1, 4, 4))
            made = [solver.add_clause(list(clause), weight) for solver in pair]
            assert (made[0] is None, pair[0].vmap.e2i.keys()) == (made[1] is None, pair[1].vmap.e2i.keys())
            selectors += [made] * (weight is not None)
            if selectors and rng.random() < 0.3:
                sign = rng.choice((1, 1, -1))
                mine, other = ([sign * selector] for selector in rng.choice(selectors))
                assert pair[0].oracle.solve(mine) == pair[1].oracle.solve(other)
                assert set(pair[0].oracle.get_core() or ()) <= set(mine) <= set(pair[0].oracle.get_model() or mine)
                pair[0].oracle.add_clause(mine)
                pair[1].oracle.add_clause(other)
            mine, other = (solver.compute() for solver in pair)
            assert (mine is None, pair[0].interrupted) == (other is None, False)
            assert mine is None or ([*map(abs, mine)], pair[0].cost) == (sorted(pair[1].vmap.e2i), pair[1].cost)


def test_the_soft_clauses_of_the_formula_have_the_selectors_that_rc2_gives_them():
    for seed in range(40):
        rng = random.Random(seed)
        soft = [(rng.randint(1, 5), random_clause(rng, 5, rng.randint(1, 3))) for _ in range(12)]
        formula = wcnf([random_clause(rng, 5, 5)], soft)
        pair = ours.RC2(formula), theirs.RC2(copy.deepcopy(formula))
        added = random_clause(rng, 9, 2)
        mine, other = ((s.add_clause(list(added), 3), s.vmap.e2i, s.oracle.nof_vars()) for s in pair)
        assert mine == other
        selectors = rng.sample(sorted(pair[1].s2cl), 2)
        for solver in pair:
            solver.oracle.append_formula([[selectors[0]], [-selectors[1]]])
        mine, other = (solver.compute() and solver.cost for solver in pair)
        assert mine == other


def test_the_oracle_takes_the_arguments_of_a_pysat_solver():
    for name in vars(Oracle).keys() & vars(Solver).keys():
        if not name.startswith("_"):
            mine, other = (list(inspect.signature(getattr(kind, name)).parameters) for kind in (Oracle, Solver))
            assert mine == other
    more = CNFPlus()
    more.extend([[1, 4]])
    more.append([[1, 2, 3], 1], is_atmost=True)
    formula = wcnf([[1, 2, 3, 4]], [(1, [1]), (2, [2]), (4, [3])])
    for solver in (ours.RC2(formula), theirs.RC2(copy.deepcopy(formula), solver="gluecard3")):
        assert solver.oracle.append_formula(more, no_return=False) is True
        assert (solver.compute(), solver.cost) == ([-1, -2, 3, 4], 3)
        assert solver.oracle.append_formula([[1], [4]]) is None
        assert solver.oracle.add_atmost([1, 4], 1, no_return=False) is False


def test_a_false_bound_is_an_error_and_no_endless_search(monkeypatch):
    monkeypatch.setattr(LiveProver, "steps", lambda *_: iter([Bound(10**6, Basis.CORES)]))
    with pytest.raises(RbmSatError, match=r"without a proof.*defect"):
        ours.RC2(wcnf([], random_sat(200, 2000).soft)).compute()


@pytest.mark.parametrize("block", [0, 1, -1])
def test_enumeration_agrees_with_rc2(block):
    for seed in range(8):
        rng = random.Random(seed)
        formula = wcnf([random_clause(rng, 3, 3)], [(2**i, random_clause(rng, 3, 2)) for i in range(3)])
        pair, added = (ours.RC2(formula), theirs.RC2(copy.deepcopy(formula))), random_clause(rng, 9, 2)
        for solver in pair:
            solver.oracle.solve([solver.add_clause(list(added), 8)])
        mine, other = (sorted((s.cost, model * (not block)) for model in s.enumerate(block)) for s in pair)
        assert mine == other


def test_an_interrupted_call_returns_none_and_keeps_its_best_model(monkeypatch):
    problem, begun, solve = random_sat(200, 2000), threading.Event(), OwnSolver.solve
    solver = ours.RC2(wcnf([], problem.soft))
    monkeypatch.setattr(OwnSolver, "solve", lambda *arguments: begun.set() or solve(*arguments))
    threading.Thread(target=lambda: begun.wait() and solver.oracle.interrupt()).start()
    assert (solver.compute(expect_interrupt=True), solver.interrupted, solver.model) == (None, True, None)
    assert solver.cost < solver.best_cost == problem.cost([literal > 0 for literal in solver.best_model])
    solver.add_clause([])
    assert (solver.compute(), solver.interrupted, solver.best_model) == (None, False, None)


def test_ctrl_c_is_raised(monkeypatch):
    monkeypatch.setattr(OwnSolver, "solve", lambda *_: signal.default_int_handler(signal.SIGINT, None))
    with pytest.raises(KeyboardInterrupt):
        ours.RC2(wcnf(pigeons(3).hard, [])).compute()


def test_phases_choose_among_optima_and_statistics_count():
    solver = ours.RC2(wcnf([[1, 2, 3]], [(1, [-1]), (1, [-2]), (1, [-3])]))
    for model in ([-1, 2, -3], [1, -2, -3], [-1, -2, 3]):
        solver.oracle.set_phases(model)
        assert solver.compute() == model
    assert solver.oracle.accum_stats()["propagations"] > 0 < solver.oracle_time()


def test_what_cannot_be_offered_says_so():
    solver = ours.RC2(WCNF())
    for use in (lambda: solver.sels, lambda: solver.oracle.propagate, lambda: type("", (ours.RC2,), {"get_core": 0})):
        with pytest.raises(RbmSatError, match=r"rbmsat\.rc2"):
            use()
    with pytest.raises(OptionError):
        ours.RC2Stratified(WCNF(), blo="all")
    assert not hasattr(solver, "sums")

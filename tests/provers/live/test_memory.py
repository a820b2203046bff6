"""What the live prover keeps between calls."""

import gc
import random
import weakref

import pytest

from rbmsat import MaxSAT, Status
from rbmsat._provers.live import cores, full_mirror, prover
from rbmsat._provers.objective import Objective
from rbmsat._provers.sat_solver import OwnSolver


@pytest.fixture
def found(monkeypatch):
    """The cores so far. Only they can prove anything."""
    cores, pay = [], Objective.pay_core
    monkeypatch.setattr(Objective, "pay_core", lambda self, core, *rest: (cores.append(core), pay(self, core, *rest)))
    monkeypatch.setattr(prover, "HEAD_START", 1e9)
    monkeypatch.setattr("rbmsat._run.proving.ALONE", 1e9)
    return cores


def triples():
    """One of each three is needed, and variable v costs v."""
    solver = MaxSAT()
    for first in range(1, 30, 3):
        solver.add_clause([first, first + 1, first + 2])
    for variable in range(1, 31):
        solver.add_clause([-variable], variable, name=variable)
    assert solver.compute() and solver.cost == 145
    return solver


def test_cores_count_again_under_new_weights(found):
    solver, known = triples(), len(found)
    solver.clear_objective()
    assert (solver.compute() is not None, solver.cost) == (True, 0)
    for variable in range(1, 31):
        solver.set_weight(variable, 100 - variable)
    assert (solver.compute() is not None, solver.cost, len(found)) == (True, 1000 - 165, known)


def test_assumptions_lose_no_core_and_theirs_count_when_they_return(found):
    solver, known = triples(), len(found)
    assert (solver.compute(assumptions=[-1])[:3], solver.cost, len(found)) == ([-1, 2, -3], 146, known + 1)
    assert (solver.compute(assumptions=[-4])[3:6], solver.cost, len(found)) == ([-4, 5, -6], 146, known + 2)
    solver.set_weight(28, 27)
    assert (solver.compute(assumptions=[-1, -4])[:3], solver.cost, len(found)) == ([-1, 2, -3], 146, known + 2)
    assert (solver.compute()[:3], solver.cost, len(found)) == ([1, -2, -3], 144, known + 2)


def test_an_enumeration_goes_on_where_it_was_also_after_its_time_limit(found):
    solver, known = triples(), len(found)
    assert next(solver.enumerate()) and solver.cost == 145
    assert (list(solver.enumerate(time_limit=1e-9)), solver.status) == ([], Status.UNKNOWN)
    costs = [solver.cost for _, _ in zip(range(11), solver.enumerate(time_limit=60), strict=False)]
    assert costs == [146] * 10 + [147] and len(found) - known < 20


def test_cores_that_no_longer_count_are_dropped_in_the_end(found, monkeypatch):
    monkeypatch.setattr(cores, "IDLE", -100)
    solver, rng, sizes = triples(), random.Random(0), []
    for switch in range(31, 131):
        solver.add_clause([-switch, *rng.sample(range(2, 31, 3), 6)])
        solver.compute(assumptions=[switch])
        sizes.append(solver._solver.prover.mirror.variables)
    assert sizes != sorted(sizes)


def test_a_refutation_that_the_second_solver_denies_is_not_claimed(found, monkeypatch):
    solver = MaxSAT()
    solver.add_clause([1, 2])
    solver.add_clause([-1, -2])
    monkeypatch.setattr(OwnSolver, "solve", lambda *_: False)
    assert (solver.compute() is not None, solver.status) == (True, Status.OPTIMUM)
    assert "the second solver has found a model" in solver.log[0]


def test_workers_take_over_where_an_inequality_is_too_large_for_it(monkeypatch):
    monkeypatch.setattr(full_mirror, "LARGEST_ENCODING", 0)
    solver = MaxSAT()
    solver.add_linear([(2, 1), (3, 2), (4, 3)], "==", 5, name="sum")
    solver.add_clause([-1], 1)
    assert (solver.compute(), solver.cost, solver.status) == ([1, 2, -3], 1, Status.OPTIMUM)
    assert all("device cpu" in note for note in solver.log)  # a sampler may start before the proof
    assert (solver.compute(assumptions=[1, 3]), solver.get_core(), solver.explain()) == (None, [3], ["sum"])


def test_the_sat_solver_is_released_with_the_problem():
    gc.disable()
    try:
        solver = triples()
        held = weakref.ref(solver._solver.prover.mirror.solver)
        solver.delete()
        assert held() is None
    finally:
        gc.enable()

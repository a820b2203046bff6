import pickle
import random

import psutil
import pytest

from helpers import pigeons
from linear_problems import assignments
from rbmsat import InputError, MaxSAT, RbmSatError, Status


def test_a_rota_with_too_few_people_is_explained_by_counting():
    """Thirteen shifts and twelve people who can take one each. A fourteenth shift has a person of its own."""
    solver, people, shifts = MaxSAT(), range(12), range(13)
    for shift in shifts:
        solver.add_clause([1 + 12 * shift + person for person in people], name=("shift", shift))
    for person in people:
        solver.add_linear([(1, 1 + 12 * shift + person) for shift in shifts], "<=", 1)
    solver.add_clause([200], name="spare")
    assert solver.compute() is None
    clash = solver.explain()
    assert (clash, clash.minimal, psutil.Process().children()) == ([("shift", shift) for shift in shifts], True, [])


def test_a_clash_that_is_cut_short_says_so():
    solver = MaxSAT()
    for index, clause in enumerate([[100], *pigeons(3).hard]):
        solver.add_clause(clause, name=index)
    assert solver.compute(assumptions=[100]) is None
    for clash, whole in ((solver.explain(1e-9), [*range(23)]), (solver.get_core(1e-9), [100])):
        assert (clash, clash.minimal, pickle.loads(pickle.dumps(clash)).minimal) == (whole, False, False)
    assert (solver.explain(), solver.get_core(), solver.get_core().minimal) == ([*range(1, 23)], [], True)


def test_what_cannot_be_asked():
    solver = MaxSAT()
    solver.add_clause([1], name="hard")
    solver.compute()
    for question in (solver.get_core, solver.explain):
        with pytest.raises(RbmSatError, match="the status of the last call is OPTIMUM FOUND"):
            question()
    for name in ("hard", "absent", []):
        with pytest.raises(InputError, match="name"):
            solver.set_weight(name, 1)
    for keywords in ({"name": []}, {"rank": 1}, {"weight": 1, "rank": 0.5}, {"only_if": [0]}):
        with pytest.raises(InputError):
            solver.add_linear([(1, 2)], ">=", 2, **keywords)
    assert solver.compute() == [1]


@pytest.mark.usefixtures("watchdog")
def test_inequalities_that_are_too_large_to_encode_still_give_a_minimal_clash(monkeypatch):
    """Linear programming is left out, so that only the clauses that cut off each model can decide."""
    monkeypatch.setattr("rbmsat._provers.live.full_mirror.LARGEST_ENCODING", 0)
    monkeypatch.setattr("rbmsat._provers.live.clash.LARGEST_PROGRAM", 0)
    refuted = 0
    for seed in range(40):
        rng, solver = random.Random(seed), MaxSAT()
        rows = [([(rng.randint(-9, 9), v) for v in range(1, 8)], rng.randint(-4, 9)) for _ in range(3)]
        for name, (terms, bound) in enumerate(rows):
            solver.add_linear(terms, "==", bound, name=name)

        def has_model(names, rows=rows):
            return any(
                all(sum(factor for factor, v in rows[name][0] if v in true) == rows[name][1] for name in names)
                for true in assignments(7)
            )

        if not has_model(range(3)):
            solver.status, refuted = Status.UNSATISFIABLE, refuted + 1
            clash = solver.explain()
            assert not has_model(clash) and all(has_model(set(clash) - {name}) for name in clash)
    assert refuted > 20

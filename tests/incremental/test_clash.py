import pickle

import psutil
import pytest

from helpers import pigeons
from rbmsat import InputError, MaxSAT, RbmSatError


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

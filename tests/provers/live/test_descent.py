import itertools
import random
from types import SimpleNamespace

import numpy as np
import pytest

from helpers import random_clause
from rbmsat import MaxSAT
from rbmsat._problem.objective import Weight
from rbmsat._problem.problem import Problem
from rbmsat._provers.facts import Bound, Model
from rbmsat._provers.live import cores, descent, prover
from rbmsat._provers.live.descent import Descent
from rbmsat._provers.live.mirror import Mirror
from rbmsat._provers.prover import Known
from rbmsat._run import proving

VARIABLES = 8
ASSIGNMENTS = np.array(list(itertools.product((0, 1), repeat=VARIABLES)), np.uint8)


def random_problem(rng):
    """With the ids of its soft clauses, some of which are equal or opposite."""
    problem = Problem()
    problem.names.coded(list(range(1, VARIABLES + 1)))
    for _ in range(8):
        problem.add_clause(problem.names.coded(random_clause(rng, VARIABLES, 3)))
    soft = [random_clause(rng, VARIABLES, rng.choice((1, 1, 2))) for _ in range(14)]
    return problem, [problem.add_clause(problem.names.coded(clause)) for clause in soft]


def descend(problem, live, mirror, assumed, start):
    """The costs of the models from `start` on, and the bound."""
    lasting = cores.LastingCores(mirror)
    list(lasting.follow(assumed))
    known, costs = Known(start), [start]
    live.switch_off()
    for fact in live.steps(lasting.terms, [mirror.literals[literal] for literal in assumed], known):
        if isinstance(fact, Model):
            known.cost = problem.cost(fact.values, assumed)
            costs.append(known.cost)
        elif isinstance(fact, Bound):
            return costs, fact.cost
    return costs, None


@pytest.mark.parametrize("largest", [3, 1000, 2**70])
def test_alone_it_goes_from_the_worst_model_to_the_optimum_as_weights_and_assumptions_change(largest):
    rng = random.Random(largest)
    for _ in range(10):
        problem, soft = random_problem(rng)
        for clause in soft:
            problem.objective.set(clause, Weight(1))
        mirror = Mirror(problem)
        live = Descent(mirror)
        for _ in range(3):
            for clause in soft:
                problem.objective.set(clause, Weight(rng.randint(1, largest)))
            assumed = [rng.randrange(2 * VARIABLES)][: rng.randrange(2)]
            possible = {problem.cost(values, assumed) for values in ASSIGNMENTS} - {None}
            if possible:
                costs, bound = descend(problem, live, mirror, assumed, max(possible))
                assert costs == sorted(set(costs), reverse=True)
                assert costs[-1] == bound == min(possible)


def test_it_claims_nothing_without_a_model_or_with_too_large_a_diagram(monkeypatch):
    problem, soft = random_problem(random.Random(0))
    for clause in soft:
        problem.objective.set(clause, Weight(clause))
    mirror = Mirror(problem)
    live = Descent(mirror)
    assert descend(problem, live, mirror, [], None) == ([None], None)
    monkeypatch.setattr(descent, "MOST_EDGES", 5)
    assert descend(problem, live, mirror, [], 60) == ([60], None)
    assert not live.is_on


@pytest.mark.parametrize(
    ("width", "step", "dear", "descends"),
    [(12, 1, -1, True), (12, 0, -1, False), (3, 1, -1, False), (12, 1, 100, False)],
)
def test_only_wide_and_dear_cores_of_unequal_weights_start_one(width, step, dear, descends, monkeypatch):
    monkeypatch.setattr(proving, "ALONE", 1e9)
    monkeypatch.setattr(prover, "HEAD_START", 0)
    monkeypatch.setattr(prover, "suits_branch_and_bound", lambda _: False)
    monkeypatch.setattr(cores, "DEAR", dear)
    started = []
    monkeypatch.setattr(Descent, "steps", lambda *_: iter(started.append(True) or ()))
    solver = MaxSAT()
    for first in range(1, 5 * width, width):
        solver.add_clause(range(first, first + width))
        for offset in range(width):
            solver.add_clause([-first - offset], 1 + step * offset)
    solver.compute()
    assert (solver.cost, bool(started)) == (5, descends)


@pytest.mark.parametrize(("descends", "limit", "more"), [(True, 1000, [6]), (True, 10, [1]), (False, 1000, [])])
def test_workers_wait_for_a_descent_by_what_they_last_took(descends, limit, more, monkeypatch):
    call = SimpleNamespace(clock=SimpleNamespace(began=0, deadline=limit), needs_proof=False)
    proof = proving.LiveProof(call, None, SimpleNamespace(steps=lambda *_: None, is_descending=descends), [])
    turns = []
    monkeypatch.setattr(proof, "_step", lambda: None)
    monkeypatch.setattr(proof, "go_on", turns.append)
    proof.go_alone(winning_seconds=0, workers_seconds=2)
    assert turns == [proving.ALONE, *more]

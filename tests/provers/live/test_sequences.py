"""Random sequences of all the calls of `MaxSAT`, with interrupts, against brute force after every step."""

import itertools
import operator
import random
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pytest

from helpers import random_clause
from rbmsat import MaxSAT, Status
from rbmsat._provers import totalizer
from rbmsat._provers.live import cores, prover
from rbmsat._provers.sat_solver import OwnSolver

VARIABLES = 7
BITS = (np.arange(2**VARIABLES)[:, None] >> np.arange(VARIABLES) & 1).astype(bool)
RELATIONS = {"<=": operator.le, ">=": operator.ge, "==": operator.eq, "!=": operator.ne}
WEIGHTS = [(1,), (1, 2, 3, 7), (0, 1, -1, -4, 5), (2**70, 2**70 + 1, 1), (Fraction(1, 3), Fraction(-2, 7), 2)]


def true(literal):
    return BITS[:, abs(literal) - 1] == (literal > 0)


def all_true(literals):
    return np.all([np.ones(len(BITS), bool), *map(true, literals)], axis=0)


@dataclass
class Entry:
    holds: np.ndarray
    weight: object
    name: object
    rank: int


def random_calls(seed, linear):
    rng = random.Random(seed)
    weights, ranks = rng.choice(WEIGHTS), rng.choice(((0,), (0,), (-1, 0, 2)))

    def label():
        weight = rng.choice(weights) if rng.random() < 0.6 else None
        return weight, rng.choice((None, *"abcdef")), 0 if weight is None else rng.choice(ranks)

    def literals(*sizes):
        return random_clause(rng, VARIABLES, rng.choice(sizes))

    calls = [("clause", [-v], rng.choice(weights), rng.choice("abc"), 0) for v in range(1, VARIABLES + 1)]
    for _ in range(45):
        kind = rng.choices(range(8), (6, 6, 3 * linear, 8, 2, 0.3, 1, 0.5))[0]
        if kind < 2:
            calls.append(("clause", [abs(x) if kind else x for x in literals(1, 2, 2, 3, 3, 4)], *label()))
        elif kind == 2:
            terms = [(rng.choice((1, 1, 1, 2, -3)), literal) for literal in literals(3, 5)]
            calls.append(("linear", terms, rng.choice([*RELATIONS]), rng.randint(0, 3), literals(0, 0, 1, 2), *label()))
        elif kind == 3:
            stop = rng.choice((None, None, None, "interrupt", "ctrl-c")), rng.randint(1, 5)
            calls.append(("compute", literals(0, 0, 1, 2, 5), literals(0, 0, 3), *stop))
        else:
            calls.append(
                (("weigh", rng.choice("abcdef"), rng.choice((0, *weights))), ("clear",), ("two",), ("free",))[kind - 4]
            )
    return calls


class Player:
    """Makes each call, and holds its outcome against all assignments."""

    def __init__(self, monkeypatch):
        self.solver, self.entries, self.monkeypatch = MaxSAT(), [], monkeypatch
        self.solver.add_clause([1, -1, *range(2, VARIABLES + 1)])

    def clause(self, literals, weight, name, rank):
        self.solver.add_clause(literals, weight, name=name, rank=rank)
        self.entries.append(Entry(~all_true([-x for x in literals]), weight, name, rank))

    def linear(self, terms, relation, bound, only_if, weight, name, rank):
        self.solver.add_linear(terms, relation, bound, weight, only_if=only_if, name=name, rank=rank)
        holds = RELATIONS[relation](sum(factor * true(literal) for factor, literal in terms), bound)
        self.entries.append(Entry(holds | ~all_true(only_if), weight, name, rank))

    def weigh(self, name, weight):
        for entry in (named := [each for each in self.entries if each.name == name and each.weight is not None]):
            entry.weight = weight
        if named:
            self.solver.set_weight(name, weight)

    def clear(self):
        self.solver.clear_objective()
        for entry in self.entries:
            entry.weight = entry.weight and 0

    def free(self):
        self.solver.compute(assumptions=[VARIABLES + 1])

    def feasible(self, assumptions=(), names=None):
        hard = [e.holds for e in self.entries if e.weight is None and (names is None or e.name in (None, *names))]
        return np.all([all_true(assumptions), *hard], axis=0)

    def costs(self, index):
        false = [entry for entry in self.entries if entry.weight and not entry.holds[index]]
        return [sum(entry.weight for entry in false if entry.rank == rank) for rank in (2, 0, -1)]

    def judge(self, model, assumptions, settled=True):
        solver, feasible = self.solver, self.feasible(assumptions)
        best = min(map(self.costs, np.flatnonzero(feasible)), default=None)
        assert not [line for line in solver.log if line != "interrupted"]
        assert solver.status in (Status.OPTIMUM, Status.UNSATISFIABLE) or not settled
        assert solver.status is not Status.UNSATISFIABLE or best is None
        assert best is None or solver.lower_bound <= sum(best)
        if model is not None:
            assert [abs(literal) for literal in model] == [*range(1, VARIABLES + 1)]
            index = sum(1 << (literal - 1) for literal in model if literal > 0)
            assert feasible[index] and solver.cost == sum(self.costs(index))
            assert [solver.costs.get(rank, 0) for rank in (2, 0, -1)] == self.costs(index)
            assert solver.status is not Status.OPTIMUM or (self.costs(index), solver.lower_bound) == (best, solver.cost)

    def compute(self, assumptions, hint, stop, after):
        solver, calls, solve = self.solver, itertools.count(1), OwnSolver.solve

        def stopping(*arguments):
            if stop and next(calls) == after:
                solver.interrupt()
                if stop == "ctrl-c":
                    raise KeyboardInterrupt
            return solve(*arguments)

        with self.monkeypatch.context() as patch:
            patch.setattr(OwnSolver, "solve", stopping)
            model = solver.compute(assumptions=assumptions, hint=hint)
        solver.clear_interrupt()
        self.judge(model, assumptions, settled=not stop)
        if solver.status is Status.UNSATISFIABLE:
            self.is_minimal(core := solver.get_core(), self.feasible)
            self.is_minimal(solver.explain(), lambda names: self.feasible(assumptions, names))
            assert set(core) <= set(assumptions)

    def is_minimal(self, clash, feasible):
        assert clash.minimal and not feasible(clash).any()
        assert all(feasible([other for other in clash if other != member]).any() for member in clash)

    def two(self):
        for model in itertools.islice(self.solver.enumerate(), 2):
            self.judge(model, [])
            self.entries.append(Entry(~all_true(model), None, None, 0))


def fault(calls, monkeypatch):
    player = Player(monkeypatch)
    try:
        for name, *arguments in calls:
            getattr(player, name)(*arguments)
    except Exception as error:
        return error
    return None


def shrunk(calls, fails):
    """Without each call that the failure does not need."""
    for index in reversed(range(len(calls))):
        calls = shorter if fails(shorter := calls[:index] + calls[index + 1 :]) else calls
    return calls


def test_a_failing_sequence_is_shrunk():
    assert shrunk([*range(9)], lambda calls: {2, 7} <= set(calls)) == [2, 7]


@pytest.mark.parametrize("how", ["plain", "strengthened", "branching", "cluttered", "descending"])
def test_sequences_agree_with_brute_force(monkeypatch, how, seeds=range(40)):
    monkeypatch.setattr("rbmsat._run.proving.ALONE", 1e9)
    monkeypatch.setattr(totalizer, "LEAST_SHARED", 2)
    monkeypatch.setattr(prover, "HEAD_START", 0 if how == "branching" else 1e9)
    monkeypatch.setattr(prover, "MOST_ODDS", 1e-9 if how == "branching" else 1)
    monkeypatch.setattr(cores, "FEW", 1e9 if how == "plain" else 0)
    monkeypatch.setattr(cores, "IDLE", -1e9 if how == "cluttered" else 1e9)
    if how == "strengthened":
        monkeypatch.setattr(cores.Allowance, "is_open", lambda *_: True)
    if how == "descending":
        monkeypatch.setattr(prover, "HEAD_START", 0)
        monkeypatch.setattr(prover, "MOST_ODDS", 1e9)
        monkeypatch.setattr(prover, "MOST_NODES", 40)
        monkeypatch.setattr(prover, "suits_branch_and_bound", lambda _: False)
        monkeypatch.setattr(cores.LastingCores, "is_laborious", True)
    for seed in seeds:
        if error := fault(calls := random_calls(f"{how} {seed}", seed % 2 and how != "branching"), monkeypatch):
            raise AssertionError(shrunk(calls, lambda shorter: fault(shorter, monkeypatch))) from error

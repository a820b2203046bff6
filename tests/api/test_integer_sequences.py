"""Random sequences of calls of `MaxSAT` with integers, objectives and shortfalls, against brute force at every step."""

import copy
import itertools
import pickle
import random
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pytest

import rbmsat
from helpers import random_clause
from linear_problems import COMPARE
from rbmsat import InputError, MaxSAT, Status
from rbmsat._reductions import digits
from rbmsat._run.solver import Solver

NUMBERS = (1, 2, 3)
NAMES = ("x", ("y", 1))
RANKS = (2, 0, -1)
WEIGHTS = [(1,), (1, 2, 7), (0, 1, -1, -4, 5), (2**70, 2**70 + 1, 1), (Fraction(1, 3), Fraction(-2, 7), 2)]
FACTORS = [(1, 1, -1), (1, 2, -3, 5), (1, Fraction(1, 2), Fraction(-2, 3))]


@dataclass
class Entry:
    amounts: np.ndarray  # at each point
    weight: object
    name: object
    rank: int
    kind: str = "once"


class Player:
    """Each of its steps makes a random call, and holds the outcome against all points."""

    def __init__(self, seed, folder):
        self.rng = rng = random.Random(seed)
        self.folder = folder
        self.solver = MaxSAT()
        self.entries = []
        self.weights = rng.choice(WEIGHTS)
        self.factors = rng.choice(FACTORS)
        self.ranks = rng.choice(((0,), RANKS))
        self.solver.add_clause([-1, *NUMBERS])
        lows = [rng.choice((0, 0, -2, 5, 2**70)) for _ in NAMES]
        self.ranges = {
            name: range(low, low + rng.choice((1, 2, 3, 4, 6))) for name, low in zip(NAMES, lows, strict=True)
        }
        self.points = list(itertools.product(*[range(2)] * len(NUMBERS), *self.ranges.values()))
        self.columns = dict(zip((*NUMBERS, *NAMES), np.array(self.points, object).T, strict=True))
        self.names = []  # of the integers so far

    def column(self, member):
        return 1 - self.columns[-member] if isinstance(member, int) and member < 0 else self.columns[member]

    def all_true(self, literals):
        return np.all([np.ones(len(self.points), bool), *(self.column(x) == 1 for x in literals)], axis=0)

    def literals(self, *sizes):
        return random_clause(self.rng, len(NUMBERS), self.rng.choice(sizes))

    def terms(self):
        members = [*self.literals(0, 1, 3), *self.rng.choices(self.names, k=self.rng.randint(0, 2) * bool(self.names))]
        terms = [(self.rng.choice(self.factors), member) for member in members]
        return terms, sum(
            (factor * self.column(member) for factor, member in terms), np.zeros(len(self.points), object)
        )

    def label(self, may_be_hard=True, sign=lambda weight: weight):
        is_hard = may_be_hard and self.rng.random() < 0.4
        weight = None if is_hard else sign(self.rng.choice(self.weights))
        return {
            "weight": weight,
            "name": self.rng.choice((None, *"abcd")),
            "rank": self.rng.choice(self.ranks) * (not is_hard),
        }

    def plan(self):
        point = dict(zip(self.columns, self.rng.choice(self.points), strict=True))
        return {key: point[key] for key in (*NUMBERS, *self.names) if self.rng.random() < 0.6}

    def integer(self):
        for name in NAMES[len(self.names) :][:1]:
            self.names.append(self.solver.add_integer(name, self.ranges[name][0], self.ranges[name][-1]))

    def clause(self):
        literals, label = self.literals(1, 2, 3), self.label()
        self.solver.add_clause(literals, **label)
        self.entries.append(Entry(self.all_true([-x for x in literals]).astype(int).astype(object), **label))

    def linear(self, per_unit=False):
        terms, sums = self.terms()
        relation = self.rng.choice(("<=", ">=", "==") if per_unit else [*COMPARE])
        bound = self.rng.choice(sums) + self.rng.choice((0, 0, 0, 1, -self.factors[-1]))
        only_if = self.literals(0, 0, 1, 2)
        label = self.label(False, abs) if per_unit else self.label()
        self.solver.add_linear(terms, relation, bound, per_unit=per_unit, only_if=only_if, **label)
        fails = ~COMPARE[relation](sums, bound) & self.all_true(only_if)
        amounts = np.where(fails, abs(sums - bound) if per_unit else 1, 0).astype(object)
        self.entries.append(Entry(amounts, **label, kind="per unit" if per_unit else "once"))

    def shortfall(self):
        self.linear(per_unit=True)

    def objective(self):
        terms, sums = self.terms()
        label = self.label(False)
        self.solver.add_objective(terms, **label)
        self.entries.append(Entry(sums, **label, kind="objective"))

    def stay_near(self):
        plan, label = self.plan(), self.label(False, abs)
        self.solver.stay_near(plan, **label)
        for key, value in plan.items():
            kind = "per unit" if key in NAMES else "once"
            self.entries.append(Entry(abs(self.columns[key] - value), **label, kind=kind))

    def weigh(self):
        name, weight = self.rng.choice("abcd"), self.rng.choice((0, *self.weights))
        named = [entry for entry in self.entries if entry.name == name and entry.weight is not None]
        if not named or (weight < 0 and any(entry.kind == "per unit" for entry in named)):
            with pytest.raises(InputError):
                self.solver.set_weight(name, weight)
            return
        self.solver.set_weight(name, weight)
        for entry in named:
            entry.weight = weight

    def clear(self):
        self.solver.clear_objective()
        for entry in self.entries:
            entry.weight = entry.weight and 0

    def copy(self):
        self.solver = self.rng.choice((copy.copy, lambda solver: pickle.loads(pickle.dumps(solver))))(self.solver)

    def feasible(self, assumptions=(), names=None):
        hard = [e for e in self.entries if e.weight is None and (names is None or e.name in (None, *names))]
        return np.all([self.all_true(assumptions), *(entry.amounts == 0 for entry in hard)], axis=0)

    def costs(self):
        """At each point, the cost of each rank."""
        nothing = np.zeros(len(self.points), object)
        soft = [entry for entry in self.entries if entry.weight]
        ranks = (sum((e.weight * e.amounts for e in soft if e.rank == rank), nothing) for rank in RANKS)
        return list(zip(*ranks, strict=True))

    def best(self, assumptions=()):
        return min(itertools.compress(self.costs(), self.feasible(assumptions)), default=None)

    def judge(self, outcome, assumptions=()):
        """Returns the index of its model, which must be an optimum."""
        assert list(outcome.values or ()) == self.names and [abs(x) for x in outcome.model] == [*NUMBERS]
        index = self.points.index(tuple(outcome.plan.get(key, column[0]) for key, column in self.columns.items()))
        costs = self.costs()[index]
        assert self.feasible(assumptions)[index] and costs == self.best(assumptions)
        assert outcome.cost == sum(costs) and tuple(outcome.costs.get(rank, 0) for rank in RANKS) == costs
        failing = [e for e in self.entries if e.weight and e.kind != "objective" and e.amounts[index]]
        by_name = {e.name: sum(f.weight * f.amounts[index] for f in failing if f.name == e.name) for e in failing}
        assert self.solver.violations(outcome.plan) == by_name
        return index

    def compute(self):
        solver, assumptions = self.solver, self.literals(0, 0, 1, 2)
        model = solver.compute(assumptions=assumptions, hint=self.rng.choice((None, self.plan())))
        assert not solver.log
        assert solver.status is (Status.UNSATISFIABLE if model is None else Status.OPTIMUM)
        if model is not None:
            self.judge(solver, assumptions)
            assert solver.lower_bound == solver.cost
            return
        self.is_minimal(solver.get_core(), self.feasible)
        self.is_minimal(solver.explain(), lambda names: self.feasible(assumptions, names))

    def is_minimal(self, clash, feasible):
        assert clash.minimal and not feasible(clash).any()
        assert all(feasible([other for other in clash if other != member]).any() for member in clash)

    def enumerate(self):
        count = 0
        for _ in itertools.islice(self.solver.enumerate(), 3):
            self.judge(self.solver)
            is_same = np.all([self.columns[key] == value for key, value in self.solver.plan.items()], axis=0)
            self.entries.append(Entry(is_same.astype(int), None, None, 0))
            count += 1
        assert count == 3 or self.best() is None

    def write(self):
        path = self.folder / self.rng.choice(("a.wcnf", "a.opb", "a.wcnf.gz"))
        try:
            cost_of = self.solver.write(path)
        except InputError as error:
            assert "too large for WCNF" in str(error) and (2**70 in self.weights or self.has_huge_values())
            return
        result, best = rbmsat.solve(path), self.best()
        assert result.status is (Status.UNSATISFIABLE if best is None else Status.OPTIMUM)
        if best is not None:
            assert cost_of(result.cost or 0) == sum(best)
            assert self.best([x for x in result.model if abs(x) in NUMBERS]) == best

    def has_huge_values(self):
        return any(values[0] == 2**70 for values in self.ranges.values())

    def play(self, steps, **odds):
        self.integer()
        for name in self.rng.choices(list(odds), list(odds.values()), k=steps):
            getattr(self, name)()


CHANGES = {"integer": 3, "clause": 1, "linear": 4, "shortfall": 3, "objective": 2, "stay_near": 1, "weigh": 2}


@pytest.mark.parametrize("longest_ordered", [0, 3, digits.LONGEST_ORDERED])
def test_the_live_prover_agrees_with_brute_force(monkeypatch, tmp_path, longest_ordered, seeds=range(25)):
    monkeypatch.setattr(digits, "LONGEST_ORDERED", longest_ordered)
    monkeypatch.setattr("rbmsat._run.proving.ALONE", 1e9)
    for seed in seeds:
        Player(f"{longest_ordered} {seed}", tmp_path).play(
            25, **CHANGES, clear=0.3, copy=1, compute=6, enumerate=1, write=1
        )


@pytest.mark.usefixtures("watchdog")
def test_the_workers_alone_agree_with_brute_force(monkeypatch, tmp_path, seeds=range(3)):
    monkeypatch.setattr(Solver, "_begin_proof", lambda *_: None)
    for seed in seeds:
        player = Player(f"workers {seed}", tmp_path)
        for _ in range(2):
            player.play(6, **CHANGES)
            player.compute()

"""The built-in SAT solver against PySAT, over random sequences of incremental calls."""

import math
import random

import numpy as np
import pytest
from pysat.card import ITotalizer
from pysat.solvers import Solver

from helpers import Problem, normalised, pigeons, random_clause
from rbmsat._native import MoveSettings, Repair
from rbmsat._problem.formula import HARD, from_dimacs, to_dimacs
from rbmsat._searches.pool import Pool
from rbmsat._searches.sat.mover import ANY, UNLIMITED, Mover, Settings


class Pair:
    """Both solvers on one formula. Unconstrained variables make backjumps long enough to be chronological."""

    def __init__(self, seed, variables, padding=0):
        self.rng = rng = random.Random(seed)
        hard = [random_clause(rng, variables, rng.choice((2, *[3] * 14, 4, 9))) for _ in range(int(3.4 * variables))]
        hard += [
            random_clause(rng, variables, 1),
            *([v, v + 1, v + 2] for v in range(variables + 1, variables + padding)),
        ]
        soft = [(rng.choice((1, 1, 2, 5)), random_clause(rng, variables, rng.choice((1, 1, 1, 2)))) for _ in range(30)]
        self.formula = formula = normalised(Problem(hard, soft).formula())
        self.mover = mover = Mover(Pool(formula), np.random.default_rng(seed))
        self.solver, self.scopes = mover._solver, [([], HARD)]

        clauses = [clause for batch in formula.select(formula.hard).dimacs() for clause in batch]
        selector, self.paying = formula.variables, []
        for clause, weight in zip(
            next(formula.select(~formula.hard).dimacs()), formula.weights[~formula.hard], strict=True
        ):
            if len(clause) > 1:
                selector += 1
                clauses.append([*clause, -selector])
            self.paying += [-selector if len(clause) > 1 else -clause[0]] * int(weight)
        self.clauses, self.sum = clauses, ITotalizer(self.paying, len(self.paying), selector)
        self.reference = Solver(name="minisat-gh", bootstrap_with=clauses + self.sum.cnf.clauses)

    @property
    def fixed(self):
        return [literal for literals, _ in self.scopes for literal in literals]

    @property
    def limit(self):
        return min(limit for _, limit in self.scopes)

    def true(self):
        return set(to_dimacs(np.flatnonzero(self.mover.truth())).tolist())

    def has_model(self, *literals, limit=HARD):
        limit = min(limit, self.limit)
        return self.reference.solve([*self.fixed, *literals, *(-x for x in self.sum.rhs[limit:][:1])])

    def move(self, literals, settings):
        """In slices of a random size, so that calls stop and go on at every kind of point."""
        self.solver.begin(literals, MoveSettings(*settings), UNLIMITED)
        while not self.solver.run(self.rng.choice((1, 50, 10**6))):
            pass
        return self.solver.counts

    def push(self, literals):
        self.solver.push_scope()
        self.scopes.append((literals, HARD))
        assert self.solver.fix(from_dimacs(np.array(literals, np.int32))) or not self.has_model()

    def pop(self):
        self.solver.pop_scope()
        self.scopes.pop()

    def check_model(self):
        true = self.true()
        assert not any(true.isdisjoint(clause) for clause in self.clauses)
        assert true >= set(self.fixed)
        assert self.solver.cost == sum(literal in true for literal in self.paying) <= self.limit

    def solve(self):
        rng = self.rng
        self.solver.set_order(np.array(rng.sample(range(self.mover.variables), self.mover.variables), np.int32))
        repair, conflicts = (
            rng.choice((Repair.FULL, Repair.SAVING, Repair.TARGET)),
            rng.choice((2, UNLIMITED, UNLIMITED)),
        )
        counts = self.move(ANY, Settings(repair, conflicts, temperature=math.inf, forgets=rng.random() < 0.5))
        if counts.abandoned:
            assert conflicts == 2
            return None
        assert self.has_model() != counts.refuted
        if not counts.refuted:
            self.check_model()
        return not counts.refuted


@pytest.mark.parametrize(("variables", "padding", "seeds"), [(12, 0, 40), (60, 0, 15), (90, 900, 6)])
def test_scopes_and_cost_limits_agree_with_pysat(variables, padding, seeds):
    verdicts = []
    for seed in range(seeds):
        pair = Pair(seed, variables, padding)
        for _ in range(80):
            step = pair.rng.random()
            if step < 0.2 and len(pair.scopes) < 5:
                pair.push(random_clause(pair.rng, pair.formula.variables, pair.rng.randrange(4)))
            elif step < 0.4 and len(pair.scopes) > 1:
                pair.pop()
            elif step < 0.6 and len(pair.scopes) > 1 and 0 < pair.solver.cost < HARD:
                limit = min(pair.limit, max(pair.solver.cost - pair.rng.choice((0, 1, 1, 4)), 0))
                pair.solver.limit_cost(limit)
                pair.scopes[-1] = pair.scopes[-1][0], limit
            else:
                verdicts.append(pair.solve())
    assert min(verdicts.count(True), verdicts.count(False)) > 10


@pytest.mark.parametrize("shallow", [False, True])
@pytest.mark.parametrize("repair", [Repair.FULL, Repair.FORWARD, Repair.GREEDY])
def test_a_move_reaches_a_model_whenever_pysat_finds_one(repair, shallow):
    moved = refuted = 0
    for seed in range(20):
        pair = Pair(seed, 50, 300 * (seed % 4 == 0))
        while (verdict := pair.solve()) is None:
            pass
        for _ in range(12 * verdict):
            pair.push(pair.rng.sample(sorted(pair.true()), pair.rng.randrange(8)))
            for target in pair.rng.choices(to_dimacs(pair.mover.soft).tolist(), k=4):
                before, cost, allowance = pair.true(), pair.solver.cost, pair.rng.choice((math.inf, math.inf, 1))
                temperature = math.inf if allowance == math.inf else 0
                settings = Settings(repair, UNLIMITED, UNLIMITED, temperature, allowance, shallow=shallow)
                counts = pair.move(from_dimacs(np.array([target])), settings)
                pair.check_model()
                assert pair.solver.cost <= cost + temperature
                assert pair.true() == before or not counts.refuted
                if allowance == math.inf or repair == Repair.FULL:  # a local move's limit is no exact one
                    possible = pair.has_model(target, limit=HARD if temperature else cost)
                    assert not (possible and counts.refuted)
                    assert possible or pair.true() == before
                    assert not possible or target in pair.true() or pair.mover.prices[from_dimacs(np.array(target))]
                moved, refuted = moved + (pair.true() != before), refuted + counts.refuted
            pair.pop()
    assert min(moved, refuted) > 20


def test_it_refutes_pigeons_across_many_reductions_and_in_bounded_calls():
    mover = Mover(Pool(normalised(pigeons(8).formula())), np.random.default_rng(0))
    solver, work = mover._solver, []
    with mover.scope(from_dimacs(np.array([-2]))):
        solver.begin(ANY, MoveSettings(*Settings(Repair.FULL, UNLIMITED)), UNLIMITED)
        done = False
        while not done:
            before, done = solver.ticks, solver.run(20_000)
            work.append(solver.ticks - before)
    assert (solver.counts.refuted, solver.cost) == (1, HARD)
    assert len(work) > 100
    assert max(work) < 100_000


def test_unneeded_auxiliary_variables_are_dropped_after_a_move():
    """1 or 2 must hold. 1 sets off a chain that ends in a dear literal, and nothing forces the chain off again."""
    problem = Problem([[1, 2], [-1, -2], [-1, 3], [-3, 4], [-4, 5], [-2, 6]], [(9, [-5]), (1, [-6])])
    mover = Mover(Pool(normalised(problem.formula())), np.random.default_rng(0))
    mover.start_from(np.array([1, 0, 1, 1, 1, 0], np.uint8))
    list(mover.move(from_dimacs(np.array([2])), Settings(Repair.FORWARD, 5, shallow=True)))
    assert (mover.model().tolist(), mover.cost) == ([0, 1, 0, 0, 0, 1], 1)


def test_a_local_move_costs_what_it_changes_and_not_the_size_of_the_formula():
    def ticks(groups):
        hard = [clause for g in range(1, 3 * groups, 3) for clause in ([g, g + 1, g + 2], [-g, -g - 1])]
        problem = Problem(hard, [(1 + v % 3, [-v]) for v in range(1, 3 * groups + 1)])
        mover = Mover(Pool(normalised(problem.formula())), np.random.default_rng(0))
        mover.start_from(np.tile(np.array([0, 1, 0], np.uint8), groups))
        before, cost = mover.ticks, mover.cost
        list(mover.move(from_dimacs(np.array([-2])), Settings(Repair.GREEDY, 5, break_price=0.1)))
        assert mover.cost == cost - 2
        return mover.ticks - before

    assert ticks(3000) == ticks(3)


def test_arrays_of_the_wrong_length_and_a_scope_too_many_are_refused():
    solver = Pair(0, 12).solver
    with pytest.raises(ValueError, match="one entry for each variable"):
        solver.set_model(np.zeros(2, np.uint8), True)
    with pytest.raises(ValueError, match="no scope is open"):
        solver.pop_scope()

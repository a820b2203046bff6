"""Runs one prover alone, and holds every fact that it yields against all assignments."""

import itertools
import random
from dataclasses import dataclass
from functools import cache

import numpy as np
from pysat.examples.rc2 import RC2

from helpers import Problem, awkward_problem, random_clause
from rbmsat._problem.formula import HARD
from rbmsat._provers.facts import Bound, Core, Fixed, Model, Refutation
from rbmsat._provers.prover import Known
from rbmsat._reductions.selectors import SelectorForm
from rbmsat._reductions.simplify import simplify

WEIGHTS = [(1,), (1,), (1, 2, 3), (6, 9, 15), (1, 4, 30, 31), (99_998, 99_999, 100_000), (2**55, 2**55 + 1, 2**55 - 1)]


def contested(seed):
    """Enough overlapping cores that sums grow, with duplicate and opposed soft clauses."""
    rng = random.Random(seed)
    weights = rng.choice(WEIGHTS)
    hard = [[-v for v in rng.sample(range(1, 10), rng.choice((2, 3, 3, 5)))] for _ in range(rng.randint(5, 40))]
    hard += [random_clause(rng, 9, 3) for _ in range(rng.choice((0, 0, 5, 25)))]
    soft = [(rng.choice(weights), [v]) for v in range(1, 10)]
    soft += [(rng.choice(weights), random_clause(rng, 9, rng.choice((1, 2, 2)))) for _ in range(rng.randint(0, 20))]
    return Problem(hard, soft + rng.sample(soft, 2))


def cover(seed):
    """Long cores, which overlap in many literals."""
    rng = random.Random(seed)
    weights, size = rng.choice(WEIGHTS), rng.choice((2, 3, 6, 7))
    hard = [rng.sample(range(1, 11), size) for _ in range(rng.randint(8, 60))]
    return Problem(hard, [(rng.choice(weights) + rng.choice((0, 0, v)), [-v]) for v in range(1, 11)])


def cut(seed):
    rng = random.Random(seed)
    weights = rng.choice(WEIGHTS)
    edges = [(rng.choice(weights), pair) for pair in itertools.combinations(range(1, 9), 2) if rng.random() < 0.7]
    return Problem([], [(weight, [sign * a, sign * b]) for weight, (a, b) in edges for sign in (1, -1)])


def rc2_optimum(problem):
    """For what is too large for brute force. HARD if there is no model."""
    with RC2(problem.wcnf(), solver="cadical153", adapt=True, exhaust=True, minz=True) as rc2:
        return HARD if rc2.compute() is None else rc2.cost


@dataclass
class Case:
    form: SelectorForm
    models: np.ndarray  # all of them, with their selectors, the cheapest first
    costs: np.ndarray

    @classmethod
    def of(cls, formula):
        """By plain arithmetic on all assignments."""
        count = formula.variables
        bits = (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(np.uint8)
        costs, feasible, selectors = np.zeros(len(bits), object), np.ones(len(bits), bool), []
        for weight, (first, end) in zip(formula.weights.tolist(), itertools.pairwise(formula.starts), strict=True):
            literals = formula.literals[first:end]
            true = (bits[:, literals >> 1] != literals & 1).any(1)
            if weight == HARD:
                feasible &= true
            else:
                costs[~true] += weight
                selectors += [true] * (len(literals) > 1)
        order = np.flatnonzero(feasible)[np.argsort(costs[feasible], kind="stable")]
        return cls(SelectorForm(formula), np.column_stack([bits, *selectors])[order], costs[order])

    def starts(self):
        """No model, the dearest, the one that is just worse than the best, and the best."""
        yield Known()
        if len(self.costs):
            for index in sorted({len(self.costs) - 1, int(np.argmax(self.costs > self.costs[0])), 0}, reverse=True):
                yield Known(self.costs[index], self.models[index, : self.form.formula.variables])

    def _truth(self, literals, cutoff):
        models, literals = self.models[: None if cutoff is None else np.sum(self.costs < cutoff)], np.array(literals)
        return models[:, np.abs(literals) - 1] == (literals > 0)

    def follow(self, prover, steps=50_000):
        """Returns the last bound or refutation."""
        known, last, formula = prover.known, None, self.form.formula
        for fact in itertools.islice(prover.steps(), steps):
            match fact:
                case Model(values):
                    cost = formula.cost(values := values[: formula.variables])
                    if cost < (HARD if known.cost is None else known.cost):
                        known.cost, known.model = cost, values
                case Bound(cost):
                    assert not len(self.costs) or cost <= self.costs[0]
                    last = fact
                case Refutation():
                    assert not len(self.costs)
                    last = fact
                case Fixed(literals, cutoff):
                    assert self._truth(literals, cutoff).all()
                    known.fixed.append(fact)
                case Core(literals, cutoff):
                    assert not self._truth(literals, cutoff).all(1).any()
                    known.cores.append(fact)
        return last

    def is_settled(self, last, known):
        if not len(self.costs):
            return isinstance(last, Refutation)
        return isinstance(last, Bound) and last.cost == known.cost == self.costs[0]


@cache
def cases():
    """Each problem with simplification and without."""
    problems = [
        make(seed)
        for make, count in ((awkward_problem, 30), (contested, 40), (cover, 25), (cut, 8))
        for seed in range(count)
    ]
    forms = [simplify(problem.formula(), go_on=lambda on=on: on) for problem in problems for on in (False, True)]
    return [Case.of(form.formula) for form in forms if form and len(form.formula)]

"""Replays a proof by branch and cut in plain Python, by what `steps.py` says, and makes programs to prove."""

import math
import random
from collections import Counter
from dataclasses import replace

import numpy as np

from rbmsat._problem.formula import HARD, NO_CLAUSES
from rbmsat._problem.linear import linear_of
from rbmsat._problem.program import Program
from rbmsat._problem.rows import Row
from rbmsat._provers.branch_and_cut.prover import BranchAndCut
from rbmsat._provers.branch_and_cut.relaxation import Relaxation
from rbmsat._provers.branch_and_cut.steps import (
    ROOT,
    Branched,
    Closed,
    Combined,
    Cut,
    Cutoff,
    Presolved,
    Propagated,
)
from rbmsat._provers.facts import Bound, Fixed, Model, Refutation
from rbmsat._provers.prover import Known
from rbmsat._reductions.propagation import Tightened

LEAST = "least"  # the key of an inequality's right side, among those of its variables


def program_of(upper, costs, rows):
    """Each row is its factors with its least and its most sum, of which either may be None."""
    made = []
    for factors, least, most in rows:
        terms = [factor * width for factor, width in zip(factors, upper, strict=True)]
        least = sum(min(term, 0) for term in terms) if least is None else least
        most = sum(max(term, 0) for term in terms) if most is None else most
        made.append(Row({column: factor for column, factor in enumerate(factors) if factor}, least, most))
    upper = np.array(upper)
    return Program(replace(NO_CLAUSES, variables=len(upper)), linear_of(made, upper), upper, np.array(costs))


def integer_program(seed):
    """With general integers, equations and ranges, and numbers from small ones to some beyond floating point."""
    rng = random.Random(seed)
    upper = [rng.choice((1, 1, 1, 2, 3, 6)) for _ in range(rng.randint(6, 12))]
    while np.prod(np.add(upper, 1)) > 3000:
        upper.pop()
    largest = rng.choice((3, 9, 9, 40, 40, 1000, 10**9, 10**17, 10**400))
    planted = [rng.randint(0, width) for width in upper]
    rows = []
    for _ in range(rng.randint(2, 6)):
        common = rng.choice((1, 1, 1, 4))
        factors = [common * rng.randint(-largest // 2, largest) * (rng.random() < 0.7) for _ in upper]
        total = sum(factor * value for factor, value in zip(factors, planted, strict=True)) + (rng.random() < 0.1)
        least, most = total - rng.randint(0, largest), total + rng.randint(0, largest)
        rows.append((factors, *rng.choice([(least, None), (None, most)] * 3 + [(least, most), (total, total)])))
    dearest = rng.choice((3, 50, 50, 10**6, 10**17))
    unit = rng.choice((1, 1, 3))
    return program_of(upper, [unit * rng.randint(-dearest, dearest) for _ in upper], rows)


def models_of(program):
    """All models with their costs, the cheapest first."""
    points = np.indices(program.upper + 1).reshape(program.variables, math.prod(program.upper + 1)).T
    for row in program.linear:
        sums = points[:, [*row.factors]] @ np.array([*row.factors.values()], program.linear.factors.dtype)
        points = points[(row.least <= sums) & (sums <= row.most)]
    costs = np.abs(points - program.cheapest).astype(np.uint64) @ np.abs(program.costs).astype(np.uint64)
    order = np.argsort(costs, kind="stable")
    return points[order], costs[order].tolist()


def prove(program, models, costs, start=None, make_relaxation=Relaxation):
    """Asserts each fact and each step, and that the optimum is found and proved. Returns the counts of the steps.

    Without `models`, only the optimum is needed among the `costs`.
    """
    replay = Replay()
    for observe in replay.take, None:  # only without an observer does the presolve fix variables by their costs
        prover = BranchAndCut(program, Known(start), observe, make_relaxation)
        _follow(prover, program, models, costs, replay.counts)
    assert replay.is_whole
    replay.counts["proofs"] += 1
    return replay.counts


def _follow(prover, program, models, costs, counts):
    known = prover.known
    last = None
    for fact in prover.steps():
        match fact:
            case Model(values):
                assert program.cost(values) < HARD and known.offer(values, program.cost(values))
            case Bound(cost):
                assert not costs or cost <= costs[0]
            case Fixed(literals, cutoff) if models is not None:
                cheaper = models[: sum(cutoff is None or cost < cutoff for cost in costs)]
                assert all((cheaper[:, abs(literal) - 1] == (literal > 0)).all() for literal in literals)
                counts["Fixed"] += 1
        last = fact
    assert last.cost == known.cost == costs[0] if costs else isinstance(last, Refutation)


def check(program, make_relaxation=Relaxation):
    """From no model, and from the cheapest that is not the best."""
    models, costs = models_of(program)
    starts = [None, *[cost for cost in costs if cost > costs[0]][:1]]
    return sum((prove(program, models, costs, start, make_relaxation) for start in starts), Counter())


def _sides(program):
    for row in program.linear:
        yield {**row.factors, LEAST: row.least}
        yield _total([(-1, {**row.factors, LEAST: row.most})])


def _total(parts):
    total = Counter()
    for multiplier, inequality in parts:
        total.update({key: int(multiplier) * number for key, number in inequality.items()})
    return {LEAST: 0} | {key: number for key, number in total.items() if number}


def _terms(inequality):
    return [(column, factor) for column, factor in inequality.items() if column != LEAST]


def _cannot_hold(inequality, bounds):
    highest = sum(factor * bounds[column][factor > 0] for column, factor in _terms(inequality))
    return highest < inequality[LEAST] or any(lower > upper for lower, upper in bounds)


def _narrow(bounds, column, is_upper, value):
    lower, upper = bounds[column]
    bounds[column] = (lower, min(upper, value)) if is_upper else (max(lower, value), upper)


def _changes(step):
    return zip(*(part.tolist() for part in step), strict=True)


def _check_tightened(step, bounds, reason_of):
    for column, is_upper, value, reason in _changes(step):
        beyond = list(bounds)
        _narrow(beyond, column, not is_upper, value + 1 if is_upper else value - 1)
        assert _cannot_hold(reason_of(reason), beyond)


def replay_presolve(presolve, bounds):
    """Checks the steps, from these bounds."""
    sides = [*_sides(presolve.source)]
    for step in presolve.steps:
        if isinstance(step, Tightened):
            _check_tightened(step, bounds, sides.__getitem__)
        for column, is_upper, value, *_ in _changes(step):
            if not isinstance(step, Tightened):
                direction = 1 if is_upper else -1
                assert value == bounds[column][is_upper] and direction * presolve.source.costs[column] <= 0
                for side in (side for side in sides if direction * side.get(column, 0) < 0):
                    assert sum(factor * bounds[other][factor < 0] for other, factor in _terms(side)) >= side[LEAST]
                is_upper = not is_upper
            _narrow(bounds, column, is_upper, value)
    assert bounds == [*zip(presolve.box.lower, presolve.box.upper, strict=True)]
    assert presolve.conflict is None or _cannot_hold(sides[presolve.conflict], bounds)


class Replay:
    def __init__(self):
        self.counts = Counter()
        self.is_whole = False
        self._program = None

    def take(self, step):
        self.counts[type(step).__name__] += 1
        match step:
            case Presolved():
                self._begin(*step)
            case Cutoff(most):
                self._cutoff = _total([(-1, {**dict(enumerate(self._program.costs.tolist())), LEAST: most})])
            case Cut():
                self._cut(step)
            case Combined(number, node, parts, scale):
                assert (parts.multipliers > 0).all() and scale >= 0
                self._combined[number] = node, self._sum(parts), scale
            case Propagated(node, bounds):
                _check_tightened(bounds, self._bounds(node), lambda reason: self._reason(reason, node))
                self._changes[node] += [change[:3] for change in _changes(bounds)]
            case Branched(node, column, value, down, up):
                assert not {down, up} & self._paths.keys()
                for child, sibling, change in (down, up, (column, True, value)), (up, down, (column, False, value + 1)):
                    self._paths[child] = [child, *self._paths[node]]
                    self._changes[child] = [change]
                    self._siblings[child] = sibling
            case Closed(node, reason):
                bounds = self._bounds(node)
                assert _cannot_hold({LEAST: 0}, bounds) or _cannot_hold(self._reason(reason, node), bounds)
                for node in self._paths[step.node]:
                    self._closed.add(node)
                    if self._siblings.get(node) not in self._closed:
                        break
                self.is_whole = ROOT in self._closed

    def _begin(self, presolve, numbers):
        bounds = [(0, upper) for upper in presolve.source.upper.tolist()]
        if self._program:
            for side, number in zip(_sides(presolve.source), numbers.tolist(), strict=True):
                always = sum(factor * bounds[column][factor < 0] for column, factor in _terms(side)) >= side[LEAST]
                assert always or side == self._inequalities[number]
            bounds = self._bounds(ROOT)
        replay_presolve(presolve, bounds)
        self.is_whole = presolve.conflict is not None
        if not self.is_whole:
            self._program = presolve.program
            self._inequalities = dict(enumerate(_sides(presolve.program)))
            self._combined, self._siblings, self._closed = {}, {}, set()
            self._paths, self._changes = {ROOT: [ROOT]}, {ROOT: []}
            self._cutoff = None

    def _bounds(self, node):
        bounds = [(0, upper) for upper in self._program.upper.tolist()]
        for ancestor in self._paths[node]:
            for change in self._changes[ancestor]:
                _narrow(bounds, *change)
        return bounds

    def _sum(self, parts):
        return _total((multiplier, self._reason(number, ROOT)) for number, multiplier in _changes(parts))

    def _reason(self, number, node):
        if number not in self._combined:
            return self._inequalities[number]
        owner, total, scale = self._combined[number]
        assert owner in self._paths[node]
        return _total([(1, total), (scale, self._cutoff)]) if scale else total

    def _cut(self, cut):
        assert (cut.plain.multipliers > 0).all()
        total = _total([(1, self._sum(cut.plain)), (1, self._sum(cut.with_slacks))])
        slacks = [(-multiplier, self._inequalities[number]) for number, multiplier in _changes(cut.with_slacks)]
        self.counts["slacks"] += bool(slacks)
        bounds = self._bounds(ROOT)
        for flipped, divisor, remainder in cut.roundings:
            # Each distance and each slack is an inequality "this is at least 0", and has a factor in the sum.
            parts = slacks
            least = total[LEAST]
            for column, factor in _terms(total):
                sign = -1 if column in flipped else 1
                anchor = bounds[column][sign < 0]
                least -= factor * anchor
                if bounds[column][0] < bounds[column][1]:
                    parts.append((sign * factor, {column: sign, LEAST: sign * anchor}))
            quotient = -(-least // divisor)
            assert 1 <= remainder <= least - divisor * (quotient - 1)
            parts = [(remainder * (a // divisor) + min(a % divisor, remainder), part) for a, part in parts]
            total = _total([*parts, (remainder, {LEAST: quotient})])
            slacks = []
        columns, factors, least = cut.inequality
        assert total == {**dict(zip(columns.tolist(), factors.tolist(), strict=True)), LEAST: least}
        self._inequalities[cut.number] = total

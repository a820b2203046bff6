"""What is known of a program under a cutoff, and all that closes a node or tightens its bounds. All of it is exact."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import Array, offsets
from rbmsat._problem.linear import Linear, narrowed, stacked
from rbmsat._problem.program import Program
from rbmsat._provers.branch_and_cut.rounding import NOTHING, added, sparse
from rbmsat._provers.branch_and_cut.rows import SAFE_BITS, Rows
from rbmsat._provers.branch_and_cut.steps import (
    ROOT,
    Closed,
    Combined,
    Cut,
    Cutoff,
    Inequality,
    Observer,
    Propagated,
    Sum,
)
from rbmsat._provers.highs.scaling import scaled_costs
from rbmsat._reductions.propagation import Box, Propagator, Tightened

COST_BITS = 20  # of the largest cost in floating point


class DualProof(NamedTuple):
    """In every model, these terms and `scale` times the cost sum to at least `least`.

    The factors are the negated reduced costs. With a scale of 0 it is a plain inequality, from a ray.
    """

    number: int
    inequality: Inequality
    scale: int

    def excess(self, box: Box) -> int:
        """What `scale` times the cost is at least, within the box."""
        columns, factors, least = self.inequality
        return least - int(box.highest(columns, factors).sum())

    def bound(self, box: Box) -> tuple[int, float]:
        """What the cost is at least, and roughly the same before it is rounded up."""
        excess = max(self.excess(box), 0)
        return -(-excess // self.scale), round(excess / self.scale, 3)


class Bounding:
    def __init__(self, program: Program, observe: Observer | None) -> None:
        self.program = program
        self.cutoff: int | None = None  # only models that cost less are sought
        self.scaled_costs, self.cost_shift = scaled_costs(program.costs, COST_BITS)
        self.constant = -int((program.costs.astype(object) * program.cheapest).sum())  # a cost less the terms' sum
        self._observe = observe
        self._cost_size = float(np.abs(self.scaled_costs) @ np.maximum(program.upper, 1))
        self._paying = np.flatnonzero(program.costs)
        self._unused = itertools.count(2 * len(program.linear), 2)
        self._set_rows(program.linear, np.arange(2 * len(program.linear)))

    def _set_rows(self, linear: Linear, numbers: Array) -> None:
        self.rows = Rows(linear, self.program.upper)
        self.numbers = numbers  # of the sides
        self._propagator: Propagator | None = None

    def with_cuts(self) -> Program:
        return replace(self.program, linear=self.rows.linear)

    def restrict(self, cutoff: int) -> None:
        self.cutoff = cutoff
        if self._observe:
            self._observe(Cutoff(cutoff - 1 - self.constant))

    def add_cuts(self, cuts: list[Cut]) -> None:
        numbers = np.array([next(self._unused) for _ in cuts])
        if self._observe:
            for number, cut in zip(numbers.tolist(), cuts, strict=True):
                plain, with_slacks = self._named(*cut.plain), self._named(*cut.with_slacks)
                self._observe(cut._replace(number=number, plain=plain, with_slacks=with_slacks))
        self._append([cut.inequality for cut in cuts], numbers)

    def add_cutoff(self) -> None:
        """As a row, so that it can be rounded."""
        assert self.cutoff is not None
        number = next(self._unused)
        if self._observe:
            self._observe(Combined(number, ROOT, NOTHING, 1))
        factors = -self.program.costs[self._paying].astype(object)
        self._append([Inequality(self._paying, factors, self.constant + 1 - self.cutoff)], np.array([number]))

    def _append(self, inequalities: list[Inequality], numbers: Array) -> None:
        upper = self.program.upper
        columns, factors, least = zip(*inequalities, strict=True)
        starts = offsets(np.array([*map(len, columns)]))
        linear = Linear.of(np.concatenate(columns), np.concatenate(factors), starts, (least, least), upper)
        linear = replace(linear, most=linear.extremes(upper)[1])
        sides = np.column_stack([numbers, numbers + 1]).ravel()
        self._set_rows(stacked([self.rows.linear, linear], upper), np.concatenate([self.numbers, sides]))

    def delete_rows(self, rows: Array) -> None:
        kept = np.delete(np.arange(len(self.rows)), rows)
        linear = stacked([self.rows.linear.take(kept)], self.program.upper)  # it may fit into int64 again
        self._set_rows(linear, self.numbers.reshape(-1, 2)[kept].ravel())

    def _named(self, sides: Array, multipliers: Array) -> Sum:
        return Sum(self.numbers[sides], multipliers)

    def close(self, node: int, reason: int) -> None:
        if self._observe:
            self._observe(Closed(node, reason))

    def _report(self, node: int, bounds: Tightened) -> None:
        if self._observe:
            self._observe(Propagated(node, bounds))

    def propagate(self, node: int, box: Box) -> bool:
        """By the rows. Returns whether the node stays open."""
        self._propagator = self._propagator or Propagator(self.rows.linear, self.program.upper, self.numbers)
        reason = self._propagator.propagate(box, self._observe and (lambda bounds: self._report(node, bounds)))
        if reason is not None:
            self.close(node, reason)
        return reason is None

    def has_room(self) -> bool:
        """Closes the root if the sides of a row have crossed, as they do where presolve has rounded an equation."""
        linear = self.rows.linear
        crossed = np.flatnonzero(linear.least > linear.most)
        if len(crossed) and self._observe:
            number = next(self._unused)
            self._observe(Combined(number, ROOT, self._named(2 * crossed[0] + np.arange(2), np.ones(2, np.int64)), 0))
            self.close(ROOT, number)
        return not len(crossed)

    def prove(self, node: int, duals: Array, is_ray: bool) -> DualProof:
        """From any multipliers of the scaled rows."""
        if is_ray:
            sides, multipliers, _ = self.rows.rounded(duals)
            scale = 0
            total = self.rows.combine(sides, multipliers)
        else:
            sides, multipliers, scale = self.rows.rounded(duals, self.cost_shift, self._cost_size)
            costs = narrowed(self.program.costs[self._paying])
            if int(self._cost_size + 1) * scale << self.cost_shift >> SAFE_BITS:
                costs = costs.astype(object)
            objective = Inequality(self._paying, costs * -scale, self.constant * scale)
            total = added(self.rows.combine(sides, multipliers), objective)
        proof = DualProof(next(self._unused), sparse(total), scale)
        if self._observe:
            self._observe(Combined(proof.number, node, self._named(sides, multipliers), scale))
        return proof

    def apply(self, proof: DualProof, node: int, box: Box) -> bool:
        """Fixing by reduced costs. Returns whether the node stays open."""
        if proof.scale and self.cutoff is None:
            return True
        slack = proof.scale * ((self.cutoff or 0) - 1) - proof.excess(box)
        if slack < 0:
            self.close(node, proof.number)
            return False
        columns, factors, _ = proof.inequality
        if factors.dtype == object or not slack >> SAFE_BITS + 2:  # otherwise no term can lose as much
            slacks = np.full(1, slack, factors.dtype)
            if tightened := box.tighten(columns, factors, slacks, np.broadcast_to(proof.number, len(columns))):
                self._report(node, tightened)
        return True

"""The exact presolve of a program with rows alone (after Savelsbergh, 1994)."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._problem.linear import NO_ROWS, Linear, sums_between
from rbmsat._problem.program import Program
from rbmsat._reductions.propagation import Box, Propagator, Tightened
from rbmsat._reductions.reduction import Reduction
from rbmsat._reductions.restriction import Restriction

ROUNDS = 10  # of propagation and dual fixing in turn; each takes a few passes over all terms


class Settled(NamedTuple):
    """These variables go to one of their bounds. In any model, that raises no cost and breaks no row."""

    columns: Array
    is_upper: Array
    values: Array


class Presolve(Reduction):
    """First the bounds close in, by the `steps`, and end as `box`. Unless that ends in a `conflict`, then:

    - The fixed variables go, and each of the others is measured from its lower bound.
    - The rows that always hold go. `rows` has the source's row for each that stays.
    - A row with only one side that can be broken is saturated: no factor is larger than what the side asks for
      beyond its lowest sum.
    - Each row is divided by its entry of `divisors`, which divides all its factors, and its sides are rounded inwards.
    - The costs are divided by `step`.

    A model projects to one with the same values of the variables that stay.
    """

    kept: Array

    def __init__(self, source: Program, box: Box | None = None, keeps_models: bool = False) -> None:
        """With a `box`, it is a reduction of the source's models within those bounds.

        With `keeps_models` it does without dual fixing, so that each step follows from the rows.
        """
        assert not len(source.formula)
        self.source = source
        self.box = box.copy() if box else Box.up_to(source.upper)
        self.steps: list[Tightened | Settled] = []
        self.conflict = self._close_in(keeps_models)  # as `Propagator.propagate` returns it
        if self.conflict is not None:
            return
        self._restriction = restriction = Restriction(source, self.box.lower, self.box.upper)
        self.kept = restriction.kept
        self.rows = restriction.rows
        rest = restriction.program
        self.step = math.gcd(*set(rest.costs.tolist())) or 1
        self.offset = source.objective(np.where(source.costs < 0, self.box.upper, self.box.lower))
        linear, self.divisors = _divided(_saturated(rest.linear, rest.upper), rest.upper)
        self.program = replace(rest, linear=linear, costs=rest.costs // self.step)

    def _close_in(self, keeps_models: bool) -> int | None:
        propagator = Propagator(self.source.linear, self.source.upper)
        for _ in range(ROUNDS):
            if (conflict := propagator.propagate(self.box, self.steps.append)) is not None:
                return conflict
            if keeps_models or not self._settle(propagator.sides):
                break
        return None

    def _settle(self, sides: Linear) -> bool:
        """Dual fixing. Returns whether it has fixed a variable."""
        box = self.box
        lowest = -sums_between(box.highest(sides.columns, -sides.factors), sides.starts)
        can_break = np.repeat(lowest < sides.least, sides.lengths)
        may_fall = (self.source.costs >= 0) & (box.lower < box.upper)
        may_rise = (self.source.costs <= 0) & (box.lower < box.upper)
        may_fall[sides.columns[can_break & (sides.factors > 0)]] = False
        may_rise[sides.columns[can_break & (sides.factors < 0)]] = False
        columns = np.flatnonzero(may_fall | may_rise)
        if len(columns):
            is_upper = ~may_fall[columns]
            values = np.where(is_upper, box.upper[columns], box.lower[columns])
            box.lower[columns] = box.upper[columns] = values
            self.steps.append(Settled(columns, is_upper, values))
        return bool(len(columns))

    def lift(self, values: Array) -> Array:
        return self._restriction.lift(values).astype(self.source.dtype)

    def project(self, values: Array) -> Array:
        return self._restriction.project(values).astype(self.program.dtype)


def _saturated(linear: Linear, upper: Array) -> Linear:
    lowest, highest = linear.extremes(upper)
    has_least = linear.least > lowest
    has_most = linear.most < highest
    caps = np.where(has_least, linear.least - lowest, highest - linear.most)
    caps = np.repeat(np.where(has_least & has_most, highest - lowest, caps), linear.lengths)
    capped = replace(linear, factors=np.maximum(np.minimum(linear.factors, caps), -caps))
    new_lowest, new_highest = capped.extremes(upper)
    least = np.where(has_least, linear.least - lowest + new_lowest, new_lowest)
    most = np.where(has_most, linear.most - highest + new_highest, new_highest)
    return replace(capped, least=least, most=most)


def _divided(linear: Linear, upper: Array) -> tuple[Linear, Array]:
    if not len(linear):
        return NO_ROWS, np.zeros(0, np.int64)
    divisors = np.zeros(len(linear), linear.factors.dtype)
    np.gcd.at(divisors, linear.owners, linear.factors)
    divisors = np.maximum(divisors, 1)
    factors = linear.factors // np.repeat(divisors, linear.lengths)
    sides = -(-linear.least // divisors), linear.most // divisors
    return Linear.of(linear.columns, factors, linear.starts, sides, upper), divisors

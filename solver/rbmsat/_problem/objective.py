"""The weights of a problem as the user gave them, and as whole numbers on one scale.

A constraint costs its weight times its amount. That is 1 where the constraint fails and else 0, unless it has a range.
"""

import math
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from rbmsat._problem.formula import HARD, Array
from rbmsat._problem.units import PLAIN_UNITS, Rank, Units

Exact = int | Fraction


class Weight(NamedTuple):
    value: Exact
    kind: type = int  # in which a cost with this weight comes back


class Whole(NamedTuple):
    """A whole cost counts from `lowest`, so that it is never negative."""

    weights: dict[int, int]
    lowest: int  # the sum of the least that each constraint can cost
    units: Units

    def extends(self, earlier: "Whole") -> bool:
        """Whether it differs from those weights only by new constraints."""
        return earlier is self or earlier.weights.items() <= self.weights.items()


class Objective:
    """It knows the soft constraints by their ids. A constraint that it does not know is hard."""

    def __init__(self, adopted: Array) -> None:
        """`adopted` has the weights of the first clauses, as a formula has them."""
        self.is_adopted = True  # whether those are still all, and they sum to less than HARD
        self.constant: Exact = 0
        self.ranges: dict[int, tuple[int, int]] = {}
        self.scales: dict[int, Exact] = {}  # what a unit of the amount is to the user; by default it is 1
        self.switched_off: set[int] = set()
        self._adopted = adopted
        self._kinds: dict[int, type] = {}
        self._scale_kinds: set[type] = set()
        self._ranks: dict[int, int] = {}
        self._whole: Whole | None = None

    @cached_property
    def weights(self) -> dict[int, Exact]:
        """A large file never needs this."""
        soft = (self._adopted != HARD).nonzero()[0]
        return dict(zip(soft.tolist(), self._adopted[soft].tolist(), strict=True))

    def weight(self, constraint: int) -> Exact | None:
        """None if the constraint is hard."""
        if not self.is_adopted:
            return self.weights.get(constraint)
        weight = int(self._adopted[constraint]) if 0 <= constraint < len(self._adopted) else HARD
        return None if weight == HARD else weight

    def set(self, constraint: int, weight: Weight, rank: int = 0) -> None:
        """Without a rank, a constraint keeps the one that it has."""
        self.weights[constraint] = weight.value
        self.is_adopted = False
        self._whole = None
        if weight.kind is int:
            self._kinds.pop(constraint, None)
        else:
            self._kinds[constraint] = weight.kind
        if rank:
            self._ranks[constraint] = rank

    def set_whole(self, constraints: list[int], weights: list[int]) -> None:
        """The first weights of many constraints."""
        self.weights.update(zip(constraints, weights, strict=True))
        self.is_adopted = False
        self._whole = None

    def scale(self, constraint: int, unit: Weight) -> None:
        """Say what a unit of its amount is to the user, before it gets a weight."""
        self.scales[constraint] = unit.value
        self._scale_kinds.add(unit.kind)

    def reweigh(self, constraints: list[int], weight: Weight) -> None:
        """0 switches them off, and an enumeration then passes them over."""
        for constraint in constraints:
            self.set(constraint, weight)
        if weight.value:
            self.switched_off.difference_update(constraints)
        else:
            self.switched_off.update(constraints)

    @property
    def units(self) -> Units:
        return PLAIN_UNITS if self.is_adopted else self.whole.units

    @property
    def whole(self) -> Whole:
        """The same object, for as long as nothing changes."""
        if self._whole is None:
            self._whole = self._scaled()
        return self._whole

    def saving(self, earlier: Whole) -> int:
        """The most by which a model can be cheaper than it was under those weights."""
        if self.whole.extends(earlier):
            return 0
        weights = self.whole.weights
        falls = {key: abs(old) - abs(weights[key]) * (old * weights[key] > 0) for key, old in earlier.weights.items()}
        return self._spread({key: fall for key, fall in falls.items() if fall > 0})

    def _scaled(self) -> Whole:
        weights: dict[int, int] = self.weights.copy()  # type: ignore[assignment]
        step: Exact = 1
        if self._kinds or self.scales:
            exact = {key: weight * self.scales.get(key, 1) for key, weight in weights.items()}
            scale = math.lcm(*{weight.denominator for weight in exact.values()})
            weights = {key: weight.numerator * (scale // weight.denominator) for key, weight in exact.items()}
            step = Fraction(1, scale)
        kinds = {*self._kinds.values(), *self._scale_kinds}
        kind = next((each for each in (float, Fraction, Decimal) if each in kinds), int if step == 1 else Fraction)
        lowest = self._lowest(weights)
        offset = self.constant + step * lowest
        ranks = self._rank(weights, step) if self._ranks else ()
        return Whole(weights, self._lowest(weights) if ranks else lowest, Units(step, offset, kind, ranks))

    def _rank(self, weights: dict[int, int], step: Exact) -> tuple[Rank, ...]:
        """Multiplies the weights of each rank by its unit."""
        members: dict[int, dict[int, int]] = defaultdict(dict)
        for key, weight in weights.items():
            members[self._ranks.get(key, 0)][key] = weight
        ranks = []
        unit = 1
        for number, own in sorted(members.items()):
            ranks.append(Rank(number, unit, step * self._lowest(own)))
            weights.update((key, weight * unit) for key, weight in own.items())
            unit *= self._spread(own) + 1
        return tuple(reversed(ranks))

    def _lowest(self, weights: dict[int, int]) -> int:
        """The least that these constraints can cost, each by itself."""
        has_negative = min(weights.values(), default=0) < 0
        lowest = sum(weight for weight in weights.values() if weight < 0) if has_negative else 0
        for key in self.ranges.keys() & weights.keys():
            lowest += min(weights[key] * amount for amount in self.ranges[key]) - min(weights[key], 0)
        return lowest

    def _spread(self, weights: dict[int, int]) -> int:
        """How much more than that they can cost."""
        return -self._lowest({key: -weight for key, weight in weights.items()}) - self._lowest(weights)

"""The soft constraints' weights as the user gave them, and as whole numbers on one scale."""

import math
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from rbmsat._problem.units import Rank, Units

Exact = int | Fraction


class Weight(NamedTuple):
    value: Exact
    kind: type = int  # in which a cost with this weight comes back


class Whole(NamedTuple):
    """A constraint with a negative weight costs its opposite where it holds, so that no cost is negative."""

    weights: dict[int, int]
    negative: int  # the sum of those below 0
    units: Units

    def extends(self, earlier: "Whole") -> bool:
        """Whether it differs from those weights only by new constraints."""
        return earlier is self or earlier.weights.items() <= self.weights.items()

    def saving(self, earlier: "Whole") -> int:
        """The most by which a model can be cheaper than it was under those weights."""
        if self.extends(earlier):
            return 0
        pairs = ((old, self.weights[key]) for key, old in earlier.weights.items())
        return sum(max(abs(old) - abs(new) * (old * new > 0), 0) for old, new in pairs)


class Weights:
    """By the constraints' numbers."""

    def __init__(self) -> None:
        self.values: dict[int, Exact] = {}
        self._kinds: dict[int, type] = {}
        self._ranks: dict[int, int] = {}
        self._whole: Whole | None = None

    def set(self, constraint: int, weight: Weight, rank: int = 0) -> None:
        """Without a rank, a constraint keeps the one that it has."""
        self.values[constraint], self._whole = weight.value, None
        if weight.kind is int:
            self._kinds.pop(constraint, None)
        else:
            self._kinds[constraint] = weight.kind
        if rank:
            self._ranks[constraint] = rank

    @property
    def whole(self) -> Whole:
        """The same object, for as long as nothing changes."""
        if self._whole is None:
            self._whole = self._scaled()
        return self._whole

    def _scaled(self) -> Whole:
        weights: dict[int, int] = self.values.copy()  # type: ignore[assignment]
        step: Exact = 1
        kind: type = int
        if self._kinds:
            scale, kinds = math.lcm(*{weight.denominator for weight in weights.values()}), set(self._kinds.values())
            weights = {key: weight.numerator * (scale // weight.denominator) for key, weight in weights.items()}
            step, kind = Fraction(1, scale), next(each for each in (float, Fraction, Decimal) if each in kinds)
        units = Units(step, step * _negative(weights), kind, self._rank(weights, step) if self._ranks else ())
        return Whole(weights, _negative(weights), units)

    def _rank(self, weights: dict[int, int], step: Exact) -> tuple[Rank, ...]:
        """Multiplies the weights of each rank by its unit."""
        members: dict[int, dict[int, int]] = defaultdict(dict)
        for key, weight in weights.items():
            members[self._ranks.get(key, 0)][key] = weight
        ranks, unit = [], 1
        for number, own in sorted(members.items()):
            ranks.append(Rank(number, unit, step * _negative(own)))
            weights.update((key, weight * unit) for key, weight in own.items())
            unit *= sum(map(abs, own.values())) + 1
        return tuple(reversed(ranks))


def _negative(weights: dict[int, int]) -> int:
    return sum(weight for weight in weights.values() if weight < 0) if min(weights.values(), default=0) < 0 else 0

"""A few models that differ from each other as much as possible."""

from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import Array, Assignment

SHARPNESS = 6  # of the crowding. The higher, the more only the smallest distance counts


class Member(NamedTuple):
    cost: int
    model: Assignment
    key: Array  # its values of the variables that count; packed, if all are Boolean


def _distance(a: Array, b: Array) -> int:
    """The number of variables that differ."""
    return int(np.bitwise_count(a ^ b).sum() if a.dtype == np.uint8 else np.count_nonzero(a != b))


class Spread:
    """It lowers the sum of an inverse power of all distances (Morris and Mitchell, 1995), and keeps the cheapest."""

    def __init__(self, count: int, over: Array) -> None:
        self.count, self.over = count, over
        self.members: list[Member] = []
        self._distances: Array = np.zeros((0, 0))  # infinite on the diagonal

    @property
    def smallest(self) -> float:
        return float(self._distances.min(initial=np.inf))

    def crowding(self) -> Array:
        """For each pair of members."""
        crowding: Array = self._distances**-SHARPNESS
        return crowding

    def add(self, model: Assignment, cost: int) -> bool:
        """Whether it has joined. If there is no room, the most crowded member goes."""
        size = len(self.members)
        key = np.packbits(model[self.over]) if model.dtype == np.uint8 else model[self.over]
        row = np.array([_distance(key, member.key) for member in self.members], np.float64)
        if size and not row.min():
            if cheaper := cost < self.members[twin := int(row.argmin())].cost:
                self.members[twin] = Member(cost, model.copy(), key)
            return cheaper
        self.members.append(Member(cost, model.copy(), key))
        self._distances = np.pad(self._distances, (0, 1), constant_values=np.inf)
        self._distances[size, :size] = self._distances[:size, size] = row
        if size < self.count:
            return True
        costs, crowding = [member.cost for member in self.members], self.crowding().sum(1).tolist()
        best = costs.index(min(costs)) if costs.count(min(costs)) == 1 else None
        worst = max((index for index in range(size + 1) if index != best), key=lambda i: (crowding[i], costs[i], i))
        self._keep([index for index in range(size + 1) if index != worst])
        return worst != size

    def limit(self, most: int) -> list[Member]:
        """Takes out those that cost more."""
        dearer = [member for member in self.members if member.cost > most]
        self._keep([index for index, member in enumerate(self.members) if member.cost <= most])
        return dearer

    def _keep(self, indices: list[int]) -> None:
        self.members = [self.members[index] for index in indices]
        self._distances = self._distances[indices][:, indices]

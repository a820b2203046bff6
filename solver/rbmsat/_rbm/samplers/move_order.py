"""The order of the structured sampler's moves: sweeps that mostly skip the decisions that do not change."""

import numpy as np

from rbmsat._problem.formula import Array

LONGEST_IDLE = 7  # tries in a row without a change; a decision's chance falls with their square


class MoveOrder:
    def __init__(self, tries: Array, rng: np.random.Generator) -> None:
        """A sweep has so many `tries` of each decision."""
        self._sweep, self._rng = np.repeat(np.arange(len(tries), dtype=np.int32), tries), rng
        self._idle = np.zeros(len(tries))
        self._queue = self._sweep[:0]

    def take(self, count: int) -> Array:
        while len(self._queue) < count:
            chance, sweeps = (1 + self._idle[self._sweep]) ** -2, -(-count // len(self._sweep))
            drawn = np.nonzero(self._rng.random((sweeps, len(chance))) * chance.max() < chance)[1]
            self._queue = np.concatenate([self._queue, self._sweep[drawn]])
        moves, self._queue = self._queue[:count], self._queue[count:]
        return moves

    def record(self, moves: Array, changed: Array) -> None:
        """`changed` marks the decisions that these moves have changed in any chain."""
        self._idle[moves] = np.where(changed[moves], 0, np.minimum(self._idle[moves] + 1, LONGEST_IDLE))

    def forget(self) -> None:
        self._idle[:] = 0

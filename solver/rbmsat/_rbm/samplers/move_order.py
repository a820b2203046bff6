"""The order of the structured sampler's moves: sweeps that mostly skip the moves that change nothing."""

import numpy as np

from rbmsat._formula.circuit import Circuit, Kind
from rbmsat._formula.formula import Array

LONGEST_IDLE = 7  # tries in a row without a change; a move's chance falls with their square


class MoveOrder:
    def __init__(self, circuit: Circuit, rng: np.random.Generator) -> None:
        self._members, self._rng = circuit.members, rng
        tries = np.where(circuit.kinds == Kind.SWAP, np.diff(circuit.members[1]), 1)
        self._sweep = np.repeat(np.arange(len(tries), dtype=np.int32), tries)
        self._idle = np.zeros(len(tries))
        self._queue = self._sweep[:0]
        self.sweeps = 0  # that have begun

    def take(self, count: int) -> Array:
        while len(self._queue) < count:
            chance, sweeps = (1 + self._idle[self._sweep]) ** -2, -(-count // len(self._sweep))
            drawn = np.nonzero(self._rng.random((sweeps, len(chance))) * chance.max() < chance)[1]
            self._queue, self.sweeps = np.concatenate([self._queue, self._sweep[drawn]]), self.sweeps + sweeps
        moves, self._queue = self._queue[:count], self._queue[count:]
        return moves

    def record(self, moves: Array, changed: Array) -> None:
        """`changed` marks the variables that these moves have changed in any chain."""
        literals, starts = self._members
        moved = np.logical_or.reduceat(changed[literals >> 1], starts[:-1])[moves]
        self._idle[moves] = np.where(moved, 0, np.minimum(self._idle[moves] + 1, LONGEST_IDLE))

    def forget(self) -> None:
        self._idle[:] = 0

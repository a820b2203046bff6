"""An array that only grows."""

from array import array

import numpy as np

from rbmsat._problem.formula import Array


class Growing:
    """It adopts its first items without a copy. New ones go to `pending`, which is as quick as a list."""

    def __init__(self, items: Array) -> None:
        self.pending: array[int] = array(items.dtype.char)
        self._buffer = items
        self._items = items  # the part of it that is in use

    def __len__(self) -> int:
        return len(self._items) + len(self.pending)

    @property
    def items(self) -> Array:
        """All so far. Later growth leaves the returned array as it is."""
        if self.pending:
            used = len(self._items)
            end = used + len(self.pending)
            if end > len(self._buffer):
                self._buffer = np.concatenate([self._items, np.zeros(end, self._buffer.dtype)])
            self._buffer[used:end] = self.pending
            self._items = self._buffer[:end]
            del self.pending[:]
        return self._items

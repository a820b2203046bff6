"""One copy of the problem for all processes, and a board for the best model and bound, in memory without a name."""

import contextlib
import errno
import fcntl
import hashlib
import mmap
import os
import pickle
import tempfile
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rbmsat._errors import InputError
from rbmsat._problem.formula import HARD, Array, Formula
from rbmsat._problem.program import Program
from rbmsat._provers.facts import Fixed

_COST, _BOUND, _FIXED, _CUTOFF = range(4)  # the board's figures; `_FIXED` counts literals
ALIGNMENT = 64  # bytes


class Layout(NamedTuple):
    """The memory has the figures, the fixed literals, the model, the problem's pickle, and then each of its arrays."""

    descriptor: int
    parts: tuple[int, ...]  # their bytes
    literals: int  # the size of the problem

    @property
    def starts(self) -> list[int]:
        starts = [0]
        for size in self.parts:
            starts.append(starts[-1] + size + -size % ALIGNMENT)
        return starts

    @property
    def size(self) -> int:
        return self.starts[-1]


def _above_stdio(descriptor: int) -> int:
    """The same file under a number from 3 up. A caller may have closed 0, 1 or 2, but a child gets its own."""
    try:
        return fcntl.fcntl(descriptor, fcntl.F_DUPFD_CLOEXEC, 3)
    finally:
        os.close(descriptor)


def _descriptor() -> int:
    try:
        return _above_stdio(os.memfd_create("rbmsat"))
    except (AttributeError, OSError):  # not Linux, or a kernel before 3.17
        with tempfile.TemporaryFile() as file:
            return _above_stdio(os.dup(file.fileno()))


@contextlib.contextmanager
def _within_limits() -> Iterator[None]:
    """The system treats shared memory as a file, so the limits on files apply."""
    try:
        yield
    except OSError as error:
        if error.errno == errno.ENOMEM:
            raise
        advice = {errno.EFBIG: "; raise the limit on file size (ulimit -f)", errno.EMFILE: "; raise ulimit -n"}
        cause = f"{error.strerror}{advice.get(error.errno or 0, '')}"
        raise InputError(f"the formula cannot be put in shared memory: {cause}") from None


def _mapped(layout: Layout, access: int) -> list[memoryview]:
    """The mapping lasts as long as any array that lies in it."""
    memory = memoryview(mmap.mmap(layout.descriptor, layout.size, access=access))
    return [memory[start : start + size] for start, size in zip(layout.starts, layout.parts, strict=False)]


class Board:
    """The supervisor writes it and workers read it, without a lock.

    A reader can meet half a model. That does no harm, as it computes every cost itself.
    """

    def __init__(self, layout: Layout, parts: list[memoryview] | None = None) -> None:
        self.layout = layout
        figures, fixed, model, *self._pickled = parts or _mapped(layout, mmap.ACCESS_READ)
        self.problem: Formula | Program = pickle.loads(self._pickled[0], buffers=self._pickled[1:])
        self._figures = np.frombuffer(figures, np.uint64)
        self._fixed = np.frombuffer(fixed, np.int32)
        self._model = np.frombuffer(model, self.problem.dtype)

    @classmethod
    @_within_limits()
    def create(cls, problem: Formula | Program) -> "Board":
        arrays: list[pickle.PickleBuffer] = []
        head = pickle.dumps(problem, pickle.HIGHEST_PROTOCOL, buffer_callback=arrays.append)
        pickled = [memoryview(head), *(array.raw() for array in arrays)]
        sizes = 32, 8 * problem.variables, problem.dtype.itemsize * problem.variables
        layout = Layout(_descriptor(), (*sizes, *map(len, pickled)), problem.size)
        try:
            os.ftruncate(layout.descriptor, layout.size)
            parts = _mapped(layout, mmap.ACCESS_WRITE)
        except BaseException:
            os.close(layout.descriptor)
            raise
        for part, content in zip(parts[len(sizes) :], pickled, strict=True):
            np.frombuffer(part, np.uint8)[:] = content  # NumPy lets other threads run meanwhile
        board = cls(layout, parts)
        board._figures[[_COST, _CUTOFF]] = HARD
        return board

    def close(self) -> None:
        """Release the descriptor and the mapping. Whoever still holds `problem` keeps the mapping until they let go."""
        os.close(self.layout.descriptor)
        del self.problem, self._pickled, self._figures, self._fixed, self._model

    def fingerprint(self) -> str:
        """It is the same wherever the same problem was read."""
        digest = hashlib.blake2b(digest_size=12)
        for part in self._pickled:
            digest.update(part)
        return digest.hexdigest()

    @property
    def cost(self) -> int:
        return int(self._figures[_COST])

    @property
    def bound(self) -> int:
        return int(self._figures[_BOUND])

    def post_bound(self, bound: int) -> None:
        self._figures[_BOUND] = bound

    def fixed(self, first: int) -> Fixed | None:
        """The fixed literals from the `first` on, if there are any. The cutoff only falls, so it is read last."""
        count = int(self._figures[_FIXED])
        if count <= first:
            return None
        literals = self._fixed[first:count].tolist()
        cutoff = int(self._figures[_CUTOFF])
        return Fixed(literals, cutoff if cutoff < HARD else None)

    def post_fixed(self, fact: Fixed) -> None:
        count = int(self._figures[_FIXED])
        new = np.setdiff1d(np.array(fact.literals, np.int32), self._fixed[:count])
        if len(new):
            if fact.cutoff is not None:
                self._figures[_CUTOFF] = min(fact.cutoff, int(self._figures[_CUTOFF]))
            self._fixed[count : count + len(new)] = new
            self._figures[_FIXED] = count + len(new)

    def model(self) -> Array:
        return self._model.copy()

    def post(self, model: Array, cost: int) -> None:
        self._model[:] = model
        self._figures[_COST] = cost

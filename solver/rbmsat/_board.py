"""One copy of the formula for all processes, and a board for the best model and bound, in memory without a name."""

import contextlib
import errno
import fcntl
import mmap
import os
import pickle
import tempfile
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from rbmsat._errors import InputError
from rbmsat._problem.formula import HARD, Assignment, Formula
from rbmsat._problem.linear import Linear
from rbmsat._problem.problem import Problem
from rbmsat._provers.facts import Fixed

_COST, _BOUND, _FIXED, _CUTOFF = range(4)  # the board's figures; `_FIXED` counts literals
_HEAD = 32  # their bytes


class Layout(NamedTuple):
    descriptor: int
    variables: int
    clauses: int
    literals: int
    linear: int = 0  # bytes of the pickled linear constraints, which come before the board's model

    @property
    def size(self) -> int:
        return _HEAD + 8 + 16 * self.clauses + 4 * self.literals + self.linear + 9 * self.variables


class Board(Protocol):
    """What a worker sees of the run."""

    @property
    def formula(self) -> Formula: ...
    @property
    def cost(self) -> int: ...
    @property
    def bound(self) -> int: ...
    def model(self) -> Assignment: ...
    def fixed(self, first: int) -> Fixed | None: ...


def above_stdio(descriptor: int) -> int:
    """The same file under a number from 3 up. A caller may have closed 0, 1 or 2, but a child gets its own."""
    if descriptor > 2:
        return descriptor
    try:
        return fcntl.fcntl(descriptor, fcntl.F_DUPFD_CLOEXEC, 3)
    finally:
        os.close(descriptor)


def _descriptor() -> int:
    try:
        return above_stdio(os.memfd_create("rbmsat"))
    except (AttributeError, OSError):  # not Linux, or a kernel before 3.17
        with tempfile.TemporaryFile() as file:
            return above_stdio(os.dup(file.fileno()))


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


class Shared:
    """The supervisor writes the board and workers read it, without a lock.

    A reader can meet half a model. That does no harm, as it computes every cost itself.
    """

    def __init__(self, layout: Layout, access: int = mmap.ACCESS_READ) -> None:
        self.layout = layout
        self._memory = memory = mmap.mmap(layout.descriptor, layout.size, access=access)
        self._figures = np.frombuffer(memory, np.uint64, _HEAD // 8)
        starts = np.frombuffer(memory, np.int64, layout.clauses + 1, _HEAD)
        weights = np.frombuffer(memory, np.uint64, layout.clauses, _HEAD + 8 + 8 * layout.clauses)
        literals = np.frombuffer(memory, np.int32, layout.literals, at := _HEAD + 8 + 16 * layout.clauses)
        self._fixed = np.frombuffer(memory, np.int32, 2 * layout.variables, at + 4 * layout.literals)
        self._model = np.frombuffer(memory, np.uint8, layout.variables, layout.size - layout.variables)
        self.formula = Formula(layout.variables, literals, starts, weights)

    @property
    def _linear(self) -> slice:
        end = self.layout.size - self.layout.variables
        return slice(end - self.layout.linear, end)

    @property
    def linear_bytes(self) -> bytes:
        return self._memory[self._linear]

    @cached_property
    def problem(self) -> Problem:
        return Problem(self.formula, *(pickle.loads(self.linear_bytes) if self.layout.linear else ()))

    @classmethod
    @_within_limits()
    def create(cls, formula: Formula, linear: Linear | None = None, top: int = HARD) -> "Shared":
        pickled = pickle.dumps((linear, top)) if linear else b""
        layout = Layout(_descriptor(), formula.variables, len(formula), len(formula.literals), len(pickled))
        try:
            os.ftruncate(layout.descriptor, layout.size)
            shared = cls(layout, mmap.ACCESS_WRITE)
        except BaseException:
            os.close(layout.descriptor)
            raise
        shared.formula.literals[:] = formula.literals
        shared.formula.starts[:] = formula.starts
        shared.formula.weights[:] = formula.weights
        shared._memory[shared._linear] = pickled
        shared._figures[[_COST, _CUTOFF]] = HARD
        return shared

    def close(self) -> None:
        """Release the descriptor and the mapping. Whoever still holds `formula` keeps the mapping until they let go."""
        os.close(self.layout.descriptor)
        vars(self).pop("problem", None)
        del self.formula, self._figures, self._model, self._fixed
        with contextlib.suppress(BufferError):
            self._memory.close()
        del self._memory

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
        if (count := int(self._figures[_FIXED])) <= first:
            return None
        literals, cutoff = self._fixed[first:count].tolist(), int(self._figures[_CUTOFF])
        return Fixed(literals, cutoff if cutoff < HARD else None)

    def post_fixed(self, fact: Fixed) -> None:
        count = int(self._figures[_FIXED])
        if len(new := np.setdiff1d(np.array(fact.literals, np.int32), self._fixed[:count])):
            if fact.cutoff is not None:
                self._figures[_CUTOFF] = min(fact.cutoff, int(self._figures[_CUTOFF]))
            self._fixed[count : count + len(new)] = new
            self._figures[_FIXED] = count + len(new)

    def model(self) -> Assignment:
        return self._model.copy()

    def post(self, model: Assignment, cost: int) -> None:
        self._model[:] = model
        self._figures[_COST] = cost

"""A model as the API returns it: a list of literals, sorted by their numbers, and the integers by their names."""

from collections.abc import Set
from typing import Any

import numpy as np

from rbmsat._errors import InputError
from rbmsat._problem.formula import Array
from rbmsat._problem.integers import Binary
from rbmsat._problem.problem import Problem

MOST_UNUSED = 2**24  # variables that a model lists though nothing uses them. Each takes about 50 bytes


class Listing:
    def __init__(self, problem: Problem, declared: int, hidden: Set[int] = frozenset()) -> None:
        """The numbers up to `declared` are listed even if nothing uses them. The `hidden` ones above it are not."""
        self.made_for = problem.variables, hidden
        variables, numbers = problem.names.numbered()
        if hidden:
            is_shown = (numbers <= declared) | ~np.isin(numbers, list(hidden))
            variables = variables[is_shown]
            numbers = numbers[is_shown]
        used = int(numbers.searchsorted(declared, "right"))
        if declared - used > MOST_UNUSED:
            raise InputError(
                f"a model would list {declared - used} variables that nothing uses, and the limit is 2^24; "
                "number the variables without such gaps, and declare no more than there are"
            )
        self._variables = variables
        self._true = numbers
        self._false = -numbers
        self._all_false = -np.concatenate([np.arange(1, declared + 1, dtype=np.int32), numbers[used:]])
        self._places = (-self._all_false).searchsorted(numbers)
        self._labels = {} if problem.notation.format == "opb" else problem.names.labels
        self.length = len(self._all_false)

    def literals(self, model: Array) -> list[int]:
        literals = self._all_false.copy()
        literals[self._places] = np.where(model[self._variables], self._true, self._false)
        listed: list[int] = literals.tolist()
        return listed

    def values(self, model: Array) -> dict[Any, int] | None:
        return {label: int(model[variable]) for label, variable in self._labels.items()} if self._labels else None


class DigitListing(Listing):
    """For an MPS or LP file, whose variables have no numbers. The literals are the binary digits of its integers."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, 0)
        self._names = problem.names
        self._lowest = problem.bounds[0]
        self._binary = Binary(problem.bounds[1] - self._lowest)
        self.length = len(self._binary.values)

    def literals(self, model: Array) -> list[int]:
        numbers = np.arange(1, self.length + 1)
        listed: list[int] = np.where(self._binary.bits(model - self._lowest), numbers, -numbers).tolist()
        return listed

    def values(self, model: Array) -> dict[Any, int]:
        return self._names.labelled_values(model)

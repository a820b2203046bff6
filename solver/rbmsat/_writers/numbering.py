"""The numbers of a file's variables. The user's own keep theirs, and all others follow. 0 stands for no number."""

import numpy as np

from rbmsat._problem.formula import Array


def kept_numbers(numbers: Array, kept: Array | None) -> Array:
    """Those of a reduction's result, from those of its source and the reduction's `kept`."""
    if kept is None:
        return numbers
    is_known = (kept >= 0) & (kept < len(numbers))
    result = np.zeros(len(kept), np.int64)
    result[is_known] = numbers[kept[is_known]]
    return result


def completed(numbers: Array, variables: int, taken: int = 0) -> Array:
    """For so many variables. Each that has no number gets a new one, above all others and above `taken`."""
    result = np.zeros(variables, np.int64)
    result[: len(numbers)] = numbers
    missing = np.flatnonzero(result == 0)
    result[missing] = result.max(initial=taken) + 1 + np.arange(len(missing))
    return result

"""A model as the API returns it: a list of literals, sorted by their variables."""

import numpy as np

from rbmsat._errors import InputError
from rbmsat._problem.formula import Array, Assignment

MOST_UNUSED = 2**24  # variables that a model lists though nothing uses them. Each takes about 50 bytes


class Listing:
    def __init__(self, names: Array, declared: int) -> None:
        """`names` count from 0, in any order. The variables below `declared` are listed even if they are not named."""
        if (unused := declared - np.count_nonzero(names < declared)) > MOST_UNUSED:
            raise InputError(
                f"a model would list {unused} variables that nothing uses, and the limit is 2^24; "
                "number the variables without such gaps, and declare no more than there are"
            )
        self._false = ~np.concatenate([np.arange(declared, dtype=np.int32), np.sort(names[names >= declared])])
        self._places = np.searchsorted(~self._false, names)
        self.named = len(names)

    def literals(self, model: Assignment) -> list[int]:
        literals = self._false.copy()
        literals[self._places[model.view(np.bool_)]] *= -1
        listed: list[int] = literals.tolist()
        return listed

"""A model as the API returns it: a list of literals, sorted by their variables."""

import numpy as np

from rbmsat._formula.formula import Array, Assignment


class Listing:
    def __init__(self, names: Array, declared: int) -> None:
        """`names` count from 0, in any order. The variables below `declared` are listed even if they are not named."""
        self._false = ~np.concatenate([np.arange(declared, dtype=np.int32), np.sort(names[names >= declared])])
        self._places = np.searchsorted(~self._false, names)
        self.named = len(names)

    def literals(self, model: Assignment) -> list[int]:
        literals = self._false.copy()
        literals[self._places[model.view(np.bool_)]] *= -1
        listed: list[int] = literals.tolist()
        return listed

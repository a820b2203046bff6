"""Which variable to branch on: reliability branching (Achterberg, Koch and Martin, 2005). It proves nothing."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._provers.branch_and_cut.relaxation import Relaxation
from rbmsat._reductions.propagation import Box

WHOLE = 1e-6  # a value so near a whole number counts as one
RELIABLE = 2  # observations of each direction, after which a variable is no longer probed
LOOKAHEAD = 4  # probed variables in a row that beat none before them, which end the probing at a node
PROBE_ITERATIONS = 30  # of the simplex method, in each direction
PROBE_SHARE = 0.5  # of all iterations of a search, which probing may take beyond the following number
FREE_ITERATIONS = 1500
LEAST_GAIN = 1e-6  # so that the product of two gains still tells them apart if one is 0


class Split(NamedTuple):
    """The variable is at most `value`, or else more."""

    column: int
    value: int
    fraction: float = 0  # by which the relaxation lay above the value; 0 if the relaxation had no say


class Branching:
    def __init__(self, variables: int) -> None:
        """Its pseudocosts are the mean rises of the objective for each unit that a variable was pushed down or up."""
        self._gains = np.zeros((2, variables))
        self._counts = np.zeros((2, variables))

    def keep(self, columns: Array, factor: float) -> None:
        """Goes on with these variables only, under an objective that is so many times the former."""
        self._gains = self._gains[:, columns] * factor
        self._counts = self._counts[:, columns]

    def record(self, split: Split, is_up: bool, gain: float) -> None:
        if split.fraction and math.isfinite(gain):
            self._gains[int(is_up), split.column] += max(gain, 0) / (1 - split.fraction if is_up else split.fraction)
            self._counts[int(is_up), split.column] += 1

    def choose(
        self, relaxation: Relaxation, box: Box, point: Array, value: float, gap: float
    ) -> Generator[None, None, Split | None]:
        """None if no value of the point is fractional. A rise of the objective by the `gap` closes a node."""
        columns = np.flatnonzero((np.abs(point - np.rint(point)) > WHOLE) & (box.lower < point) & (point < box.upper))
        if not len(columns):
            return None
        floors = np.floor(point[columns])
        fractions = point[columns] - floors
        counts = self._counts[:, columns]
        usual = (self._gains.sum(1, keepdims=True) + LEAST_GAIN) / (self._counts.sum(1, keepdims=True) + LEAST_GAIN)
        gains = np.where(counts > 0, self._gains[:, columns] / np.maximum(counts, 1), usual) * [
            fractions,
            1 - fractions,
        ]
        scores = np.maximum(gains, LEAST_GAIN).prod(0)
        best, best_score = None, -1.0
        failures = 0
        may_probe = relaxation.probe_iterations < FREE_ITERATIONS + PROBE_SHARE * relaxation.iterations
        for place in np.argsort(-scores, kind="stable"):
            split = Split(int(columns[place]), int(floors[place]), fractions[place])
            score = scores[place]
            if may_probe and counts[:, place].min() < RELIABLE:
                score = self._probe(relaxation, box, split, value, gap)
                yield None
            failures += 1
            if best is None or score > best_score:
                best, best_score = split, score
                failures = 0
            if failures >= LOOKAHEAD or score == math.inf:
                break
        return best

    def _probe(self, relaxation: Relaxation, box: Box, split: Split, value: float, gap: float) -> float:
        """Strong branching. The score is infinite if one of the children would close."""
        column = split.column
        score = 1.0
        for is_up, (lower, upper) in (
            (True, (split.value + 1, box.upper[column])),
            (False, (box.lower[column], split.value)),
        ):
            gain = relaxation.probe(column, lower, upper, PROBE_ITERATIONS) - value
            self.record(split, is_up, min(gain, gap))
            score *= max(gain, LEAST_GAIN)
        return score


def blind_split(box: Box, weights: Array) -> Split:
    """Halves the range that weighs most. It needs no relaxation, and so keeps the search complete without one."""
    column = int(np.argmax((box.upper - box.lower) * weights))
    return Split(column, int(box.lower[column] + box.upper[column]) // 2)

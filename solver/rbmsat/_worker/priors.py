"""How promising a search is before its gains are counted.

Each search has a prior for each kind of formula. A search with a figure of its own, the best cost from its
own starts, keeps that prior only as far as the figure is near the best cost. A search that works
from the best model keeps it as far as its time came before its last gain.
"""

import enum

from rbmsat._problem.formula import HARD, Formula
from rbmsat._reductions.structure import is_flat
from rbmsat._searches.pool import Pool
from rbmsat._worker.scheduler import Arm

HUGE = 5_000_000  # literals, from which the sampler leads on any flat formula, as a minute holds only a few rounds
TRIAL, TRIAL_PER_LITERAL = 0.2, 1.5e-7  # seconds that a search runs before its figure is judged
SHARPNESS = 20  # a record 1% above the best cost loses a fifth of the prior, and one 10% above nearly all
PATIENCE = 0.4  # seconds without a gain after which a search that never had one keeps half of its prior
LEAST = 0.03  # of its prior, for a search whose figure is far off


class Kind(enum.IntEnum):
    """Its value is the place in a search's priors."""

    STRUCTURED = 0  # auxiliary variables or definitions
    COVERING = 1  # flat, with hard clauses
    FLAT = 2

    @classmethod
    def of(cls, formula: Formula) -> "Kind":
        if not is_flat(formula):
            return cls.STRUCTURED
        return cls.COVERING if formula.hard.any() and len(formula.literals) <= HUGE else cls.FLAT


def promise(pool: Pool, arm: Arm, must_gain: bool, rounds: float = 1) -> float:
    """The factor on a search's prior, at most 1. If it `must_gain`, it loses the prior while it does not.

    A search in `rounds` gains only as one ends, and more as they grow. So it is judged that many times more mildly.
    """
    if arm.seconds < TRIAL + TRIAL_PER_LITERAL * len(pool.formula.literals):
        return 1
    factor = (rounds * PATIENCE + arm.fruitful) / (rounds * PATIENCE + arm.seconds) if must_gain else 1
    if (record := pool.records.get(arm.name, HARD)) < HARD:
        factor *= min((pool.cost + 1) / (record + 1), 1) ** (SHARPNESS / rounds)
    return max(factor, LEAST)

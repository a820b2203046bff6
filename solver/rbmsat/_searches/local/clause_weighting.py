"""Clause-weighting local search: settings, starts and restarts around the native flip loop.

The search steers by a dynamic weight for each clause, which grows while the clause stays false.
The scheme and most settings are those of NuWLS (Chu, Cai and Luo, 2023) and SPB-MaxSAT (Zheng et al., 2024).
"""

import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import HARD, Array, Assignment, Formula
from rbmsat._reductions.structure import is_flat
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.search import Steps

WORK = 1_500_000  # clause visits a call: about 10 ms, and more where checking a model takes long
PATIENCE = 300_000  # flips without a gain that end the first try
PATIENCE_GROWTH = 1.3
SHORT_TRY = 20_000  # flips: small constrained formulas gain more from many fresh tries than from long ones
LARGE = 1_000_000  # literals, from which the first try lasts the run: the style with the cheapest flips takes it
RIGID = 1e7  # the dynamic weight of a hard clause in the first descent, against a mean of 1 for soft ones
DESCENT_END = 0.998  # it ends when a call leaves more than this of the cost
DESCENT_SAMPLES = 16  # improving variables that it compares for each flip: more choose better, and flip less often
LITERALS_PER_VISIT = 5  # a call makes one more visit for so many literals, to outweigh the check of its model
START_SPREAD = 0.7, 1.3  # random factors on what the soft clauses prefer: wider gives more varied and worse starts
TIE_NOISE = 0.5  # less than any weight, so it only decides ties


class _Settings(NamedTuple):
    """See `Weighting` in solver/native/flip/clause_weighting.hpp."""

    samples: int
    greedy_noise: float
    walk_noise: float
    step: float
    headroom: float = math.inf
    smoothing: float = 0
    growth: float = 0


_Style = tuple[_Settings, float]  # with the mean first dynamic weight of a soft clause
_PARTIAL: dict[bool, list[_Style]] = {  # by whether weights differ; the styles take turns
    True: [
        (_Settings(samples=97, greedy_noise=0.036, walk_noise=0.48, step=28, growth=1.001), 1),
        (_Settings(samples=11, greedy_noise=0.148, walk_noise=0.492, step=1, growth=1.00144), 1),
    ],
    False: [
        (_Settings(samples=48, greedy_noise=0.089, walk_noise=0.091, step=2, growth=1.00003), 1),
        (_Settings(samples=50, greedy_noise=0.01, walk_noise=0.5, step=2, growth=1), 1),
    ],
}
_ALL_SOFT: dict[bool, list[_Style]] = {
    True: [(_Settings(samples=22, greedy_noise=0.036, walk_noise=0.48, step=3, headroom=10, smoothing=1e-3), 1000)],
    False: [(_Settings(samples=94, greedy_noise=0.007, walk_noise=0.047, step=1, headroom=550, smoothing=2e-3), 397)],
}


def _first_dynamic_weights(formula: Formula, mean: float) -> Array:
    soft = formula.weights[~formula.hard]
    return np.where(formula.hard, 1, formula.weights * (mean / soft.mean() if len(soft) else 0)).astype(np.float32)


class _ClauseWeighting:
    def __init__(self, pool: Pool, rng: np.random.Generator) -> None:
        self._pool, self._rng = pool, rng
        pool.records["local"] = HARD

    def _start(self, attempt: int) -> Assignment:
        """In turn: what the soft clauses prefer, ties at random, and the best model."""
        if attempt % 2 and self._pool.best is not None:
            return self._pool.best
        support = self._pool.formula.soft_support()
        support *= self._rng.uniform(*START_SPREAD, len(support))
        support += self._rng.random(len(support)) * TIE_NOISE
        return (support[0::2] > support[1::2]).astype(np.uint8)

    def _flips(
        self, start: Assignment, dynamic_weights: Array, settings: _Settings, factor: float
    ) -> Iterator[_native.Flipper]:
        pool, formula = self._pool, self._pool.formula
        seed, weighting = int(self._rng.integers(2**63)), _native.Weighting(*settings)
        flipper = _native.Flipper(
            formula.rows, formula.occurrences, formula.weights, dynamic_weights, start, weighting, factor, seed
        )
        while True:
            flipper.run(WORK + len(formula.literals) // LITERALS_PER_VISIT)
            if flipper.best_cost < pool.cost:
                pool.offer(np.frombuffer(flipper.best(), np.uint8), "local")
            yield flipper

    def _descend(self, model: Assignment) -> None:
        """Greedy flips that break no hard clause. On a large flat formula, weighting takes long to give any model.

        It keeps the CPU while it gains, as the next search may take seconds to load.
        """
        formula, cost = self._pool.formula, self._pool.cost
        rigid = np.where(formula.hard, np.float32(RIGID), _first_dynamic_weights(formula, 1))
        for flipper in self._flips(
            model, rigid, _Settings(DESCENT_SAMPLES, greedy_noise=0, walk_noise=0, step=1, growth=1), 1.0
        ):
            if flipper.best_cost >= DESCENT_END * cost:
                return
            cost = flipper.best_cost

    def run(self) -> Iterator[None]:
        pool, formula = self._pool, self._pool.formula
        soft = formula.weights[~formula.hard]
        weighted = bool(len(soft) and np.ptp(soft))
        styles = (_PARTIAL if formula.hard.any() else _ALL_SOFT)[weighted]
        if len(formula.literals) > LARGE:
            styles = sorted(styles, key=lambda style: style[0].samples)
        patience, descended = float(PATIENCE + formula.variables), not (formula.hard.any() and is_flat(formula))
        longest = SHORT_TRY + formula.variables**2 / 2 if formula.hard.any() else math.inf
        for attempt in count():
            if pool.best is not None and not descended:
                descended = True
                self._descend(pool.best)
                yield
            settings, mean = styles[attempt // 2 % len(styles)]
            for flipper in self._flips(
                self._start(attempt), _first_dynamic_weights(formula, mean), settings, float(not weighted)
            ):
                if attempt % 2 == 0:
                    pool.records["local"] = min(pool.records["local"], flipper.best_cost, HARD - 1)
                yield
                if flipper.flips - flipper.best_flip >= min(patience, longest) or not flipper.best_cost:
                    pool.keep(np.frombuffer(flipper.best(), np.uint8), "local")
                    break
            patience *= PATIENCE_GROWTH


def clause_weighting(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    yield from _ClauseWeighting(pool, rng).run()

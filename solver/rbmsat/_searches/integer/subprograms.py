"""Large neighbourhood search: most variables keep their values in the best model, and HiGHS searches the rest.

A bandit picks the kind of neighbourhood, and each kind adapts its size to what HiGHS can finish in a short time.
"""

import contextlib
import math
import time
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._provers.highs.models import WholeSolutions
from rbmsat._provers.highs.process import HighsProcess
from rbmsat._searches.bandit import Bandit
from rbmsat._searches.context import Context
from rbmsat._searches.integer.regions import Regions, Shape
from rbmsat._searches.integer.within import search_within
from rbmsat._searches.pool import ProgramPool
from rbmsat._searches.search import Signal, Steps

SECONDS = 0.12  # for a subprogram at first: longer allows larger ones, and tries fewer
SECONDS_PER_FAILURE = 0.015  # more for each subprogram that has failed since the last gain
MOST_SECONDS = 3.0  # for which the worker's other searches may have to wait
FIRST_SHARE = 0.1  # of the variables, which a kind frees at first
FIRST_CHANGE = 2.0  # the factor by which that share changes at first. It falls each time the share turns round
LEAST_CHANGE = 1.15
EASY = 0.5  # of its time: a subprogram that is finished sooner was too small
REWARD = 10  # the kind that has lately gained most for each second gets this many times the time of others on top


@dataclass(eq=False)
class Kind:
    shape: Shape
    fixes_zeros: bool = True  # otherwise only what the model has chosen is fixed, and propagation fixes what that bars
    share: float = FIRST_SHARE
    change: float = FIRST_CHANGE
    was_easy: bool = True

    def adapt(self, is_easy: bool) -> None:
        if is_easy != self.was_easy:
            self.change = max(self.change**0.7, LEAST_CHANGE)
        self.was_easy = is_easy
        self.share = min(self.share * self.change, 1) if is_easy else self.share / self.change


def subprograms(pool: ProgramPool, context: Context, rng: np.random.Generator) -> Steps:
    with contextlib.closing(HighsProcess(context.on_child)) as highs:
        yield from Subprograms(pool, highs, rng).run()


class Subprograms:
    def __init__(self, pool: ProgramPool, highs: HighsProcess, rng: np.random.Generator) -> None:
        self._pool = pool
        self._highs = highs
        self._rng = rng
        self._compact = pool.compact
        self._program = pool.compact.program
        self._domains = pool.compact.new_domains()
        self._regions = Regions(self._program, rng)

    def run(self) -> Steps:
        """Ends once HiGHS has finished the whole program."""
        pool = self._pool
        if not self._program.variables:
            return
        if pool.hint is not None:
            bounds = self._domains.after_fixing(pool.hint.given, pool.hint.values)
            yield from search_within(pool, self._highs, self._rng, bounds, MOST_SECONDS)
            pool.hint = None
        if pool.best is None and (yield from self._find_model()):
            return
        yield from self._improve()

    def _find_model(self) -> Generator[Signal | None, None, bool]:
        """HiGHS has the whole program until there is a model. Returns whether it has finished by then."""
        for values in WholeSolutions(self._highs, self._program, int(self._rng.integers(2**31))):
            if values is not None:
                self._pool.offer_compact(values, "sat")
            if self._pool.best is not None:
                self._highs.close()
                return False
            yield None
        return True

    def _improve(self) -> Steps:
        pool = self._pool
        regions = self._regions
        kinds = [Kind(regions.near), Kind(regions.near, False), Kind(regions.scattered, False)]
        kinds += map(Kind, regions.families())
        guided = Kind(lambda model: regions.disputed(pool.vertex, model) if pool.vertex else regions.near(model))
        bandit = Bandit[Kind](REWARD)
        failures = 0.0
        while True:
            shares = bandit.shares(({guided: 2} if pool.vertex else {}) | dict.fromkeys(kinds, 1))
            kind = bandit.due(shares)
            seconds = min(SECONDS + SECONDS_PER_FAILURE * failures, MOST_SECONDS)
            cost = pool.cost
            began = time.monotonic()
            assert pool.best is not None
            model = self._compact.project(pool.best)
            bounds = self._bounds(kind, model)
            searching = time.monotonic()
            is_complete = yield from search_within(pool, self._highs, self._rng, bounds, seconds, model)
            if is_complete and kind.share == 1:
                return
            ended = time.monotonic()
            if not is_complete or ended - searching < EASY * seconds:
                kind.adapt(is_complete)
            bandit.record(kind, shares, ended - began, (cost - pool.cost) / (cost + 1))
            failures = 0 if pool.cost < cost else failures + (ended - searching) / seconds
            yield None

    def _bounds(self, kind: Kind, model: Array) -> tuple[Array, Array]:
        order = np.lexsort((self._rng.random(len(model)), kind.shape(model)))
        if not kind.fixes_zeros:
            order = order[model[order] > 0]
        count = math.ceil(kind.share * len(order))
        is_free = np.zeros(len(model), np.bool_)
        is_free[order[:count]] = True
        is_free = self._regions.with_followers(is_free) if kind.fixes_zeros else self._regions.measures | is_free
        return self._domains.after_fixing(order[~is_free[order]], model)

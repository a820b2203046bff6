"""Large neighbourhood search (Shaw, 1998), with neighbourhoods that are fixed by propagation.

Most of the key literals that the present model holds are fixed, and propagation fixes what follows from them.
The rest is solved under the cost limit. A bandit picks the kind of key literal and the shape of the free part.
Each such pair frees more while its problems are solved, and less while they are not. Once the best cost
stands still, the search also takes worse models, up to a rising margin over it (record-to-record travel: Dueck, 1993).
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from rbmsat._native import Repair
from rbmsat._problem.formula import HARD, Array
from rbmsat._searches.bandit import Bandit
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.sat.key_literals import choices, decisions, influential
from rbmsat._searches.sat.mover import ANY, NOTHING, Mover, Settings
from rbmsat._searches.search import Signal, Steps

REWARD, ORDER_REWARD = 30, 5  # of the bandits over families and over orders: more explores less
TOO_HARD = 0.2  # the prior of a family that leaves even its smallest neighbourhoods unsolved
OVERHEAD = 20_000  # ticks' worth of work in Python, and one more for each variable

FIRST_ODDS, MOST_ODDS = 0.1, 100  # of a key literal being free
FIRST_STEP, LEAST_STEP = 2, 0.1  # the odds change by this fraction: the first over the tries, and at least the second
FEWEST_CONFLICTS, MOST_CONFLICTS = 200, 10_000  # for one call
AFTER_FAILURE, AFTER_GAIN = 1.02, 0.82  # factors on them: the budget grows while under one try in ten gains
MOVE_TICKS = 30_000_000  # half a second: a longer move would starve the other searches
MOST_STRETCHES = 3
NEAR_LOST = 0.7  # the chance to start from a soft literal that the best model holds, where the search has lost one

# Before a lower cost is asked for, moves at an equal cost let the model drift, as in Polosat (Nadel, 2020).
SIDEWAYS, CHANGES = 3, 3  # false soft literals that are tried true, and freed key literals that are tried false
SIDEWAYS_SHARE = 1 / 8  # of the conflicts, for each such move

# In a stall, the mean margin rises by a typical weight in so many episodes of work. When it reaches its peak, the
# search returns to the best model. The peaks are this many weights, times the Luby sequence.
EPISODES_PER_WEIGHT, PEAK = 100, 3

Shape = Callable[[Mover, Array, int, np.random.Generator], Array]  # the places, among the held literals, to free


def _scattered(mover: Mover, held: Array, count: int, rng: np.random.Generator) -> Array:
    return rng.choice(len(held), count, replace=False, shuffle=False)


def _stretches(mover: Mover, held: Array, count: int, rng: np.random.Generator) -> Array:
    """Encoders number variables by object or by time step, so consecutive ones belong together."""
    starts = rng.integers(len(held), size=rng.integers(MOST_STRETCHES) + 1)
    places: Array = (starts[:, None] + np.arange(-(-count // len(starts)))).ravel() % len(held)
    return places


def _near(mover: Mover, held: Array, count: int, seeds: Array) -> Array:
    marked = np.zeros(mover.variables, np.uint8)
    marked[held >> 1] = 1
    for seed in seeds:
        marked[mover.near(seed >> 1, marked, count)] = 0
    return np.flatnonzero(marked[held >> 1] == 0)


def _near_false(mover: Mover, held: Array, count: int, rng: np.random.Generator) -> Array:
    lost = mover.soft[(mover.truth()[mover.soft] == 0) & (mover.best[mover.soft >> 1] != mover.soft & 1)]
    repairs = len(lost) and rng.random() < NEAR_LOST
    return _near(mover, held, count, rng.choice(lost, 1) if repairs else mover.false_soft(1, rng))


def _near_any(mover: Mover, held: Array, count: int, rng: np.random.Generator) -> Array:
    return _near(mover, held, count, rng.choice(held, 1))


@dataclass(eq=False)
class Family:
    """The neighbourhoods of one kind of key literal and one shape."""

    literals: Array
    shape: Shape
    odds: float = FIRST_ODDS
    conflicts: float = FEWEST_CONFLICTS
    tries: int = 0

    def draw(self, mover: Mover, rng: np.random.Generator) -> tuple[Array, Array, int]:
        """The key literals that the present model holds, the places of those to free, and how many were asked for."""
        held = self.literals[mover.truth()[self.literals] == 1]
        count = math.ceil(len(held) * self.odds / (1 + self.odds))
        return held, self.shape(mover, held, count, rng) if count else NOTHING, count

    def adapt(self, solved: bool, gained: bool) -> None:
        self.tries += 1
        if solved or not gained:
            step = 1 + max(FIRST_STEP / self.tries, LEAST_STEP)
            self.odds = min(max(self.odds * (step if solved else 1 / step), 1 / len(self.literals)), MOST_ODDS)
        self.conflicts *= AFTER_GAIN if gained else AFTER_FAILURE
        self.conflicts = min(max(self.conflicts, FEWEST_CONFLICTS), MOST_CONFLICTS)


def families(pool: Pool, mover: Mover) -> list[Family]:
    inputs, strong, values = decisions(pool), influential(mover), choices(mover)
    pairs = (
        (inputs, _near_false),
        (strong, _near_false),
        (mover.soft, _scattered),
        (strong, _stretches),
        (inputs, _scattered),
        (values, _near_false),
        (inputs, _stretches),
        (strong, _near_any),
        (mover.soft, _near_false),
    )
    return [Family(literals, shape) for literals, shape in pairs if len(literals)]


def _solve(
    mover: Mover, freed: Array, conflicts: int, rise: int, rng: np.random.Generator
) -> Generator[Signal, None, bool]:
    """Lower the cost within the present scope. True when it can go no lower there.

    If the cost may `rise` at first, the changes stay fixed, or the calls after them would take them back.
    """
    end = mover.ticks + MOVE_TICKS
    mover.limit_cost(min(mover.cost + rise, HARD - 1))
    sideways = Settings(Repair.FULL, int(SIDEWAYS_SHARE * conflicts), MOVE_TICKS, math.inf, keeps=rise > 0)
    targets = np.concatenate([rng.permutation(freed)[:CHANGES] ^ 1, mover.false_soft(SIDEWAYS, rng)])
    yield from mover.move(rng.permutation(targets), sideways, mover.episode_ticks)
    while mover.cost > mover.least_cost and mover.ticks < end:
        mover.limit_cost(mover.cost - 1)
        counts = yield from mover.move(ANY, Settings(Repair.FULL, conflicts, end - mover.ticks))
        if counts.refuted or counts.abandoned:
            return bool(counts.refuted)
        yield Signal.BUSY
    return False


class _Search:
    def __init__(self, pool: Pool, rng: np.random.Generator) -> None:
        self._pool, self._rng, self._bandit = pool, rng, Bandit[Family](REWARD)
        self._mover = mover = Mover.of(pool, rng)
        self._orders = Bandit[bool](ORDER_REWARD)  # whether the soft literals are decided first
        self._priors = dict.fromkeys(families(pool, mover), 1.0)
        self._model = mover.best  # where it stands

    def _search_one(self, margin: float) -> Generator[Signal, None, float]:
        """It may end so far above the best cost. Returns its work, in episodes."""
        mover, shares = self._mover, self._bandit.shares(self._priors)
        family, began = self._bandit.due(shares), mover.ticks
        orders = self._orders.shares({True: 1, False: 1})
        soft_first = self._orders.due(orders)
        mover.start_from(self._model, mover.soft_first_order if soft_first else None)
        (held, free, count), before = family.draw(mover, self._rng), mover.cost
        rise = max(self._pool.cost + int(margin) - before, 0)
        with mover.scope(np.delete(held, free)), mover.fresh_activity():
            solved = yield from _solve(mover, held[free], int(family.conflicts), rise, self._rng)
        family.adapt(solved, mover.cost < before)
        self._priors[family] = 1 if solved or count > 1 else TOO_HARD
        work, gain = mover.ticks - began + OVERHEAD + mover.variables, max(before - mover.cost, 0)
        self._bandit.record(family, shares, work, gain)
        self._orders.record(soft_first, orders, work, gain)
        self._model = mover.model()
        mover.publish()
        return work / mover.episode_ticks

    def _leave_best(self, peak: float) -> Steps:
        """Until any search lowers the best cost, or the margin reaches the peak."""
        mover, pool, heat, known = self._mover, self._pool, 0.0, self._pool.cost
        self._model = best = mover.best
        paid = mover.weights[best[mover.soft >> 1] == mover.soft & 1]
        weight = float(np.median(paid)) if len(paid) and peak else 0
        while pool.cost == known and heat < (peak or PEAK):
            heat += (yield from self._search_one(heat * weight * self._rng.exponential())) / EPISODES_PER_WEIGHT
            yield None
        if pool.cost == known:
            mover.keep(self._model)

    def run(self, takes_worse: bool) -> Steps:
        while True:
            known, count, luby = self._pool.cost, 1, 1
            while self._pool.cost == known:
                yield from self._leave_best(PEAK * luby * takes_worse)
                count, luby = (count + 1, 1) if count & -count == luby else (count, 2 * luby)  # Knuth's form of it


def neighbourhoods(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    yield from _Search(pool, rng).run(takes_worse=context.uses("margin"))

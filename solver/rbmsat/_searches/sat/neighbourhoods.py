"""Large neighbourhood search (Shaw, 1998), with neighbourhoods that are fixed by propagation.

Most of the key literals that the present model holds are fixed, and propagation fixes what follows from them.
The rest is solved under the cost limit. A bandit picks the kind of key literal and the shape of the free part.
Each such pair frees more while its problems are solved, and less while they are not. At a local optimum the
search goes on from a worse model (iterated local search).
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from rbmsat._formula.formula import Array
from rbmsat._native import Repair
from rbmsat._searches.bandit import Bandit
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.sat.key_literals import KeyLiterals
from rbmsat._searches.sat.mover import ANY, NOTHING, Mover, Settings
from rbmsat._searches.sat.polosat import MOVE_TICKS, STYLES
from rbmsat._searches.search import Signal, Steps

REWARD, ORDER_REWARD = 30, 5  # of the bandits over families and over orders: more explores less
TOO_HARD = 0.2  # the prior of a family that leaves even its smallest neighbourhoods unsolved
OVERHEAD = 1  # ticks for each variable, for the work in Python

FIRST_ODDS, MOST_ODDS = 0.1, 100  # of a key literal being free
FIRST_STEP, LEAST_STEP = 2, 0.1  # the odds change by this fraction: the first over the tries, and at least the second
FEWEST_CONFLICTS, MOST_CONFLICTS = 200, 10_000  # for one call
AFTER_FAILURE, AFTER_GAIN = 1.02, 0.82  # factors on them: the budget grows while under one try in ten gains
MOST_STRETCHES = 3
NEAR_LOST = 0.7  # the chance to start from a soft literal that the best model holds, where the search has lost one

# Before a lower cost is asked for, moves at an equal cost let the model drift.
SIDEWAYS, CHANGES = 3, 3  # false soft literals that are tried true, and freed key literals that are tried false
SIDEWAYS_SHARE = 1 / 8  # of the conflicts, for each such move

STALLS = 40  # neighbourhoods in a row without a gain, after which the search kicks
KICK, MOST_KICKS = 5, 5  # soft literals of a kick; and kicks before it returns to the best model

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
        marked[np.frombuffer(mover.solver.near(seed >> 1, marked, count), np.int32)] = 0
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


def families(mover: Mover) -> list[Family]:
    key = KeyLiterals.of(mover)
    pairs = (
        (key.choices, _near_false),
        (key.influential, _near_false),
        (mover.soft, _scattered),
        (key.influential, _stretches),
        (key.choices, _scattered),
        (key.choices, _stretches),
        (key.influential, _near_any),
        (mover.soft, _near_false),
        (key.inputs, _near_false),
    )
    return [Family(literals, shape) for literals, shape in pairs if len(literals)]


def _solve(mover: Mover, freed: Array, conflicts: int, rng: np.random.Generator) -> Generator[Signal, None, bool]:
    """Lower the cost within the present scope. True when it can go no lower there."""
    solver, end = mover.solver, mover.solver.ticks + MOVE_TICKS
    solver.limit_cost(solver.cost)
    sideways = Settings(Repair.FULL, int(SIDEWAYS_SHARE * conflicts), MOVE_TICKS)
    targets = np.concatenate([rng.permutation(freed)[:CHANGES] ^ 1, mover.false_soft(SIDEWAYS, rng)])
    yield from mover.move(rng.permutation(targets), sideways, mover.episode_ticks)
    while solver.cost and solver.ticks < end:
        solver.limit_cost(solver.cost - 1)
        counts = yield from mover.move(ANY, Settings(Repair.FULL, conflicts, end - solver.ticks))
        if counts.refuted or counts.abandoned:
            return bool(counts.refuted)
        yield Signal.BUSY
    return False


class _Search:
    def __init__(self, pool: Pool, rng: np.random.Generator) -> None:
        self._pool, self._rng, self._bandit = pool, rng, Bandit[Family](REWARD)
        self._mover = mover = Mover.of(pool, rng)
        self._orders = Bandit[bool](ORDER_REWARD)  # whether the soft literals are decided first
        self._priors = dict.fromkeys(families(mover), 1.0)
        self._model, self._known = mover.best, pool.cost  # where it stands, and the best cost when it last looked
        self._kicks = 0  # since it left the best model

    def _follow_best(self) -> None:
        self._model, self._known, self._kicks = self._mover.best, self._pool.cost, 0

    def _search_one(self) -> Generator[Signal, None, bool]:
        """Whether it has lowered the cost of its own model."""
        mover, solver, shares = self._mover, self._mover.solver, self._bandit.shares(self._priors)
        family, began = self._bandit.due(shares), solver.ticks
        orders = self._orders.shares({True: 1, False: 1})
        soft_first = self._orders.due(orders)
        mover.start_from(self._model, mover.soft_first_order if soft_first else None)
        (held, free, count), before = family.draw(mover, self._rng), solver.cost
        with mover.scope(np.delete(held, free)), mover.fresh_activity():
            solved = yield from _solve(mover, held[free], int(family.conflicts), self._rng)
        family.adapt(solved, solver.cost < before)
        self._priors[family] = 1 if solved or count > 1 else TOO_HARD
        work, gain = solver.ticks - began + OVERHEAD * mover.variables, before - solver.cost
        self._bandit.record(family, shares, work, gain)
        self._orders.record(soft_first, orders, work, gain)
        self._model = mover.model()
        mover.publish()
        return solver.cost < before

    def _kick(self) -> Generator[Signal, None, None]:
        """Leave a local optimum: make a few false soft literals true, whatever that costs."""
        mover = self._mover
        mover.keep(self._model)
        if self._kicks == MOST_KICKS:
            self._follow_best()
        self._kicks += 1
        mover.start_from(self._model)
        style = STYLES[self._rng.integers(len(STYLES))]._replace(temperature=math.inf)
        yield from mover.move(mover.false_soft(KICK, self._rng), style, mover.episode_ticks)
        self._model = mover.model()
        mover.publish()

    def run(self, kicks: bool) -> Steps:
        stalls = 0
        while True:
            if self._pool.cost < self._known:
                self._follow_best()
                stalls = 0
            if stalls < STALLS or not kicks:
                stalls = 0 if (yield from self._search_one()) else stalls + 1
            else:
                yield from self._kick()
                stalls = 0
            yield None


def neighbourhoods(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    yield from _Search(pool, rng).run(kicks=context.uses("kicks"))

"""Simulated annealing over models, with moves that cost only what they change.

A move makes one literal true and repairs the hard clauses around it, so every state is a model. A bandit picks
the kind of literal and the way of repair, by how much each lowers the cost. Rounds grow in length. Each starts
from the best model, hotter than the last if that found its way back, and colder if it did not.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from rbmsat._native import Repair
from rbmsat._problem.formula import Array, Assignment
from rbmsat._searches.bandit import Bandit
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.sat.key_literals import choices, decisions, influential
from rbmsat._searches.sat.mover import Mover, Settings
from rbmsat._searches.search import Signal, Steps

REWARD = 40  # of the bandit over moves: more explores less
RECORD_BONUS = 5  # a fall below the best cost counts this many times more than one that only undoes a rise
BATCH, BATCH_TICKS = 400, 200_000  # literals drawn at once, and the work after which the rest are dropped
OVERHEAD = 10_000  # ticks' worth of work in Python for a batch
LOCAL_TICKS = 3_000_000  # a move that takes longer is no local one
STALLS = 3  # episodes without a gain that end a descent
FIRST_EPISODES, GROWTH = 10, 1.4  # of a round; more growth wastes more of a run in its unfinished last round
FIRST_HEAT = 0.3  # the temperature at the start of a round, in typical weights
COOLING = 0.1  # the factor on the temperature over a round
QUENCH = 0.1  # the last part of a round, at temperature 0
HEAT_AFTER_GAIN, HEAT_AFTER_TIE, HEAT_AFTER_LOSS = 1.5, 2.5, 0.5  # factors, by how a round ends
HEAT_RANGE = 1e-4, 1e4

_FORWARD = Settings(Repair.FORWARD, 5, LOCAL_TICKS, shallow=True)
_GREEDY = Settings(Repair.GREEDY, 10, LOCAL_TICKS, shallow=True)
_FOR_FALSE_SOFT = (
    _FORWARD,
    _GREEDY,
    _FORWARD._replace(conflicts=100),
    _GREEDY._replace(conflicts=50, allowance=1),
    _GREEDY._replace(conflicts=100, shallow=False),
)


@dataclass(frozen=True, eq=False)
class _Move:
    literals: Array | None  # None for the false soft literals
    settings: Settings


class _Annealer:
    def __init__(self, pool: Pool, rng: np.random.Generator) -> None:
        mover = Mover.of(pool, rng)
        self._pool, self._mover, self._rng, self._bandit = pool, mover, rng, Bandit[_Move](REWARD)
        strong = influential(mover)
        moves = [_Move(None, settings) for settings in _FOR_FALSE_SOFT]
        for literals in (choices(mover), strong, strong ^ 1, decisions(pool)):
            moves += [_Move(literals, settings) for settings in (_FORWARD, _GREEDY) if len(literals)]
        self._priors = dict.fromkeys(moves, 1.0)

    def _batch(self, temperature: float) -> Generator[Signal, None, float]:
        """Returns its work."""
        mover, shares, began = self._mover, self._bandit.shares(self._priors), self._mover.ticks
        move = self._bandit.due(shares)
        literals = (
            mover.false_soft(BATCH, self._rng) if move.literals is None else self._rng.choice(move.literals, BATCH)
        )
        settings = move.settings._replace(temperature=temperature, break_price=mover.typical_weight)
        before, record = mover.cost, mover.lowest_cost
        yield from mover.move(literals, settings, BATCH_TICKS)
        gain = max(before - mover.cost, 0) + RECORD_BONUS * (record - mover.lowest_cost)
        work = mover.ticks - began + OVERHEAD
        self._bandit.record(move, shares, work, gain)
        return work

    def _episode(self, model: Assignment, temperature: float) -> Generator[Signal, None, None]:
        mover, spent = self._mover, 0.0
        mover.start_from(model)
        while spent < mover.episode_ticks:
            spent += yield from self._batch(temperature)
            yield Signal.BUSY
        mover.publish()

    def descend(self) -> Steps:
        """At temperature 0, from the best model of any search, for as long as that gains."""
        stalls = 0
        while stalls < STALLS:
            model, before = self._mover.best, self._pool.cost
            yield from self._episode(model, 0)
            stalls = 0 if self._pool.cost < before else stalls + 1
            yield None

    def round(self, heat: float, episodes: int) -> Generator[Signal | None, None, int]:
        """Returns the cost at its end."""
        mover, model, cost = self._mover, self._mover.best, self._pool.cost
        for progress in np.arange(episodes) / episodes:
            yield from self._episode(model, heat * mover.typical_weight * COOLING**progress * (progress < 1 - QUENCH))
            model, cost = mover.model(), mover.cost
            yield None
        mover.keep(model)
        yield None
        return cost


def annealing(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    annealer, heat, episodes = _Annealer(pool, rng), FIRST_HEAT, FIRST_EPISODES
    while True:
        yield from annealer.descend()
        before = pool.cost
        after = yield from annealer.round(heat, episodes)
        heat *= HEAT_AFTER_GAIN if after < before else HEAT_AFTER_TIE if after == before else HEAT_AFTER_LOSS
        heat, episodes = float(np.clip(heat, *HEAT_RANGE)), round(episodes * GROWTH)

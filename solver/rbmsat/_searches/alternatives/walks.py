"""Moves a member of the spread away from those that crowd it, with the built-in SAT solver."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from rbmsat._formula.formula import Array, Assignment
from rbmsat._native import Repair
from rbmsat._searches.alternatives.pool import Gathering
from rbmsat._searches.bandit import Bandit
from rbmsat._searches.sat.mover import NOTHING, Mover, Settings
from rbmsat._searches.search import Signal, Steps

REWARD = 8  # of the bandit over ways to move
FIRST_LENGTH, LONGER, SHORTER = 8.0, 1.4, 0.85  # flips that a walk tries; factors after it has joined, or has not
FIRST_HEAT, HOTTER, COLDER = 0.1, 1.3, 0.7  # in typical weights; factors after a walk within the limit, or above it
HEAT_RANGE = 1e-4, 1e3
DESCENT = 2  # false soft literals that are tried after a walk, for each of its flips
ANY_RISE = 1e30


@dataclass(eq=False)
class _Way:
    settings: Settings
    length: float = FIRST_LENGTH
    heat: float = FIRST_HEAT

    @property
    def is_local(self) -> bool:
        """Otherwise each flip is a whole SAT call under the limit, and stays."""
        return not self.settings.keeps


def _flips(pool: Gathering, index: int, count: int, rng: np.random.Generator) -> Array:
    """Literals that a member lacks. The more of its near neighbours lack one too, the likelier it comes early."""
    spread = pool.spread
    own, crowding = spread.members[index].model[spread.over], spread.crowding()[index]
    agreement = np.zeros(len(own))
    for other in np.flatnonzero(crowding > 0.01 * crowding.max()):
        agreement += crowding[other] / crowding.sum() * (spread.members[other].model[spread.over] == own)
    share = (np.count_nonzero(own) + 1) / (len(own) + 2)  # of a one-hot group, the true literal is tried as often
    keys = rng.exponential(size=len(own)) / (agreement**4 + 0.01) * np.where(own, share, 1 - share)
    chosen = np.argsort(keys)[:count]
    literals: Array = (2 * spread.over[chosen] + own[chosen]).astype(np.int32)
    return literals


class _Walker:
    def __init__(self, pool: Gathering, rng: np.random.Generator) -> None:
        self._pool, self._rng, self._mover = pool, rng, Mover.of(pool, rng)

    def _descend(self, settings: Settings, count: int) -> Generator[Signal, None, None]:
        mover = self._mover
        yield from mover.move(mover.false_soft(count, self._rng), settings._replace(temperature=0), mover.episode_ticks)

    def _offer(self) -> bool:
        """Whether the present model is within the limit."""
        return self._pool.offer(self._mover.model()[: self._pool.formula.variables], "sat") <= self._pool.limit

    def walk(self, way: _Way) -> Generator[Signal, None, None]:
        pool, mover, rng = self._pool, self._mover, self._rng
        crowding = pool.spread.crowding().sum(1) ** 0.25 + 1e-30
        index, joined = int(rng.choice(len(crowding), p=crowding / crowding.sum())), pool.joined
        flips = _flips(pool, index, int(1 + rng.random() * 2 * way.length), rng)
        mover.start_from(mover.extended(pool.spread.members[index].model))
        settings = way.settings._replace(break_price=mover.typical_weight)
        if way.is_local:
            yield from mover.move(
                flips, settings._replace(temperature=way.heat * mover.typical_weight), mover.episode_ticks
            )
            if mover.solver.cost > pool.limit or rng.random() < 0.5:
                yield from self._descend(settings, DESCENT * len(flips))
            way.heat = float(np.clip(way.heat * (HOTTER if self._offer() else COLDER), *HEAT_RANGE))
        else:
            with mover.scope(NOTHING):
                mover.solver.limit_cost(pool.limit)
                yield from mover.move(flips, settings._replace(temperature=ANY_RISE), mover.episode_ticks)
            self._offer()
        way.length = float(
            np.clip(
                way.length * (LONGER if pool.joined > joined else SHORTER),
                FIRST_LENGTH,
                len(pool.spread.over) + FIRST_LENGTH,
            )
        )

    def recover(self, model: Assignment, way: _Way) -> Generator[Signal, None, None]:
        self._mover.start_from(self._mover.extended(model))
        yield from self._descend(way.settings._replace(break_price=self._mover.typical_weight), len(self._mover.soft))
        self._offer()


def walks(pool: Gathering, rng: np.random.Generator) -> Steps:
    walker, bandit = _Walker(pool, rng), Bandit[_Way](REWARD)
    ticks = Mover.of(pool, rng).episode_ticks
    local = [_Way(Settings(repair, 20, ticks, shallow=True)) for repair in (Repair.FORWARD, Repair.GREEDY)]
    ways = dict.fromkeys([*local, _Way(Settings(Repair.FULL, 200, 4 * ticks, keeps=True))], 1.0)
    solver = Mover.of(pool, rng).solver
    while True:
        if pool.strays:
            yield from walker.recover(pool.strays.pop(), local[int(rng.integers(2))])
        way, began = bandit.due(shares := bandit.shares(ways)), solver.ticks
        size, before = len(pool.spread.members), pool.spread.crowding().sum()
        yield from walker.walk(way)
        after = pool.spread.crowding().sum()
        gain = 0.1 if len(pool.spread.members) > size else max(np.log((before + 1e-300) / (after + 1e-300)), 0)
        bandit.record(way, shares, solver.ticks - began + ticks / 10, gain)
        yield None

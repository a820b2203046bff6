"""Moves a member of the spread away from those that crowd it, with the built-in SAT solver."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from rbmsat._native import MoveCounts, Repair
from rbmsat._problem.formula import HARD, Array, Assignment
from rbmsat._searches.alternatives.pool import Gathering
from rbmsat._searches.bandit import Bandit
from rbmsat._searches.sat.key_literals import choices, decisions, influential
from rbmsat._searches.sat.mover import ANY, NOTHING, Mover, Settings
from rbmsat._searches.sat.neighbourhoods import Family, families
from rbmsat._searches.search import Signal, Steps

REWARD = 8  # of the bandit over ways to move
SHORT, LONG = 8, 150  # flips that a walk tries
FIRST_HEAT, HOTTER, COLDER = 0.1, 1.3, 0.7  # in typical weights; factors after a walk within the limit, or above it
HEAT_RANGE = 1e-4, 1e3
DESCENT = 2  # false soft literals that are tried after a walk, for each of its flips
DESCENT_CHANCE = 0.5  # after a walk that is within the limit: it makes room for the next
PARTS = 4  # of a walk, each of which may give a member while some are missing
NEW_MEMBER, OVERHEAD = 0.1, 50_000  # for the bandit: a gain in the logarithm of the crowding, and ticks in Python
FRUITLESS_WALKS = 100  # in a row, after which a missing member may be a mere neighbour of another
ANY_RISE, TINY = 1e30, 1e-300


@dataclass(eq=False)
class _Way:
    settings: Settings
    literals: Array | None = None  # to draw the flips from. Those that count are often only a circuit's outputs
    family: Family | None = None  # of neighbourhoods, outside which the model stays
    length: int = SHORT  # flips, on average
    heat: float = FIRST_HEAT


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
        self._pool, self._rng, self._mover = pool, rng, (mover := Mover.of(pool, rng))
        self._exact = exact = Settings(Repair.FULL, 200, mover.episode_ticks, ANY_RISE, keeps=True)
        self._local = [
            Settings(repair, 20, mover.episode_ticks, break_price=mover.typical_weight, shallow=True)
            for repair in (Repair.FORWARD, Repair.GREEDY)
        ]
        sources = [
            None,
            *(literals for literals in (choices(mover), influential(mover), decisions(pool)) if len(literals)),
        ]
        self.ways = [_Way(exact, family=family) for family in (None, *families(pool, mover))]
        self.ways += (
            _Way(settings, source, length=length)
            for source in sources
            for settings in self._local
            for length in (SHORT, LONG)
        )

    @property
    def ticks(self) -> int:
        return self._mover.ticks

    def _descend(self, settings: Settings, count: int) -> Generator[Signal, None, None]:
        mover = self._mover
        yield from mover.move(mover.false_soft(count, self._rng), settings, mover.episode_ticks)

    def _offer(self) -> bool:
        """Whether the present model is within the limit."""
        pool, mover = self._pool, self._mover
        return mover.cost <= pool.limit and pool.offer(mover.model()[: pool.formula.variables], "sat") < HARD

    def walk(self, way: _Way) -> Generator[Signal, None, None]:
        pool, mover, rng, spread = self._pool, self._mover, self._rng, self._pool.spread
        odds = spread.crowding().sum(1) ** 0.25 + TINY
        index, count = int(rng.choice(len(odds), p=odds / odds.sum())), rng.geometric(1 / way.length)
        mover.start_from(mover.extended(spread.members[index].model))
        if way.family:
            held, free, _ = way.family.draw(mover, rng)
            with mover.fresh_activity():
                counts = yield from self._force(rng.permutation(held[free])[:count] ^ 1, np.delete(held, free), way)
            way.family.adapt(solved=2 * counts.abandoned < counts.done + 1, gained=False)
        elif way.settings.keeps:
            yield from self._force(_flips(pool, index, count, rng), NOTHING, way)
        else:
            flips = _flips(pool, index, count, rng) if way.literals is None else rng.choice(way.literals, count)
            yield from self._heat(flips, way)

    def _force(self, flips: Array, fixed: Array, way: _Way) -> Generator[Signal, None, MoveCounts]:
        """Each flip is a whole SAT call under the limit, and stays."""
        mover = self._mover
        with mover.scope(fixed):
            mover.limit_cost(self._pool.limit)
            counts = yield from mover.move(flips, way.settings, mover.episode_ticks)
        self._offer()
        return counts

    def _heat(self, flips: Array, way: _Way) -> Generator[Signal, None, None]:
        mover, spread = self._mover, self._pool.spread
        heated = way.settings._replace(temperature=way.heat * mover.typical_weight)
        for part in np.array_split(flips, PARTS if len(spread.members) < spread.count else 1):
            yield from mover.move(part, heated, mover.episode_ticks)
            is_within = self._offer()
        if not is_within or self._rng.random() < DESCENT_CHANCE:
            yield from self._descend(way.settings, DESCENT * len(flips))
            is_within = self._offer()
        way.heat = float(np.clip(way.heat * (HOTTER if is_within else COLDER), *HEAT_RANGE))

    def step_aside(self) -> Generator[Signal, None, None]:
        """Looks for a model that differs from a member in just one of the variables that count.

        A walk misses it if a flip would improve it for free, as the solver makes all such flips that are not fixed.
        """
        pool = self._pool
        mover = self._mover
        over = pool.spread.over
        values = pool.spread.members[self._rng.integers(len(pool.spread.members))].model.copy()
        values[self._rng.choice(over)] ^= 1
        mover.start_from_nothing(mover.extended(values), mover.natural_order)
        with mover.scope((2 * over + 1 - values[over]).astype(np.int32)):
            mover.limit_cost(pool.limit)
            yield from mover.move(ANY, self._exact)
        self._offer()

    def recover(self, model: Assignment) -> Generator[Signal, None, None]:
        self._mover.start_from(self._mover.extended(model))
        yield from self._descend(self._local[int(self._rng.integers(2))], len(self._mover.soft))
        self._offer()


def walks(pool: Gathering, rng: np.random.Generator) -> Steps:
    walker, bandit, spread = _Walker(pool, rng), Bandit[_Way](REWARD), pool.spread
    priors = dict.fromkeys(walker.ways, 1.0)
    fruitless = 0
    while True:
        if pool.strays and len(spread.members) == spread.count:
            yield from walker.recover(pool.strays.pop())
        way, began = bandit.due(shares := bandit.shares(priors)), walker.ticks
        size, before = len(spread.members), spread.crowding().sum() + TINY
        yield from walker.walk(way)
        gain = NEW_MEMBER if len(spread.members) > size else max(np.log(before / (spread.crowding().sum() + TINY)), 0)
        bandit.record(way, shares, walker.ticks - began + OVERHEAD, gain)
        fruitless = 0 if len(spread.members) > size else fruitless + 1
        if fruitless > FRUITLESS_WALKS and len(spread.members) < spread.count and len(spread.over):
            yield from walker.step_aside()
        pool.walks += 1
        yield None

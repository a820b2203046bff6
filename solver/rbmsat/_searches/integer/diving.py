"""Models from the linear relaxation: round some variables, propagate, solve again, until all are whole.

Where a dive runs aground, the rest is rounded, and the local search repairs that.
"""

import contextlib
import itertools
from collections.abc import Generator, Iterator

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._provers.highs import Load, Resolve, Vertex
from rbmsat._provers.highs.process import HighsProcess
from rbmsat._provers.highs.scaling import scaled
from rbmsat._searches.context import Context
from rbmsat._searches.integer.jumps import CHAINS, FINE_CHAINS, LocalSearch
from rbmsat._searches.integer.ladders import Ladders
from rbmsat._searches.integer.starts import rounded
from rbmsat._searches.integer.within import search_within
from rbmsat._searches.pool import ProgramPool
from rbmsat._searches.search import Signal, Steps

WHOLE = 1e-6  # a value this near to an integer counts as one
BATCHES = (0.1, 0.03, 0.03, 0.01)  # of the fractional variables, for each solve: fewer choose better, and take longer
FRUITLESS = 4  # dives in a row that do not lower the cost, after which diving ends
NOISE = 0.2  # on the fractions by which later dives choose, so that they differ
RENS_SECONDS = 0.7  # for HiGHS to search the roundings of the optimum, while the other searches wait
LEAST_IN_LADDERS = 0.25  # of the variables, from which the digits of numbers are rounded together
MARGINS = (1e-3, 1e-2, 0.0)  # of each such number's range: a wider one is easier to repair, and costs more
LADDER_PATIENCE = 10  # times the usual one, as the last small misses take long to meet and cancel


def diving(pool: ProgramPool, context: Context, rng: np.random.Generator) -> Steps:
    with contextlib.closing(HighsProcess(context.on_child)) as highs:
        yield from Diver(pool, highs, rng).run(context.job.index)


class Diver:
    def __init__(self, pool: ProgramPool, highs: HighsProcess, rng: np.random.Generator) -> None:
        self._pool = pool
        self._highs = highs
        self._rng = rng
        self._compact = pool.compact
        self._domains = pool.compact.new_domains()
        self._local_search = LocalSearch(pool, rng, "sat")

    def run(self, first: int = 0) -> Steps:
        """Dives from the one with this number on, while that pays."""
        self._highs.send(Load(scaled(self._compact.program), int(self._rng.integers(2**31))))
        yield Signal.READY
        root = yield from self._solve()
        if root is None:
            return
        self._pool.vertex = root
        yield Signal.READY
        ladders = Ladders(self._compact.program, self._rng)
        if ladders.is_member.mean() >= LEAST_IN_LADDERS:
            yield from self._climb(ladders)
        yield from self._repair(root.values)
        fruitless = 0
        for number in itertools.count(first):
            gains = self._local_search.gains
            last = yield from self._dive(root.values, number)
            self._domains.undo(0)
            yield from self._repair(last)
            if number == first:
                yield from self._search_roundings(root.values)
            fruitless = 0 if self._local_search.gains > gains or self._pool.best is None else fruitless + 1
            if fruitless == FRUITLESS or not self._highs.is_open:
                return

    def _search_roundings(self, point: Array) -> Steps:
        """HiGHS searches all ways to round the point, as in RENS (Berthold, 2014)."""
        bounds = np.floor(point + WHOLE).astype(np.int64), np.ceil(point - WHOLE).astype(np.int64)
        if self._pool.may_improve(point):
            yield from search_within(self._pool, self._highs, self._rng, bounds, RENS_SECONDS)

    def _solve(self, margins: Array | float = 0.0) -> Generator[None, None, Vertex | None]:
        """Within the present bounds, and so far inside them."""
        lower, upper = self._domains.bounds
        self._highs.send(Resolve(lower + margins, upper - margins))
        while not isinstance(reply := self._highs.turn(), Vertex):
            yield
        yield
        return reply if len(reply.values) else None

    def _climb(self, ladders: Ladders) -> Iterator[None]:
        """Rounding leaves small misses in many rows. A margin gives each number room to make up for them."""
        for margin in MARGINS:
            vertex = yield from self._solve(margin * ladders.is_member)
            if vertex and self._pool.may_improve(vertex.values):
                yield from self._local_search.search(ladders.rounded(vertex.values), FINE_CHAINS, LADDER_PATIENCE)

    def _repair(self, point: Array) -> Iterator[None]:
        """The variables that are not 0 are fixed first, and the surest of them before the others."""
        nearest = np.rint(point).astype(np.int64)
        order = np.lexsort((np.abs(point - nearest), nearest == 0))
        yield from self._local_search.search(rounded(self._compact, nearest, order), CHAINS[0]._replace(cost_weight=1))

    def _dive(self, point: Array, number: int) -> Generator[None, None, Array]:
        """Returns the last optimum of the relaxation."""
        domains = self._domains
        share = BATCHES[min(number, len(BATCHES) - 1)]
        while self._pool.may_improve(point) and (choices := self._choices(point, number)):
            mark = domains.mark()
            batch = choices[: 1 + int(share * len(choices))]
            variable, value, rises = batch[0]
            opposite = variable, value - 1 if rises else value + 1, not rises
            for attempt in [batch] * (len(batch) > 1) + [batch[:1], [opposite]]:
                if sum(self._narrow(*choice) for choice in attempt) and (vertex := (yield from self._solve())):
                    point = vertex.values
                    break
                domains.undo(mark)
            else:
                break
            if domains.mark() == mark:  # HiGHS is too inexact for these numbers to keep to the bounds
                break
        return point

    def _narrow(self, variable: int, value: int, rises: bool) -> bool:
        bounds = (value, int(self._compact.program.upper[variable])) if rises else (0, value)
        return self._domains.decide(variable, *bounds)

    def _choices(self, point: Array, number: int) -> list[tuple[int, int, bool]]:
        """Each fractional variable with the value to round it to, and whether that lies above; the likeliest first.

        Even dives round Boolean variables up, which decides most where they stand for choices. All else goes to the
        nearer integer.
        """
        variables = np.flatnonzero(np.abs(point - np.rint(point)) > WHOLE)
        floors = np.floor(point[variables]).astype(np.int64)
        fractions = point[variables] - floors + NOISE * (number > 1) * self._rng.uniform(-0.5, 0.5, len(variables))
        rises = (fractions > 0.5) | ((self._compact.program.upper[variables] == 1) & (number % 2 == 0))
        order = np.argsort(np.where(rises, 1 - fractions, fractions))
        return list(zip(*(part[order].tolist() for part in (variables, floors + rises, rises)), strict=True))

"""Local search on the rows themselves, which needs no encoding. `native/integer/jumper.hpp` has its moves.

`jumps` moves one variable at a time, also for the worse, which suits covering, packing and knapsacks. `chains` makes
moves in groups that repair each other's harm, which suits equations and one-hot groups.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import Array
from rbmsat._searches.context import Context
from rbmsat._searches.integer.starts import priced_start, rounded
from rbmsat._searches.pool import ProgramPool
from rbmsat._searches.search import Steps

SLICE = 500_000  # terms visited in one step
SLICE_PER_TERM = 4  # or so many for each term of the program, as checking a model takes about as long
PATIENCE = 20  # terms visited without progress, for each term of the program, before the first round ends
LEAST_PATIENCE = 40_000_000  # and so many in all, as the weights of a small program need as long to grow
GROWTH = 0.25  # of the first patience, for each round that has failed
RETURNS = 0.5  # the chance that the next one begins at the best model: more refines it, and less leaves its valley


class Style(NamedTuple):
    repairs: int  # moves compared for a broken row: more choose better, and move less often
    savings: int  # moves compared for lowering the cost of a model
    chain: int  # moves that may follow the first before they have to gain: more reach further, and fail at more expense
    tenure: int = 5  # a move is not undone for up to so many steps: longer leaves a local optimum sooner, and drifts
    cost_weight: float = 0  # at the start, against 1 for each row: more keeps a start cheap, and delays its repair
    is_concave: bool = False  # whether a miss counts by its root, which suits equations with factors of all sizes
    memory: float = 1  # the part of each weight that outlasts a slice: less forgets old obstacles, and hard ones too


JUMPS = (Style(repairs=24, savings=24, chain=0),)
FINE_CHAINS = Style(repairs=12, savings=24, chain=6, is_concave=True)
CHAINS = (
    Style(repairs=60, savings=200, chain=4),
    Style(repairs=24, savings=24, chain=6),
    Style(repairs=60, savings=200, chain=4, memory=0.9),
    FINE_CHAINS,
)


def jumps(pool: ProgramPool, context: Context, rng: np.random.Generator) -> Steps:
    return LocalSearch(pool, rng).run(JUMPS)


def chains(pool: ProgramPool, context: Context, rng: np.random.Generator) -> Steps:
    return LocalSearch(pool, rng).run(CHAINS)


class LocalSearch:
    def __init__(self, pool: ProgramPool, rng: np.random.Generator, engine: str = "local") -> None:
        self._pool = pool
        self._rng = rng
        self._engine = engine
        self._compact = pool.compact
        self._jumper = _native.Jumper(pool.compact.matrix, int(rng.integers(2**63)))
        self._slice = max(SLICE, SLICE_PER_TERM * pool.compact.program.size)
        self._patience = max(PATIENCE * pool.compact.program.size, LEAST_PATIENCE)
        self.gains = 0  # the times that it has lowered the best cost
        self._priced_starts = 0
        self.rounds = 0  # starts that it has searched from to the end

    def run(self, styles: tuple[Style, ...]) -> Iterator[None]:
        """Without end. After a round that gains, the next begins at the best model. Otherwise the style changes."""
        pool = self._pool
        failures = 0
        returns = False
        while True:
            style = styles[failures % len(styles)]
            known = pool.best if pool.suggestion is None and returns else pool.suggestion
            pool.suggestion = None
            if known is not None:
                start = self._compact.project(known)
            elif style.chain or (failures % 2 and pool.best is None):
                start = self._plain_start()
            else:
                start = yield from self._priced_start()
                style = style._replace(cost_weight=1)
            gains = self.gains
            for _ in self.search(start, style, 1 + GROWTH * failures):
                yield
                if pool.suggestion is not None and self._jumper.fewest:
                    break
            self.rounds += 1
            failures += self.gains == gains
            returns = self.gains > gains or self._rng.random() < RETURNS

    def search(self, start: Array, style: Style, patience: float = 1) -> Iterator[None]:
        """A round. It ends when it has gone without progress for a while, and for as long as its progress took."""
        jumper = self._jumper
        offered = jumper.models
        jumper.restart(start, _native.JumpStyle(*style[:-1]))
        fewest = jumper.fewest
        work = 0
        progressed = 0
        can_improve = True
        while can_improve and work - progressed < max(patience * self._patience, progressed):
            can_improve = jumper.run(self._slice)
            if style.memory < 1:
                jumper.smooth(style.memory)
            work += self._slice
            if jumper.models > offered:
                self._offer(np.frombuffer(jumper.best(), np.int64))
            if jumper.models > offered or jumper.fewest < fewest:
                progressed = work
            offered = jumper.models
            fewest = jumper.fewest
            yield

    def _offer(self, values: Array) -> None:
        if self._pool.may_improve(values):
            cost = self._pool.cost
            self.gains += self._pool.offer_compact(values, self._engine) < cost

    def _plain_start(self) -> Array:
        """All zeros at first, which in most programs means that nothing is chosen."""
        program = self._compact.program
        if not self.rounds:
            return np.zeros_like(program.upper)
        return rounded(self._compact, program.cheapest, self._rng.permutation(program.variables))

    def _priced_start(self) -> Generator[None, None, Array]:
        priced = yield from priced_start(self._compact, self._priced_starts, self._rng)
        self._priced_starts += 1
        self._jumper.favour(priced.core)
        return priced.values

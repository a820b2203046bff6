"""Local search on the inequalities themselves, which needs no encoding.

It starts from the signs of Lagrangian reduced costs. For one knapsack that is Dantzig's greedy solution, and for
several rows it weighs each by how scarce it is. Flips then repair and improve that start.
"""

import itertools
from array import array
from collections.abc import Generator, Iterator

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import HARD, Array, Assignment, Formula, from_dimacs, join, offsets
from rbmsat._reductions.digits import Digits
from rbmsat._reductions.encoding.inequalities import Inequalities, Inequality
from rbmsat._searches.context import Context
from rbmsat._searches.pool import ProgramPool
from rbmsat._searches.search import Steps

SAMPLES = 24  # variables compared for each flip: more choose better, and flip less often
TENURE = 5  # a variable rests for up to so many flips: longer leaves a local optimum sooner, and drifts further
SWEEPS = 30  # of pricing, at most: more suit rows that share many variables, and delay the first model
FIRST_PRICING = 10_000_000  # terms that the first start's sweeps may visit, so that a large problem has a model soon
SETTLED = 1e-4  # pricing ends once a sweep changes less than this share of the start
NOISE = 1e-6  # of each cost, to break ties
SHAKE = 0.02  # of each cost at most, so that later starts differ
SLICE = 300_000  # terms visited in one step
PATIENCE = 20  # terms visited without a better model, for each term of the problem, before the first restart
SUM_BITS = 61  # a row with a larger sum is rounded, so that the flips can count in 64 bits


def _rounded(row: Inequality) -> tuple[list[int], int]:
    """The factors and the bound, with `unless` as terms. Rounding tightens the row, while that leaves it a model."""
    factors = [*row.factors, *[row.least] * len(row.unless)]
    if (shift := sum(factors).bit_length() - SUM_BITS) <= 0:
        return factors, row.least
    factors = [factor >> shift for factor in row.factors]
    least = min(-(-row.least >> shift), sum(factors))
    return [*factors, *[least] * len(row.unless)], least


def row_weighting(pool: ProgramPool, context: Context, rng: np.random.Generator) -> Steps:
    return RowWeighting(pool, rng).run()


class RowWeighting:
    def __init__(self, pool: ProgramPool, rng: np.random.Generator) -> None:
        self._pool = pool
        self._rng = rng
        self._digits = Digits(pool.program, pool.program.upper != 1)
        self.rounds = 0  # starts that it has searched from to the end

    def run(self) -> Iterator[None]:
        """Without end. Priced starts alternate with returns to the best model, and the rounds grow longer."""
        yield from self._load()
        pool = self._pool
        flipper = self._flipper
        for turn in itertools.count():
            known = pool.best if pool.suggestion is None and turn % 2 else pool.suggestion
            pool.suggestion = None
            start = (yield from self._priced_start(turn // 2)) if known is None else self._digits.project(known)
            flipper.restart(start, HARD)
            cost, sent = pool.cost, HARD
            patience, idle = PATIENCE * self._terms * (1 + turn / 4), 0
            while idle < patience:
                flipper.run(SLICE)
                idle += SLICE
                if flipper.best_cost < sent:
                    sent, idle = flipper.best_cost, 0 if flipper.best_cost < cost else idle
                    if sent < pool.cost:
                        pool.offer(self._digits.lift(np.frombuffer(flipper.best(), np.uint8)), "local")
                yield
                if pool.suggestion is not None and sent == HARD:
                    break
            self.rounds += 1

    def _load(self) -> Iterator[None]:
        program = self._digits.program
        inequalities = Inequalities(program)
        yield from inequalities.build()
        lifting = np.array(sorted({x - 1 for row in inequalities.rows for x in row.unless if x > 0}), np.int64)
        self._relaxations = lifting[program.costs[lifting] > 0]
        clauses = join([program.clauses(), inequalities.clauses.formula()])
        clauses = clauses.select(clauses.weights > 0)
        signed, factors, least, lengths = array("i"), array("q"), array("q"), array("q")
        for row in inequalities.rows:
            terms, bound = _rounded(row)
            signed.extend((*row.literals, *row.unless))
            factors.extend(terms)
            least.append(bound)
            lengths.append(len(terms))
            yield
        hard = np.full(len(least), HARD, np.uint64)
        rows = join([clauses, Formula(0, from_dimacs(np.array(signed)), offsets(np.array(lengths)), hard)])
        self._flipper = _native.RowFlipper(
            rows.rows,
            np.concatenate([np.ones(len(clauses.literals), np.int64), factors]),
            np.concatenate([np.ones(len(clauses), np.int64), least]),
            rows.weights,
            rows.variables,
            SAMPLES,
            TENURE,
            int(self._rng.integers(2**63)),
        )
        support = clauses.select(clauses.lengths == 1).soft_support()
        self._costs, self._rows, self._terms = support[1::2] - support[0::2], len(rows), len(rows.literals) + 1
        soft = clauses.weights[~clauses.hard]
        self._least_weight = float(soft.min()) if len(soft) else 1.0

    def _priced_start(self, attempt: int) -> Generator[None, None, Assignment]:
        rng, costs = self._rng, self._costs.copy()
        # Flips seldom get from ignoring a long soft constraint to keeping it, so the starts try both.
        relaxations = self._relaxations
        kept = rng.random(len(relaxations)) < (1, 0, rng.random())[min(attempt, 2)]
        costs[relaxations] = np.where(kept, np.abs(costs).sum() * len(costs), -self._least_weight)
        spread = NOISE + SHAKE * rng.random() ** 4 * (attempt > 0)
        reduced: Array = costs + spread * (np.abs(costs) + self._least_weight) * rng.uniform(-1, 1, len(costs))
        prices, start = np.zeros(self._rows), reduced < 0
        for _ in range(min(SWEEPS, 1 + FIRST_PRICING * (1 + attempt) // self._terms)):
            self._flipper.price(prices, reduced)
            before, start = start, reduced < 0
            yield
            if np.count_nonzero(before != start) <= SETTLED * len(start):
                break
        self._flipper.rank(np.nan_to_num(reduced))
        return start.astype(np.uint8)

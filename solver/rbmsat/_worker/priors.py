"""How promising a search is before its gains are counted.

Each search has a prior for each kind of formula. A search with a figure of its own, the best cost from its
own starts, keeps that prior only as far as the figure is near the best cost. A search that works
from the best model keeps it as far as its time came before its last gain.
"""

from rbmsat._problem.formula import HARD
from rbmsat._reductions.structure import Kind
from rbmsat._searches.context import Context
from rbmsat._searches.pool import BasePool, Pool, ProgramPool
from rbmsat._worker.scheduler import Arm

TRIAL, TRIAL_PER_LITERAL = 0.2, 1.5e-7  # seconds that a search runs before its figure is judged
SHARPNESS = 20  # a record 1% above the best cost loses a fifth of the prior, and one 10% above nearly all
PATIENCE = 0.4  # seconds without a gain after which a search that never had one keeps half of its prior
LEAST = 0.03  # of its prior, for a search whose figure is far off
ROUNDS = 3  # a search in rounds gains only as one ends, and more as they grow, so it is judged so much more mildly
PRICING_ROUNDS = 10  # the same for pricing, whose attempts take seconds and differ much in their costs
WITHOUT_MODEL = 0.05  # of its prior, for clause weighting on an encoding that has no model yet
DIVE_SECONDS = 1.5  # without a gain, after which the relaxation, and then the dives, keep half of their prior
ON_GUESSED_ROWS = 0.2  # of its prior, for a search on them: their encodings propagate, which suits the other searches
MOSTLY_CLAUSES = (0.05, 0.4, 0.05)  # of its prior, for a search on a program, by the kind of those clauses


def promise(pool: BasePool, arm: Arm, must_gain: bool, rounds: float = 1) -> float:
    """The factor on a search's prior, at most 1. If it `must_gain`, it loses the prior while it does not."""
    if arm.seconds < TRIAL + TRIAL_PER_LITERAL * pool.problem.size:
        return 1
    factor = (rounds * PATIENCE + arm.fruitful) / (rounds * PATIENCE + arm.seconds) if must_gain else 1
    if (record := pool.records.get(arm.name, HARD)) < HARD:
        factor *= min((pool.cost + 1) / (record + 1), 1) ** (SHARPNESS / rounds)
    return max(factor, LEAST)


def by_record(pool: BasePool, context: Context, arm: Arm) -> float:
    return promise(pool, arm, must_gain=False)


def by_gains(pool: BasePool, context: Context, arm: Arm) -> float:
    return promise(pool, arm, must_gain=True)


def by_rounds(pool: BasePool, context: Context, arm: Arm) -> float:
    return promise(pool, arm, must_gain=True, rounds=ROUNDS)


def of_block(pool: Pool, context: Context, arm: Arm) -> float:
    """The paper knows no hard clauses, so its sampler waits for a model of them."""
    waits = context.job.options.paper and pool.best is None and pool.formula.hard.any()
    return 0 if waits else by_record(pool, context, arm)


def of_clause_weighting(pool: Pool, context: Context, arm: Arm) -> float:
    """On an encoding it gains soon or hardly at all."""
    if pool.kind is not Kind.STRUCTURED:
        return by_record(pool, context, arm)
    return WITHOUT_MODEL if pool.best is None else by_gains(pool, context, arm)


def beside_clauses(pool: ProgramPool) -> float:
    if pool.is_guessed:
        return ON_GUESSED_ROWS
    return 1 if pool.clause_kind is None else MOSTLY_CLAUSES[pool.clause_kind]


def of_jumps(pool: ProgramPool, context: Context, arm: Arm) -> float:
    """Only a local search can repair a model that breaks a row which the encoding lacks."""
    return by_rounds(pool, context, arm) * beside_clauses(pool) if pool.is_encoded else 1


def of_pricing(pool: ProgramPool, context: Context, arm: Arm) -> float:
    return promise(pool, arm, must_gain=True, rounds=PRICING_ROUNDS)


def of_diving(pool: ProgramPool, context: Context, arm: Arm) -> float:
    """A dive gains only at its end. So it has much of the time at first, and soon little, unless it has gained."""
    return max(beside_clauses(pool) / (1 + ((arm.seconds - arm.fruitful) / DIVE_SECONDS) ** 3), LEAST)


def of_subprograms(pool: ProgramPool, context: Context, arm: Arm) -> float:
    return by_rounds(pool, context, arm) * beside_clauses(pool)

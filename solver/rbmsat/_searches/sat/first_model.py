"""A model of the hard clauses, or the proof that there is none.

The built-in solver loads fastest, so it begins. Which order and phases lead to a model differs widely between
encodings, so it tries several, with short and long budgets. As the time to a model has a heavy tail (Gomes, Selman and
Kautz, 1998), half of its time goes to short starts from random phases. CaDiCaL and a random walk join in later.
"""

import time
from collections.abc import Generator, Iterator
from itertools import islice

import numpy as np

from rbmsat._native import Repair
from rbmsat._problem.formula import Array, Assignment, Formula
from rbmsat._provers.oracle import CADICAL, SECOND_OPINION, Oracle
from rbmsat._reductions.selectors import SelectorForm
from rbmsat._reductions.simplify import simplify_hard
from rbmsat._searches.context import Context
from rbmsat._searches.local.random_walk import random_walk
from rbmsat._searches.pool import Pool
from rbmsat._searches.sat import key_literals
from rbmsat._searches.sat.mover import Mover, Settings
from rbmsat._searches.search import Signal, Steps

QUICK_CONFLICTS, PATIENT_CONFLICTS, LONG_CONFLICTS = 300, 6000, 30_000  # for a start of the built-in solver
QUICK_STARTS = 4  # the first ones, which have the small budget
FIRST_CONFLICTS, LONG_CALL = 2000, 2.0  # for PySAT's solvers; and the seconds from which a call grows no longer
HEAD_START, HEAD_START_PER_LITERAL = 0.3, 1e-6  # seconds that the built-in solver has alone: CaDiCaL loads in as many
RIVALS_SHARE = 1.5  # after that, against its 1
RANDOM_CONFLICTS = 400  # for a random start: ten times as many took longer to a model
GIVEN_UP = 0.2  # of the soft literals, in a random start: with fewer the starts are alike, and with more the models bad
ENCODED = 0.1  # with this share of binary clauses a formula is an encoding, on which walks rarely succeed
WALK_TO_SOLVER = {False: [4.0, 1.0], True: [1.0, 8.0]}  # by whether it is one
Attempt = Iterator[Assignment | bool | Signal | None]  # a model, False for a refutation, or a sign to go on
Start = tuple[Assignment, Array, int]  # phases, an order and a budget


def _starts(mover: Mover, rng: np.random.Generator) -> Iterator[Start]:
    """The soft literals are true, but false in the second start, which suits those that relax a constraint.

    From the third on, the values of one-hot groups go first, true or false. But the fourth makes the decisions false,
    whatever they cost, and computes the rest: choosing nothing keeps many a row whose adders no conflicts would get
    through.
    """
    false = mover.optimistic(0)
    yield false, mover.natural_order, QUICK_CONFLICTS
    yield 1 - mover.optimistic(1), mover.soft_first_order, QUICK_CONFLICTS
    choices, chosen = key_literals.choices(mover) >> 1, false.copy()
    chosen[np.setdiff1d(choices, mover.soft >> 1)] = 1
    yield chosen, mover.order_from(rng.permutation(choices)), QUICK_CONFLICTS
    yield np.zeros_like(false), mover.natural_order, QUICK_CONFLICTS
    while True:
        for conflicts in (PATIENT_CONFLICTS, LONG_CONFLICTS):
            for phases in (chosen, false):
                yield phases, mover.breadth_first_order(choices, rng), conflicts
        yield chosen, mover.order_from(rng.permutation(choices)), QUICK_CONFLICTS


def _random_starts(mover: Mover, rng: np.random.Generator) -> Iterator[Start]:
    while True:
        phases = mover.optimistic(0)
        phases[mover.soft[rng.random(len(mover.soft)) < GIVEN_UP] >> 1] ^= 1
        yield phases, mover.natural_order, RANDOM_CONFLICTS


def _try(mover: Mover, phases: Assignment, order: Array, conflicts: int) -> Generator[Signal, None, bool]:
    """Whether the hard clauses may still have a model."""
    counts = yield from mover.build(phases, order, Settings(Repair.TARGET, conflicts))
    return not counts.refuted


def _try_each(mover: Mover, starts: Iterator[Start]) -> Attempt:
    """Ends where it refutes the formula, as only PySAT's solvers may claim that."""
    for start in starts:
        if not (yield from _try(mover, *start)):
            return
        yield None


def _built_in(pool: Pool, rng: np.random.Generator) -> Attempt:
    mover = Mover.of(pool, rng)
    starts = _starts(mover, rng)
    yield from _try_each(mover, islice(starts, QUICK_STARTS))
    yield from _by_turns([_try_each(mover, starts), _try_each(mover, _random_starts(mover, rng))], [1, 1])


def _solve(formula: Formula, name: str, **options: int) -> Iterator[Assignment | bool | None]:
    """Calls grow longer, as a solver begins its schedules anew in each."""
    oracle, conflicts = Oracle(SelectorForm(formula), name), FIRST_CONFLICTS
    if options:
        oracle.solver.configure(options)
    yield from oracle.load()
    began = time.monotonic()
    while (verdict := oracle.solve([], conflicts)) is None:
        conflicts *= 2 if time.monotonic() - began < LONG_CALL else 1
        yield None
        began = time.monotonic()
    yield verdict and oracle.model()


def _by_turns(attempts: list[Attempt], shares: list[float], head_start: float = 0) -> Attempt:
    spent, result = np.zeros(len(attempts)), None
    spent[0] = -head_start
    while (spent < np.inf).any():
        if result is not Signal.BUSY:
            turn = int((spent / shares).argmin())
        began = time.monotonic()
        result = next(attempts[turn], Signal.IDLE)
        spent[turn] += np.inf if result is Signal.IDLE else time.monotonic() - began
        yield result


def _rivals(formula: Formula, rng: np.random.Generator, shuffles: bool) -> Attempt:
    """A focused walk and CaDiCaL, on a smaller form of the hard clauses."""
    small = simplify_hard(formula)
    if small is None:
        yield False
        return
    hard = small.formula
    if shuffles:
        hard = hard.take(rng.permutation(len(hard)))
    encoded = np.count_nonzero(hard.lengths == 2) > ENCODED * len(hard)
    cadical = _solve(hard, CADICAL, stabilizeonly=1)  # its mode for formulas that have a model
    for result in _by_turns([random_walk(hard, rng), cadical], WALK_TO_SOLVER[bool(encoded)]):
        yield small.lift(result) if isinstance(result, np.ndarray) else result


def find_first_model(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    """Ends when the pool has a model, from here or elsewhere, or when there is none.

    CaDiCaL takes no seed, so every worker but the first gives it the clauses in another order.
    """
    formula, worker = pool.formula, context.job.index
    head_start = 0 if worker == 1 else HEAD_START + HEAD_START_PER_LITERAL * len(formula.literals)
    attempts = _by_turns([_built_in(pool, rng), _rivals(formula, rng, worker > 0)], [1, RIVALS_SHARE], head_start)
    while pool.best is None and not pool.closed:
        result = next(attempts)
        if isinstance(result, np.ndarray):
            pool.keep(result, "sat")
        elif result is False:
            pool.refute()
        yield Signal.BUSY if result is Signal.BUSY else None


def quick_model(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    """Only the quick starts, for a formula that has yet to be simplified. They are too short to pay for preparing."""
    mover = Mover(pool, rng, prepares=False)
    for phases, order, conflicts in islice(_starts(mover, rng), QUICK_STARTS):
        if pool.best is None:
            yield from _try(mover, phases, order, conflicts)


def repair(pool: Pool, rng: np.random.Generator, values: Assignment) -> Steps:
    """A model near these values, if one is easy to find."""
    mover = Mover.of(pool, rng)
    phases = mover.optimistic(0)
    phases[: len(values)] = values
    yield from _try(mover, phases, mover.natural_order, PATIENT_CONFLICTS)


def refute(formula: Formula) -> Iterator[Assignment | bool | None]:
    """A second opinion on a refutation: another solver, on the hard clauses as they were given."""
    return _solve(formula.select(formula.hard), SECOND_OPINION)

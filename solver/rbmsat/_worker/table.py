"""The one table of searches. `arms` chooses from it those that a worker runs."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rbmsat._searches.context import Context
from rbmsat._searches.integer.diving import diving
from rbmsat._searches.integer.jumps import chains, jumps
from rbmsat._searches.integer.pricing import pricing
from rbmsat._searches.integer.subprograms import subprograms
from rbmsat._searches.local.clause_weighting import clause_weighting
from rbmsat._searches.local.renormalisation import renormalisation
from rbmsat._searches.pool import BasePool, Pool, ProgramPool
from rbmsat._searches.proving import BRANCH_AND_BOUND, BRANCH_AND_CUT, CORES, LINEAR_PROGRAMMING
from rbmsat._searches.sampling import block, collapsed, structured
from rbmsat._searches.sampling.propagation import propagate_alone
from rbmsat._searches.sat.annealing import annealing
from rbmsat._searches.sat.first_model import find_first_model
from rbmsat._searches.sat.greedy_starts import greedy_starts
from rbmsat._searches.sat.guided import guided
from rbmsat._searches.sat.neighbourhoods import neighbourhoods
from rbmsat._searches.search import Steps
from rbmsat._worker import conditions, priors
from rbmsat._worker.needs import HIGHS, HIGHS_ON_ROWS, MOVER, PYSAT, ROWS, Needs
from rbmsat._worker.scheduler import Arm

Generate = Callable[[Any, Context, np.random.Generator], Steps]  # it takes the pool of its level
Condition = Callable[[Any, Context], bool]
Promise = Callable[[Any, Context, Arm], float]


class Search(NamedTuple):
    engine: str  # the name in `--engines` that switches it on
    steps: Generate
    prior: tuple[float, float, float]  # for each `Kind` of formula: structured, covering, flat
    needs: Needs
    level: type[BasePool] = Pool  # what it reads: the simplified formula, or with `ProgramPool` the program
    suits: Condition = lambda pool, context: True
    stands_in: Condition = lambda pool, context: False  # whether it runs though its engine is off
    promise: Promise = priors.by_record  # the factor on its prior
    improves: bool = False  # whether it needs a model to start from
    half: int | None = None  # on a structured formula, it leads on the even workers (0) or on the odd ones (1)
    reserved: float = 0  # the share of the CPU that it gets whatever it gains, unless the run is exact
    is_vital: bool = False  # whether it runs even where it does not fit in memory
    is_prover: bool = False  # then `proof_priors` gives it its time


def _proving(name: str) -> Generate:
    return lambda pool, context, rng: context.proving_for(pool).steps(name)


def _improver(steps: Generate, kinds: tuple[float, float, float], needs: Needs, half: int) -> Search:
    return Search("sat", steps, kinds, needs, promise=priors.by_gains, improves=True, half=half)


def _on_rows(engine: str, steps: Generate, prior: float, needs: Needs, promise: Promise) -> Search:
    return Search(engine, steps, (prior,) * 3, needs, ProgramPool, conditions.follows_clock, promise=promise)


def _prover(name: str, kinds: tuple[float, float, float], needs: Needs, suits: Condition, improves: bool) -> Search:
    return Search("sat", _proving(name), kinds, needs, suits=suits, improves=improves, is_prover=True)


# In the order in which they get memory.
SEARCHES = {
    "jumps": _on_rows("local", jumps, 8, ROWS, priors.of_jumps),
    "chains": _on_rows("local", chains, 30, ROWS, priors.of_jumps),
    "pricing": _on_rows("local", pricing, 100, ROWS, priors.of_pricing)._replace(suits=conditions.partitioning),
    "diving": _on_rows("sat", diving, 100, HIGHS_ON_ROWS, priors.of_diving),
    "subprograms": _on_rows("sat", subprograms, 30, HIGHS_ON_ROWS, priors.of_subprograms),
    BRANCH_AND_CUT: _prover(BRANCH_AND_CUT, (60, 60, 60), HIGHS, conditions.cutting, False)._replace(level=ProgramPool),
    "first model": Search(
        "sat",
        find_first_model,
        (30, 30, 30),
        MOVER,
        suits=conditions.lacks_model,
        stands_in=conditions.sampler_needs_model,
        is_vital=True,
    ),
    "local": Search(
        "local", clause_weighting, (3, 6, 1.5), Needs(30, 80, 1e-7), promise=priors.of_clause_weighting, half=1
    ),
    "collapsed": Search("collapsed", collapsed, (0.1, 6, 12), Needs(30, 100, 1e-7)),
    "structured": Search(
        "collapsed",
        structured,
        (20, 3, 0),
        Needs(120, 200, 2e-7),
        suits=conditions.structured,
        promise=priors.by_rounds,
        improves=True,
        half=1,
    ),
    # Its loading stands for its first thirty children, before which the sampler is ahead.
    "renormalisation": Search("local", renormalisation, (24, 24, 24), Needs(60, 300, 5e-6), suits=conditions.planar),
    "greedy starts": Search("sat", greedy_starts, (15, 1, 0.1), MOVER),
    "annealing": _improver(annealing, (2.5, 2, 0.1), MOVER, half=1),
    "neighbourhoods": _improver(neighbourhoods, (8, 1.5, 0.1), MOVER, half=0),
    "guided": _improver(guided, (3, 0.1, 0.05), MOVER._replace(solver=None), half=1),
    CORES: _prover(CORES, (3, 3, 1.5), PYSAT, conditions.cores, improves=True),
    BRANCH_AND_BOUND: _prover(BRANCH_AND_BOUND, (3, 3, 3), Needs(60, 350, 0, 0.1), conditions.branching, improves=True),
    LINEAR_PROGRAMMING: _prover(LINEAR_PROGRAMMING, (0.3, 2.5, 0.3), HIGHS, conditions.relaxation, improves=False),
    "block": Search(
        "block",
        block,
        (0.01, 0.01, 0.01),
        Needs(70, 500, 8e-7),
        suits=conditions.block,
        promise=priors.of_block,
        reserved=0.025,
    ),
    "propagate": Search("propagate", propagate_alone, (0.1, 0.1, 0.1), Needs(40, 200), suits=conditions.without_block),
}

"""The one table of searches, and which of them a worker runs: those of its engines that fit in its memory."""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from rbmsat._messages import Failed, Job
from rbmsat._options import SAMPLERS
from rbmsat._searches.context import Context
from rbmsat._searches.local.clause_weighting import clause_weighting
from rbmsat._searches.local.renormalisation import renormalisation, suits
from rbmsat._searches.pool import Pool
from rbmsat._searches.proving import BRANCH_AND_BOUND, CORES, LINEAR_PROGRAMMING, PROVERS
from rbmsat._searches.sampling import block, collapsed, may_recover, structured
from rbmsat._searches.sampling.propagation import propagate_alone
from rbmsat._searches.sampling.sampler import needs_jax
from rbmsat._searches.sat.annealing import annealing
from rbmsat._searches.sat.first_model import find_first_model
from rbmsat._searches.sat.greedy_starts import greedy_starts
from rbmsat._searches.sat.guided import guided
from rbmsat._searches.sat.neighbourhoods import neighbourhoods
from rbmsat._searches.search import Steps
from rbmsat._worker import proof_priors
from rbmsat._worker.needs import HIGHS, JAX_BYTES, JAX_SECONDS, MOVER, PYSAT, Needs
from rbmsat._worker.priors import Kind, promise
from rbmsat._worker.scheduler import Arm, Scheduler

BLOCK_SHARE = 0.025  # of the CPU, which the paper's sampler gets whatever it gains
MOSTLY_CLAUSES = (3, 24, 3)  # the priors of the integer program where nearly all constraints are clauses
WITHOUT_MODEL = 0.05  # of its prior, for clause weighting on an encoding that has no model yet
ROUNDS = 3  # see `promise`
OTHER_HALF = 0.05  # of its prior, for a search on the workers that favour the other half
Search = Callable[[Pool, Context, np.random.Generator], Steps]


def _prover(name: str) -> Search:
    return lambda pool, context, rng: context.proving.steps(name) if context.proving else iter(())


def _integer_program(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    """Its models and bounds go to the supervisor, and reach the pool from there."""
    while context.linear_turn and context.linear_turn():
        yield None


class Row(NamedTuple):
    engine: str  # the name in `--engines` that switches it on
    search: Search
    priors: tuple[float, float, float]  # for each `Kind` of formula: structured, covering, flat
    needs: Needs
    improves: bool = False  # whether it needs a model to start from
    half: int | None = None  # on a structured formula, it leads on the even workers (0) or on the odd ones (1)


# In the order in which they get memory.
SEARCHES = {
    "first model": Row("sat", find_first_model, (30, 30, 30), MOVER),
    "integer program": Row("sat", _integer_program, (60, 60, 60), Needs()),
    "local": Row("local", clause_weighting, (3, 6, 1.5), Needs(30, 80, 1e-7), half=1),
    "collapsed": Row("collapsed", collapsed, (0.1, 6, 12), Needs(30, 100, 1e-7)),
    "structured": Row("collapsed", structured, (20, 3, 0), Needs(120, 200, 2e-7), improves=True, half=1),
    # Its loading stands for its first thirty children, before which the sampler is ahead.
    "renormalisation": Row("local", renormalisation, (24, 24, 24), Needs(60, 300, 5e-6)),
    "greedy starts": Row("sat", greedy_starts, (15, 1, 0.1), MOVER),
    "annealing": Row("sat", annealing, (2.5, 2, 0.1), MOVER, improves=True, half=1),
    "neighbourhoods": Row("sat", neighbourhoods, (8, 1.5, 0.1), MOVER, improves=True, half=0),
    "guided": Row("sat", guided, (3, 0.1, 0.05), MOVER._replace(solver=None), improves=True, half=1),
    CORES: Row("sat", _prover(CORES), (3, 3, 1.5), PYSAT, improves=True),
    BRANCH_AND_BOUND: Row("sat", _prover(BRANCH_AND_BOUND), (3, 3, 3), Needs(60, 350, 0, 0.1), improves=True),
    LINEAR_PROGRAMMING: Row("sat", _prover(LINEAR_PROGRAMMING), (0.3, 2.5, 0.3), HIGHS),
    "block": Row("block", block, (0.01, 0.01, 0.01), Needs(70, 500, 8e-7)),
    "propagate": Row("propagate", propagate_alone, (0.1, 0.1, 0.1), Needs(40, 200)),
}


def _worker_of(prover: str, job: Job) -> int | None:
    """Each prover runs once, and on a worker of its own if there are enough.

    With linear constraints, the first worker's integer program takes the place of linear programming.
    """
    if job.layout and job.layout.linear:
        return None if prover == LINEAR_PROGRAMMING else min(1 + (prover != CORES), job.workers - 1)
    return min(PROVERS.index(prover), job.workers - 1)


def _wanted(name: str, engine: str, pool: Pool, context: Context) -> bool:
    job = context.job
    if name == "first model" and (pool.best is not None or not pool.formula.hard.any()):
        return False
    if name == "first model" and job.options.paper:
        return True
    if name == "first model" and "sat" not in job.engines:
        return Kind.of(pool.formula) is Kind.STRUCTURED and _wanted("structured", "collapsed", pool, context)
    if name == "structured" and (job.device_only or not may_recover(pool, context)):
        return False  # on an accelerator, `collapsed` starts it
    if name == "integer program" and context.linear_turn is None:
        return False
    if name == "propagate" and "block" in job.options.chosen_engines:
        return False  # it repairs the chains of `block`
    if name == "block" and job.index < job.workers - 1 and set(job.engines) - {"block", "propagate"}:
        return False  # one worker is enough for its share
    if name in PROVERS and not job.proves:
        return False
    if name in PROVERS and not (job.index == _worker_of(name, job) and proof_priors.suits(name, pool.formula)):
        return False
    if name == "renormalisation" and not (engine in job.engines and suits(pool.formula)):
        return False
    return engine in job.engines and context.uses(name)


def guarded(name: str, start: Callable[[], Steps], context: Context) -> Steps:
    """Starts a search at its first turn. If it fails, the others go on; only a lack of memory ends the worker."""
    try:
        yield from start()
    except Exception as error:
        failure = Failed.of(error)
        if failure.memory:
            raise
        context.note(f"search {name} failed and is left out ({failure.cause})")


def _search_prior(row: Row, kind: Kind, pool: Pool, context: Context, arm: Arm) -> float:
    if row.search is _integer_program:
        return (MOSTLY_CLAUSES if context.mostly_clauses else row.priors)[kind] * context.linear_promise()
    waits_for_model = row.improves or (context.job.options.paper and row.engine == "block" and pool.formula.hard.any())
    if waits_for_model and pool.best is None:
        return 0
    if row.search is clause_weighting and kind is Kind.STRUCTURED:  # there it gains soon or hardly at all
        factor = WITHOUT_MODEL if pool.best is None else promise(pool, arm, True)
    else:
        factor = promise(pool, arm, row.improves, ROUNDS if row.search is structured else 1)
    if context.job.options.exact and pool.best is not None:
        factor *= proof_priors.exact_search_factor(context)
    if kind is Kind.STRUCTURED and context.job.workers > 1 and row.half not in (None, context.job.index % 2):
        factor *= OTHER_HALF
    return row.priors[kind] * factor


def _prover_prior(priors: dict[str, float], pool: Pool, context: Context, arm: Arm) -> float:
    """`priors` are those of this worker's provers."""
    if pool.best is None and SEARCHES[arm.name].improves:
        return 0
    if pool.best is not None and context.job.options.exact:
        return proof_priors.exact_prior(arm.name, priors, pool, context)
    return priors[arm.name] * proof_priors.anytime_factor(arm.name, pool, context)


def make_scheduler(pool: Pool, context: Context, clock: Callable[[], float] = time.monotonic) -> Scheduler:
    formula, memory, kind = pool.formula, context.job.memory, Kind.of(pool.formula)
    arms: list[Arm] = []
    left_out: list[str] = []
    provers: dict[str, float] = {}
    # These draw as often as the clock lets them. With streams of their own, they leave the samplers reproducible.
    local_rng, sat_rng = context.rng.spawn(2)
    streams = {"local": local_rng, "sat": sat_rng, "propagate": sat_rng}
    with_jax = [name for name in SAMPLERS if needs_jax(name, context.job)]
    for name, row in SEARCHES.items():
        if not (row.priors[kind] and _wanted(name, row.engine, pool, context)):
            continue
        need = row.needs.bytes(formula) * (row.needs.solver is None or all(a.solver != row.needs.solver for a in arms))
        need += JAX_BYTES * (name in with_jax and not any(arm.name in with_jax for arm in arms))
        if need > memory and name != "first model":  # without it there may be no answer at all
            left_out.append(name if name == row.engine else f"{row.engine} ({name})")
            continue
        memory -= need
        steps = guarded(name, partial(row.search, pool, context, streams.get(row.engine, context.rng)), context)
        prior, loading = partial(_search_prior, row, kind, pool, context), row.needs.loading(formula)
        if name in PROVERS:
            provers[name], prior = row.priors[kind], partial(_prover_prior, provers, pool, context)
            loading *= not (context.proving and name in context.proving.runs)
        elif name in with_jax:
            loading = (loading + JAX_SECONDS) * (proof_priors.EXACT_SAMPLER_DELAY if context.job.options.exact else 1)
        reserved = BLOCK_SHARE * (name == "block" and not context.job.options.exact)
        arms.append(Arm(name, row.engine, steps, prior, loading, row.needs.solver, reserved))
    if left_out:
        context.note(f"left out for lack of memory: {', '.join(left_out)}")
    return Scheduler(arms, pool, clock)

"""Where a search of the table suits. Each prover runs once, and on a worker of its own if there are enough."""

from rbmsat._provers.branch_and_bound import suits_branch_and_bound
from rbmsat._reductions.structure import Kind
from rbmsat._searches.context import Context
from rbmsat._searches.integer import pricing
from rbmsat._searches.local import renormalisation
from rbmsat._searches.pool import Pool, ProgramPool
from rbmsat._searches.sampling import may_recover

LARGEST_RELAXATION = 1_000_000  # literals: a larger one keeps the other searches waiting while it is built


def lacks_model(pool: Pool, context: Context) -> bool:
    return pool.best is None and bool(pool.formula.hard.any())


def sampler_needs_model(pool: Pool, context: Context) -> bool:
    """The paper's sampler and the structured one start from a model."""
    has_structured = "collapsed" in context.job.engines and structured(pool, context)
    return context.job.options.paper or (has_structured and pool.kind is Kind.STRUCTURED)


def structured(pool: Pool, context: Context) -> bool:
    """On an accelerator, `collapsed` starts it."""
    return not context.job.device_only and may_recover(pool, context)


def planar(pool: Pool, context: Context) -> bool:
    return renormalisation.suits(pool.formula)


def block(pool: Pool, context: Context) -> bool:
    """One worker is enough for its share."""
    job = context.job
    return job.index >= job.workers - 1 or set(job.engines) <= {"block", "propagate"}


def without_block(pool: Pool, context: Context) -> bool:
    """Otherwise `block` propagates on its own chains."""
    return "block" not in context.job.options.chosen_engines


def follows_clock(pool: ProgramPool, context: Context) -> bool:
    return not context.job.options.steps


def partitioning(pool: ProgramPool, context: Context) -> bool:
    return follows_clock(pool, context) and pricing.suits(pool.program)


def _proves_on(worker: int, context: Context) -> bool:
    return context.job.proves and context.job.index == min(worker, context.job.workers - 1)


def cutting(pool: ProgramPool, context: Context) -> bool:
    return _proves_on(0, context) and not pool.is_guessed and pool.program.size <= LARGEST_RELAXATION


def cores(pool: Pool, context: Context) -> bool:
    return _proves_on(1 if context.program_proving else 0, context)


def relaxation(pool: Pool, context: Context) -> bool:
    """A program's own relaxation is stronger than that of its encoding."""
    return not context.program_proving and _proves_on(1, context) and pool.formula.size <= LARGEST_RELAXATION


def branching(pool: Pool, context: Context) -> bool:
    return _proves_on(2, context) and suits_branch_and_bound(pool.formula)

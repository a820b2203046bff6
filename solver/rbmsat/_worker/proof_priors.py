"""Which provers suit a formula, and how they share the time. Their bounds' progress counts, as they gain no models."""

from rbmsat._searches.context import Context
from rbmsat._searches.pool import BasePool
from rbmsat._searches.proving import BRANCH_AND_BOUND, CORES, Run
from rbmsat._worker.scheduler import Arm

TRIAL, TRIAL_PER_LITERAL = 0.4, 3e-7  # seconds that a prover runs before its progress is judged
LAGGING = 0.05  # of its prior, at least, for a prover whose gap is wider than another's
STALLED = 0.5  # of its prior, for core-guided search whose bound has stopped rising

EXACT_PROVERS = 25.0  # the priors of all provers in an exact run. Those of the other searches sum to about as much
EXACT_SEARCH = 0.3  # of its prior, which each other search keeps in such a run while the cost still falls
EXACT_SAMPLER_DELAY = 4  # times the usual wait before JAX loads: most proofs take less time than that does
EXACT_PATIENCE, EXACT_LEAST = 0.5, 0.05  # seconds without a gain that halve that at the start, and its floor

SHARPNESS = 4  # a bound that is expected to reach half the best cost keeps a sixteenth of the prior
EXTRAPOLATED = 2.0  # seconds, at least, over which a bound is expected to keep its pace
FAR = 0.03  # of its prior, for a prover whose bound is far off
MOVING = 0.15  # and for one whose bound is far off, but still rises
HORIZON = 1.5  # seconds after which a prover has half its prior
IDLE_HORIZON = 8.0  # and so many more, if it is near and nothing gains
IDLE_START = 0.5  # seconds without a gain that count as half of a run that has just begun
IDLE_BOOST = 7  # times its prior on top, once the cost has not fallen for nearly all of the run


def _judged(name: str, pool: BasePool, context: Context) -> Run | None:
    """None during a prover's trial."""
    run = context.proving.runs.get(name) if context.proving else None
    return run if run and run.seconds >= TRIAL + TRIAL_PER_LITERAL * pool.problem.size else None


def _expected(name: str, pool: BasePool, context: Context) -> float:
    """Where a prover's estimate will be if it keeps its pace, for as long again or for some seconds."""
    assert context.proving is not None
    run = context.proving.runs[name]
    rise = run.pace * max(run.seconds, EXTRAPOLATED) if run.seconds else 0
    return min(max(context.proving.estimate(name) + rise, 0), pool.cost)


def _standing(name: str, pool: BasePool, context: Context) -> float:
    """A prover's progress against that of the others, at most 1."""
    if context.proving is None or name == BRANCH_AND_BOUND or not (run := _judged(name, pool, context)):
        return 1
    gaps = {other: pool.cost - _expected(other, pool, context) + 1 for other in context.proving.runs}
    return max((min(gaps.values()) / gaps[name]) ** 2, LAGGING) * (STALLED if name == CORES and not run.pace else 1)


def exact_prior(name: str, priors: dict[str, float], pool: BasePool, context: Context) -> float:
    """The provers that can run divide a share that never decays."""
    runs = context.proving.runs if context.proving else {}
    live = (other for other in priors if other == name or other not in runs or not runs[other].ended)
    weights = {other: priors[other] * _standing(other, pool, context) for other in live}
    return EXACT_PROVERS * weights[name] / sum(weights.values())


def exact_search_factor(context: Context) -> float:
    """On the prior of a search for models, in an exact run."""
    return EXACT_SEARCH * max((EXACT_PATIENCE + context.gained) / (EXACT_PATIENCE + context.elapsed), EXACT_LEAST)


def anytime_factor(name: str, pool: BasePool, context: Context) -> float:
    """On a prover's prior: it gets time while its bound is near, and more when the other searches have stalled."""
    idle = ((context.elapsed - context.gained) / (IDLE_START + context.elapsed)) ** 2
    if not (run := _judged(name, pool, context)):
        return 1 + IDLE_BOOST * idle
    reach = 1.0
    if name != BRANCH_AND_BOUND:
        reach = max(((_expected(name, pool, context) + 1) / (pool.cost + 1)) ** SHARPNESS, MOVING if run.pace else FAR)
    fading = 1 + run.seconds / (HORIZON + IDLE_HORIZON * idle * reach)
    return reach * (1 + IDLE_BOOST * idle * reach) * _standing(name, pool, context) / fading


def on_program(pool: BasePool, context: Context, arm: Arm) -> float:
    """On the prior of branch and cut, beside the searches for a program's models."""
    proving = context.proving_for(pool)
    if arm.name not in proving.runs or arm.seconds < TRIAL:
        return 1
    return max(((proving.estimate(arm.name) + 1) / (pool.cost + 1)) ** SHARPNESS, MOVING)

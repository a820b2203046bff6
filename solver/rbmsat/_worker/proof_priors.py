"""How the provers share the time. Their bounds' progress counts, as they gain few models.

After a trial, each prover's bound is expected to keep its recent pace. A prover then gives way to one whose gap would
be narrower. In an exact run the provers together keep their share. In a default run each has a share only while its
bound is expected to come near the best cost, and more of it once the searches for models have stalled.

Branch and cut starts from a high bound, and may still be ages from a proof. So it is also judged by its outlook: the
part of its remaining gap that it is expected to close.
"""

from rbmsat._searches.context import Context
from rbmsat._searches.pool import BasePool, ProgramPool
from rbmsat._searches.proving import BRANCH_AND_BOUND, BRANCH_AND_CUT, CORES, LINEAR_PROGRAMMING, Run
from rbmsat._worker.priors import beside_clauses

TRIAL = 0.4  # seconds that a prover runs before its progress is judged
TRIAL_PER_LITERAL = 3e-7
EXTRAPOLATED = 2.0  # seconds, at least, over which a bound is expected to keep its pace
LAGGING = 0.05  # of its prior, at least, for a prover whose gap is wider than another's
STALLED = 0.5  # of its prior, for core-guided search whose bound has stopped rising

GOOD_OUTLOOK = 0.25  # with this, branch and cut has all of its prior, and with half of it a quarter
IDLE_OUTLOOK = 3  # times its outlook on top on a program, once the cost has not fallen for nearly all of the run
GRACE = 0.5  # seconds after which it has a quarter of its prior whatever its outlook, and ever less from then on
HOPELESS = 0.01  # of its prior, at least

EXACT_PROVERS = 25.0  # the priors of all provers in an exact run. Those of the other searches sum to about as much
EXACT_ON_PROGRAM = 0.2  # of its prior, at least, for branch and cut on a program in such a run
EXACT_SEARCH = 0.3  # of its prior, which each other search keeps in such a run while the cost still falls
EXACT_PATIENCE = 0.5  # seconds without a gain that halve that at the start
EXACT_LEAST = 0.05  # the part of it that is always left
EXACT_SAMPLER_DELAY = 4  # times the usual wait before JAX loads: most proofs take less time than that does

SHARPNESS = 4  # a bound that is expected to reach half the best cost keeps a sixteenth of the prior
FAR = 0.03  # of its prior, for a prover whose bound is far off
MOVING = 0.15  # and for one whose bound is far off, but still rises
HORIZON = 1.5  # seconds after which a prover has half its prior
IDLE_HORIZON = 8.0  # and so many more, if it is near and nothing gains
IDLE_START = 0.5  # seconds without a gain that count as half of a run that has just begun
IDLE_BOOST = 7  # times its prior on top, once the cost has not fallen for nearly all of the run


def _runs(pool: BasePool, context: Context) -> dict[str, Run]:
    proving = context.program_proving if isinstance(pool, ProgramPool) else context.proving
    return proving.runs if proving else {}


def _judged(name: str, pool: BasePool, context: Context) -> Run | None:
    """None during a prover's trial."""
    run = _runs(pool, context).get(name)
    return run if run and run.seconds >= TRIAL + TRIAL_PER_LITERAL * pool.problem.size else None


def _idle(context: Context) -> float:
    """Near 1 if the cost has not fallen for nearly all of the run, and 0 if it has just fallen."""
    return ((context.elapsed - context.gained) / (IDLE_START + context.elapsed)) ** 2


def _rise(run: Run) -> float:
    """Of a prover's estimate if it keeps its pace, for as long again or for some seconds."""
    return run.pace * max(run.seconds, EXTRAPOLATED) if run.seconds else 0


def _expected(name: str, pool: BasePool, context: Context) -> float:
    proving = context.proving_for(pool)
    return min(max(proving.estimate(name) + _rise(proving.runs[name]), 0), pool.cost)


def _outlook(name: str, pool: BasePool, context: Context, leniency: float = 1) -> float:
    """A factor of at most 1 for branch and cut, and 1 for the other provers."""
    if name not in (BRANCH_AND_CUT, LINEAR_PROGRAMMING) or not (run := _judged(name, pool, context)):
        return 1
    gap = max(pool.cost - 1 - context.proving_for(pool).estimate(name), 1e-9)  # it only has to pass the next cost
    closing = min(_rise(run) * leniency / (GOOD_OUTLOOK * gap), 1)
    return max(closing**2, (GRACE / (GRACE + run.seconds)) ** 2, HOPELESS)


def _standing(name: str, pool: BasePool, context: Context) -> float:
    """A prover's progress against that of the others, at most 1."""
    if name == BRANCH_AND_BOUND or not (run := _judged(name, pool, context)):
        return 1
    gaps = {other: pool.cost - _expected(other, pool, context) + 1 for other in _runs(pool, context)}
    standing = max((min(gaps.values()) / gaps[name]) ** 2, LAGGING)
    return standing * (STALLED if name == CORES and not run.pace else 1) * _outlook(name, pool, context)


def exact_prior(name: str, priors: dict[str, float], pool: BasePool, context: Context) -> float:
    """The provers that can run divide a share that never decays."""
    runs = _runs(pool, context)
    live = (other for other in priors if other == name or other not in runs or not runs[other].ended)
    weights = {other: priors[other] * _standing(other, pool, context) for other in live}
    return EXACT_PROVERS * weights[name] / sum(weights.values())


def exact_search_factor(context: Context) -> float:
    """On the prior of a search for models, in an exact run."""
    return EXACT_SEARCH * max((EXACT_PATIENCE + context.gained) / (EXACT_PATIENCE + context.elapsed), EXACT_LEAST)


def anytime_factor(name: str, pool: BasePool, context: Context) -> float:
    """On a prover's prior: it gets time while its bound is near, and more when the other searches have stalled."""
    idle = _idle(context)
    if not (run := _judged(name, pool, context)):
        return 1 + IDLE_BOOST * idle
    reach = 1.0
    if name != BRANCH_AND_BOUND:
        reach = max(((_expected(name, pool, context) + 1) / (pool.cost + 1)) ** SHARPNESS, MOVING if run.pace else FAR)
    fading = 1 + run.seconds / (HORIZON + IDLE_HORIZON * idle * reach)
    return reach * (1 + IDLE_BOOST * idle * reach) * _standing(name, pool, context) / fading


def program_factor(name: str, pool: ProgramPool, context: Context) -> float:
    """On the prior of branch and cut on a program, where it is the only prover."""
    least = EXACT_ON_PROGRAM if context.job.options.exact else 0
    return max(_outlook(name, pool, context, 1 + IDLE_OUTLOOK * _idle(context)), least) * beside_clauses(pool)

"""Which provers suit a formula, and how they share the time. Their bounds' progress counts, as they gain no models."""

import numpy as np

from rbmsat._formula.formula import Formula
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.proving import BRANCH_AND_BOUND, CORES, LINEAR_PROGRAMMING

LARGEST_PROGRAM = 1_000_000  # literals: on more, the relaxation alone takes HiGHS minutes
FEW_VARIABLES = 250  # up to which branch and bound suits any formula
GRAPH_VARIABLES, GRAPH_DEGREE = 2000, 20  # and up to which it suits one of so many binary clauses a variable

TRIAL = 0.5  # seconds that a prover runs before its progress is judged
LAGGING = 0.05  # of its prior, at least, for a prover whose gap is wider than another's
STALLED = 0.25  # of its prior, at least, for a prover whose estimate has stopped rising

EXACT_PROVERS = 25.0  # the priors of all provers in an exact run. Those of the other searches sum to about as much
EXACT_SEARCH = 0.3  # of its prior, which each other search keeps in such a run while the cost still falls
EXACT_SAMPLER_DELAY = 4  # times the usual wait before JAX loads: most proofs take less time than that does
EXACT_PATIENCE, EXACT_LEAST = 0.5, 0.05  # seconds without a gain that halve that at the start, and its floor

SHARPNESS = 4  # a bound that is expected to reach half the best cost keeps a sixteenth of the prior
EXTRAPOLATED = 2.0  # seconds over which a bound is expected to keep its pace
FAR = 0.03  # of its prior, for a prover whose bound is far off
MOVING = 0.15  # and for one whose bound is far off, but still rises
HORIZON = 6.0  # seconds after which a prover has half its prior
IDLE_BOOST = 4  # times its prior on top, once the cost has not fallen for nearly all of the run


def suits(name: str, formula: Formula) -> bool:
    if name == BRANCH_AND_BOUND:
        pairs = np.count_nonzero(formula.hard & (formula.lengths == 2))
        is_graph = formula.variables <= GRAPH_VARIABLES and pairs >= max(
            GRAPH_DEGREE * formula.variables, 0.9 * formula.hard.sum()
        )
        return formula.variables <= FEW_VARIABLES or bool(is_graph)
    return name != LINEAR_PROGRAMMING or len(formula.literals) <= LARGEST_PROGRAM


def _standing(name: str, pool: Pool, context: Context) -> float:
    """A prover's progress against that of the others, at most 1."""
    proving = context.proving
    if proving is None or (run := proving.runs.get(name)) is None or run.seconds < TRIAL or name == BRANCH_AND_BOUND:
        return 1
    gaps = {other: max(pool.cost - proving.estimate(other), 0) + 1 for other in proving.runs}
    lead = max((min(gaps.values()) / gaps[name]) ** 2, LAGGING)
    return lead * max((1 + run.rose) / (1 + run.seconds), STALLED) if name == CORES else lead


def exact_prior(name: str, priors: dict[str, float], pool: Pool, context: Context) -> float:
    """The provers that can run divide a share that never decays."""
    runs = context.proving.runs if context.proving else {}
    live = (other for other in priors if other == name or other not in runs or not runs[other].ended)
    weights = {other: priors[other] * _standing(other, pool, context) for other in live}
    return EXACT_PROVERS * weights[name] / sum(weights.values())


def exact_search_factor(context: Context) -> float:
    """On the prior of a search for models, in an exact run."""
    return EXACT_SEARCH * max((EXACT_PATIENCE + context.gained) / (EXACT_PATIENCE + context.elapsed), EXACT_LEAST)


def anytime_factor(name: str, pool: Pool, context: Context) -> float:
    """On a prover's prior: it gets time while its bound is near, and more when the other searches have stalled."""
    boost = 1 + IDLE_BOOST * (context.elapsed - context.gained) / (1 + context.elapsed)
    proving = context.proving
    if proving is None or (run := proving.runs.get(name)) is None or run.seconds < TRIAL:
        return boost if pool.best is not None else 1
    reach = 1.0
    if name != BRANCH_AND_BOUND:
        expected = min(1, max(proving.estimate(name) + 1, 0) / max(pool.cost, 1) * (1 + EXTRAPOLATED / run.seconds))
        reach = max(expected**SHARPNESS, MOVING * run.rose / run.seconds, FAR)
    return reach * (1 + (boost - 1) * reach) * _standing(name, pool, context) / (1 + run.seconds / HORIZON)

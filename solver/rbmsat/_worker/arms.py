"""The searches that a worker runs on a pool: those of its level and of the worker's engines that fit in memory."""

from collections.abc import Callable
from functools import partial

from rbmsat._messages import Failed
from rbmsat._options import SAMPLERS
from rbmsat._reductions.structure import Kind
from rbmsat._searches.context import Context
from rbmsat._searches.pool import BasePool, Pool, ProgramPool
from rbmsat._searches.proving import BRANCH_AND_CUT
from rbmsat._searches.sampling.sampler import needs_jax
from rbmsat._searches.search import Steps
from rbmsat._worker import proof_priors
from rbmsat._worker.needs import JAX_BYTES, JAX_SECONDS
from rbmsat._worker.scheduler import Arm
from rbmsat._worker.table import SEARCHES, Search

OTHER_HALF = 0.05  # of its prior, for a search on the workers that favour the other half


def guarded(name: str, start: Callable[[], Steps], context: Context) -> Steps:
    """Starts a search at its first turn. If it fails, the others go on; only a lack of memory ends the worker."""
    try:
        yield from start()
    except Exception as error:
        failure = Failed.of(error)
        if failure.memory:
            raise
        context.note(f"search {name} failed and is left out ({failure.cause})")


def _is_wanted(name: str, search: Search, pool: BasePool, context: Context) -> bool:
    if not isinstance(pool, search.level):
        return False
    is_on = search.engine in context.job.engines and context.uses(name)
    return (is_on or search.stands_in(pool, context)) and search.suits(pool, context)


def _search_prior(search: Search, kind: Kind, pool: BasePool, context: Context, arm: Arm) -> float:
    if search.improves and pool.best is None:
        return 0
    job = context.job
    factor = search.promise(pool, context, arm)
    if job.options.exact and pool.best is not None and arm.name != BRANCH_AND_CUT:
        factor *= proof_priors.exact_search_factor(context)
    if kind is Kind.STRUCTURED and job.workers > 1 and search.half not in (None, job.index % 2):
        factor *= OTHER_HALF
    return search.prior[kind] * factor


def _prover_prior(priors: dict[str, float], pool: BasePool, context: Context, arm: Arm) -> float:
    """`priors` are those of this worker's provers."""
    if isinstance(pool, ProgramPool):
        return priors[arm.name] * proof_priors.program_factor(arm.name, pool, context)
    if pool.best is None and SEARCHES[arm.name].improves:
        return 0
    if pool.best is not None and context.job.options.exact:
        return proof_priors.exact_prior(arm.name, priors, pool, context)
    return priors[arm.name] * proof_priors.anytime_factor(arm.name, pool, context)


def make_arms(pool: BasePool, context: Context, taken: int = 0) -> tuple[list[Arm], int]:
    """With the bytes that they leave. Those of the other level have `taken` some."""
    job = context.job
    memory = job.memory - taken
    kind = pool.kind if isinstance(pool, Pool) else Kind.STRUCTURED
    arms: list[Arm] = []
    left_out: list[str] = []
    provers: dict[str, float] = {}
    # These draw as often as the clock lets them. With streams of their own, they leave the samplers reproducible.
    local_rng, sat_rng = context.rng.spawn(2)
    streams = {"local": local_rng, "sat": sat_rng, "propagate": sat_rng}
    with_jax = [name for name in SAMPLERS if needs_jax(name, job)]
    for name, search in SEARCHES.items():
        if not (search.prior[kind] and _is_wanted(name, search, pool, context)):
            continue
        needs = search.needs
        is_loaded = needs.solver is not None and any(arm.solver == needs.solver for arm in arms)
        need = 0 if is_loaded else needs.bytes(pool.problem)
        need += JAX_BYTES * (name in with_jax and not any(arm.name in with_jax for arm in arms))
        if need > (memory if isinstance(pool, Pool) else memory / 2) and not search.is_vital:  # leave half for clauses
            left_out.append(name if name == search.engine else f"{search.engine} ({name})")
            continue
        memory -= need
        steps = guarded(name, partial(search.steps, pool, context, streams.get(search.engine, context.rng)), context)
        prior = partial(_search_prior, search, kind, pool, context)
        loading = needs.loading(pool.problem)
        if search.is_prover:
            provers[name] = search.prior[kind]
            prior = partial(_prover_prior, provers, pool, context)
            loading *= not (context.proving and name in context.proving.runs)
        elif name in with_jax:
            loading = (loading + JAX_SECONDS) * (proof_priors.EXACT_SAMPLER_DELAY if job.options.exact else 1)
        reserved = 0 if job.options.exact else search.reserved
        arms.append(Arm(name, search.engine, steps, prior, loading, needs.solver, reserved, pool))
    if left_out:
        context.note(f"left out, as too large for the memory set aside: {', '.join(left_out)}")
    return arms, memory

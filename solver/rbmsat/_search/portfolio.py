"""Which searches a worker runs: those of its engines that fit in its memory."""

import time
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

from rbmsat._messages import Failed
from rbmsat._options import SAMPLERS
from rbmsat._search.claims import Claims
from rbmsat._search.context import Context
from rbmsat._search.cores import CoreSearch
from rbmsat._search.first_model import find_first_model
from rbmsat._search.improve import Improver
from rbmsat._search.linear import linear_search
from rbmsat._search.local import LocalSearch
from rbmsat._search.neighbourhood import search_neighbourhoods
from rbmsat._search.oracle import PHASED_SOLVERS
from rbmsat._search.pool import Pool
from rbmsat._search.propagate import propagate_alone
from rbmsat._search.scheduler import Arm, Scheduler, Signal

BLOCK_SHARE = 0.025  # of the core, which the paper's sampler gets whatever it gains
JAX_BYTES = 700 << 20  # of address space, once it has compiled a sampler
PROVERS = ("cores", "thorough cores")
Steps = Iterator[Signal | None]


class _Search(NamedTuple):
    engine: str
    start: Callable[[], Steps]
    claim: Callable[[Arm], float]
    # Rough peak bytes. They decide what is left out when memory is short.
    bytes_per_literal: int = 0
    bytes_per_variable: int = 0
    needs: str | None = None  # another search, whose solver it shares


def _searches(pool: Pool, context: Context, claims: Claims) -> dict[str, _Search]:
    """In the order in which they get memory."""
    local_rng, rng = context.rng.spawn(2)
    improver = cache(lambda: Improver(pool, rng, PHASED_SOLVERS[context.job.index % 4 == 3]))

    def flip() -> Steps:
        claims.flips["local"] = search = LocalSearch(pool, local_rng)
        return search.run()

    def polosat() -> Steps:
        return improver().polosat(reheats=context.uses("reheating"))

    def prove(name: str) -> Steps:
        claims.provers[name] = CoreSearch(pool, thorough=name != "cores")
        return claims.provers[name].run()

    def sample(name: str) -> Steps:
        from rbmsat._search.sampling import Sampler  # importing JAX takes about a second

        claims.flips[name] = sampler = Sampler(name, pool, context)
        return sampler.run()

    return {
        "first model": _Search("sat", lambda: find_first_model(pool, rng, context.job.index), lambda _: 10),
        "local": _Search("local", flip, claims.local, 30, 80),
        "collapsed": _Search("collapsed", lambda: sample("collapsed"), claims.collapsed, 30, 100),
        "polosat": _Search("sat", polosat, claims.improver(2.5, first=True), 90, 200),
        "bit vectors": _Search("sat", lambda: improver().bit_vectors(), claims.improver(0.3), needs="polosat"),
        "cores": _Search("sat", lambda: prove("cores"), claims.prover, 120, 200),
        "neighbourhoods": _Search("sat", lambda: search_neighbourhoods(pool, rng), claims.neighbourhoods, 10),
        "block": _Search("block", lambda: sample("block"), claims.block, 70, 500),
        "linear": _Search("sat", lambda: linear_search(pool, rng), claims.improver(0.5), 90, 200),
        "thorough cores": _Search("sat", lambda: prove("thorough cores"), claims.prover, 120, 200),
        "propagate": _Search("propagate", lambda: propagate_alone(pool, rng), lambda _: 0.1, 40, 200),
    }


def _wanted(name: str, engine: str, pool: Pool, context: Context) -> bool:
    job = context.job
    if name == "first model" and job.options.paper:
        return bool(pool.formula.hard.any())
    if name == "propagate" and "block" in job.options.chosen_engines:
        return False  # it repairs the chains of `block`
    if name == "block" and job.index < job.workers - 1 and set(job.engines) - {"block", "propagate"}:
        return False  # one worker is enough for its share
    if name in PROVERS and job.index != PROVERS.index(name) % job.workers:
        return False  # it takes no seed, so a second copy would repeat the first
    return engine in job.engines and context.uses(name)


def _guarded(name: str, start: Callable[[], Steps], context: Context) -> Steps:
    """Starts a search at its first turn. If it fails, the others go on; only a lack of memory ends the worker."""
    try:
        yield from start()
    except Exception as error:
        failure = Failed.of(error)
        if failure.memory:
            raise
        context.note(f"search {name} failed and is left out ({failure.cause})")


def make_scheduler(pool: Pool, context: Context, clock: Callable[[], float] = time.monotonic) -> Scheduler:
    formula, memory, claims = pool.formula, context.job.memory, Claims(pool, context, clock)
    arms: list[Arm] = []
    left_out: dict[str, str] = {}
    for name, search in _searches(pool, context, claims).items():
        if not _wanted(name, search.engine, pool, context):
            continue
        need = search.bytes_per_literal * len(formula.literals) + search.bytes_per_variable * formula.variables
        need += JAX_BYTES * (search.engine in SAMPLERS and not any(arm.engine in SAMPLERS for arm in arms))
        if need > memory or search.needs in left_out:
            left_out[name] = name if name == search.engine else f"{search.engine} ({name})"
        else:
            memory -= need
            steps = _guarded(name, search.start, context)
            arms.append(Arm(name, search.engine, steps, search.claim, BLOCK_SHARE * (name == "block")))
    if left_out:
        context.note(f"left out for lack of memory: {', '.join(left_out.values())}")
    return Scheduler(arms, pool, clock, claims.skip_ahead)

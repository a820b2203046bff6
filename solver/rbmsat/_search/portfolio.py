"""Which searches run, and the claim of each on the core before it has gained anything."""

import time
from collections.abc import Callable, Iterator
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from rbmsat._formula.formula import HARD
from rbmsat._options import SAMPLERS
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
from rbmsat._search.scheduler import Arm

if TYPE_CHECKING:
    from rbmsat._search.sampling import Sampler

FIRST_LOOK = 0.3  # seconds in which host engines show what kind of formula it is, or solve it
LATE_START = 5.0  # seconds before JAX is loaded, where sampling has little chance
TRIAL, TRIAL_PER_LITERAL = 0.3, 6e-6  # seconds that a core search gets before its bound is judged
TRIAL_SHARE = 0.4
BLOCK_SHARE = 0.03
FLAT, SHORT = 0.9, 7  # a formula may suit sampling when this share of its variables is in soft clauses this short


class Portfolio:
    def __init__(self, pool: Pool, context: Context) -> None:
        self._pool, self._context = pool, context
        self._began = time.monotonic()
        formula = pool.formula
        support = formula.select(formula.lengths <= SHORT).soft_support().reshape(-1, 2)
        self._flat = bool(np.mean(support.any(1)) > FLAT)
        self._local = LocalSearch(pool, context.rng.spawn(1)[0])
        self._samplers: dict[str, Sampler] = {}
        self._provers: dict[str, CoreSearch] = {}
        self._host = bool({"sat", "local"} & set(context.job.engines))
        deadline = context.job.deadline
        self._late_start = LATE_START if deadline is None else min(LATE_START, (deadline - self._began) / 2.5)

    def arms(self) -> list[Arm]:
        pool, context, job = self._pool, self._context, self._context.job
        arms = []

        def add(name: str, engine: str, steps: Callable[[], Iterator[object]], prior: Callable[[Arm], float]) -> None:
            def lazily() -> Iterator[object]:
                yield from steps()

            if (engine in job.engines or (job.options.paper and name == "first model")) and context.uses(name):
                arms.append(Arm(name, engine, lazily(), prior, BLOCK_SHARE * (name == "block")))

        rng = context.rng.spawn(1)[0]
        if pool.formula.hard.any() or not job.options.paper:
            add("first model", "sat", lambda: find_first_model(pool, rng), lambda _: 10)
        add("local", "local", self._local.run, self._local_prior)
        improver = cache(lambda: Improver(pool, rng, PHASED_SOLVERS[job.index % 2]))
        add("bit vectors", "sat", lambda: improver().bit_vectors(), lambda _: self._sat_prior(0.8))
        add("polosat", "sat", lambda: improver().polosat(), lambda _: self._sat_prior(0.15))
        add("linear", "sat", lambda: linear_search(pool, rng), lambda _: self._sat_prior(1.2))
        add("neighbourhoods", "sat", lambda: search_neighbourhoods(pool, rng), lambda _: self._sat_prior(0.4))
        add("cores", "sat", lambda: self._prove("cores"), self._cores_prior)
        add("thorough cores", "sat", lambda: self._prove("thorough cores"), self._cores_prior)
        add("collapsed", "collapsed", lambda: self._sample("collapsed"), self._collapsed_prior)
        if job.index == job.workers - 1 or not {"collapsed", "sat", "local"} & set(job.engines):
            add("block", "block", lambda: self._sample("block"), self._block_prior)
        if "block" not in job.options.chosen_engines:
            add("propagate", "propagate", lambda: propagate_alone(pool, rng), lambda _: 0.1)
        return arms

    def _prove(self, name: str) -> Iterator[None]:
        self._provers[name] = CoreSearch(self._pool, thorough=name != "cores")
        return self._provers[name].run()

    def _sample(self, name: str) -> Iterator[None]:
        from rbmsat._search.sampling import Sampler  # importing JAX takes about a second

        self._samplers[name] = Sampler(name, self._pool, self._context)
        yield from self._samplers[name].run()

    def _closeness(self, record: int) -> float:
        """1 for an engine that reaches the best cost by itself, and near 0 for one far from it."""
        return float(((self._pool.cost + 1) / (record + 1)) ** 20) if record < HARD else 0

    @property
    def _age(self) -> float:
        return time.monotonic() - self._began

    @property
    def _suits_sampling(self) -> bool:
        """No deep structure: flips alone find models as good as any, and cores prove little."""
        flips_reach = min([self._local.record, *(sampler.record for sampler in self._samplers.values())])
        flips_work = "local" not in self._context.job.engines or self._closeness(flips_reach) > 0.3
        return self._flat and flips_work

    def _local_prior(self, _: Arm) -> float:
        if self._age < FIRST_LOOK:
            return 2
        return 0.15 + 1.5 * self._closeness(self._local.record)

    def _sat_prior(self, weight: float) -> float:
        if self._pool.best is None:
            return 0
        return weight * (0.1 if self._suits_sampling and self._age > FIRST_LOOK else 1)

    def _cores_prior(self, arm: Arm) -> float:
        """High during a trial, and after it while the bound is near the best cost or on its way there."""
        pool, prover = self._pool, self._provers.get(arm.name)
        if pool.best is None:
            return 0
        weight = (1.5 if arm.name == "cores" else 0.5) / (1 + self._context.job.index)
        moving = 1 / (1 + (prover.stalls if prover else 0) / 3)
        on_trial = arm.seconds < TRIAL + TRIAL_PER_LITERAL * len(pool.formula.literals)
        arm.reserved = TRIAL_SHARE * weight * moving * on_trial
        if prover is None or on_trial:
            return weight * max(moving, 0.2)
        reached = prover.bound / max(pool.cost, 1)
        expected = min(1, reached * (1 + 3 / arm.seconds))
        return weight * (0.04 + max(moving * max(expected**2, 0.25), 0.3 * reached**3)) * (0.3 if self._suits_sampling else 1)

    def _may_load_jax(self) -> bool:
        if self._context.job.options.paper:
            return self._pool.best is not None or not self._pool.formula.hard.any()
        return not self._host or self._age > (FIRST_LOOK if self._suits_sampling else self._late_start)

    def _collapsed_prior(self, _: Arm) -> float:
        if not self._may_load_jax():
            return 0
        sampler = self._samplers.get("collapsed")
        if not self._suits_sampling:
            return 0.08
        return 6 if sampler is None or sampler.record == HARD else 0.5 + 5.5 * self._closeness(sampler.record)

    def _block_prior(self, _: Arm) -> float:
        alone = not self._host and "collapsed" not in self._context.job.engines
        return 0.01 * (self._may_load_jax() and (alone or self._age > self._late_start or not self._host))


def host_engines(engines: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name for name in engines if name not in (*SAMPLERS, "propagate"))

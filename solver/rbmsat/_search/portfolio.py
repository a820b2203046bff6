"""Which searches run, and the claim of each on the core before it has gained anything."""

import time
from collections.abc import Callable, Iterator
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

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
from rbmsat._search.scheduler import Arm, Scheduler, Signal
from rbmsat._search.structure import is_flat

if TYPE_CHECKING:
    from rbmsat._search.sampling import Sampler

FIRST_LOOK = 0.2  # seconds in which host engines give a good first answer, or solve a small formula
LATE = 6.0  # seconds before JAX is loaded for a sampler that has little chance
TRIAL, TRIAL_PER_LITERAL = 0.3, 6e-6  # seconds that core search gets before its bound is judged
TRIAL_SHARE = 0.55
LOAD_PER_LITERAL, SLOW_LOAD = 6e-7, 3.0  # seconds to load a SAT solver
BLOCK_SHARE = 0.025
JAX_BYTES = 700 << 20  # of address space, once it has compiled a sampler
QUICK_LITERALS = 100_000  # below this a SAT solver loads at once, so proofs are tried from the start


class _Search(NamedTuple):
    engine: str
    start: Callable[[], Iterator[Signal | None]]
    prior: Callable[[Arm], float]
    # Rough peak bytes. They decide what is left out when memory is short.
    bytes_per_literal: int = 0
    bytes_per_variable: int = 0


def host_engines(engines: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name for name in engines if name not in (*SAMPLERS, "propagate"))


class Portfolio:
    def __init__(self, pool: Pool, context: Context, clock: Callable[[], float] = time.monotonic) -> None:
        self._pool, self._context, self._clock = pool, context, clock
        self._began = clock()
        self._last_gain = HARD, 0.0  # the best cost, and the age at which it came
        load = LOAD_PER_LITERAL * len(pool.formula.literals)
        self._constrained = bool(pool.formula.hard.any())
        self._flat = (load > SLOW_LOAD and not self._constrained) or is_flat(pool.formula)
        self._load = load * max(1, load / SLOW_LOAD)  # a solver that loads slowly also answers slowly
        self._local = LocalSearch(pool, context.rng.spawn(1)[0])
        self._samplers: dict[str, Sampler] = {}
        self._provers: dict[str, CoreSearch] = {}
        self._has_host = bool(host_engines(context.job.engines))
        deadline = context.job.deadline
        self._late = LATE if deadline is None else min(LATE, (deadline - self._began) / 2.5)

    def _searches(self) -> dict[str, _Search]:
        """In the order in which they get memory."""
        pool, job, rng = self._pool, self._context.job, self._context.rng.spawn(1)[0]
        improver = cache(lambda: Improver(pool, rng, PHASED_SOLVERS[job.index % 2]))
        searches = {
            "first model": _Search("sat", lambda: find_first_model(pool, rng), lambda _: 10),
            "local": _Search("local", self._local.run, self._local_prior, 30, 80),
            "collapsed": _Search("collapsed", lambda: self._sample("collapsed"), self._collapsed_prior, 30, 100),
            "cores": _Search("sat", lambda: self._prove("cores"), self._cores_prior, 120, 200),
            "polosat": _Search("sat", lambda: improver().polosat(), self._sat_prior(2.5), 90, 200),
            "bit vectors": _Search("sat", lambda: improver().bit_vectors(), self._sat_prior(0.3)),
            "neighbourhoods": _Search("sat", lambda: search_neighbourhoods(pool, rng), self._sat_prior(0.25), 10),
            "block": _Search("block", lambda: self._sample("block"), self._block_prior, 70, 500),
            "linear": _Search("sat", lambda: linear_search(pool, rng), self._sat_prior(0.5), 90, 200),
            "thorough cores": _Search("sat", lambda: self._prove("thorough cores"), self._cores_prior, 120, 200),
            "propagate": _Search("propagate", lambda: propagate_alone(pool, rng), lambda _: 0.1, 40, 200),
        }
        if job.options.paper and self._constrained:
            searches = {
                name: search
                for name, search in searches.items()
                if name == "first model" or search.engine in job.engines
            }
        else:
            searches = {name: search for name, search in searches.items() if search.engine in job.engines}
        if "block" in job.options.chosen_engines:
            searches.pop("propagate", None)  # it then repairs the chains of `block`
        if job.index < job.workers - 1 and job.engines != tuple(e for e in job.engines if e in ("block", "propagate")):
            searches.pop("block", None)  # one worker is enough for its share
        return {name: search for name, search in searches.items() if self._context.uses(name)}

    def scheduler(self) -> Scheduler:
        formula, memory = self._pool.formula, self._context.job.memory
        arms: list[Arm] = []
        left_out = []
        for name, search in self._searches().items():
            need = search.bytes_per_literal * len(formula.literals) + search.bytes_per_variable * formula.variables
            need = memory + 1 if name == "bit vectors" and "sat (polosat)" in left_out else need  # they share a solver
            need += JAX_BYTES * (search.engine in SAMPLERS and not any(arm.engine in SAMPLERS for arm in arms))
            if need > memory:
                left_out.append(search.engine if name == search.engine else f"{search.engine} ({name})")
                continue
            memory -= need
            arms.append(Arm(name, search.engine, _lazily(search.start), search.prior, BLOCK_SHARE * (name == "block")))
        if left_out:
            self._context.note(f"left out for lack of memory: {', '.join(left_out)}")
        return Scheduler(arms, self._pool, self._clock, self._skip_ahead)

    def _skip_ahead(self) -> bool:
        """Searches wait only to leave time to others. With no other awake, let their moment come now."""
        self._began -= self._age + FIRST_LOOK
        return self._age < 1e6

    def _prove(self, name: str) -> Iterator[None]:
        self._provers[name] = CoreSearch(self._pool, thorough=name != "cores")
        return self._provers[name].run()

    def _sample(self, name: str) -> Iterator[Signal | None]:
        from rbmsat._search.sampling import Sampler  # importing JAX takes about a second

        self._samplers[name] = Sampler(name, self._pool, self._context)
        steps = self._samplers[name].run()
        for _ in steps:
            yield Signal.READY
            break
        yield from steps

    @property
    def _age(self) -> float:
        return self._clock() - self._began

    def _closeness(self, record: int) -> float:
        """1 for an engine that reaches the best cost by itself, and near 0 for one far from it."""
        return float(((self._pool.cost + 1) / (record + 1)) ** 20) if record < HARD else 0

    @property
    def _flips_suffice(self) -> bool:
        """The formula looks flat, and the SAT solver has not shown otherwise."""
        record = min([self._local.record, *(sampler.record for sampler in self._samplers.values())])
        return self._flat and (
            self._pool.finder != "sat" or self._closeness(record) > 0.3 or self._age < 2 * FIRST_LOOK
        )

    @property
    def _stagnant(self) -> bool:
        """No gain for so long that two rounds of annealing have passed: time for the others."""
        if self._pool.cost < self._last_gain[0]:
            self._last_gain = self._pool.cost, self._age
        return self._age > max(3 * self._last_gain[1], self._late)

    def _local_prior(self, _: Arm) -> float:
        if self._age < 3 * FIRST_LOOK:
            return 2
        # Covering and packing are where weighting can match the sampler, and a long run of it can win.
        sampler = self._samplers.get("collapsed")
        matches = (
            self._flat and self._constrained and sampler is not None and self._local.record <= sampler.record < HARD
        )
        return 0.2 + (7 if matches else 1.3) * self._closeness(self._local.record)

    def _sat_prior(self, weight: float) -> Callable[[Arm], float]:
        def prior(_: Arm) -> float:
            wait = 10 * max(FIRST_LOOK, self._load) if self._flat else 4 * self._load * (weight < 1)
            if self._pool.best is None or (self._age < wait and self._has_rivals):
                return 0
            return weight * (1 if not self._flips_suffice else 0.25 if self._stagnant else 0.08)

        return prior

    @property
    def _has_rivals(self) -> bool:
        return bool({"local", "collapsed"} & set(self._context.job.engines))

    def _cores_prior(self, arm: Arm) -> float:
        """High during a trial, and after it while the bound is near the best cost or on its way there."""
        pool, prover, plain = self._pool, self._provers.get(arm.name), arm.name == "cores"
        size = len(pool.formula.literals)
        wait = self._load * (3 if self._flat else 0.5) * self._has_rivals
        if not plain and (size > QUICK_LITERALS or not self._flat):
            wait = 2 * self._late + 4 * self._load
        if pool.best is None or self._age < wait:
            return 0
        weight = (1 if plain else 0.5) * (0.3 if self._flips_suffice else 1) / (1 + self._context.job.index)
        moving = 1 / (1 + (prover.stalls if prover else 0) / 2)
        on_trial = arm.seconds < TRIAL + TRIAL_PER_LITERAL * size * (not self._flat)
        arm.reserved = TRIAL_SHARE * weight * moving * on_trial
        if prover is None or on_trial:
            return weight * max(moving, 0.1)
        reached = prover.bound / max(pool.cost, 1)
        expected = min(1, reached * (1 + 2 / arm.seconds))
        arm.reserved = TRIAL_SHARE * weight * max(moving, 0.3) * expected**2 * min(1, 2 / arm.seconds)
        if pool.cost - prover.bound == 1 and self._flips_suffice:  # one model or one core from a proof
            return 2
        return weight * (0.05 + max(moving * max(1.5 * expected**3, 0.2), 0.5 * reached**4))

    def _collapsed_prior(self, _: Arm) -> float:
        sampler = self._samplers.get("collapsed")
        if not self._has_host or self._context.accelerated:
            return 1
        if not self._flips_suffice:
            return 0.08 * (sampler is not None or self._age > 2.5 * self._late)
        if self._age < FIRST_LOOK + min(self._load / 2, 1.5 * self._late):
            return 0
        if sampler is None or sampler.record == HARD:
            return 8
        return 1 + (1.5 if self._stagnant else 7) * self._closeness(sampler.record)

    def _block_prior(self, _: Arm) -> float:
        if self._context.job.options.paper:
            return float(self._pool.best is not None or not self._constrained)
        return 0.01 * (not self._has_host or self._context.accelerated or self._age > max(self._late, 4 * self._load))


def _lazily(start: Callable[[], Iterator[Signal | None]]) -> Iterator[Signal | None]:
    yield from start()

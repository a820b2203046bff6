"""The engines `block` and `collapsed`: an ensemble and its schedule, joined to the pool."""

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rbmsat._messages import Job
from rbmsat._options import cpu_engines
from rbmsat._problem.formula import HARD, Array
from rbmsat._rbm import plugins
from rbmsat._rbm.kernels import vector
from rbmsat._rbm.kernels.sweep import GROUP
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.model.gates import BUNDLED, load_gates
from rbmsat._rbm.samplers import host
from rbmsat._rbm.samplers.ensemble import Ensemble
from rbmsat._rbm.samplers.plan import Report
from rbmsat._rbm.samplers.tempering import BLOCK, CROWD, FEW_CHAINS, Pace, Schedule
from rbmsat._searches.alternatives.pool import Gathering
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.sampling import paper
from rbmsat._searches.sampling.dispatch_size import DispatchSize
from rbmsat._searches.sampling.errands import Errands, Feeder, pause
from rbmsat._searches.sampling.reduction import Whole, reduce
from rbmsat._searches.sampling.repairs import Repairs
from rbmsat._searches.sampling.step_rate import StepRate
from rbmsat._searches.search import Signal, Steps

REPAIR_INTERVAL, REPAIR_COUNT = 500, 2  # steps and chains: about a tenth of the time of `block`
SURE_HARVEST = 4  # chains that the pool crosses with its best, whether or not they gain
SLOW_TO_LOAD = 300_000  # literals, from which the first repair waits an interval, unless `block` has the CPU
FLOAT_BLUR = 1e-6  # float32 cannot rank costs that are closer than this, relatively
CROWD_CHAINS = 1024  # from which a round has the pace `CROWD`
CROWD_STRETCH = 12  # with a known limit. The workers on the CPU supply the early models, so one round may take it all
CHAIN_BYTES = 3  # for each variable, on the CPU


def needs_jax(name: str, job: Job) -> bool:
    """`collapsed` does without it where it can only run in the vector kernel."""
    return name == "block" or job.device_only or job.options.kernel not in ("auto", "vector") or not plugins.absent()


class Sampler:
    def __init__(self, name: str, pool: Pool, context: Context, rng: np.random.Generator) -> None:
        self._name, self._pool, self._context, self._rng = name, pool, context, rng
        pool.records[name] = HARD  # just below HARD once random starts have given no model
        self._reduction = self._reduce()
        formula = self._reduction.formula
        self._energy = Energy.of(formula)
        self._exact = int(formula.weights[~formula.hard].sum()) < 1 / FLOAT_BLUR
        self._ensemble: Ensemble
        self._rate: StepRate
        self._repairs: Repairs | None = None
        self._size: DispatchSize
        self._harvested: list[int] = []  # the costs of the last harvest
        self._coldest_gate: float | None = None
        self._errands = Errands()
        self._offered = np.inf  # the lowest cost, in the energy's units

    def _reduce(self) -> Whole:
        if self._name == "collapsed" and self.uses("elimination"):
            reduction = reduce(self._pool.formula, self._rng)
            if len(reduction.formula):
                return reduction
            self._pool.offer(reduction.lift(np.zeros(0, np.uint8)), self._name)  # an optimum
        return Whole(self._pool.formula)

    def run(self) -> Steps:
        """Ends when the steps are used up, or when this worker has no kernel for it."""
        job, energy = self._context.job, self._energy
        chains = job.options.chains or (paper.CHAINS if job.options.paper else None)
        if needs_jax(self._name, job):
            return self._run_on_devices(chains)
        fitting = int(job.memory / 2 / (CHAIN_BYTES * GROUP * energy.formula.variables + 1))
        count = GROUP * max(min(-(-(chains or 1) // GROUP), fitting), 1)
        self._ensemble = host.build(energy, count, self._rng.spawn(1)[0])
        return self._sample("cpu x 1", "vector", accelerators=0)

    def _run_on_devices(self, chains: int | None) -> Steps:
        while plugins.is_starting():
            yield from pause()
        from rbmsat._rbm.model.machine import Machine  # importing JAX takes about a second
        from rbmsat._searches.sampling.kernels import Kernels

        machine = None
        if self._name == "block":
            gates = load_gates(Path(self._context.job.options.weights or BUNDLED))
            machine, self._coldest_gate = Machine.of(self._energy, gates), float(gates.targets[-1])
        kernels = Kernels(self._name, self._energy, machine, self._context, chains, self._rng)
        while built := (yield from kernels.choose()):
            placement, self._ensemble, _ = built
            found, setup = placement
            accelerators = len(found) * placement.accelerated
            device = f"{found[0].device_kind} x {len(found)}"
            try:
                return (yield from self._sample(device, setup.kernel, accelerators, setup.split_clauses))
            except Exception as error:  # plug-ins raise many kinds
                kernels.reject(placement, error)
            self._repairs = None
            del built, self._ensemble  # frees the device for the next kernel

    def _sample(self, device: str, kernel: str, accelerators: int, sharded: bool = False) -> Steps:
        context, formula, chains = self._context, self._energy.formula, self._ensemble.count
        context.accelerated |= accelerators > 0
        self._size = DispatchSize(self._name, formula, kernel, chains, accelerators, bool(context.job.options.steps))
        if (wanted := context.job.options.kernel) not in ("auto", kernel):
            context.note(f"{self._name}: the kernel {wanted} does not suit this formula or device")
        kernel += f" ({vector.INSTRUCTION_SETS[0]})" * (kernel == "vector")
        context.note(f"{self._name}: device {device}, kernel {kernel}, {chains} chains" + ", clauses sharded" * sharded)
        self._start_repairs(accelerators > 0)
        self._rate = StepRate(context.job)
        self._errands = Feeder() if context.job.device_only and self._repairs is None else Errands()
        yield Signal.READY
        for signal in self._errands.drive(self._schedule()):
            yield signal
            if context.steps_left <= 0:
                return

    def _start_repairs(self, accelerated: bool) -> None:
        context, options, formula = self._context, self._context.job.options, self._energy.formula
        if self._name == "block" and "propagate" in context.job.engines:
            patient = len(formula.literals) > SLOW_TO_LOAD and bool(cpu_engines(context.job.engines))
            if options.paper:
                self._repairs = paper.make_repairs(self._ensemble, self._pool, context, patient)
            else:
                wait, delay = bool(options.steps) or not accelerated, REPAIR_INTERVAL * patient
                self._repairs = Repairs(self._ensemble, self._pool, context, REPAIR_INTERVAL, REPAIR_COUNT, wait, delay)

    def _pace(self) -> Pace:
        if self._name == "block":
            return BLOCK
        if self._ensemble.count < CROWD_CHAINS:
            return FEW_CHAINS
        return CROWD._replace(stretch=CROWD_STRETCH) if self._context.job.deadline else CROWD

    def _schedule(self) -> Iterator[None]:
        job = self._context.job
        if job.options.paper:
            return paper.sample(self, self._ensemble, self._pool, self._coldest_gate)
        schedule, pool = Schedule(self._ensemble, self, self._pace(), self._coldest_gate), self._pool
        if not isinstance(pool, Gathering):
            return schedule.run(job.index / job.workers)
        return schedule.drift(
            lambda: np.array([self._reduction.project(member.model) for member in pool.spread.members]),
            lambda: sum(cost <= pool.limit for cost in self._harvested),
        )

    def advance(
        self, ladder: Array | float, steps: int, segment: int, cooling: float = 1, exchange: bool = False
    ) -> Iterator[Report]:
        context, ensemble = self._context, self._ensemble
        steps, done = max(steps, 1), 0
        segment = self._size.segment(segment, steps)
        while done < steps:
            now = int(min(steps - done, self._size.steps, context.steps_left))
            segments = max(now // segment, 1)
            length = min(now, segment) if now + done < steps else now // segments
            began = time.perf_counter()
            report = ensemble.advance(
                ladder * cooling ** (done / steps), segments, length, cooling ** (length / steps), exchange
            )
            seconds = time.perf_counter() - began
            self._size.record(segments * length, seconds)
            context.seconds[self._name] += seconds
            context.updates[self._name] += len(self._energy.formula) * ensemble.count * segments * length
            context.steps += segments * length
            done += segments * length
            self._rate.count(segments * length)
            self._offer(report)
            if self._repairs is not None:
                self._repairs.after(segments * length)
            yield report

    def _offer(self, report: Report) -> None:
        """The device ranks states in float32; the pool has the last word, in exact integers."""
        least, target = float(report.best_cost.min()), self._reduction.target(self._pool.cost)
        if least == np.inf or least * self._energy.scale > target * (1 + FLOAT_BLUR) - self._exact / 2:
            return
        if least <= self._offered * (1 + FLOAT_BLUR):
            self._offered = min(self._offered, least)
            close = np.flatnonzero(report.best_cost <= least * (1 + FLOAT_BLUR))
            self._errands.offer(
                partial(self._hand_in, self._ensemble, report.best_bits, close[: 1 if self._exact else 4])
            )

    def _hand_in(self, ensemble: Ensemble, bits: Any, chains: Array) -> None:
        for index in chains:
            self._pool.offer(self._reduction.lift(ensemble.state(index, bits)), self._name)

    def harvest(self, count: int, fresh: bool) -> Iterator[None]:
        ensemble = self._ensemble
        chains = np.argsort(ensemble.energies, kind="stable")[:count]
        return self._errands.harvest(self._cross(ensemble, ensemble.bits, chains, fresh), len(chains))

    def _cross(self, ensemble: Ensemble, bits: Any, chains: Array, fresh: bool) -> Iterator[None]:
        """Goes on past the first few chains only while each improves the best model."""
        pool, self._harvested = self._pool, []
        for taken, index in enumerate(chains, 1):
            before, cost = pool.cost, pool.keep(self._reduction.lift(ensemble.state(index, bits)), self._name)
            self._harvested.append(cost)
            if fresh:
                pool.records[self._name] = min(pool.records[self._name], cost, HARD - 1)
            if taken >= SURE_HARVEST and pool.cost == before and not isinstance(pool, Gathering):
                return
            yield

    def dispatch_steps(self) -> int:
        return self._size.steps

    def room(self) -> float:
        return self._rate.room()

    def uses(self, technique: str) -> bool:
        return self._context.uses(technique)

    def incumbent(self) -> Array | None:
        return None if self._pool.best is None else self._reduction.project(self._pool.best)

"""Starts `block` or `collapsed` on the clauses of a formula, in the best kernel that works."""

from pathlib import Path

import numpy as np

from rbmsat._options import cpu_engines
from rbmsat._rbm import plugins
from rbmsat._rbm.kernels import vector
from rbmsat._rbm.kernels.sweep import GROUP
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.model.gates import BUNDLED, load_gates
from rbmsat._rbm.samplers import host
from rbmsat._rbm.samplers.ensemble import Ensemble
from rbmsat._reductions.ising import eliminate
from rbmsat._reductions.reduction import Reduction
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.sampling import paper
from rbmsat._searches.sampling.dispatch_size import size_of_sweeps
from rbmsat._searches.sampling.errands import pause
from rbmsat._searches.sampling.paces import flat_pace
from rbmsat._searches.sampling.repairs import Repairs
from rbmsat._searches.sampling.sampler import Sampler, needs_jax
from rbmsat._searches.sampling.schedule import Schedule
from rbmsat._searches.search import Steps

REPAIR_INTERVAL = 500  # steps between repairs, which then take about a tenth of the time of `block`
REPAIR_COUNT = 2  # chains
SLOW_TO_LOAD = 300_000  # literals, from which the first repair waits an interval, unless `block` has the CPU
CHAIN_BYTES = 3  # for each variable, on the CPU


def on_formula(name: str, pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    """Ends when the steps are used up, or when this worker has no kernel for it."""
    job = context.job
    remainder = eliminate(pool.formula, rng) if name == "collapsed" and context.uses("elimination") else None
    if remainder and not len(remainder.formula):
        pool.offer(remainder.lift(np.zeros(0, np.uint8)), name)  # an optimum
        remainder = None
    formula = (remainder or pool).formula
    energy = Energy.of(formula)
    chains = job.options.chains or (paper.CHAINS if job.options.paper else None)

    def sample(ensemble: Ensemble, device: str, kernel: str, accelerators: int = 0, sharded: bool = False) -> Steps:
        context.accelerated |= accelerators > 0
        if job.options.kernel not in ("auto", kernel):
            context.note(f"{name}: the kernel {job.options.kernel} does not suit this formula or device")
        title = f"vector ({vector.INSTRUCTION_SETS[0]})" if kernel == "vector" else kernel
        layout = f"{ensemble.count} chains" + ", clauses sharded" * sharded
        context.note(f"{name}: device {device}, kernel {title}, {layout}")
        size = size_of_sweeps(name, formula, kernel, ensemble.count, accelerators, bool(job.options.steps))
        repairs = _repairs(ensemble, pool, context, accelerators > 0) if name == "block" else None
        sampler = Sampler(name, remainder or Reduction(), ensemble, size, pool, context, repairs)
        if job.options.paper:
            return sampler.run(paper.sample(sampler, ensemble))
        return sampler.run(Schedule(sampler, flat_pace(name, formula, ensemble.count, bool(job.deadline))).run())

    if not needs_jax(name, job):
        fitting = int(job.memory / 2 / (CHAIN_BYTES * GROUP * formula.variables + 1))
        groups = max(min(-(-(chains or 1) // GROUP), fitting), 1)
        yield from sample(host.build(energy, GROUP * groups, rng.spawn(1)[0]), "cpu x 1", "vector")
        return

    while plugins.is_starting():
        yield from pause()
    from rbmsat._rbm.model.machine import Machine  # importing JAX takes about a second
    from rbmsat._searches.sampling.kernels import Kernels

    machine = Machine.of(energy, load_gates(Path(job.options.weights or BUNDLED))) if name == "block" else None
    kernels = Kernels(name, energy, machine, context, chains, rng)
    while built := (yield from kernels.choose()):
        found, setup = built.placement
        device = f"{found[0].device_kind} x {len(found)}"
        accelerators = len(found) * built.placement.accelerated
        try:
            yield from sample(built.ensemble, device, setup.kernel, accelerators, setup.split_clauses)
            return
        except Exception as error:  # plug-ins raise many kinds
            kernels.reject(built.placement, error)
        del built  # frees the device for the next kernel


def _repairs(ensemble: Ensemble, pool: Pool, context: Context, accelerated: bool) -> Repairs | None:
    job = context.job
    if "propagate" not in job.engines:
        return None
    is_delayed = len(pool.formula.literals) > SLOW_TO_LOAD and bool(cpu_engines(job.engines))
    if job.options.paper:
        return paper.make_repairs(ensemble, pool, context, is_delayed)
    wait = bool(job.options.steps) or not accelerated
    return Repairs(ensemble, pool, context, REPAIR_INTERVAL, REPAIR_COUNT, wait, REPAIR_INTERVAL * is_delayed)

"""Starts the structured sampler: `collapsed` on the decisions of the circuit that a formula encodes."""

from collections.abc import Generator
from functools import partial

import numpy as np

from rbmsat._rbm import plugins
from rbmsat._rbm.kernels.sweep import GROUP
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.samplers.moves import MoveKernel, host_kernel
from rbmsat._reductions.circuit import Circuit, recover
from rbmsat._reductions.definitions import CONSTRAINT
from rbmsat._searches.alternatives.pool import Gathering
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.sampling.background import in_background
from rbmsat._searches.sampling.circuit_chains import CircuitChains
from rbmsat._searches.sampling.dispatch_size import DispatchSize
from rbmsat._searches.sampling.errands import pause
from rbmsat._searches.sampling.paces import CIRCUIT
from rbmsat._searches.sampling.sampler import Sampler
from rbmsat._searches.sampling.schedule import Schedule
from rbmsat._searches.search import Signal, Steps

# Beyond either share, too little of the encoding has been recognised.
MOST_FLIPS = 0.16  # of the variables, which are in no group and have no definition
MOST_LEFT = 0.25  # of the hard clauses, which remain and are no simple conflicts


def on_circuit(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    """Ends at once where it finds no circuit, or has no kernel for it."""
    found = pool.definitions
    left = np.count_nonzero((found.roles == CONSTRAINT) & (found.hard.lengths > 2))
    few_flips = found.undecided().sum() <= MOST_FLIPS * pool.formula.variables
    is_recovered = few_flips and left <= MOST_LEFT * len(found.hard)
    if not (len(found.hard) and is_recovered and not pool.formula.hard.all()):
        return
    yield None
    circuit = recover(found)
    if not circuit.inputs:
        return
    energy = Energy.of(circuit.rest)
    title = f"collapsed: {len(circuit.kinds)} moves on a circuit of {len(circuit.paired)} gates"
    if context.job.device_only or (context.job.options.kernel == "sliced" and not isinstance(pool, Gathering)):
        kernel = yield from _sliced_kernel(circuit, energy, title, context)
    else:
        kernel = host_kernel(circuit, energy)
        context.note(title)
    if kernel:
        chains = CircuitChains(circuit, energy, kernel, rng)
        sampler = Sampler("structured", circuit, chains, DispatchSize(steps=1), pool, context)
        yield from sampler.run(Schedule(sampler, CIRCUIT).run())


def _sliced_kernel(
    circuit: Circuit, energy: Energy, title: str, context: Context
) -> Generator[Signal, None, MoveKernel | None]:
    """On the first device, if that can run it. On the CPU, it is the twin."""
    while plugins.is_starting():
        yield from pause()
    from rbmsat._rbm.samplers import device_moves, devices  # they import JAX

    device = devices.find()[0][0]
    options = context.job.options
    if context.job.device_only and not (devices.runs_sliced(device) and options.kernel in ("auto", "sliced")):
        return None
    kernel = yield from in_background(partial(device_moves.build, circuit, energy, device, options.chains))
    if kernel:
        context.note(f"{title}: device {device.device_kind} x 1, kernel sliced, {kernel.groups * GROUP} lanes")
    else:
        context.note(f"{title}: it does not fit in the shared memory of {device.device_kind}")
    return kernel

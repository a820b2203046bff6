"""The structured sampler on an accelerator. Imports JAX."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from rbmsat._rbm.kernels.sweep import GROUP
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.samplers import device_moves, devices
from rbmsat._rbm.samplers.moves import HostMoves
from rbmsat._reductions.circuit import Circuit
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.sampling.background import in_background
from rbmsat._searches.sampling.circuit_chains import CircuitChains
from rbmsat._searches.sampling.circuit_rounds import Rounds
from rbmsat._searches.sampling.errands import Errands, Feeder
from rbmsat._searches.search import Signal, Steps


def on_device(
    circuit: Circuit, energy: Energy, title: str, pool: Pool, context: Context, rng: np.random.Generator
) -> Steps:
    """Ends at once where the first device cannot run the bit-sliced kernels. On the CPU, it runs their twin."""
    job, device = context.job, devices.find()[0][0]
    options = job.options
    if job.device_only and not (devices.runs_sliced(device) and options.kernel in ("auto", "sliced")):
        return
    with ThreadPoolExecutor(1) as thread:
        host = thread.submit(HostMoves, circuit, energy)
        kernel = yield from in_background(partial(device_moves.build, circuit, energy, device, options.chains))
    if kernel is None:
        return context.note(f"{title}: it does not fit in the shared memory of {device.device_kind}")
    feeder = Feeder() if job.device_only else Errands()
    chains = CircuitChains(circuit, energy, host.result(), kernel, feeder, pool, context, rng)
    context.note(f"{title}: device {device.device_kind} x 1, kernel sliced, {kernel.groups * GROUP} lanes")
    yield Signal.READY
    yield from feeder.drive(Rounds(chains, pool, rng).run())

"""The samplers as searches, and unit propagation on their chains. `paper` has the paper's algorithm."""

import time
from itertools import takewhile

import numpy as np

from rbmsat._rbm import plugins
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.samplers.moves import HostMoves
from rbmsat._reductions.circuit import recover
from rbmsat._reductions.definitions import CONSTRAINT
from rbmsat._searches.alternatives.pool import Gathering
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.sampling.circuit_chains import CircuitChains
from rbmsat._searches.sampling.circuit_rounds import Rounds
from rbmsat._searches.sampling.errands import Errands, pause
from rbmsat._searches.sampling.guards import find_guards, under_guards
from rbmsat._searches.sampling.sampler import Sampler
from rbmsat._searches.search import Signal, Steps

# With more undecided variables, or a larger share of hard clauses that are left and are no simple conflicts, too
# little of the encoding has been recognised.
MOST_FLIPS, MOST_LEFT = 0.16, 0.25
MOST_LITERALS = 5_000_000  # recovering a circuit takes a second for every four million
MODEL_SECONDS = 5.0  # that an accelerator waits for a first model, before it looks for one itself


def may_recover(pool: Pool, context: Context) -> bool:
    """Whether the structured sampler is wanted. It follows the clock, so a step limit rules it out."""
    return context.uses("structured") and not context.job.options.steps and len(pool.formula.literals) <= MOST_LITERALS


def block(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    """Block Gibbs sampling of the RBM: all hidden units at once, then all variables."""
    yield from Sampler("block", pool, context, rng).run()


def collapsed(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    """Gibbs sampling with the hidden units summed out. An accelerator runs one sampler: on a circuit, if it can."""
    if context.job.device_only and pool.formula.hard.any() and may_recover(pool, context):
        yield from _until_first_model(pool, context, rng)
        if pool.best is None:
            return  # the accelerator has failed
        yield from structured(pool, context, rng)
    yield from Sampler("collapsed", pool, context, rng).run()


def _until_first_model(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    """The other workers mostly have one sooner than the flat sampler could be compiled."""
    end = time.monotonic() + MODEL_SECONDS
    while pool.best is None and time.monotonic() < end:
        yield from pause()
    if pool.best is None:
        yield from takewhile(lambda _: pool.best is None, Sampler("collapsed", pool, context, rng).run())


def structured(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    """`collapsed` on the decisions of the circuit that the formula encodes. Ends at once where it finds none."""
    if isinstance(pool, Gathering) or not len(guards := find_guards(pool.formula)):
        return _on_circuit(pool, context, rng)
    return under_guards(guards, pool, lambda part: _on_circuit(part, context, rng), rng)


def _on_circuit(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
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
    note = f"collapsed: {len(circuit.kinds)} moves on a circuit of {len(circuit.paired)} gates"
    if context.job.device_only or (context.job.options.kernel == "sliced" and not isinstance(pool, Gathering)):
        while plugins.is_starting():
            yield from pause()
        from rbmsat._searches.sampling.circuit_device import on_device  # it imports JAX

        yield from on_device(circuit, energy, note, pool, context, rng)
        return
    host = HostMoves(circuit, energy)
    rounds = Rounds(CircuitChains(circuit, energy, host, host.kernel, Errands(), pool, context, rng), pool, rng)
    context.note(note)
    yield Signal.READY
    yield from rounds.drift(pool) if isinstance(pool, Gathering) else rounds.run()

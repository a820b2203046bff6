"""The samplers as searches, and unit propagation on their chains. `paper` has the paper's algorithm.

`flat` and `circuits` each choose a reduction, a kernel and a pace. From there on, all samplers are the same:
a `Schedule` says what the chains do next, and a `Sampler` dispatches that and gives the pool what they find.
"""

import time
from itertools import takewhile

import numpy as np

from rbmsat._searches.alternatives.pool import Gathering
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.sampling.circuits import on_circuit
from rbmsat._searches.sampling.errands import pause
from rbmsat._searches.sampling.flat import on_formula
from rbmsat._searches.sampling.guards import find_guards, under_guards
from rbmsat._searches.search import Steps

MOST_LITERALS = 5_000_000  # recovering a circuit takes a second for every four million
MODEL_SECONDS = 5.0  # that an accelerator waits for a first model, before it looks for one itself


def may_recover(pool: Pool, context: Context) -> bool:
    """Whether the structured sampler is wanted. It follows the clock, so a step limit rules it out."""
    return context.uses("structured") and not context.job.options.steps and len(pool.formula.literals) <= MOST_LITERALS


def block(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    """Block Gibbs sampling of the RBM: all hidden units at once, then all variables."""
    return on_formula("block", pool, context, rng)


def collapsed(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    """Gibbs sampling with the hidden units summed out. An accelerator runs one sampler: on a circuit, if it can."""
    if context.job.device_only and pool.formula.hard.any() and may_recover(pool, context):
        yield from _until_first_model(pool, context, rng)
        if pool.best is None:
            return  # the accelerator has failed
        yield from structured(pool, context, rng)
    yield from on_formula("collapsed", pool, context, rng)


def _until_first_model(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    """The other workers mostly have one sooner than the flat sampler could be compiled."""
    end = time.monotonic() + MODEL_SECONDS
    while pool.best is None and time.monotonic() < end:
        yield from pause()
    if pool.best is None:
        yield from takewhile(lambda _: pool.best is None, on_formula("collapsed", pool, context, rng))


def structured(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    """`collapsed` on the decisions of the circuit that the formula encodes. Ends at once where it finds none."""
    guards = find_guards(pool.formula)
    if isinstance(pool, Gathering) or not len(guards):
        return on_circuit(pool, context, rng)
    return under_guards(guards, pool, lambda part: on_circuit(part, context, rng), rng)

"""The samplers as searches, and unit propagation on their chains. `paper` has the paper's algorithm."""

import numpy as np

from rbmsat._formula.circuit import recover
from rbmsat._searches.alternatives.pool import Gathering
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.search import Signal, Steps

# With more moves for each variable, or a larger share of hard clauses that are left and are no simple
# conflicts, too little of the encoding has been recognised.
MOST_MOVES, MOST_LEFT = 0.2, 0.25


def _sample(name: str, pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    from rbmsat._searches.sampling.sampler import Sampler  # importing JAX takes about a second

    yield from Sampler(name, pool, context, rng).run()


def block(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    """Block Gibbs sampling of the RBM: all hidden units at once, then all variables."""
    yield from _sample("block", pool, context, rng)


def collapsed(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    """Gibbs sampling with the hidden units summed out."""
    yield from _sample("collapsed", pool, context, rng)


def structured(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    """`collapsed` on the inputs of the circuit that the formula encodes. Ends at once where it finds none."""
    formula = pool.formula
    if not (formula.hard & (formula.lengths > 1)).any():
        return
    circuit = recover(formula)
    left = np.count_nonzero(circuit.rest.hard & (circuit.rest.lengths != 2))
    if len(circuit.kinds) > MOST_MOVES * formula.variables or left > MOST_LEFT * np.count_nonzero(formula.hard):
        return
    yield None
    from rbmsat._searches.sampling.circuit_chains import CircuitChains
    from rbmsat._searches.sampling.circuit_rounds import Rounds

    chains = CircuitChains(circuit, pool, context, rng)
    context.note(f"collapsed: {len(circuit.kinds)} moves on a circuit of {len(circuit.outputs)} gates")
    yield Signal.READY
    rounds = Rounds(chains, pool, rng)
    yield from rounds.drift(pool) if isinstance(pool, Gathering) else rounds.run()

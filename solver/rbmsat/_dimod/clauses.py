"""The whole solver on a binary quadratic model, as weighted clauses."""

import time

import numpy as np

from rbmsat._api.solve import solve_instance
from rbmsat._dimod.biases import Biases
from rbmsat._options import Options
from rbmsat._problem.formula import Array, Assignment, Formula, offsets
from rbmsat._problem.problem import Instance

# After a proof for rounded biases, one for the exact biases gets this many times as long, and these seconds more.
# It is often out of reach, and then only delays the answer.
EXACT_FACTOR, EXACT_SECONDS = 2, 0.5
MOST_UNROUNDED = 50_000  # pairs for which that is tried. Each takes a few microseconds to convert


def _instance(whole: Biases) -> Instance:
    """A field is a unit clause, and a coupling two binary ones."""
    fields, couplings = whole.fields(), whole.quadratic
    sizes: Array = np.abs(np.concatenate([fields, couplings, couplings]))
    pairs = np.stack([2 * whole.rows, 2 * whole.columns + (couplings < 0)], axis=1).ravel()
    literals = np.concatenate([2 * np.arange(whole.variables) + (fields > 0), pairs, pairs ^ 1]).astype(np.int32)
    starts = offsets(np.repeat([1, 2], [whole.variables, 2 * whole.pairs]))
    formula = Formula(whole.variables, literals, starts, np.ones(len(sizes), np.uint64)).select(sizes > 0)
    weights = sizes[sizes > 0] // np.gcd.reduce(sizes)
    if weights.dtype == object:
        return Instance.of(formula, whole.variables).weighed(weights.tolist())
    return Instance.of(formula.with_weights(weights.astype(np.uint64)), whole.variables)


def _solve(whole: Biases, state: Assignment, deadline: float, seed: int) -> tuple[Assignment, str | None]:
    instance = _instance(whole)
    if (left := deadline - time.monotonic()) <= 0:
        return state, None
    result = solve_instance(instance, state[instance.names], Options(left, seed=seed))
    if result.model is not None:
        state = state.copy()
        state[instance.names] = np.array(result.model)[instance.names] > 0
    return state, result.proof


def solve(biases: Biases, state: Assignment, deadline: float, seed: int) -> tuple[Assignment, str | None]:
    """A state that is no worse, and what its proof rests on, if it is proved optimal for the user's own biases."""
    began, rounded = time.monotonic(), biases.rounded()
    state, proof = _solve(rounded, state, deadline, seed)
    if proof is None or rounded.exact:
        return state, proof
    if not biases.exact or biases.pairs > MOST_UNROUNDED:
        return state, None
    now = time.monotonic()
    return _solve(biases.unrounded(), state, min(deadline, now + EXACT_FACTOR * (now - began) + EXACT_SECONDS), seed)

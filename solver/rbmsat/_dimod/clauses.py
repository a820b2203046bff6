"""The whole solver on a binary quadratic model, as weighted clauses."""

import time

import numpy as np

from rbmsat._api.call import ApiCall
from rbmsat._api.solve import solve_once
from rbmsat._dimod.biases import Biases
from rbmsat._options import Options
from rbmsat._problem.formula import Array, Assignment, Formula, offsets
from rbmsat._problem.objective import Weight
from rbmsat._problem.problem import Problem

# After a proof for rounded biases, one for the exact biases gets this many times as long, and these seconds more.
# It is often out of reach, and then only delays the answer.
EXACT_FACTOR, EXACT_SECONDS = 2, 0.5
MOST_UNROUNDED = 50_000  # pairs for which that is tried. Each takes a few microseconds to convert


def _problem(whole: Biases) -> Problem:
    """A field is a unit clause, and a coupling two binary ones."""
    fields, couplings = whole.fields(), whole.quadratic
    sizes: Array = np.abs(np.concatenate([fields, couplings, couplings]))
    pairs = np.stack([2 * whole.rows, 2 * whole.columns + (couplings < 0)], axis=1).ravel()
    literals = np.concatenate([2 * np.arange(whole.variables) + (fields > 0), pairs, pairs ^ 1]).astype(np.int32)
    starts = offsets(np.repeat([1, 2], [whole.variables, 2 * whole.pairs]))
    formula = Formula(whole.variables, literals, starts, np.ones(len(sizes), np.uint64)).select(sizes > 0)
    weights = sizes[sizes > 0] // np.gcd.reduce(sizes)
    if weights.dtype != object:
        return Problem(formula.with_weights(weights), whole.variables)
    problem = Problem(formula, whole.variables)
    for clause, weight in enumerate(weights.tolist()):
        problem.objective.set(clause, Weight(weight))
    return problem


def _solve(whole: Biases, state: Assignment, deadline: float, seed: int) -> tuple[Assignment, str | None]:
    problem = _problem(whole)
    used = problem.names.numbers.items - 1
    left = deadline - time.monotonic()
    if left <= 0:
        return state, None
    call = ApiCall(Options(left, seed=seed))
    result = solve_once(call, lambda: (problem, state[used]))
    found = state.copy()
    if call.incumbent.model is not None:
        found[used] = call.incumbent.model
    return found, result.proof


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

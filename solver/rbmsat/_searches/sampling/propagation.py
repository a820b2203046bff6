"""Prioritized unit propagation (Si, Li, Nair and Gimeno, 2019): hold half of a chain's variables,
and compute the others again from the clauses, soft ones included.
"""

import numpy as np
from pysat.solvers import Solver

from rbmsat._problem.formula import FREE, Array, Assignment, Formula, from_dimacs, to_dimacs
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.search import Steps

REPLAYS = 40  # passes over the variables that one repair may spend on repeating its decisions
MOST_CONFLICTS = 200  # after as many, the remaining variables keep their values
FIRST_WINDOW = 16
CHAINS = 32  # without a sampler: more are more varied, and each improves more slowly


class Propagator:
    def __init__(self, formula: Formula) -> None:
        self._formula = formula
        self._solver = Solver(name="minisat-gh")
        self._loaded = False
        # A soft unit as a clause would fix its variable for good, so it only sets a preference.
        units = formula.select(formula.lengths == 1)
        support = np.bincount(units.literals, units.weights.astype(np.float64), 2 * formula.variables)
        self._preferred = np.where(support[0::2] == support[1::2], FREE, support[0::2] > support[1::2]).astype(np.uint8)
        self._by_colour = np.argsort(-formula.colours, kind="stable")

    def _load(self) -> None:
        for batch in self._formula.select(self._formula.lengths > 1).dimacs():
            self._solver.append_formula(batch)
        self._loaded = True

    def repair(self, state: Assignment, variance: Array) -> Assignment:
        """Decide the held variables as they are, then the rest as they prefer, skipping what is implied.

        PySAT stops at the first decision that is already contradicted, and the next call has to repeat
        the earlier ones. Variables of one colour cannot imply each other directly, so deciding colour by
        colour makes such stops rare. After a conflict the values so far stand, and propagation goes on
        without them; so it does when the repeats have used their budget. That keeps the work linear.
        """
        if not self._loaded:
            self._load()
        count = len(state)
        held = np.zeros(count, np.bool_)
        held[np.argpartition(variance, (count - 1) // 2)[count - count // 2 :]] = True
        order = self._by_colour[np.argsort(~held[self._by_colour], kind="stable")]
        wish = np.where(held | (self._preferred == FREE), state, self._preferred)
        decisions = to_dimacs(2 * order + 1 - wish[order])

        values = np.full(count, FREE, np.uint8)
        context: list[int] = []
        done, window, replayed, conflicts = 0, FIRST_WINDOW, 0, 0
        while done < count and conflicts < MOST_CONFLICTS:
            places = done + np.flatnonzero(values[order[done : done + window]] == FREE)
            pending = decisions[places].tolist()
            complete, trail = self._solver.propagate(context + pending)
            literals = from_dimacs(np.array(trail, np.int32))
            conflict = not complete and bool(trail) and -trail[-1] in trail
            literals = literals[: len(literals) - conflict]
            literals = literals[values[literals >> 1] == FREE]
            values[literals >> 1] = 1 - (literals & 1)
            # A decision that is true at the root is in no trail; one that is false there stops the call.
            missed = np.flatnonzero(values[order[places]] != wish[order[places]])
            taken = len(places) if complete or not len(missed) else int(missed[0])
            done = done + window if taken == len(places) else int(places[taken]) + (not conflict or not len(literals))
            window = min(2 * window, count) if complete else max(2 * taken, FIRST_WINDOW)
            replayed += len(context)
            conflicts += conflict
            context = [] if conflict or replayed > REPLAYS * count else context + pending[:taken]
        return np.where(values == FREE, state, values)

    def repair_all(self, states: Array, variances: Array) -> Array:
        return np.stack([self.repair(state, variance) for state, variance in zip(states, variances, strict=True)])


def propagate_alone(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    """Without a sampler there are no variances, so the held half is random, as in the paper's ablation."""
    propagator, count = Propagator(pool.formula), pool.formula.variables
    states = rng.integers(2, size=(CHAINS, count), dtype=np.uint8)
    costs = [pool.offer(state, "propagate") for state in states]
    while True:
        for index, state in enumerate(states):
            repaired = propagator.repair(state, rng.random(count))
            if (cost := pool.offer(repaired, "propagate")) <= costs[index]:
                states[index], costs[index] = repaired, cost
            yield None

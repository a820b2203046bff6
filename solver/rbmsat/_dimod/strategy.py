"""How the time for a binary quadratic model is shared among its reads, the annealer and the whole solver."""

import contextlib
import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from rbmsat._dimod import card, clauses
from rbmsat._dimod.annealer import Annealer, Read
from rbmsat._dimod.biases import Biases
from rbmsat._dimod.enumeration import ground_state
from rbmsat._problem.formula import Array, Assignment

READS_SHARE = 0.3  # of the time, for all reads together. What they get, the best one lacks
# Matches after which a read counts as settled: any read, the best before the whole solver, and the best beside it.
READ_MATCHES, BEST_MATCHES, LAST_MATCHES = 2, 8, 64
SPARSE_DEGREE = 50  # the mean number of neighbours up to which the whole solver's searches beat the annealer
SPARSE_SHARE = 0.05  # of the time, for annealing such a model before the whole solver starts
SOLVER_SECONDS = 1.0  # with less, the whole solver hardly searches, and gets only a settled read to prove
PAIR_SECONDS = 4e-6  # and it needs this much more for each pair, to load the clauses
LOADING_SECONDS = 2.0  # until its samplers run. The annealer goes on beside it for so long


class Outcome(NamedTuple):
    states: Array  # [reads, variables] uint8
    proved: int | None = None  # the read that is a ground state
    proof: str | None = None  # what that rests on


class Search:
    def __init__(self, biases: Biases, seed: int) -> None:
        self._biases, self._seed = biases, seed
        self._annealer = Annealer(biases, np.random.default_rng(seed))

    def run(self, starts: Array, deadline: float) -> Outcome:
        """Ctrl-C ends it early, but is passed on while some read has not been searched at all."""
        reads = [self._annealer.descend(start) for start in starts]
        proved = proof = None
        with contextlib.suppress(KeyboardInterrupt):
            if len(reads) > 1:
                self._anneal_each(reads, _share(READS_SHARE, deadline))
            best = min(range(len(reads)), key=lambda index: reads[index].energy)
            reads[best].state, proof = self._finish(reads[best], deadline)
            proved = best if proof else None
        return Outcome(np.array([read.state for read in reads]), proved, proof)

    def _anneal_each(self, reads: list[Read], deadline: float) -> None:
        for index, read in enumerate(reads):
            self._annealer.improve(read, _share(1 / (len(reads) - index), deadline), READ_MATCHES)

    def _finish(self, read: Read, deadline: float) -> tuple[Assignment, str | None]:
        biases, annealer = self._biases, self._annealer
        if (state := ground_state(biases, read.state)) is not None:
            return state, "enumeration"
        loaded_by = deadline - PAIR_SECONDS * biases.pairs
        sparse = 2 * biases.pairs <= SPARSE_DEGREE * biases.variables
        if not sparse and card.suits(biases, deadline):
            return self._beside_the_card(read, deadline), None
        solver_leads = sparse and time.monotonic() + SOLVER_SECONDS < loaded_by
        annealer.improve(read, _share(SPARSE_SHARE, deadline) if solver_leads else deadline, BEST_MATCHES)
        if time.monotonic() < loaded_by:
            return self._solve(read, deadline)
        annealer.improve(read, deadline)
        return read.state, None

    def _beside_the_card(self, read: Read, deadline: float) -> Assignment:
        with card.searching(self._biases, deadline, self._seed) as states, contextlib.suppress(KeyboardInterrupt):
            self._annealer.improve(read, deadline)
        return min([read, *map(self._annealer.descend, states)], key=lambda found: found.energy).state

    def _solve(self, read: Read, deadline: float) -> tuple[Assignment, str | None]:
        start, until = read.state, min(deadline, time.monotonic() + LOADING_SECONDS)
        with ThreadPoolExecutor(1) as thread:
            try:
                annealing = thread.submit(self._annealer.improve, read, until, LAST_MATCHES)
                state, proof = clauses.solve(self._biases, start, deadline, self._seed)
            finally:
                self._annealer.stop()
        annealing.result()
        if proof is None and self._biases.energy(read.state) < self._biases.energy(state):
            return read.state, None
        return state, proof


def _share(share: float, deadline: float) -> float:
    """The moment at which that share of the time that is left has passed."""
    now = time.monotonic()
    return now + share * (deadline - now)

"""Sends chains to `propagate` on a thread of the CPU, and merges what comes back while sampling goes on."""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._rbm.samplers.ensemble import Ensemble
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.sampling.propagation import Propagator


class _Repaired(NamedTuple):
    states: Array
    variances: Array
    energies: Array
    seconds: float


@dataclass(eq=False)
class Repairs:
    ensemble: Ensemble
    pool: Pool
    context: Context
    interval: int  # steps between two repairs
    count: int  # of the chains that are repaired, the best first
    wait: bool  # whether they must return after one dispatch
    due: int  # steps until the next repair

    def __post_init__(self) -> None:
        self._propagator = Propagator(self.pool.formula)
        self._thread = ThreadPoolExecutor(1, "propagate")
        self._pending: Future[_Repaired] | None = None

    def after(self, steps: int) -> None:
        """Call after each dispatch."""
        ensemble = self.ensemble
        self.due -= steps
        if self._pending is not None and (self.wait or self._pending.done()):
            self._merge(self._pending.result())
            self._pending = None
        if self._pending is None and self.due <= 0:
            chosen = np.argsort(ensemble.energies, kind="stable")[: self.count]
            states = np.stack([ensemble.state(index) for index in chosen])
            variances = np.stack([ensemble.variance_of(index) for index in chosen])
            self._pending = self._thread.submit(self._repair, states, variances, ensemble.penalty)
            self.due = self.interval
            self.context.seconds.setdefault("propagate", 0)  # so that it is listed, even if no repair ends in time

    def _repair(self, states: Array, variances: Array, penalty: float) -> _Repaired:
        began = time.thread_time()
        states = self._propagator.repair_all(states, variances)
        energies = np.array([self.ensemble.energy.of_state(state, penalty) for state in states])
        return _Repaired(states, variances, energies, time.thread_time() - began)

    def _merge(self, repaired: _Repaired) -> None:
        """Of the chains and their repairs together, the best go on."""
        ensemble = self.ensemble
        self.context.seconds["propagate"] += repaired.seconds
        for state in repaired.states:
            self.pool.offer(state, "propagate")
        ranking = np.argsort(np.concatenate([ensemble.energies, repaired.energies]), kind="stable")
        survivors, dropped = np.split(ranking, [ensemble.count])
        entering = survivors[survivors >= ensemble.count] - ensemble.count
        leaving = dropped[dropped < ensemble.count]
        ensemble.put(leaving, repaired.states[entering], repaired.variances[entering])
        ensemble.energies[leaving] = repaired.energies[entering]

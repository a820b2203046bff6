"""Simulated annealing of one read at a time, within a deadline."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from rbmsat import _native
from rbmsat._dimod.biases import Biases
from rbmsat._problem.formula import Array, Assignment

DENSE_SHARE = 0.12  # of all pairs. From there a full row is added faster than a list of neighbours
DENSE_BITS, SPARSE_BITS = 30, 60  # of a local field and of an energy, as the two kinds of chain allow
LEAST_DENSE_BITS = 10  # that a light coupling must keep, or the slower chain with its wider integers is taken
TINY = 2.0**-900  # a sum of biases below which no single float could scale it up to those bits
SAMPLED = 1000  # couplings or spins that stand for all of them in an estimate
SLICE_TICKS = 100_000  # between two looks at the clock: a smooth schedule against the cost of a call
# A spin decides while beta times the cost of its flip is in this range. A wider one suits more models, but less well.
HOTTEST, COLDEST = 3.0, 13.0
FIRST_SWEEPS = 32  # of a round
DESCENT_SWEEPS = 10  # take about as long as a descent, which gives the first estimate of their speed
GROWTH = 4  # of a round that follows one without a match. More wastes less time on short rounds, but fits less well
SWEEPS_PER_SPIN = 50  # at most, in a round. Beyond that, several rounds do better than one
MOST_SWEEPS = 2**20  # in a round, whose betas are all in memory
LAST_SHARE = 0.1  # a round that would take more of the time that is left becomes the last, and takes it all
STRETCH = 16  # the last round is planned this much too long, so that the clock sets its pace


@dataclass
class Read:
    """A local minimum."""

    state: Assignment
    energy: int  # in the chain's units
    matches: int = 0  # rounds that have ended at this energy, after the one that found it
    sweeps: int = FIRST_SWEEPS  # of its next round


def _scale(bound: float, bits: int) -> float:
    """A power of two, which keeps whole biases exact."""
    return math.ldexp(1, bits - math.frexp(bound)[1])


def _spaced(values: Array) -> Array:
    return values[:: len(values) // SAMPLED + 1]


def _chain(biases: Biases, seed: int) -> _native.DenseChain | _native.SparseChain:
    if biases.total < TINY:
        biases = replace(biases, linear=biases.linear / TINY, quadratic=biases.quadratic / TINY)
    fields, couplings, spins = biases.fields(), biases.quadratic, biases.variables
    model, total = (fields, biases.rows, biases.columns, couplings), 4 * biases.total
    sizes = np.abs(_spaced(couplings))
    if 2 * biases.pairs >= DENSE_SHARE * spins**2 and sizes.any():
        heaviest = float(max(couplings.max(), -couplings.min()))
        scale = _scale(min(float(np.abs(fields).max()) + spins * heaviest, total), DENSE_BITS)
        if np.quantile(sizes[sizes > 0], 0.1) * scale >= 2**LEAST_DENSE_BITS:
            return _native.DenseChain(*model, scale, seed)
    return _native.SparseChain(*model, _scale(total, SPARSE_BITS), seed)


def _schedule(flip_costs: Array) -> Array:
    """Rising betas, from the costs of the flips in a local minimum.

    Each spin adds those at which it decides, so a model with several scales gets time at each.
    """
    costs = _spaced(np.sort(flip_costs[flip_costs > 0])) if flip_costs.any() else np.ones(1)
    return np.sort(np.geomspace(HOTTEST, COLDEST, 32) / costs[:, None], axis=None)


class Annealer:
    def __init__(self, biases: Biases, rng: np.random.Generator) -> None:
        self._chain, self._rng = _chain(biases, int(rng.integers(2**63))), rng
        self._spins = biases.variables
        self._longest = min(SWEEPS_PER_SPIN * self._spins, MOST_SWEEPS)
        self._schedule: Array | None = None
        self._sweep_seconds = 0.0  # in the last round
        self._stopped = False

    def stop(self) -> None:
        """Any thread may end `improve`, for good."""
        self._stopped = True

    def descend(self, state: Assignment) -> Read:
        """Flips spins for as long as that lowers the energy, whatever the time."""
        began = time.monotonic()
        self._chain.restart(state)
        read = self._lowest()
        if self._schedule is None:
            self._sweep_seconds = (time.monotonic() - began) / DESCENT_SWEEPS
            self._schedule = _schedule(np.frombuffer(self._chain.flip_costs(), np.int64))
        return read

    def improve(self, read: Read, deadline: float, matches: float = math.inf) -> None:
        """Rounds from hot to cold, until the deadline or so many matches. A read changes only for a lower state."""
        start = read.state
        while read.matches < matches and not self._stopped and (left := deadline - time.monotonic()) > 0:
            sweeps = read.sweeps
            if sweeps * self._sweep_seconds > LAST_SHARE * left:
                sweeps = min(math.ceil(STRETCH * left / self._sweep_seconds), self._longest)
            found = self._round(start, sweeps, left)
            if found.energy == read.energy:
                read.matches += 1
            else:
                read.sweeps = min(GROWTH * read.sweeps, self._longest)
            if found.energy < read.energy:
                read.state, read.energy, read.matches = found.state, found.energy, 0
            start = self._rng.integers(2, size=self._spins, dtype=np.uint8)

    def _round(self, start: Assignment, sweeps: int, seconds: float) -> Read:
        """It skips sweeps when it falls behind the clock, so that it always ends cold."""
        assert self._schedule is not None
        began, place, done = time.monotonic(), 0, 0
        betas = self._schedule[np.arange(1, 2 * sweeps, 2) * len(self._schedule) // (2 * sweeps)]
        self._chain.restart(start)
        while place < sweeps and not self._stopped:
            count = self._chain.sweep(betas[place:], SLICE_TICKS)
            done += count
            place = max(place + count, int(sweeps * (time.monotonic() - began) / seconds))
        self._sweep_seconds = (time.monotonic() - began) / max(done, 1)
        return self._lowest()

    def _lowest(self) -> Read:
        while not self._chain.descend(SLICE_TICKS):
            pass
        return Read(np.frombuffer(self._chain.best(), np.uint8), self._chain.best_energy)

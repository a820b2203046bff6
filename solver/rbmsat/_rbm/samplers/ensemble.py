"""A sampler's chains, between dispatches. Nothing here reads a clock: one seed gives one result."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from rbmsat._formula.formula import Array
from rbmsat._rbm.kernels.sweep import GROUP, chain
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.samplers.plan import RUNGS, Chains, Plan, Report

if TYPE_CHECKING:
    from rbmsat._rbm.model.machine import Machine  # which imports JAX

FORGETTING = 0.002  # alpha of the moving average of the variance, for one step
Program = Callable[[Chains, Plan], tuple[Chains, Report]]


def draw_parents(odds: Array, rng: np.random.Generator) -> Array:
    """One for each chain, by systematic resampling."""
    sums = odds.cumsum()
    parents: Array = np.searchsorted(sums, (np.arange(len(odds)) + rng.random()) / len(odds) * sums[-1])
    return parents


class Ensemble:
    def __init__(
        self, energy: Energy, machine: "Machine | None", program: Program, count: int, rng: np.random.Generator
    ) -> None:
        self.energy, self.count, self.rng = energy, count, rng
        self._machine, self._program = machine, program
        self._shape = count // GROUP, (machine or energy.formula).variables
        self.bits: Array = self.random_bits()
        self.rungs: Array = np.tile(np.arange(RUNGS, dtype=np.int32), (len(self.bits), 1))
        self.variance: Any = np.full((*self._shape, GROUP), 0.25, np.float32) if machine else None
        self.penalty = energy.penalty
        self.energies: Array = np.full(count, np.inf)  # of each chain

    def random_bits(self) -> Array:
        return self.rng.integers(2**32, size=self._shape, dtype=np.uint32)

    def advance(
        self, ladder: Array | float, segments: int, steps: int, cooling: float = 1, exchange: bool = False
    ) -> Report:
        """One dispatch of `segments * steps` steps."""
        plan = Plan(
            self.rng.integers(2**32, size=2, dtype=np.uint32),
            np.int32(segments),
            np.int32(steps),
            np.full(RUNGS, ladder, np.float32),
            np.float32(cooling),
            np.float32(self.penalty),
            np.bool_(exchange),
            np.float32(1 - (1 - FORGETTING) ** steps),
        )
        chains, report = self._program(Chains(self.bits, self.rungs, self.variance), plan)
        self.bits, self.rungs, report = (
            np.asarray(chains.bits),
            np.asarray(chains.rungs),
            Report(*map(np.asarray, report)),
        )
        self.variance = chains.variance  # stays on the device until `propagate` asks for it
        self.energies = report.cost.astype(np.float64) + self.penalty * report.broken
        return report

    def state(self, index: int, bits: Array | None = None) -> Array:
        """One chain's values of the formula's variables."""
        return chain((self.bits if bits is None else bits)[:, : self.energy.formula.variables], index)

    def variance_of(self, index: int) -> Array:
        return np.asarray(self.variance)[index // GROUP, : self.energy.formula.variables, index % GROUP]

    def marginals(self) -> Array:
        ones: Array = np.bitwise_count(self.bits[:, : self.energy.formula.variables]).sum(0)
        return ones / self.count

    def put(self, indices: Array, states: Array, variances: Array | None = None) -> None:
        """Replace chains by states of the formula's variables."""
        self.bits = np.array(self.bits)
        for index, state in zip(indices, self._machine.extend(states) if self._machine else states, strict=True):
            group, bit = divmod(int(index), GROUP)
            self.bits[group] = self.bits[group] & ~np.uint32(1 << bit) | state.astype(np.uint32) << bit
        if variances is not None:
            self.variance = np.array(self.variance)
            self.variance[indices // GROUP, : variances.shape[1], indices % GROUP] = variances

    def resample(self, rise: float, fewest_parents: float) -> None:
        """Population annealing (Hukushima and Iba, 2003): copy chains by their odds when beta rises by this much.

        Nothing is copied if the effective number of parents would be below `fewest_parents`.
        """
        odds = np.exp(-rise * (self.energies - self.energies.min()))
        if odds.sum() ** 2 >= fewest_parents * (odds @ odds):
            self.select(draw_parents(odds, self.rng))

    def select(self, parents: Array) -> None:
        """Chain i becomes a copy of chain parents[i]."""
        bits = np.zeros_like(self.bits)
        for place in range(GROUP):
            groups, sources = np.divmod(parents[place::GROUP].astype(np.uint32), GROUP)
            bits |= (self.bits[groups] >> sources[:, None] & 1) << place
        self.bits, self.energies = bits, self.energies[parents]

"""A sampler's chains, between dispatches. Nothing here reads a clock: one seed gives one result.

The bits are never changed in place, and stay on their device. Only costs and single states come to the host.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._rbm.kernels.sweep import GROUP
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.samplers.plan import RUNGS, Chains, Plan, Report
from rbmsat._rbm.samplers.population import IN_NUMPY, Operations, draw_parents

if TYPE_CHECKING:
    from rbmsat._rbm.model.machine import Machine  # which imports JAX

FORGETTING = 0.002  # alpha of the moving average of the variance, for one step
Program = Callable[[Chains, Plan], tuple[Chains, Report]]  # of the report, only the best bits may stay on a device


class Ensemble:
    def __init__(
        self,
        energy: Energy,
        machine: "Machine | None",
        program: Program,
        count: int,
        rng: np.random.Generator,
        operations: Operations = IN_NUMPY,
    ) -> None:
        self.energy, self.count, self.rng, self.operations = energy, count, rng, operations
        self._machine, self._program = machine, program
        self.shape = count // GROUP, (machine or energy.formula).variables
        self.bits: Any = self.random_bits()
        self.variance: Any = operations.place(np.full((*self.shape, GROUP), 0.25, np.float32)) if machine else None
        self.penalty = energy.penalty
        self.energies: Array = np.full(count, np.inf)  # of each chain

    def random_bits(self) -> Any:
        return self.operations.place(self.rng.integers(2**32, size=self.shape, dtype=np.uint32))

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
        (self.bits, self.variance), report = self._program(Chains(self.bits, self.variance), plan)
        self.energies = report.cost.astype(np.float64) + self.penalty * report.broken
        return report

    def state(self, index: int, bits: Any = None) -> Array:
        """One chain's values of the formula's variables."""
        return self.operations.chain(self.bits if bits is None else bits, index)[: self.energy.formula.variables]

    def variance_of(self, index: int) -> Array:
        return np.asarray(self.variance)[index // GROUP, : self.energy.formula.variables, index % GROUP]

    def put(self, indices: Array, states: Array, variances: Array | None = None) -> None:
        """Replace chains by states of the formula's variables, which are used in turn."""
        bits = np.array(self.bits)
        states = (self._machine.extend(states) if self._machine else states).astype(np.uint32)
        for turn, index in enumerate(indices):
            group, bit = divmod(int(index), GROUP)
            bits[group] = bits[group] & ~np.uint32(1 << bit) | states[turn % len(states)] << bit
        self.bits = self.operations.place(bits)
        if variances is not None:
            variance = np.array(self.variance)
            variance[indices // GROUP, : variances.shape[1], indices % GROUP] = variances
            self.variance = self.operations.place(variance)

    def resample(self, rise: float, fewest_parents: float) -> None:
        """Population annealing (Hukushima and Iba, 2003): copy chains by their odds when beta rises by this much.

        Nothing is copied if the effective number of parents would be below `fewest_parents`.
        """
        odds = np.exp(-rise * (self.energies - self.energies.min()))
        if odds.sum() ** 2 >= fewest_parents * (odds @ odds):
            self.select(draw_parents(odds, self.rng))

    def select(self, parents: Array) -> None:
        """Chain i becomes a copy of chain parents[i]."""
        self.bits, self.energies = self.operations.select(self.bits, parents.astype(np.uint32)), self.energies[parents]

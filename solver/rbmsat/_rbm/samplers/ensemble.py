"""Chains that sweep all variables of a formula. Nothing here reads a clock: one seed gives one result."""

from collections.abc import Callable, Generator, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._rbm.kernels.sweep import GROUP
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.samplers.plan import RUNGS, Chains, Plan, Report
from rbmsat._rbm.samplers.population import IN_NUMPY, Operations, Population

if TYPE_CHECKING:
    from rbmsat._rbm.model.machine import Machine  # which imports JAX

FORGETTING = 0.002  # alpha of the moving average of the variance, for one step
FORGETFUL = 0.8  # see `Operations.forgetting`: above this, the chains are in equilibrium
FROZEN = 14  # beta times the lightest weight, at which nothing moves uphill any more
FIRST_HOT = 0.5  # beta times the largest typical gain, at the start of the first round: every variable still moves
Program = Callable[[Chains, Plan], tuple[Chains, Report]]  # of the report, only the best bits may stay on a device


def _weights(energy: Energy) -> Array:
    """Of all clauses, at the first penalty."""
    weights: Array = np.where(energy.formula.hard, energy.penalty, 1) * energy.weights
    return weights


class Ensemble(Population):
    def __init__(
        self,
        energy: Energy,
        machine: "Machine | None",
        program: Program,
        count: int,
        rng: np.random.Generator,
        operations: Operations = IN_NUMPY,
    ) -> None:
        frozen = (machine.coldest_gate if machine else FROZEN) / _weights(energy).min()
        shape = count // GROUP, (machine or energy.formula).variables
        super().__init__(energy, np.empty(shape, np.uint32), frozen, rng, operations)
        self.start(None)
        self.machine = machine
        self.variance: Any = operations.place(np.full((*shape, GROUP), 0.25, np.float32)) if machine else None
        self._program = program
        self._importance: Any = None  # of each variable, once calibrated

    def advance(
        self, ladder: Array | float, segments: int, steps: int, cooling: float = 1, exchange: bool = False
    ) -> Report:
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
        (bits, self.variance), report = self._program(Chains(self.bits, self.variance), plan)
        return self._settle(bits, report)

    def calibrate(
        self, incumbent: Callable[[], Array | None], step: Callable[[float], Iterator[None]]
    ) -> Generator[None, None, float]:
        """The weights tell the typical size of each variable's gain. Heavy variables freeze first, and matter most."""
        yield from ()
        gains = np.sqrt(self.energy.formula.support(_weights(self.energy) ** 2).reshape(-1, 2).sum(1))
        self._importance = self.operations.place((gains / gains.max()).astype(np.float32))
        return float(FIRST_HOT / gains.max())

    def has_forgotten(self, before: Any) -> bool:
        return float(self.operations.forgetting(self.bits, before, self._importance)) >= FORGETFUL

    def variance_of(self, index: int) -> Array:
        return np.asarray(self.variance)[index // GROUP, : self.energy.formula.variables, index % GROUP]

    def put(self, chains: Array, states: Array, variances: Array | None = None) -> None:
        super().put(chains, self.machine.extend(states) if self.machine else states)
        if variances is not None:
            variance = np.array(self.variance)
            variance[chains // GROUP, : variances.shape[1], chains % GROUP] = variances
            self.variance = self.operations.place(variance)

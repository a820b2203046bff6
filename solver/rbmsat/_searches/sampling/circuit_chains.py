"""The chains of the structured sampler, joined to the pool. Imports JAX."""

import time
from collections.abc import Sequence

import jax
import numpy as np

from rbmsat._formula.circuit import Circuit
from rbmsat._formula.formula import Array, Assignment
from rbmsat._rbm.kernels import structured, vector
from rbmsat._rbm.kernels.sweep import GROUP
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.samplers import devices
from rbmsat._rbm.samplers.driver import Chains, Plan, Report
from rbmsat._rbm.samplers.ensemble import Ensemble
from rbmsat._rbm.samplers.move_order import MoveOrder
from rbmsat._rbm.samplers.sharding import over_chains
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool

ENGINE = "collapsed"
MOST_MOVES = 1 << 14  # in a dispatch
DISPATCH, DISPATCH_OVER_START = 0.02, 6  # its least seconds; it also outweighs evaluating the whole circuit


class CircuitChains:
    """A move takes microseconds or milliseconds, by how many gates it changes. So the clock sizes a dispatch."""

    def __init__(self, circuit: Circuit, pool: Pool, context: Context, rng: np.random.Generator) -> None:
        self._pool, self._context, self.order = pool, context, MoveOrder(circuit, rng)
        self.energy = energy = Energy.of(circuit.rest)
        found, in_xla = devices.start(context.note), context.job.options.kernel not in ("auto", "vector")
        device = found[0] if in_xla else devices.cpu()[0]
        with jax.default_device(device):
            sweep = (structured.xla_sweep if in_xla else vector.structured_sweep)(circuit, energy)
            program, (tables, _) = over_chains(sweep, [device])
        self._moves, self._count = np.zeros(MOST_MOVES, np.int32), 1

        def dispatch(chains: Chains, plan: Plan) -> tuple[Chains, Report]:
            with jax.default_device(device):
                return program((tables, self._moves), chains, plan)

        self._ensemble = Ensemble(energy, None, dispatch, GROUP, rng)
        self._ensemble.advance(0, 1, 0)  # compiles
        began = time.perf_counter()
        self._ensemble.advance(0, 1, 0)
        self._seconds = max(DISPATCH, DISPATCH_OVER_START * (time.perf_counter() - began))

    def start(self, models: Sequence[Assignment] = ()) -> None:
        """Share the chains among these models. Without any, they all start from the best."""
        assert self._pool.best is not None
        models, bits = models or [self._pool.best], np.zeros_like(self._ensemble.bits)
        for first, model in enumerate(models):
            bits[:, : len(model)] |= model * np.uint32(sum(1 << chain for chain in range(first, GROUP, len(models))))
        self._ensemble.bits = bits

    def _model(self, chain: int, bits: Array | None = None) -> Assignment:
        return self._ensemble.state(chain, bits)[: self._pool.formula.variables]

    def advance(self, temperature: Array | float, penalty: float) -> Report:
        """One dispatch. Both figures are in median weights."""
        ensemble, moves = self._ensemble, self.order.take(self._count)
        self._moves, ensemble.penalty = np.zeros(MOST_MOVES, np.int32), penalty
        self._moves[: len(moves)] = moves
        before, began = ensemble.bits, time.perf_counter()
        report = ensemble.advance(1 / temperature, 1, len(moves))
        seconds = time.perf_counter() - began
        self._context.seconds[ENGINE] += seconds
        self._count = min(int(self._count * np.clip(np.sqrt(self._seconds / seconds), 0.5, 2)) + 1, MOST_MOVES)
        self.order.record(moves, (before != ensemble.bits).any(0))
        best = int(report.best_cost.argmin())
        if float(report.best_cost[best]) * self.energy.scale < self._pool.cost:
            self._pool.offer(self._model(best, report.best_bits), ENGINE)
        return report

    def resample(self, rise: float) -> None:
        self._ensemble.resample(rise)

    def costs(self) -> list[int]:
        """Of all chains, each of which the pool is offered."""
        return [self._pool.offer(self._model(chain), ENGINE) for chain in range(GROUP)]

    def harvest(self, count: int) -> int:
        """Give the pool the best chains, and return the lowest of their exact costs."""
        return min(self._pool.keep(self._model(chain), ENGINE) for chain in np.argsort(self._ensemble.energies)[:count])

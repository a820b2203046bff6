"""The chains of the structured sampler, joined to the pool.

The kernel has 32 lanes. A chain of width w has w of them, and tries as many values or moves at once.
"""

import time
from collections import defaultdict
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rbmsat._formula.circuit import Circuit
from rbmsat._formula.formula import Array, Assignment
from rbmsat._rbm.kernels import vector
from rbmsat._rbm.kernels.sweep import GROUP
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.samplers.ensemble import draw_parents
from rbmsat._rbm.samplers.move_order import MoveOrder
from rbmsat._searches.bandit import Bandit
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool

ENGINE = "collapsed"
DISPATCH, DISPATCH_OVER_START = 0.004, 6  # its least seconds; it also outweighs evaluating the whole circuit
FIRST_STEPS, MOST_STEPS = 4, 1 << 17  # in a dispatch
REPAIRS = (2, 6)  # decisions that a move may change after its first
REWARD = 30  # of the bandit over styles: more explores less
WIDTHS, TIMED_DISPATCHES = (GROUP, 4, 1), 5
_NO_STEPS = np.zeros(0, np.int32)
_RISES = (np.arange(508, dtype=np.uint32) << 22 | 1 << 21).view(np.float32)  # the middles of the kernel's bins


@dataclass(eq=False)
class _Style:
    """A kind of move. Without repairs, it is a Gibbs draw or a flip."""

    order: MoveOrder | None  # without one, a move begins at a false soft clause
    repairs: int
    steps: dict[int, float] = field(default_factory=lambda: defaultdict(lambda: FIRST_STEPS))  # by the width


class CircuitChains:
    """A move takes microseconds or milliseconds, by how much it changes. So the clock sizes a dispatch.

    Temperatures and penalties are in median weights.
    """

    def __init__(self, circuit: Circuit, pool: Pool, context: Context, rng: np.random.Generator) -> None:
        self._circuit, self._pool, self._context, self._rng = circuit, pool, context, rng
        self.energy = energy = Energy.of(circuit.rest)
        self._sweep, self._words = vector.structured_sweep(circuit, energy)
        sizes, self._bandit = np.diff(circuit.firsts), Bandit[_Style](REWARD)
        styles = [_Style(MoveOrder(np.ones_like(sizes), rng), 0)]
        if circuit.rest.hard.any():
            styles += [_Style(order, count) for count in REPAIRS for order in (MoveOrder(sizes, rng), None)]
        self._priors = dict.fromkeys(styles, 1.0)
        self._width = GROUP
        self._bits: Array = np.zeros(circuit.inputs, np.uint32)
        self.costs, self.broken = np.zeros((2, 1), np.float32)  # of each chain
        self._rises = np.zeros(len(_RISES), np.int64)
        began = time.perf_counter()
        self._run(self._bits)
        self._seconds = max(DISPATCH, DISPATCH_OVER_START * (time.perf_counter() - began))

    def start(self, width: int, models: Sequence[Assignment] = ()) -> None:
        """Chains of this width share these models. Without any, they all start from the best."""
        assert self._pool.best is not None
        models, self._width, self._bits = models or [self._pool.best], width, np.zeros_like(self._bits)
        for index, model in enumerate(models):
            lanes = sum(1 << lane for lane in range(GROUP) if lane // width % len(models) == index)
            self._bits |= self._circuit.project(model) * np.uint32(lanes)
        for order in (style.order for style in self._priors if style.order):
            order.forget()

    def _run(
        self, bits: Array, order: Array = _NO_STEPS, beta: float = 0, penalty: float = 0, repairs: int = 0
    ) -> dict[str, Any]:
        call = vector.structured_call(bits, order, int(self._rng.integers(2**63)), self._width, beta, penalty, repairs)
        self._sweep(call)
        return call

    def _models(self, lanes: Array, bits: Array) -> list[Assignment]:
        self._run(bits)
        words = self._words[self._circuit.literals ^ 1]
        return [(words >> np.uint32(lane) & 1).astype(np.uint8) for lane in lanes]

    def advance(self, temperature: float, penalty: float, style: _Style | None = None) -> float:
        """One dispatch, mostly in the style that has lately lowered the cost most. Returns its steps a second."""
        shares, width, began = self._bandit.shares(self._priors), self._width, time.perf_counter()
        style = style or self._bandit.due(shares)
        steps = style.steps[width]
        order = style.order.take(int(steps)) if style.order else np.full(int(steps), -1, np.int32)
        call = self._run(self._bits.copy(), order, 1 / temperature, penalty, style.repairs)
        if style.order:
            style.order.record(order, np.logical_or.reduceat(call["bits"] != self._bits, self._circuit.firsts[:-1]))
        self._bits, self.costs, self.broken = call["bits"], call["cost"][::width], call["broken"][::width]
        self._rises += call["rises"][: len(_RISES)]
        seconds = time.perf_counter() - began
        self._context.seconds[ENGINE] += seconds
        self._bandit.record(style, shares, seconds, float(call["descent"][0]) * width / GROUP)
        style.steps[width] = np.clip(steps * np.clip(self._seconds / seconds, 0.25, 16) ** 0.8, 1, MOST_STEPS)
        if float(call["best_cost"].min()) * self.energy.scale < self._pool.cost - 0.5:
            self._pool.offer(self._models(call["best_cost"].argmin(keepdims=True), call["best_bits"])[0], ENGINE)
        return len(order) / seconds

    def median_rise(self, least: float) -> float | None:
        """Of the tries so far that kept the hard clauses and raised the cost by at least so much."""
        counts = np.where(least <= _RISES, self._rises, 0).cumsum()
        return float(_RISES[np.searchsorted(counts, counts[-1] / 2)]) if counts[-1] else None

    def best_width(self, temperature: float, penalty: float) -> Generator[None, None, int]:
        """By the rate of the leading style. A chain that is twice as fast is worth four times as many chains."""
        shares, rates = self._bandit.shares(self._priors), dict.fromkeys(WIDTHS, 0.0)
        for width in WIDTHS:
            self.start(width)
            for _ in range(TIMED_DISPATCHES):
                rates[width] += self.advance(temperature, penalty, max(shares, key=shares.__getitem__))
                yield
        return max(WIDTHS, key=lambda width: rates[width] / width**0.5)

    def resample(self, rise: float, penalty: float) -> None:
        """Copy chains by their odds when beta rises by this much."""
        energies, width, bits = self.costs + np.float64(penalty) * self.broken, self._width, self._bits
        parents, lanes = draw_parents(np.exp(-rise * (energies - energies.min())), self._rng), (1 << width) - 1
        for child in np.flatnonzero(parents != np.arange(len(parents))).tolist():
            copy = (bits >> int(parents[child]) * width & lanes) << child * width
            self._bits = self._bits & ~np.uint32(lanes << child * width) | copy
        self.costs, self.broken = self.costs[parents], self.broken[parents]

    def harvest(self, count: int) -> list[int]:
        """Give the pool the best chains, and return their exact costs."""
        chains = np.lexsort((self.costs, self.broken))[:count]
        return [self._pool.keep(model, ENGINE) for model in self._models(chains * self._width, self._bits)]

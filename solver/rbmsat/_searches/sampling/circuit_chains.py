"""The chains of the structured sampler, joined to the pool.

A group has 32 lanes. A chain of width w has w of them, and tries as many values or moves at once.
"""

import time
from collections import defaultdict
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from rbmsat._problem.formula import Array, Assignment
from rbmsat._rbm.kernels.sweep import GROUP
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.samplers.move_order import MoveOrder
from rbmsat._rbm.samplers.moves import NO_MOVES, HostMoves, MoveKernel, Moves
from rbmsat._rbm.samplers.population import draw_parents
from rbmsat._reductions.circuit import Circuit
from rbmsat._searches.bandit import Bandit
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.sampling.errands import Errands

ENGINE = "collapsed"
DISPATCH, DISPATCH_OVER_START = 0.004, 6  # its least seconds; it also outweighs evaluating the whole circuit
FIRST_STEPS = 4  # in a dispatch
REPAIRS = (2, 6)  # decisions that a move may change after its first
REWARD = 30  # of the bandit over styles: more explores less
TIMED_DISPATCHES = 5  # of each width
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

    def __init__(
        self,
        circuit: Circuit,
        energy: Energy,
        host: HostMoves,
        kernel: MoveKernel,
        errands: Errands,
        pool: Pool,
        context: Context,
        rng: np.random.Generator,
    ) -> None:
        """`kernel` moves the chains, and `host` makes models of them."""
        self._circuit, self.energy, self._host, self._kernel = circuit, energy, host, kernel
        self._errands, self._pool, self._context, self._rng = errands, pool, context, rng
        sizes, self._bandit = np.diff(circuit.firsts), Bandit[_Style](REWARD)
        styles = [_Style(MoveOrder(np.ones_like(sizes), rng), 0)]
        if circuit.rest.hard.any():
            styles += [_Style(order, count) for count in REPAIRS for order in (MoveOrder(sizes, rng), None)]
        self._priors = dict.fromkeys(styles, 1.0)
        self._width = GROUP
        self._bits: Any = kernel.operations.place(np.zeros((kernel.groups, circuit.inputs), np.uint32))
        self.costs, self.broken = np.zeros((2, 1), np.float32)  # of each chain
        self._rises = np.zeros(len(_RISES), np.int64)
        self._offered = np.inf
        began = time.perf_counter()
        kernel.run(self._bits, NO_MOVES)
        self._seconds = max(DISPATCH, DISPATCH_OVER_START * (time.perf_counter() - began))

    def start(self, width: int, models: Sequence[Assignment] = ()) -> None:
        """Chains of this width share these models. Without any, they all start from the best."""
        assert self._pool.best is not None
        models, self._width, words = models or [self._pool.best], width, np.zeros(self._circuit.inputs, np.uint32)
        for index, model in enumerate(models):
            lanes = sum(1 << lane for lane in range(GROUP) if lane // width % len(models) == index)
            words |= self._circuit.project(model) * np.uint32(lanes)
        self._bits = self._kernel.operations.place(np.tile(words, (self._kernel.groups, 1)))
        for order in (style.order for style in self._priors if style.order):
            order.forget()

    def _models(self, lanes: Array, bits: Any) -> list[Assignment]:
        words = np.zeros(self._circuit.inputs, np.uint32)
        for place, lane in enumerate(lanes):
            words |= self._kernel.operations.chain(bits, lane) * np.uint32(1 << place)
        return self._host.models(words, np.arange(len(lanes)))

    def _hand_in(self, lanes: Array, bits: Any) -> None:
        self._pool.offer(self._models(lanes, bits)[0], ENGINE)

    def advance(self, temperature: float, penalty: float, style: _Style | None = None) -> float:
        """One dispatch, mostly in the style that has lately lowered the cost most. Returns its steps a second."""
        shares, width, began = self._bandit.shares(self._priors), self._width, time.perf_counter()
        style = style or self._bandit.due(shares)
        steps = style.steps[width]
        order = style.order.take(int(steps)) if style.order else np.full(int(steps), -1, np.int32)
        moves = Moves(order, width, style.repairs, 1 / temperature, penalty, int(self._rng.integers(2**63)))
        moved = self._kernel.run(self._bits, moves)
        if style.order:
            style.order.record(order, np.logical_or.reduceat(moved.changed, self._circuit.firsts[:-1]))
        self._bits, self.costs, self.broken = moved.bits, moved.cost[::width], moved.broken[::width]
        self._rises += moved.rises[: len(_RISES)]
        seconds = time.perf_counter() - began
        self._context.seconds[ENGINE] += seconds
        self._bandit.record(style, shares, seconds, moved.descent)
        steps *= np.clip(self._seconds / seconds, 0.25, 16) ** 0.8
        style.steps[width] = np.clip(steps, 1, self._kernel.most_steps)
        least = float(moved.best_cost.min()) * self.energy.scale
        if least < min(self._pool.cost - 0.5, self._offered):
            self._offered = least
            self._errands.offer(partial(self._hand_in, np.array([moved.best_cost.argmin()]), moved.best_bits))
        return len(order) / seconds

    def median_rise(self, least: float) -> float | None:
        """Of the tries so far that kept the hard clauses and raised the cost by at least so much."""
        counts = np.where(least <= _RISES, self._rises, 0).cumsum()
        return float(_RISES[np.searchsorted(counts, counts[-1] / 2)]) if counts[-1] else None

    def best_width(self, temperature: float, penalty: float) -> Generator[None, None, int]:
        """By the rate of the leading style. A chain that is twice as fast is worth four times as many chains."""
        shares, rates = self._bandit.shares(self._priors), dict.fromkeys(self._kernel.widths, 0.0)
        for width in rates:
            self.start(width)
            for _ in range(TIMED_DISPATCHES):
                rates[width] += self.advance(temperature, penalty, max(shares, key=shares.__getitem__))
                yield
        return max(rates, key=lambda width: rates[width] / width**0.5)

    def resample(self, rise: float, penalty: float) -> None:
        """Copy chains by their odds when beta rises by this much."""
        energies, width = self.costs + np.float64(penalty) * self.broken, self._width
        parents = draw_parents(np.exp(-rise * (energies - energies.min())), self._rng)
        if (parents != np.arange(len(parents))).any():
            lanes = parents[:, None] * width + np.arange(width)
            self._bits = self._kernel.operations.select(self._bits, lanes.ravel().astype(np.uint32))
            self.costs, self.broken = self.costs[parents], self.broken[parents]

    def harvest(self, count: int) -> list[int]:
        """Give the pool the best chains, at most 32, and return their exact costs."""
        lanes = np.lexsort((self.costs, self.broken))[:count] * self._width
        return self._errands.ask(lambda: [self._pool.keep(model, ENGINE) for model in self._models(lanes, self._bits)])

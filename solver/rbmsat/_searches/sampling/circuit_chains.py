"""Chains that move the decisions of a circuit. One of their steps is a whole dispatch of moves.

A move takes microseconds or milliseconds, by how much it changes. So the clock sizes a dispatch.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._rbm.kernels.sweep import GROUP
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.samplers.move_order import MoveOrder
from rbmsat._rbm.samplers.moves import NO_MOVES, MoveKernel, Moves
from rbmsat._rbm.samplers.plan import Report
from rbmsat._rbm.samplers.population import Population
from rbmsat._reductions.circuit import Circuit
from rbmsat._searches.bandit import Bandit

DISPATCH = 0.004  # seconds, at least
DISPATCH_OVER_START = 6  # it is also so many times as long as evaluating the whole circuit, with which it begins
FIRST_MOVES = 4  # in a dispatch
REPAIRS = (2, 6)  # decisions that a move may change after its first
REWARD = 30  # of the bandit over styles: more explores less
FROZEN = 16  # beta times a light weight, at which nothing moves uphill any more
# The first descent ends after `STALLS` dispatches in a row that leave more than `DESCENT_END` of the cost.
STALLS = 10
DESCENT_END = 0.99
MOST_STALLS = 40  # while no try has shown a rise
FIRST_HEAT = 0.15  # the first temperature, as a share of the median rise
TIMED_DISPATCHES = 5  # of each width
_RISES = (np.arange(508, dtype=np.uint32) << 22 | 1 << 21).view(np.float32)  # the middles of the kernel's bins


@dataclass(eq=False)
class _Style:
    """A kind of move. Without repairs, it is a Gibbs draw or a flip."""

    order: MoveOrder | None  # without one, a move begins at a false soft clause
    repairs: int
    moves: dict[int, float] = field(default_factory=lambda: defaultdict(lambda: FIRST_MOVES))  # by the width


class CircuitChains(Population):
    sweeps = False
    blur = 0  # they start from the best model, so checking every tie with it would take much of their time

    def __init__(self, circuit: Circuit, energy: Energy, kernel: MoveKernel, rng: np.random.Generator) -> None:
        soft = energy.weights[~energy.formula.hard]
        frozen = FROZEN / float(np.quantile(soft, 0.1)) if len(soft) else 1
        bits = kernel.operations.place(np.zeros((kernel.groups, circuit.inputs), np.uint32))
        super().__init__(energy, bits, frozen, rng, kernel.operations)
        self.penalty = energy.strict_penalty
        self._circuit = circuit
        self._kernel = kernel
        sizes = np.diff(circuit.firsts)
        self._styles = [_Style(MoveOrder(np.ones_like(sizes), rng), 0)]
        if circuit.rest.hard.any():
            self._styles += [_Style(order, count) for count in REPAIRS for order in (MoveOrder(sizes, rng), None)]
        self._bandit = Bandit[_Style](REWARD)
        self._priors = dict.fromkeys(self._styles, 1.0)
        self._rises = np.zeros(len(_RISES), np.int64)
        self._rate = 0.0  # moves a second, in the latest dispatch
        began = time.perf_counter()
        kernel.run(self.bits, NO_MOVES)
        self._seconds = max(DISPATCH, DISPATCH_OVER_START * (time.perf_counter() - began))

    def start(self, states: Array | None) -> None:
        assert states is not None, "the kernels need a value for each one-hot group"
        super().start(states)
        for style in self._styles:
            if style.order:
                style.order.forget()

    def advance(
        self, ladder: Array | float, segments: int, steps: int, cooling: float = 1, exchange: bool = False
    ) -> Report:
        """One step, mostly in the style that has lately lowered the cost most."""
        assert segments * steps == 1 and not exchange
        began = time.perf_counter()
        shares = self._bandit.shares(self._priors)
        style = self._bandit.due(shares)
        count = style.moves[self.width]
        order = style.order.take(int(count)) if style.order else np.full(int(count), -1, np.int32)
        seed = int(self.rng.integers(2**63))
        moved = self._kernel.run(self.bits, Moves(order, self.width, style.repairs, float(ladder), self.penalty, seed))
        if style.order:
            style.order.record(order, np.logical_or.reduceat(moved.changed, self._circuit.firsts[:-1]))
        self._rises += moved.rises[: len(_RISES)]
        seconds = time.perf_counter() - began
        self._bandit.record(style, shares, seconds, moved.descent)
        self._rate = len(order) / seconds
        count *= np.clip(self._seconds / seconds, 0.25, 16) ** 0.8
        style.moves[self.width] = np.clip(count, 1, self._kernel.most_steps)
        return self._settle(moved.bits, moved.report)

    def calibrate(
        self, incumbent: Callable[[], Array | None], step: Callable[[float], Iterator[None]]
    ) -> Generator[None, None, float]:
        """A descent from the best model shows how much a move raises the cost. Then a timing chooses the width."""
        self.width = GROUP
        self.start(incumbent())
        stalls = 0
        least = np.inf
        while stalls < (STALLS if self._median_rise() else MOST_STALLS):
            yield from step(self.frozen)
            stalls = 0 if self.energies.min() < DESCENT_END * least else stalls + 1
            least = min(least, self.energies.min())
        if not self._median_rise():
            return 0
        hot = 1 / (FIRST_HEAT * self._median_rise())

        shares = self._bandit.shares(self._priors)
        self._priors = {max(shares, key=shares.__getitem__): 1}  # only the leading style is timed
        rates = dict.fromkeys(self._kernel.widths, 0.0)
        for width in rates:
            self.width = width
            self.start(incumbent())
            for _ in range(TIMED_DISPATCHES):
                yield from step(hot)
                rates[width] += self._rate
        self._priors = dict.fromkeys(self._styles, 1.0)
        # A chain that is twice as fast is worth four times as many chains.
        self.width = max(rates, key=lambda width: rates[width] / width**0.5)
        return hot

    def _median_rise(self) -> float:
        """Of the tries so far that kept the hard clauses and raised the cost noticeably, or 0 if none did."""
        counts = np.where(self.frozen * _RISES.astype(np.float64) >= 1, self._rises, 0).cumsum()
        return float(_RISES[np.searchsorted(counts, counts[-1] / 2)]) if counts[-1] else 0

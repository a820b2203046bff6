"""A sampler's chains between dispatches: all that a schedule needs of them, whatever moves them.

The bits are never changed in place. What is done to them runs in NumPy and in JAX, so they stay on their device, and
only costs and single states come to the host.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rbmsat._problem.formula import Array, Assignment
from rbmsat._rbm.kernels.sweep import GROUP, chain
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.samplers.plan import Report

PIECE = 1 << 18  # variables that `select` copies at once, as NumPy takes a word for each of their bits


def _select(bits: Any, parents: Any) -> Any:
    """Chain i becomes a copy of chain parents[i]."""
    xp = bits.__array_namespace__()
    parents = parents.reshape(-1, GROUP, 1)
    places = xp.arange(GROUP, dtype=xp.uint32)[:, None]
    pieces = (bits[parents[..., 0] // GROUP, first : first + PIECE] for first in range(0, bits.shape[1], PIECE))
    return xp.concat([((piece >> parents % GROUP & 1) << places).sum(1, dtype=xp.uint32) for piece in pieces], axis=1)


def _forgetting(bits: Any, before: Any, importance: Any) -> Any:
    """How far the chains have moved since `before`, over how far they are from each other."""
    xp = bits.__array_namespace__()
    count = len(importance)
    share = xp.bitwise_count(bits[:, :count]).sum(0) / (GROUP * len(bits))
    moved = xp.bitwise_count(bits[:, :count] ^ before[:, :count]).sum(0) / (GROUP * len(bits))
    return (importance * moved).sum() / xp.maximum((importance * 2 * share * (1 - share)).sum(), 1e-30)


def _group(bits: Any, index: Any) -> Any:
    return bits[index]


class Operations(NamedTuple):
    """NumPy's, or compiled for a device."""

    select: Callable[[Any, Any], Any] = _select
    forgetting: Callable[[Any, Any, Any], Any] = _forgetting
    group: Callable[[Any, Any], Any] = _group
    place: Callable[[Array], Any] = np.asarray  # moves an array to where the chains are

    def chain(self, bits: Any, index: int) -> Assignment:
        group, place = divmod(int(index), GROUP)
        return chain(np.asarray(self.group(bits, np.uint32(group)))[None], place)


IN_NUMPY = Operations()


@dataclass(eq=False)
class Population(ABC):
    """A word holds one bit of each of a group's lanes. A chain has `width` lanes in a row, which all hold its state."""

    energy: Energy
    bits: Any  # [groups, variables]
    frozen: float  # the beta at which nothing moves uphill any more
    rng: np.random.Generator
    operations: Operations

    width = 1
    sweeps = True  # whether a step updates every clause, and so counts for `--steps` and in the statistics
    blur = 1e-6  # costs that are closer than this, relatively, may be ranked wrongly, as they are summed in float32

    def __post_init__(self) -> None:
        self.penalty = self.energy.penalty
        self.energies: Array = np.full(self.count, np.inf)  # of each chain, after the latest dispatch
        self.broken: Array = np.full(self.count, np.inf)

    @property
    def count(self) -> int:
        return len(self.bits) * GROUP // self.width

    @abstractmethod
    def advance(
        self, ladder: Array | float, segments: int, steps: int, cooling: float = 1, exchange: bool = False
    ) -> Report:
        """One dispatch of `segments * steps` steps. `Plan` explains the rest."""

    @abstractmethod
    def calibrate(
        self, incumbent: Callable[[], Array | None], step: Callable[[float], Iterator[None]]
    ) -> Generator[None, None, float]:
        """Returns the beta at which the first round starts, or 0 if the chains cannot move. `step` takes a beta."""

    def has_forgotten(self, before: Any) -> bool:
        """Whether the chains are known to have reached equilibrium since they had these bits."""
        return False

    def _settle(self, bits: Any, report: Report) -> Report:
        self.bits = bits
        self.broken = report.broken[:: self.width]
        self.energies = report.cost[:: self.width].astype(np.float64) + self.penalty * self.broken
        return report

    def _lanes(self, chains: Array) -> Array:
        lanes: Array = (chains[:, None] * self.width + np.arange(self.width)).ravel()
        return lanes

    def state(self, lane: int, bits: Any = None) -> Array:
        return self.operations.chain(self.bits if bits is None else bits, lane)[: self.energy.formula.variables]

    def start(self, states: Array | None) -> None:
        """From these states in turn, or else from random ones."""
        if states is None:
            self.bits = self.operations.place(self.rng.integers(2**32, size=self.bits.shape, dtype=np.uint32))
        else:
            self.put(np.arange(self.count), states)

    def put(self, chains: Array, states: Array) -> None:
        """Replace chains by states, which are used in turn."""
        bits = np.array(self.bits)
        for turn, state in enumerate(states):
            groups, places = np.divmod(self._lanes(chains[turn :: len(states)]), GROUP)
            masks = np.bincount(groups, 1 << places).astype(np.uint32)
            for group in np.flatnonzero(masks):
                bits[group] = bits[group] & ~masks[group] | state * masks[group]
        self.bits = self.operations.place(bits)

    def resample(self, rise: float, fewest_parents: float) -> None:
        """Population annealing (Hukushima and Iba, 2003): copy chains by their odds when beta rises by this much.

        The draw is systematic. Nothing is copied if the effective number of parents would be below `fewest_parents`.
        """
        odds = np.exp(-rise * (self.energies - self.energies.min()))
        if odds.sum() ** 2 >= fewest_parents * (odds @ odds):
            sums = odds.cumsum()
            self.select(np.searchsorted(sums, (np.arange(self.count) + self.rng.random()) / self.count * sums[-1]))

    def select(self, parents: Array) -> None:
        """Chain i becomes a copy of chain parents[i]."""
        if (parents != np.arange(self.count)).any():
            self.bits = self.operations.select(self.bits, self._lanes(parents).astype(np.uint32))
            self.energies, self.broken = self.energies[parents], self.broken[parents]

"""The interface of a prover.

A prover reads a problem and what is `Known` of it. Its `steps` are a generator, which yields after each small
piece of work: a fact, or None. Whoever takes the facts checks each model, and keeps `Known` up to date.

A prover may restrict itself to the models that cost less than some cutoff. Its fixed literals and
cores then name that cutoff, and its bounds stop at it, so every fact is true of the problem as it stands.
"""

import enum
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field

from rbmsat._problem.formula import Array
from rbmsat._provers.facts import Bound, Core, Fact, Fixed, Refutation
from rbmsat._result import Basis


class Stage(enum.Enum):
    LOADED = enum.auto()  # the steps so far were no search


Facts = Iterator[Fact | Stage | None]


@dataclass
class Known:
    """What the provers of one problem know together."""

    cost: int | None = None  # of the best model
    model: Array | None = None  # that model, if its values are at hand
    fixed: list[Fixed] = field(default_factory=list)
    cores: list[Core] = field(default_factory=list)
    bound: int | None = None  # one that need not be told again

    def offer(self, model: Array, cost: int) -> bool:
        """Take a checked model if it is the best so far."""
        if better := self.cost is None or cost < self.cost:
            self.cost, self.model = cost, model
        return better


class Prover(ABC):
    def __init__(self, known: Known) -> None:
        self.known = known
        self.estimate = 0.0  # how far its bound has come. It guides the scheduler, and proves nothing
        self._cutoff: int | None = None
        self._heard = 0

    @abstractmethod
    def steps(self) -> Facts:
        """Ends after a bound that meets the best cost, after a refutation, or when it can do no more."""

    def _restrict(self, cutoff: int | None) -> None:
        """Call this before relying on anything that holds only for the models that cost less than `cutoff`."""
        if cutoff is not None and (self._cutoff is None or cutoff < self._cutoff):
            self._cutoff = cutoff

    def _newly_fixed(self) -> list[int]:
        news, self._heard = self.known.fixed[self._heard :], len(self.known.fixed)
        for fact in news:
            self._restrict(fact.cutoff)
        return [literal for fact in news for literal in fact.literals]

    def _bound(self, cost: int, basis: Basis) -> Bound:
        """From a bound on the models under the cutoff. It is never cut down to the best cost, so a defect shows."""
        return Bound(cost if self._cutoff is None else min(cost, self._cutoff), basis)

    def _exhausted(self, basis: Basis) -> Bound | Refutation:
        """There is no model under the cutoff."""
        return Refutation(basis) if self._cutoff is None else Bound(self._cutoff, basis)

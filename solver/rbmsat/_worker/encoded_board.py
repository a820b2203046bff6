"""The shared board and the messages, for searches that work on other variables than the problem's."""

from collections.abc import Callable

import numpy as np

from rbmsat._board import Shared
from rbmsat._messages import Candidate, Contradiction, Message
from rbmsat._problem.formula import HARD, Assignment
from rbmsat._provers.facts import Fixed, Refutation
from rbmsat._reductions.encoding.encoding import Encoding


class Models:
    """Checks this worker's models against the problem, and knows the best one before the board does."""

    def __init__(self, shared: Shared, send: Callable[[Message], None]) -> None:
        self._shared, self._send = shared, send
        self._values: Assignment | None = None
        self._cost = HARD

    @property
    def cost(self) -> int:
        return min(self._cost, self._shared.cost)

    @property
    def found(self) -> bool:
        return self.cost < HARD

    def send_fixed(self, fact: Fixed) -> None:
        """Those of the literals that are the problem's."""
        variables = self._shared.formula.variables
        self._send(Fixed([literal for literal in fact.literals if abs(literal) <= variables], fact.cutoff))

    def best(self) -> Assignment | None:
        return self._shared.model() if self._shared.cost < self._cost else self._values

    def offer(self, values: Assignment, engine: str = "sat") -> int:
        """Send the problem's part of these values if it is a better model. Returns its cost."""
        values = values[: self._shared.formula.variables]
        if (cost := self._shared.problem.cost(values)) < self._cost:
            self._values, self._cost = values, cost
            self._send(Candidate(engine, cost, np.packbits(values).tobytes()))
        return cost


class EncodedBoard:
    """The board in terms of an encoding. `repair` gets the models that break an inequality which was left out."""

    def __init__(
        self,
        encoding: Encoding,
        shared: Shared,
        models: Models,
        send: Callable[[Message], None],
        repair: Callable[[Assignment], None],
    ) -> None:
        self._encoding, self._shared, self._models, self._send, self._repair = encoding, shared, models, send, repair
        self.formula = encoding.formula
        self._relaxed = False  # whether the worker holds a model that the supervisor has not got

    @property
    def cost(self) -> int:
        return self._shared.cost

    @property
    def bound(self) -> int:
        return self._shared.bound

    def model(self) -> Assignment:
        values, extended = self._shared.model(), None
        if self._encoding.problem.cost(values) < HARD and (extended := self._encoding.extend(values)) is None:
            self._send(Contradiction("the encoding has lost the best model"))
        return np.zeros(self.formula.variables, np.uint8) if extended is None else extended

    def fixed(self, first: int) -> Fixed | None:
        return self._shared.fixed(first)

    def send(self, message: Message) -> None:
        if self._relaxed and isinstance(message, Refutation) and not self._models.found:  # it would pass for a proof
            raise AssertionError("a formula with a model was refuted")
        if isinstance(message, Fixed):
            return self._models.send_fixed(message)
        if not isinstance(message, Candidate):
            return self._send(message)
        values = message.values(self._shared.formula.variables)
        if self._models.offer(values, message.engine) <= message.cost:
            return None
        if not self._encoding.left_out:
            return self._send(message)  # the encoding is wrong, which the supervisor will see and report
        self._relaxed = True
        return self._repair(values)

"""One use of a solver: its options, its clock and its incumbent. A front derives from it, to tell its user."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from rbmsat._errors import within_memory
from rbmsat._imports import importing
from rbmsat._messages import Report, Usage
from rbmsat._options import Options
from rbmsat._problem.formula import Array
from rbmsat._problem.problem import Problem
from rbmsat._run.clock import Clock
from rbmsat._run.incumbent import Incumbent

T = TypeVar("T")


class Call(ABC):
    def __init__(self, options: Options, began: float) -> None:
        self.options = options
        self.clock = Clock(began, options.time_limit)
        self.incumbent = Incumbent(began)
        self.incumbent.lacks_certificate = options.certificate is not None
        self.sign = 1  # it makes a cost the objective that a target speaks of
        self.content_at = math.inf  # from then on, any model ends the search
        self.needs_proof = False  # whether the caller has no use for a run that can no longer prove anything
        self.host = options.host_index  # None until a cluster has been detected, or without one
        self.usage: dict[tuple[int, int], Usage] = {}  # by each worker's index and process
        self.reports: dict[int, Report] = {}  # the last of each worker on its task
        self._has_checked_gates = False

    @abstractmethod
    def note(self, text: str) -> None: ...

    @abstractmethod
    def tick(self) -> float:
        """Called often. Returns the seconds for which it can do without the next."""

    @property
    def is_over(self) -> bool:
        incumbent = self.incumbent
        if incumbent.proved or self.clock.out_of_time or (self.needs_proof and not incumbent.trusts):
            return True
        if incumbent.history and time.monotonic() > self.content_at:
            return True
        if not incumbent.history or (self.options.target is None and self.options.gap is None):
            return False
        return self.options.is_content(incumbent.history[-1].cost, incumbent.lower_bound, self.sign)

    def aside(self, work: Callable[[], T]) -> T | None:
        """Does long work that the time limit or a signal may leave behind. None if one has."""
        return self.clock.wait_for(work, self.tick)

    def check_gates(self) -> None:
        """Raises WeightsError."""
        if "block" in self.options.chosen_engines and not self._has_checked_gates:
            with importing:
                from rbmsat._rbm.model.gates import BUNDLED, check_gates
            with within_memory():
                check_gates(Path(self.options.weights or BUNDLED))
            self._has_checked_gates = True

    def introduce(self, problem: Problem, initial: Array | None) -> Array | None:
        """Describe the problem. Returns the initial model if it is one."""
        for warning in problem.notation.warnings:
            self.note(f"warning: {warning}")
        hard = int((problem.hard() >= 0).sum())
        clauses = f"{hard} hard and {problem.clauses - hard} soft clauses"
        rows = sum(map(bool, problem.notation.origins)) if problem.notation.origins else problem.rows
        linear = f", {rows} linear constraints" if rows else ""
        variables = problem.names.width or len(problem.names.labels)
        self.note(f"{variables} variables, {clauses}{linear}, {problem.size} literals")
        if initial is not None and problem.cost(initial) is None:
            doubt = " or lies beyond the inferred bounds" * (problem.notation.inferred is not None)
            self.note(f"warning: the initial model breaks a hard clause{doubt}, so it is not used")
            return None
        return initial

"""A supervisor without processes, and a formula whose models have known costs."""

import numpy as np

from helpers import Problem
from rbmsat._board import Board
from rbmsat._messages import Candidate, Claim, pack
from rbmsat._provers.facts import Bound
from rbmsat._reductions.top import reduce_problem
from rbmsat._result import Basis
from rbmsat._run.claims import Claims
from rbmsat._run.incumbent import Defect, Incumbent

# Every model pays 10, which simplifying makes the offset. Neither all zeros nor all ones is a model.
CHOICE = Problem(
    [[1, 2, 3, 4, 5], [1, 2, 3, 4, -5], [-1, -2, -3, -4]], [(10, []), (1, [-1]), (2, [-2]), (3, [-3]), (4, [-4])]
)


def costing(cost):
    """A model of CHOICE that costs 11 to 14."""
    return np.eye(5, dtype=np.uint8)[cost - 11]


def candidate(cost):
    return Candidate("local", cost, pack(costing(cost)))


def bound(cost):
    return Bound(cost, Basis.CORES)


class StubSupervisor:
    """An incumbent and its board. Like the real supervisor, it stops at the first proof."""

    def __init__(self, problem):
        """From the solver's own problem, or from a test's."""
        stated = problem.stated() if isinstance(problem, Problem) else problem
        reduced = reduce_problem(stated)
        self.board = Board.create(reduced.result)
        self.claims = []
        self.defects = 0
        self.incumbent = Incumbent(0)
        self.checker = Claims(stated, reduced.stack, self.board, self.incumbent)

    def receive(self, *messages):
        for message in messages:
            if not isinstance(message, Claim) or self.incumbent.proved:
                continue
            self.claims.append((type(message), getattr(message, "cost", None)))
            try:
                self.checker.receive(message)
            except Defect:
                self.checker.distrust()
                self.defects += 1

    @property
    def verdict(self):
        return self.incumbent.status, self.board.cost, self.defects > 0

"""What the command does after its search, if asked: explain a refutation, or gather alternatives."""

from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rbmsat._cli.rounds import CLOSING
from rbmsat._messages import Explain, Explanation
from rbmsat._problem.formula import HARD
from rbmsat._problem.problem import Instance, Place
from rbmsat._problem.spread import Member
from rbmsat._problem.view import View
from rbmsat._result import Status
from rbmsat._run import alternatives
from rbmsat._run.supervisor import Supervisor

WITHIN = Fraction(1, 50)  # of the best cost, by default


class ClashPlaces(NamedTuple):
    places: list[Place]
    is_minimal: bool


class Extras:
    def __init__(self, supervisor: Supervisor, explains: bool) -> None:
        """Before the search."""
        self._supervisor, self._explains, self._count = supervisor, explains, supervisor.options.alternatives
        self._groups: dict[Place, list[int]] = defaultdict(list)  # of hard constraints
        if self._count:
            alternatives.leave_time(supervisor)

    def _within(self) -> Fraction:
        given, history = self._supervisor.options.within, self._supervisor.incumbent.history
        return Fraction(given) if given is not None else WITHIN * abs(Fraction(history[-1].cost))

    def run(self, instance: Instance | None) -> None:
        supervisor, incumbent = self._supervisor, self._supervisor.incumbent
        if instance and self._count and incumbent.history:
            supervisor.close(CLOSING)
            alternatives.gather(supervisor, View(instance), self._count, self._within(), None)
        elif instance and self._explains and incumbent.status is Status.UNSATISFIABLE:
            places = instance.places()
            for index in np.flatnonzero(instance.problem.weights == HARD).tolist():
                if (place := places[index]) is not None:
                    self._groups[place].append(index)
            supervisor.close(CLOSING)
            supervisor.search(lambda: (View(instance), None), Explain(list(self._groups.values())))

    def results(self, instance: Instance | None) -> tuple[ClashPlaces | None, list[Member] | None]:
        supervisor, status = self._supervisor, self._supervisor.incumbent.status
        if instance and self._count and supervisor.incumbent.history:
            return None, alternatives.chosen(supervisor, View(instance), self._count, self._within())
        if not (self._explains and status is Status.UNSATISFIABLE):
            return None, [] if self._count else None
        places, report = list(self._groups), supervisor.reports.get(0)
        if not isinstance(report, Explanation):
            return ClashPlaces(places, False), None
        return None if report.members is None else ClashPlaces(
            [places[i] for i in report.members], report.is_minimal
        ), None

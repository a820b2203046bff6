"""After a search, workers gather models near the best cost. Those that they hold in the end are checked here."""

import math
import time

import numpy as np

from rbmsat._messages import Alternatives, Gather
from rbmsat._problem.formula import HARD, Array
from rbmsat._problem.spread import Member, Spread
from rbmsat._problem.view import View
from rbmsat._problem.weights import Exact
from rbmsat._run.supervisor import Supervisor

SEARCH_SHARE = 0.4  # of a time limit, for the best model
UNLIMITED = 10.0  # seconds for gathering, without a time limit
CHECK_SECONDS = 1e-8  # for each literal of the problem and each model


def leave_time(supervisor: Supervisor) -> None:
    """Call before the search."""
    supervisor.content_at = supervisor.began + SEARCH_SHARE * (supervisor.deadline - supervisor.began)


def gather(supervisor: Supervisor, view: View, count: int, within: Exact, over: Array | None) -> None:
    """`over` are the owner's variables. By default they are those of the soft constraints, or else all."""
    incumbent, problem = supervisor.incumbent, view.instance.problem
    if incumbent.cost is None or supervisor.out_of_time or count < 2:
        return
    places = problem.soft_variables() if over is None else np.unique(over if view.places is None else view.places[over])
    slack = (incumbent.units.most(incumbent.cost, within) - incumbent.cost) // view.step
    slack = -(-slack >> view.instance.rounding.shift) if view.instance.rounding else slack
    supervisor.reserve(CHECK_SECONDS * problem.size * count * 2)
    end = supervisor.deadline if supervisor.deadline < math.inf else time.monotonic() + UNLIMITED
    if len(places):
        supervisor.search(lambda: (view, None), Gather(count, min(slack, HARD), places, end))


def chosen(supervisor: Supervisor, view: View, count: int, within: Exact) -> list[Member]:
    """In the owner's terms, the best first."""
    incumbent, problem = supervisor.incumbent, view.instance.problem
    if incumbent.cost is None or incumbent.model is None:
        return []
    best, most, offers = (incumbent.model, incumbent.cost), incumbent.units.most(incumbent.cost, within), []
    for report in (report for report in supervisor.reports.values() if isinstance(report, Alternatives)):
        models = [np.unpackbits(packed, count=problem.formula.variables) for packed in report.models]
        checked = [view.exact_model(model, cost) for model in models if (cost := problem.cost(model)) < HARD]
        offers.append([(model, cost) for model, cost in checked if incumbent.cost <= cost <= most])
    over = supervisor.task.over if isinstance(supervisor.task, Gather) else np.zeros(0, np.int64)
    spreads = [Spread(count, over if view.places is None else np.argsort(view.places)[over]) for _ in offers or [[]]]
    for first, spread in enumerate(spreads):
        for model, cost in (*(offer for part in offers[first:] + offers[:first] for offer in part), best):
            spread.add(model, cost)
    return sorted(max(spreads, key=lambda each: (len(each.members), each.smallest)).members, key=lambda m: m.cost)

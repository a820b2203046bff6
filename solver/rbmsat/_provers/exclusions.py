"""Sets of literals of which at most one is true."""

from collections.abc import Iterator

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import Formula, from_dimacs
from rbmsat._provers.objective import Objective
from rbmsat._reductions.row_form import graph_of

LONGEST_PROBED = 3  # literals of a clause: one assumption seldom makes a longer one a unit
VISITS, VISITS_PER_LITERAL = 5_000_000, 3  # to clauses, for all probes: a second holds about 100 million


def pay_groups(hard: Formula, objective: Objective) -> Iterator[None]:
    """Find the wanted literals that exclude each other by unit propagation, and pay for them a group at each step."""
    literals, short = np.array(list(objective.wanted), np.int32), hard.select(hard.lengths <= LONGEST_PROBED)
    visits = VISITS + VISITS_PER_LITERAL * len(short.literals)
    pairs = _native.find_exclusions(short.rows, short.occurrences, from_dimacs(literals), visits)
    graph = graph_of(np.frombuffer(pairs, np.int32).reshape(-1, 2), len(literals))
    cliques, degrees = _native.Cliques(graph), np.diff(graph[1])
    live = degrees > 0
    for seed in np.argsort(degrees, kind="stable").tolist():
        while live[seed] and len(members := np.frombuffer(cliques.grow(seed, live), np.int32)) > 1:
            objective.pay_group(group := literals[members].tolist())
            live[members] = [literal in objective.wanted for literal in group]
            yield

"""Sets of literals of which at most one is true."""

from collections.abc import Iterator

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import HARD, Array, Formula, Rows, from_dimacs, offsets
from rbmsat._provers.objective import Objective

LONGEST_PROBED = 3  # literals of a clause: one assumption seldom makes a longer one a unit
VISITS, VISITS_PER_LITERAL = 5_000_000, 3  # to clauses, for all probes: a second holds about 100 million
COVER_TICKS = 200_000_000  # for growing binary clauses into cliques: about a quarter of a second


def _graph(pairs: Array, nodes: int) -> Rows:
    pairs = pairs[pairs[:, 0] != pairs[:, 1]].astype(np.int64)
    keys = np.sort(np.concatenate([pairs[:, 0] << 32 | pairs[:, 1], pairs[:, 1] << 32 | pairs[:, 0]]))
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return (keys & 0xFFFFFFFF).astype(np.int32), offsets(np.bincount(keys >> 32, minlength=nodes))


def pay_groups(hard: Formula, objective: Objective) -> Iterator[None]:
    """Find the wanted literals that exclude each other by unit propagation, and pay for them a group at each step."""
    literals, short = np.array(list(objective.wanted), np.int32), hard.select(hard.lengths <= LONGEST_PROBED)
    visits = VISITS + VISITS_PER_LITERAL * len(short.literals)
    pairs = _native.find_exclusions(short.rows, short.occurrences, from_dimacs(literals), visits)
    graph = _graph(np.frombuffer(pairs, np.int32).reshape(-1, 2), len(literals))
    cliques, degrees = _native.Cliques(graph), np.diff(graph[1])
    live = degrees > 0
    for seed in np.argsort(degrees, kind="stable").tolist():
        while live[seed] and len(members := np.frombuffer(cliques.grow(seed, live), np.int32)) > 1:
            objective.pay_group(group := literals[members].tolist())
            live[members] = [literal in objective.wanted for literal in group]
            yield


def clique_cover(pairs: Formula) -> Formula:
    """Binary clauses, as rows of literals of which at most one is false. No clause may repeat a literal."""
    graph = _graph(pairs.literals.reshape(-1, 2), 2 * pairs.variables)
    members, starts = _native.Cliques(graph).cover(COVER_TICKS)
    rows = np.frombuffer(members, np.int32), np.frombuffer(starts, np.int64)
    return Formula(pairs.variables, *rows, np.full(len(rows[1]) - 1, HARD, np.uint64))

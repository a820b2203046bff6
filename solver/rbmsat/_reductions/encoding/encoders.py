"""The ways to write one inequality as clauses, and the choice among them by their predicted sizes.

- A row with integers in the order encoding, or a short one with unequal factors: a reduced decision diagram.
- At most one of a few literals: pairwise clauses. Of more, and any short cardinality constraint: a sequential counter.
- A long cardinality constraint: the smaller of a counter and PySAT's modulo totalizer, unless adders are far smaller.
- Any other: adders, which take factors of any size.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from pysat.card import CardEnc, EncType

from rbmsat._reductions.encoding.adder import adder, adder_size
from rbmsat._reductions.encoding.diagram import diagram, diagram_edges
from rbmsat._reductions.encoding.inequalities import ClauseSink, Inequality

PAIRWISE = 6  # literals, up to which at-most-one needs no new variable
COUNTER_CELLS = 2000  # literals times bound, up to which a sequential counter is used even if it is not the smallest
DIAGRAM_CELLS = 20_000  # and a decision diagram. Both propagate fully
DIAGRAM_EDGES = 60_000  # up to which a diagram is used for a row with ordered digits, which only it can exploit
EDGE = 3  # literals for each of those
CELL = 5  # literals for each cell of a counter or a diagram
ADDER_HANDICAP = 4  # adders propagate little, so a counter or a totalizer may be this many times as large
LONGEST_CALL = 500_000  # literals that PySAT may build at once, as it cannot pause
COUNTER_STEP = 10_000  # cells


class Encoder(NamedTuple):
    size: int  # in literals, as predicted
    encode: Callable[[Inequality, ClauseSink], Iterator[None]]


def choose(row: Inequality, compact: bool = False) -> Encoder:
    """The best encoder for its size, or with `compact` the smallest."""
    count, slack = len(row.literals), sum(row.factors) - row.least
    lifted = 1 + len(row.unless) / 2  # as each clause also holds these literals
    if row.runs and (edges := diagram_edges(row)) <= DIAGRAM_EDGES:
        size = EDGE * edges + 1 + len(row.unless)
        if not compact or size <= adder_size(row):
            return Encoder(size, diagram)
    if slack <= 0:
        return Encoder(count * (1 + len(row.unless)), _units)
    adders, width = Encoder(adder_size(row), adder), min(slack, row.least)
    if max(row.factors) > 1:
        if count * min(width, 1 << count // 2) > DIAGRAM_CELLS:
            return adders
        nodes = Encoder(CELL * _diagram_cells(row, width) + len(row.unless), diagram)
        return adders if compact and adders.size < nodes.size else nodes
    if slack == 1 and count <= PAIRWISE:
        return Encoder(int(count * (count - 1) * lifted), partial(_by_pysat, EncType.pairwise))
    size = int(CELL * slack * row.least * lifted)
    best = Encoder(size, partial(_by_pysat, EncType.seqcounter) if count * width <= COUNTER_CELLS else _counter)
    if slack == 1 or (count * width <= COUNTER_CELLS and not compact):
        return best
    size = int(count * (15 + 5 * math.sqrt(slack)) * lifted)  # a fit to PySAT's output
    if size < min(best.size, LONGEST_CALL):
        best = Encoder(size, partial(_by_pysat, EncType.kmtotalizer))
    return best if best.size <= adders.size * (1 if compact else ADDER_HANDICAP) else adders


def _diagram_cells(row: Inequality, width: int) -> int:
    """At most. A layer has no more than there are sums of the factors before it, or of those after it."""
    count, sums = len(row.factors), math.prod(repeats + 1 for repeats in Counter(row.factors).values())
    return sum(min(width, sums, 1 << min(layer, count - layer)) for layer in range(count))


def _units(row: Inequality, clauses: ClauseSink) -> Iterator[None]:
    for clause in [[literal] for literal in row.literals] if sum(row.factors) == row.least else [[]]:
        clauses.add([*clause, *row.unless])
    yield


def _by_pysat(encoding: int, row: Inequality, clauses: ClauseSink) -> Iterator[None]:
    slack = len(row.literals) - row.least
    encoded = CardEnc.atmost([-literal for literal in row.literals], slack, clauses.variables, encoding=encoding)
    clauses.variables = max(clauses.variables, encoded.nv)
    for clause in encoded.clauses:
        clauses.add([*clause, *row.unless])
    yield


def _counter(row: Inequality, clauses: ClauseSink) -> Iterator[None]:
    """Sinz's sequential counter in Knuth's form, as PySAT has it, but in steps.

    Cell (j, k) is set where more than k of the first j + k + 1 literals are false.
    """
    below: list[int] = []
    slack, made = len(row.literals) - row.least, 0
    for k in range(slack):
        cells = [clauses.fresh() for _ in range(row.least)]
        for j, cell in enumerate(cells):
            clauses.add([row.literals[j + k], cell, -below[j]] if k else [row.literals[j], cell])
            if j:
                clauses.add([-cells[j - 1], cell])
            if k == slack - 1:
                clauses.add([row.literals[j + slack], -cell, *row.unless])
            if (made := made + 1) % COUNTER_STEP == 0:
                yield
        below = cells
    yield

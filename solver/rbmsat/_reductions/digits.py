"""From integer variables to Boolean digits, and the choice between binary and ordered ones.

Ordered digits let unit propagation reason on bounds, make a comparison with a constant one literal, and give an
objective equal weights (the order encoding: Crawford and Baker, 1994; Tamura, Taga, Kitagawa and Banbara, 2009). But
the clauses of a row grow with the ranges of its integers, where those for binary digits grow with their logarithms.
"""

import numpy as np

from rbmsat._problem.formula import HARD, Array, Formula, join, offsets, spans
from rbmsat._problem.integers import Binary
from rbmsat._problem.linear import Linear, narrowed, sums_between
from rbmsat._problem.program import Program
from rbmsat._reductions.reduction import Reduction

LONGEST_ORDERED = 1000  # the highest span of an integer that gets ordered digits
ROW_EDGES = 20_000  # that the decision diagram of a row with such an integer may have: a step of about 50 ms
ALL_EDGES = 400_000  # that such integers may add to all diagrams: about a second, and three literals each


def _diagram_sizes(linear: Linear, spans: Array) -> tuple[Array, Array]:
    """For each row, a rough count of its diagram's edges if all digits were ordered, and of those for integers.

    The widest variable needs no edge. Each value of any other needs one at each node, and there are as many nodes as
    the row has sums, or as the variables apart from the two widest have combinations.
    """
    owners = linear.owners
    firsts = linear.starts[:-1]
    sizes = np.minimum(spans[linear.columns], 2 * ROW_EDGES).astype(np.int64)
    ranks = np.empty(len(sizes), np.int64)
    ranks[np.lexsort((-sizes, owners))] = np.arange(len(sizes)) - firsts[owners]
    steps = np.abs(linear.factors) // np.gcd.reduceat(np.abs(linear.factors), firsts)[owners]
    sums = np.bincount(owners, np.minimum(steps, ROW_EDGES).astype(np.int64) * sizes) / 2
    combinations = np.exp2(np.minimum(np.bincount(owners, np.log2(sizes + 1) * (ranks > 1)), 60))
    nodes = np.minimum(sums, combinations)
    edges = nodes[owners] * sizes * (ranks > 0)
    return np.bincount(owners, edges), np.bincount(owners, edges * (sizes > 1))


def choose_ordered(linear: Linear, spans: Array) -> Array:
    """Marks the integers that get ordered digits: the narrowest first, of those whose rows all stay small."""
    is_ordered: Array = (spans > 1) & (spans <= LONGEST_ORDERED)
    counts = sums_between(is_ordered[linear.columns].astype(np.int64), linear.starts)
    linear = linear.take(np.flatnonzero(counts))
    loads = np.where(is_ordered, spans, 0).astype(np.float64)  # each digit has a clause of its own
    if len(linear):
        edges, added = _diagram_sizes(linear, spans)
        owners = linear.owners
        loads += np.bincount(linear.columns, (added / counts[counts > 0])[owners], len(spans))
        is_ordered[linear.columns[edges[owners] > ROW_EDGES]] = False
    candidates = np.flatnonzero(is_ordered)
    candidates = candidates[np.argsort(spans[candidates], kind="stable")]
    is_ordered[candidates[np.cumsum(loads[candidates]) > ALL_EDGES]] = False
    return is_ordered


def choose_ordered_slacks(linear: Linear, spans: Array, slack_spans: Array) -> Array:
    """The same choice, for one more variable in each row."""
    ends = linear.starts[1:]
    columns = np.insert(linear.columns, ends, len(spans) + np.arange(len(linear)))
    widened = Linear(
        columns, np.insert(linear.factors, ends, 1), offsets(linear.lengths + 1), linear.least, linear.most
    )
    return choose_ordered(widened, np.concatenate([spans, slack_spans]))[len(spans) :]


class Digits(Reduction):
    """In `program`, each of the chosen variables has given its place to its digits."""

    kept: Array

    def __init__(self, source: Program, chosen: Array, is_ordered: Array | None = None) -> None:
        """The digits are binary, except for those of the chosen variables that `is_ordered` marks."""
        self._binary = binary = Binary(np.where(chosen, source.upper, 1), is_ordered)
        self.starts = binary.starts  # where each of the source's variables starts among the result's
        self.values = binary.values  # what each of the result's variables adds to the one that it stands for
        self._whole = np.flatnonzero(~chosen)
        self._source_dtype = source.dtype
        self.kept = np.where(chosen[binary.owners], -1, binary.owners)
        upper = narrowed(np.where(chosen, 1, source.upper)[binary.owners])

        linear = source.linear
        counts = binary.counts[linear.columns]
        columns = spans(binary.starts[linear.columns], counts)
        factors = np.repeat(linear.factors, counts) * binary.values[columns]
        linear = Linear.of(columns, factors, offsets(counts)[linear.starts], (linear.least, linear.most), upper)
        formula = source.formula.renamed(binary.starts, len(upper))
        self.chains: dict[int, range] = {}  # for each ordered digit, all of its integer's, as DIMACS variables
        if is_ordered is not None and is_ordered.any():
            formula = join([formula, self._order(is_ordered)])
        self.program = Program(formula, linear, upper, source.costs[binary.owners] * binary.values)

    @classmethod
    def for_clauses(cls, source: Program) -> "Digits":
        """Of all integers, each in the encoding that suits it."""
        return cls(source, source.upper != 1, choose_ordered(source.linear, source.upper))

    def _order(self, is_ordered: Array) -> Formula:
        """Fills `chains`, and returns the clauses by which each ordered digit implies the one before it."""
        owners = self._binary.owners
        for variable in np.flatnonzero(is_ordered).tolist():
            chain = range(*(self.starts[variable : variable + 2] + 1))
            self.chains.update(dict.fromkeys(chain, chain))
        lower = np.flatnonzero(is_ordered[owners[1:]] & (owners[1:] == owners[:-1]))
        literals = np.column_stack([2 * lower, 2 * lower + 3]).ravel().astype(np.int32)
        return Formula.of(literals, 2 * np.arange(len(lower) + 1), np.full(len(lower), HARD, np.uint64))

    def lift(self, values: Array) -> Array:
        return self._binary.numbers(values).astype(self._source_dtype)

    def project(self, values: Array) -> Array:
        projected = self._binary.bits(values).astype(self.program.dtype)
        projected[self._binary.starts[self._whole]] = values[self._whole]
        return projected

    def project_variables(self, variables: Array) -> Array:
        return np.flatnonzero(np.isin(self._binary.owners, variables))

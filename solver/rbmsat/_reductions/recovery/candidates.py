"""Tells the variables of an encoding from the decisions, and one encoding from the next.

A variable of a soft clause is a decision. The clauses join the other variables into parts, and if every decision has a
cost, each part is one encoding. Otherwise the numbers help: an encoder numbers the variables of one row in a run, and
after its inputs. So every connected run is a candidate, and the caller tries the largest first.
"""

from collections.abc import Iterator

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import Array, Formula, components, join, offsets
from rbmsat._reductions.recovery.block import Block
from rbmsat._reductions.simplify import tidied

LONG = 7  # literals. Only the comparison of a sum's digits, or the lower side of a group, has such clauses,
MOST_LONG = 70  # and never more than this
FEW = 3  # variables of a run, which are decisions
MOST_OF_FEW = 100  # if their clauses have more literals than this
SHORT = 3  # literals, in the clauses of counters and decision diagrams
MARGIN = 3  # clauses before and after those of a run, that may belong to its encoding


def _twins(formula: Formula, is_free: Array) -> Formula:
    """Pairs of consecutive variables that meet the same others in binary clauses, as far as a sum of numbers shows.

    The bits of a bitwise at-most-one are such twins, and share no clause.
    """
    pairs = formula.select(formula.lengths == 2).literals.reshape(-1, 2) >> 1
    sums = np.bincount(pairs.ravel(), pairs[:, ::-1].ravel(), formula.variables)
    firsts = np.flatnonzero((sums[:-1] == sums[1:]) & (sums[1:] > 0) & is_free[:-1] & is_free[1:])
    literals = (2 * firsts[:, None] + [0, 2]).ravel().astype(np.int32)
    return Formula(formula.variables, literals, 2 * np.arange(len(firsts) + 1), np.zeros(len(firsts), np.uint64))


class Candidates:
    """`runs` has the first place and the end of each, in an order of the variables. They are nested or apart."""

    def __init__(self, formula: Formula) -> None:
        self._formula = formula
        is_free = np.ones(formula.variables, np.bool_)
        is_free[formula.select(~formula.hard).literals >> 1] = False
        links = formula.keep_literals(np.repeat(is_free, 2)[formula.literals])
        clauses = np.flatnonzero(links.lengths)
        links = join([links.select(links.lengths > 0), _twins(formula, is_free)])
        variables = links.literals >> 1
        order = np.flatnonzero(np.diff(links.occurrences[1][::2])).astype(np.int32)
        order = order[np.argsort(components((variables, links.starts), formula.variables)[order], kind="stable")]
        self._places = np.full(formula.variables, -1, np.int32)
        self._places[order] = np.arange(len(order))
        lasts = np.maximum.reduceat(self._places[variables], links.starts[:-1])
        runs = np.frombuffer(_native.find_runs(links.occurrences, order, lasts), np.int32).reshape(-1, 2)

        # In the order of their last variables, the clauses of a run lie together.
        lasts = lasts[: len(clauses)]
        self._clauses = clauses[np.argsort(lasts, kind="stable")]
        self._starts = offsets(np.bincount(lasts, minlength=len(order)))
        lengths = formula.lengths[self._clauses]
        sizes = np.diff(offsets(lengths)[self._starts[runs]]).ravel()
        long = np.diff(offsets(lengths >= LONG)[self._starts[runs]]).ravel()
        ranking = np.lexsort((runs[:, 0] - runs[:, 1], -sizes))  # each run comes before those inside it
        are_decisions = (runs[:, 1] - runs[:, 0] <= FEW) & (sizes > MOST_OF_FEW)
        ranking = ranking[((sizes > 0) & (long <= MOST_LONG) & ~are_decisions)[ranking]]
        self._occurs = np.zeros(2 * formula.variables, np.bool_)  # scratch space
        self.places = len(order)
        self.runs = runs[ranking]
        self.sizes = sizes[ranking]  # in literals

    def covered(self, skipped: int) -> int:
        """The literals that the runs have together, without the first so many."""
        runs = self.runs[skipped:]
        order = np.argsort(runs[:, 0], kind="stable")
        ends = np.maximum.accumulate(runs[order, 1])
        return int(self.sizes[skipped:][order][np.diff(ends, prepend=0) > 0].sum())

    def clauses(self, first: int, end: int) -> Array:
        """Those that have a variable of the run."""
        return self._clauses[self._starts[first] : self._starts[end]]

    def blocks(self, first: int, end: int) -> Iterator[tuple[Block, Array]]:
        """One or two readings of a run, each with the formula's number for each variable of the block.

        Where an input can stand for a node, an encoding has clauses on inputs alone. So the first reading adds the
        short clauses that lie beside the run's own in the file, and that have only literals of those.
        """
        formula = self._formula
        own = self.clauses(first, end)
        clauses = formula.take(own)
        if clauses.lengths.max() <= SHORT and np.ptp(own) < 2 * len(own):
            beside = np.arange(max(own.min() - MARGIN, 0), min(own.max() + 1 + MARGIN, len(formula)))
            is_other = formula.hard[beside] & (formula.starts[beside + 1] - formula.starts[beside] <= SHORT)
            is_other[own - beside[0]] = False
            others = formula.take(beside[is_other])
            self._occurs[clauses.literals] = True
            fits = np.bincount(others.owners, ~self._occurs[others.literals], len(others)) == 0
            self._occurs[clauses.literals] = False
            if fits.any():
                yield self._block(join([clauses, others.select(fits)]), first, end)
        yield self._block(clauses, first, end)

    def _block(self, clauses: Formula, first: int, end: int) -> tuple[Block, Array]:
        clauses, variables = tidied(clauses).compact()
        places = self._places[variables]
        return Block(clauses, (places >= first) & (places < end)), variables

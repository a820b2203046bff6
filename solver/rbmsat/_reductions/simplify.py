"""Rewrites that keep the optimum, or with a bound all that lies within it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import FREE, HARD, Array, Assignment, Formula, Rows, among, components, spans, to_dimacs
from rbmsat._reductions.reduction import Reduction

MOST_ROUNDS = 12  # later rounds remove a handful of variables each, for a full pass
LARGE = 1_000_000  # literals, above which a round has to be worth its time
WORTH_A_ROUND = 0.99  # a round that leaves this share of such a formula is the last
SUBSET_TICKS = 2_000_000  # for finding the rows that lie within others: about 20 ms
SUBSET_TICKS_PER_ITEM = 8  # more on a large formula


class Fixing(NamedTuple):
    """These literals were made true."""

    literals: Array

    def undo(self, values: Assignment) -> None:
        values[self.literals >> 1] = 1 - (self.literals & 1)


class Substitution(NamedTuple):
    """Each of these literals was replaced by its leader."""

    literals: Array
    leaders: Array

    def undo(self, values: Assignment) -> None:
        values[self.literals >> 1] = values[self.leaders >> 1] ^ ((self.leaders ^ self.literals) & 1)


class Folding(NamedTuple):
    """Each of these literals only relaxed a clause, whose body has become soft."""

    literals: Array
    bodies: Formula

    def undo(self, values: Assignment) -> None:
        values[self.literals >> 1] = self.bodies.unsatisfied(values) ^ (self.literals & 1)


class Domination(NamedTuple):
    """Each of these literals was made false, as its stand-in satisfies all of its clauses at no higher price."""

    literals: Array
    stand_ins: Array

    def undo(self, values: Assignment) -> None:
        values[self.literals >> 1] = self.literals & 1

    def redo(self, values: Assignment) -> None:
        needed = self.stand_ins[values[self.literals >> 1] != self.literals & 1]
        values[needed >> 1] = 1 - (needed & 1)


Rewrite = Fixing | Substitution | Folding | Domination


class Simplified(Reduction):
    """`formula` has no empty clause, no zero weight, no unused variable and none twice in a clause."""

    kept: Array

    def __init__(self, rewritten: Formula, offset: int, rewrites: Sequence[Rewrite]) -> None:
        self.formula, self.kept = rewritten.compact()
        self.offset = offset
        self.rewrites = rewrites
        self._source_variables = rewritten.variables
        self._dominations = [rewrite for rewrite in rewrites if isinstance(rewrite, Domination)]

    def lift(self, values: Assignment) -> Assignment:
        lifted = np.zeros(self._source_variables, np.uint8)
        lifted[self.kept] = values
        for rewrite in reversed(self.rewrites):
            rewrite.undo(lifted)
        return lifted

    def project(self, values: Assignment) -> Assignment:
        values = values.copy()
        for domination in self._dominations:
            domination.redo(values)
        projected: Assignment = values[self.kept]
        return projected

    def lift_literals(self, literals: list[int]) -> list[int]:
        """A stand-in may be true in every cheap model here, and still not in every one of the source."""
        lifted = np.array(super().lift_literals(literals), np.int64)
        for domination in self._dominations:
            lifted = lifted[~np.isin(lifted, to_dimacs(domination.stand_ins))]
        return [*lifted.tolist()]


class _Contradiction(Exception):
    pass


def tidied(formula: Formula) -> Formula:
    """Sorted literals, without repeats, tautologies and clauses of weight zero."""
    formula = formula.select(formula.weights > 0)
    literals = formula.literals.copy()
    _native.sort_rows(literals, formula.starts)
    places = np.flatnonzero(literals[1:] ^ literals[:-1] <= 1) + 1  # where a variable follows itself
    clauses = np.searchsorted(formula.starts, places, "right") - 1
    within = places > formula.starts[clauses]
    places, clauses = places[within], clauses[within]
    repeated = literals[places] == literals[places - 1]
    wanted, fresh = np.ones(len(formula), np.bool_), np.ones(len(literals), np.bool_)
    wanted[clauses[~repeated]], fresh[places[repeated]] = False, False
    return Formula(formula.variables, literals, formula.starts, formula.weights).keep_literals(fresh).select(wanted)


def _twins(formula: Formula) -> tuple[Array, Array]:
    """Pairs of equal clauses: a first one and a repeat. Hashes only propose them."""
    codes = np.random.default_rng(0).integers(2**64, size=2 * formula.variables, dtype=np.uint64)
    hashes = np.add.reduceat(codes[formula.literals], formula.starts[:-1])
    # The clause's number replaces the hash's low bits: a plain sort is much faster than an argsort.
    low = np.uint64((1 << len(formula).bit_length()) - 1)
    keys = np.sort(hashes & ~low | np.arange(len(formula), dtype=np.uint64))
    places = np.flatnonzero(keys[1:] ^ keys[:-1] <= low) + 1
    heads = np.maximum.accumulate(np.where(np.diff(places, prepend=-1) > 1, places - 1, 0))
    first, repeat = (keys[heads] & low).astype(np.int64), (keys[places] & low).astype(np.int64)
    lengths = formula.lengths
    alike = lengths[first] == lengths[repeat]
    first, repeat = first[alike], repeat[alike]
    a, b = formula.take(first), formula.take(repeat)
    equal = np.bincount(a.owners[a.literals != b.literals], minlength=len(a)) == 0
    return first[equal], repeat[equal]


def _subsets(rows: Rows, holders: Rows, ranks: Array) -> Array:
    """Two arrays of rows. Each row of the second has every item of its partner in the first, and a higher rank."""
    ticks = SUBSET_TICKS + SUBSET_TICKS_PER_ITEM * len(rows[0])
    return np.frombuffer(_native.find_subsets(rows, holders, ranks, ticks), np.int32).reshape(-1, 2).T


class _Simplifier:
    def __init__(self, formula: Formula) -> None:
        self.offset = 0
        self.rewrites: list[Rewrite] = []
        self._replace(tidied(formula))

    def _replace(self, formula: Formula) -> None:
        empty = formula.lengths == 0
        if formula.hard[empty].any():
            raise _Contradiction
        self.offset += int(formula.weights[empty].sum())
        self.formula = formula.select(~empty)

    def _fix(self, literals: Array, rewrite: Rewrite | None = None) -> None:
        if not len(literals):
            return
        partial = np.full(self.formula.variables, FREE, np.uint8)
        partial[literals >> 1] = 1 - (literals & 1)
        self.rewrites.append(rewrite or Fixing(literals))
        self._replace(self.formula.restrict(partial))

    def _substitute(self, literals: Array, leaders: Array) -> None:
        formula = self.formula
        table = np.arange(2 * formula.variables, dtype=np.int32)
        table[literals] = leaders
        table[literals ^ 1] = leaders ^ 1
        self.rewrites.append(Substitution(literals, leaders))
        self._replace(tidied(Formula(formula.variables, table[formula.literals], formula.starts, formula.weights)))

    def harden(self, upper: int) -> None:
        """No model within the bound falsifies a clause that weighs more than the bound."""
        if upper < self.offset:
            raise _Contradiction
        heavy = (self.formula.weights > upper - self.offset) & ~self.formula.hard
        if heavy.any():
            self.formula = self.formula.with_weights(np.where(heavy, np.uint64(HARD), self.formula.weights))

    def propagate_units(self) -> None:
        if not (self.formula.hard & (self.formula.lengths == 1)).any():
            return
        hard = self.formula.select(self.formula.hard)
        truth = np.zeros(2 * hard.variables, np.uint8)
        if not _native.propagate_units(hard.rows, hard.occurrences, truth):
            raise _Contradiction
        self._fix(np.flatnonzero(truth))

    def merge_duplicates(self) -> None:
        formula = self.formula
        first, repeat = _twins(formula)
        if not len(first):
            return
        weights = formula.weights.copy()
        np.add.at(weights, first, weights[repeat])
        weights[first[formula.hard[first] | formula.hard[repeat]]] = HARD
        weights[repeat] = 0
        self.formula = formula.with_weights(weights).select(weights > 0)

    def _soft_units(self) -> Array:
        """For each literal, a soft clause that holds it alone, or -1."""
        formula = self.formula
        units = np.flatnonzero((formula.lengths == 1) & ~formula.hard)
        table = np.full(2 * formula.variables, -1)
        table[formula.literals[formula.starts[units]]] = units
        return table

    def cancel_opposed_units(self) -> None:
        """Of the soft units x and -x one is always false."""
        pairs = self._soft_units().reshape(-1, 2)
        pairs = pairs[(pairs >= 0).all(1)]
        if len(pairs):
            weights = self.formula.weights.copy()
            shared = weights[pairs].min(1, keepdims=True)
            weights[pairs] -= shared
            self.offset += int(shared.sum())
            self.formula = self.formula.with_weights(weights).select(weights > 0)

    def fix_pure_literals(self) -> None:
        used = np.zeros((self.formula.variables, 2), np.bool_)
        used.ravel()[self.formula.literals] = True
        self._fix(np.flatnonzero(used & ~used[:, ::-1]))

    def merge_equivalent_literals(self) -> None:
        """The hard clauses (a b) and (-a -b) make a equal to -b."""
        formula = self.formula
        pairs = formula.select(formula.hard & (formula.lengths == 2)).literals.reshape(-1, 2).astype(np.int64)
        keys = pairs[:, 0] << 32 | pairs[:, 1]
        positive = pairs[:, 0] & 1 == 0
        if positive.all() or not positive.any():
            return
        mirrored = np.sort(keys[~positive] ^ (1 << 32 | 1))
        both = (keys := np.sort(keys[positive]))[among(keys, mirrored)]
        if not len(both):
            return
        edges = np.stack([both >> 32, both & 0xFFFFFFFF ^ 1], axis=1).astype(np.int32)
        rows = np.concatenate([edges, edges ^ 1]).ravel(), 2 * np.arange(2 * len(edges) + 1)
        leader = components(rows, 2 * formula.variables)
        if (leader[0::2] == leader[1::2]).any():
            raise _Contradiction
        merged = np.flatnonzero(leader[0::2] >> 1 != np.arange(formula.variables))
        self._substitute(2 * merged, leader[2 * merged])

    def fold_relaxations(self) -> None:
        """A hard (C r) and a soft (-r), with r nowhere else, are the soft clause C."""
        formula, units = self.formula, self._soft_units()
        if units.max(initial=-1) < 0:
            return
        once = (np.bincount(formula.literals, minlength=len(units)) == 1).reshape(-1, 2).all(1)
        relaxes = np.repeat(once, 2) & (units.reshape(-1, 2)[:, ::-1].ravel() >= 0)
        places = np.flatnonzero(relaxes[formula.literals] & np.repeat(formula.hard, formula.lengths))
        clauses, firsts = np.unique(np.searchsorted(formula.starts, places, "right") - 1, return_index=True)
        if not len(clauses):
            return
        places = places[firsts]
        literals = formula.literals[places]
        weights, keep = formula.weights.copy(), np.ones(len(formula.literals), np.bool_)
        weights[clauses], weights[units[literals ^ 1]] = weights[units[literals ^ 1]], 0
        keep[places] = False
        folded = formula.keep_literals(keep).with_weights(weights)
        self.rewrites.append(Folding(literals, folded.take(clauses)))
        self._replace(folded.select(weights > 0))

    def reduce_covers(self) -> None:
        """A literal has a price if its negation occurs only in a soft unit. Such literals are the sets of a cover."""
        formula = self.formula
        units = self._soft_units()
        is_lone = (units >= 0) & (np.bincount(formula.literals, minlength=len(units)) == 1)
        prices = np.where(is_lone, formula.weights[units], 0).reshape(-1, 2)[:, ::-1].ravel()
        if prices.any():
            self._drop_wider_clauses(prices > 0)
            self._drop_dominated_literals(prices)

    def _drop_wider_clauses(self, is_priced: Array) -> None:
        """A clause of priced literals goes if a hard one lies within it. Others may belong to gates, and so stay."""
        formula = self.formula
        clauses = np.flatnonzero(np.logical_and.reduceat(is_priced[formula.literals], formula.starts[:-1]))
        covering = formula.take(clauses)
        inner, outer = _subsets(covering.rows, covering.occurrences, covering.lengths)
        is_needed = np.ones(len(formula), np.bool_)
        is_needed[clauses[outer[covering.hard[inner]]]] = False
        self.formula = formula.select(is_needed)

    def _drop_dominated_literals(self, prices: Array) -> None:
        """A priced literal is not needed where one that costs no more occurs in all of its clauses."""
        priced = self.formula.keep_literals((prices > 0)[self.formula.literals])
        literals = np.flatnonzero(prices)
        counts = np.diff(priced.occurrences[1])
        ranks = np.zeros(len(prices), np.int64)
        ranks[literals[np.lexsort((counts[literals], ~prices[literals]))]] = np.arange(len(literals))
        inner, outer = _subsets(priced.occurrences, priced.rows, ranks)
        stays = ~np.isin(outer, inner)
        dominated, firsts = np.unique(inner[stays], return_index=True)
        self._fix(dominated ^ 1, Domination(dominated, outer[stays][firsts]))

    def resolve_lone_negations(self) -> None:
        """Where -p occurs only in (-p a), p may as well be a. Keeps satisfiability, not the cost."""
        formula = self.formula
        counts = np.bincount(formula.literals, minlength=2 * formula.variables)
        pairs = np.flatnonzero(formula.lengths == 2)
        ends = formula.literals[spans(formula.starts[pairs], np.full(len(pairs), 2))].reshape(-1, 2)
        ends = np.where(counts[ends[:, :1]] == 1, ends, ends[:, ::-1])
        ends = ends[counts[ends[:, 0]] == 1]
        mentions = np.bincount(ends.ravel() >> 1, minlength=formula.variables)
        lone, other = ends[mentions[ends[:, 0] >> 1] == 1].T
        if len(lone):
            self._substitute(lone ^ 1, other)


def _apply(
    formula: Formula, rules: Callable[[_Simplifier], list[Callable[[], None]]], go_on: Callable[[], bool]
) -> Simplified | None:
    try:
        simplifier = _Simplifier(formula)
        for _ in range(MOST_ROUNDS):
            before = simplifier.formula
            for rule in rules(simplifier):
                if len(simplifier.formula) and go_on():
                    rule()
            size = len(simplifier.formula.literals)
            if simplifier.formula is before or (size > LARGE and size > WORTH_A_ROUND * len(before.literals)):
                break
    except _Contradiction:
        return None
    return Simplified(simplifier.formula, simplifier.offset, simplifier.rewrites)


def normalise(formula: Formula) -> Simplified | None:
    """Only what every search relies on, which loses no model. None if a hard clause is empty."""
    return _apply(formula, lambda _: [], lambda: False)


def simplify(formula: Formula, upper: int = HARD, go_on: Callable[[], bool] = lambda: True) -> Simplified | None:
    """Simplify for the models that cost at most `upper`, while `go_on()`. None when there is no such model."""

    def rules(s: _Simplifier) -> list[Callable[[], None]]:
        return [
            lambda: s.harden(upper),
            s.propagate_units,
            s.merge_duplicates,
            s.cancel_opposed_units,
            s.fix_pure_literals,
            s.merge_equivalent_literals,
            s.reduce_covers,
            s.fold_relaxations,
        ]

    return _apply(formula, rules, go_on)


def simplify_hard(formula: Formula) -> Simplified | None:
    """The hard clauses alone, simplified for finding any model. Undoes two-rail encodings."""
    hard = formula.select(formula.hard)
    return _apply(hard, lambda s: [s.propagate_units, s.resolve_lone_negations], lambda: True)

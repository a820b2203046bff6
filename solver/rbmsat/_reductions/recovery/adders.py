"""Weighted sums in networks of adders, which propagate too little to be learnt, but show their weights.

Each adder is an equation. A network's equations add up to one in which the wires cancel: a sum of the inputs equals
a binary number. The other clauses compare that number with the sides of the row. Where no carry joins the columns,
there are several such numbers, and an input that is alone in its column is one too.
"""

from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import Array
from rbmsat._problem.linear import INT64_LIMIT, narrowed
from rbmsat._reductions.recovery.block import Block, Fit

MOST_NUMBERS = 4  # in one comparison: every order and sign of them is tried
SMALL = 10_000  # literals. A larger block is searched for adders only if it may consist of them:
LEAST_PARITY = 0.2  # if this share of its clauses has four literals, like those for the sum of a full adder
ADDER = np.dtype([("literals", np.int32, 5), ("network", np.int32), ("place", np.int32), ("sign", np.int32)])
EQUATION = np.array([1, 1, 1, -1, -2])  # the factors of an adder's inputs, its sum and its carry


class _Number(NamedTuple):
    """The true digits weigh as much as the true inputs and the constant."""

    digits: Array  # literals, the highest first
    weights: list[int]  # of the digits: distinct powers of two
    factors: Array  # for each input of the block, in Python's integers
    constant: int

    def complement(self) -> "_Number":
        return _Number(self.digits ^ 1, self.weights, -self.factors, sum(self.weights) - self.constant)

    def above(self, lower: "_Number") -> "_Number":
        """One number, with the digits of both."""
        scale = 2 * lower.weights[0]
        return _Number(
            np.concatenate([self.digits, lower.digits]),
            [scale * weight for weight in self.weights] + lower.weights,
            scale * self.factors + lower.factors,
            scale * self.constant + lower.constant,
        )

    def value(self, is_true: Array) -> int:
        return sum(weight for weight, counts in zip(self.weights, is_true, strict=True) if counts)


def _sum_up(block: Block, adders: Array) -> _Number | None:
    """The equation of one network, if the inner variables that stay in it are the digits of a number."""
    literals = adders["literals"]
    places = adders["place"] - adders["place"].min()
    dtype = np.int64 if literals.size << int(places.max()) + 1 < INT64_LIMIT else object
    terms = np.outer(adders["sign"].astype(dtype) << places.astype(dtype), EQUATION)[literals >= 0]
    literals = literals[literals >= 0]
    is_negated = literals & 1 == 1
    factors = np.zeros(max(block.clauses.variables, (literals.max() >> 1) + 1), dtype)
    np.add.at(factors, literals >> 1, np.where(is_negated, -terms, terms))
    digits = np.setdiff1d(np.flatnonzero(factors), block.inputs)
    digits = digits[np.argsort(-np.abs(factors[digits]))]
    weights = np.abs(factors[digits]).tolist()
    if not weights or len(set(weights)) < len(weights) or any(weight.bit_count() > 1 for weight in weights):
        return None
    constant = int(terms[is_negated].sum() + np.maximum(factors[digits], 0).sum())
    literals = (2 * digits + (factors[digits] > 0)).astype(np.int32)
    return _Number(literals, weights, factors[block.inputs].astype(object), constant)


def _lone_digit(block: Block, place: int) -> _Number:
    factors = np.zeros(len(block.inputs), object)
    factors[place] = 1
    return _Number(2 * block.inputs[place : place + 1], [1], factors, 0)


def _sides(comparison: Block, number: _Number) -> tuple[int, int] | None:
    """The least and the largest value, if the comparison seems to allow all between them.

    The walks prove the sides: a larger number has a first digit that the largest lacks, and that has been refuted.
    """
    largest = comparison.walk(number.digits)
    smallest = ~comparison.walk(number.digits ^ 1)
    least = number.value(smallest)
    most = number.value(largest)
    if least > most:
        return None
    for side, place, rest in product((largest, smallest), range(len(largest)), (False, True)):
        for digit in (False, True):
            is_true = np.concatenate([side[:place], [digit], np.full(len(side) - place - 1, rest)])
            if least <= number.value(is_true) <= most and not comparison.allows(number.digits ^ ~is_true):
                return None
    return least, most


def fit_adders(block: Block) -> Fit | None:
    clauses = block.clauses
    if clauses.size > SMALL and np.mean(clauses.lengths == 4) < LEAST_PARITY:
        return None
    is_taken = np.zeros(len(clauses), np.bool_)
    adders = np.frombuffer(_native.find_adders(clauses.rows, clauses.occurrences, block.is_inner, is_taken), ADDER)
    if not is_taken.any():
        return None
    rest = clauses.select(~is_taken)
    lone = np.flatnonzero(np.isin(block.inputs, rest.literals >> 1))
    networks = np.unique(adders["network"])
    if len(lone) + len(networks) > MOST_NUMBERS:
        return None
    sums = [_sum_up(block, adders[adders["network"] == network]) for network in networks]
    numbers = [_lone_digit(block, place) for place in lone.tolist()] + [number for number in sums if number]
    if None in sums:
        return None

    # The comparison gets variables of its own, so that completing it does not go through all the wires.
    digits = np.concatenate([number.digits >> 1 for number in numbers])
    variables = np.union1d(digits, rest.literals >> 1)
    renumbered = np.full(variables[-1] + 1, -1, np.int32)
    renumbered[variables] = np.arange(len(variables))
    if np.isin(np.setdiff1d(variables, digits), adders["literals"] >> 1).any():  # then it reads a wire
        return None
    comparison = Block(rest.renamed(renumbered, len(variables)), ~np.isin(variables, digits))
    numbers = [x._replace(digits=2 * renumbered[x.digits >> 1] + (x.digits & 1)) for x in numbers]

    for lowest, *higher in permutations(numbers):
        for signed in product(*((number, number.complement()) for number in higher)):
            whole = lowest
            for number in signed:
                whole = number.above(whole)
            if sides := _sides(comparison, whole):
                return Fit(narrowed(whole.factors), sides[0] - whole.constant, sides[1] - whole.constant, True)
    return None

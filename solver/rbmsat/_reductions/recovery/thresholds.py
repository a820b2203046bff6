"""Weighted sums, in any encoding that propagates: decision diagrams, weighted counters and generalised totalizers.

Such an encoding does not hold the weights, only what they allow. So they are learnt: a linear program finds the
smallest that explain the sets seen so far, and walks look for a set on which the block and the guess differ.
Floating point only proposes the weights.
"""

from collections.abc import Generator
from typing import Any

import numpy as np

from rbmsat._imports import load
from rbmsat._native import Comparison
from rbmsat._problem.formula import Array, offsets
from rbmsat._reductions.recovery.block import Block, Fit

MOST_INPUTS = 1000  # above this, the linear programs take too long
SIGN_WALKS = 6  # to find the heavy literals of an encoding that has both of each input
WALKS = 40  # in a round
LESSONS = 8  # sets of each kind that a round notes at most: more need fewer guesses, and make each slower
EXAM = 6  # rounds without a mistake, after which a guess is taken, if it cannot be compared in full
MOST_ROUNDS = 80
MOST_SCALE = 12  # by which fractional weights are multiplied, to make them whole
ROUGH_SCALE = 1000  # for those that stay fractional
TOLERANCE = 1e-6


def _heavy_literals(block: Block, rng: np.random.Generator) -> Array | None:
    """For each input, the literal that adds to the sum. Only such a literal can be refuted."""
    heavy = 2 * block.inputs + block.input_signs[:, 0]
    is_known = block.input_signs[:, 0] ^ block.input_signs[:, 1]
    for _ in range(SIGN_WALKS):
        if is_known.all():
            break
        order = np.argsort(rng.random(len(heavy)) - is_known)
        is_known[order[~block.walk(heavy[order])]] = True
        heavy ^= ~is_known
    return heavy if is_known.all() else None


def _worst(errors: Array) -> Array:
    """The places of the largest that are positive."""
    places = np.argsort(-errors)[:LESSONS]
    return places[errors[places] > 0]


class _Learner:
    """Sets are given as places in `heavy`."""

    def __init__(self, block: Block, heavy: Array, rng: np.random.Generator) -> None:
        self._block = block
        self._heavy = heavy
        self._rng = rng
        self.weights = np.ones(len(heavy), np.int64)
        self.bound = 0
        self._highspy = load("highspy")
        self._highs: Any = self._highspy.Highs()
        for option, value in {"output_flag": False, "threads": 1, "presolve": "off"}.items():
            self._highs.setOptionValue(option, value)
        columns = len(heavy) + 1  # the last is the bound
        self._highs.addVars(columns, np.append(self.weights, 0.0), np.full(columns, np.inf))
        self._highs.changeColsCost(columns, np.arange(columns, dtype=np.int32), np.ones(columns))

    def _note(self, orders: Array, is_member: Array, sides: tuple[float, float]) -> None:
        """The weight of each of these sets, less the bound, lies between the sides."""
        count = len(orders)
        is_term = np.column_stack([is_member, np.ones(count, np.bool_)])
        columns = np.column_stack([orders, np.full(count, len(self._heavy))])[is_term].astype(np.int32)
        factors = np.where(columns < len(self._heavy), 1.0, -1.0)
        starts = offsets(is_term.sum(1))[:-1].astype(np.int32)
        least, most = (np.full(count, side) for side in sides)
        self._highs.addRows(count, least, most, len(columns), starts, columns, factors)

    def _learn_from(self, orders: Array) -> bool:
        """Walks in each of these orders, and notes where the guess is most wrong. Returns whether it is at all."""
        taken = self._block.walk(self._heavy[orders])
        weights = self.weights[orders]
        sums = np.cumsum(weights * taken, axis=1)
        too_strict = _worst(sums[:, -1] - self.bound)
        if len(too_strict):
            self._note(orders[too_strict], taken[too_strict], (-np.inf, 0.0))
        slacks = np.where(taken, 0, self.bound + 1 - sums - weights)
        too_lax = _worst(slacks.max(1))
        if len(too_lax):
            places = np.arange(len(self._heavy))
            refused = slacks[too_lax].argmax(1, keepdims=True)
            self._note(orders[too_lax], taken[too_lax] & (places < refused) | (places == refused), (1.0, np.inf))
        return len(too_strict) + len(too_lax) > 0

    def learn_from_witness(self) -> bool:
        is_member = np.isin(self._heavy, np.frombuffer(self._block.probe.witness(), np.int32))
        return self._learn_from(np.argsort(self._rng.random((LESSONS, len(is_member))) - is_member))

    def learn_at_random(self) -> bool:
        """Some walks begin with the heavy inputs and some with the light ones, as those sets are rare by chance."""
        ranks = np.argsort(np.argsort(self.weights)) / len(self.weights)
        slants = self._rng.normal(size=(WALKS, 1))
        return self._learn_from(np.argsort(self._rng.random((WALKS, len(ranks))) + slants * ranks))

    def guess(self) -> bool:
        """Whether any weights explain the sets."""
        self._highs.run()
        if self._highs.getModelStatus() != self._highspy.HighsModelStatus.kOptimal:
            return False
        values = np.array(self._highs.getSolution().col_value)
        scales = np.arange(1, MOST_SCALE + 1)
        multiples = np.outer(scales, values)
        is_whole = (np.abs(multiples - np.rint(multiples)) < TOLERANCE).all(1)
        scale = scales[is_whole.argmax()] if is_whole.any() else ROUGH_SCALE
        self.weights = np.rint(scale * values[:-1]).astype(np.int64)
        self.bound = round(scale * values[-1]) + (0 if is_whole.any() else scale // 2)
        return True


def fit_threshold(block: Block, proof_ticks: int, rng: np.random.Generator) -> Generator[None, None, Fit | None]:
    if len(block.inputs) > MOST_INPUTS:
        return None
    heavy = _heavy_literals(block, rng)
    if heavy is None:
        return None
    taken = block.walk(heavy)
    if taken.all() or not block.allows(heavy ^ ~taken):
        return None
    learner = _Learner(block, heavy, rng)
    passed = 0
    for _ in range(MOST_ROUNDS):
        yield
        is_wrong = learner.learn_at_random()
        if not (is_wrong or passed):
            order = np.argsort(-learner.weights, kind="stable")
            comparison = block.probe.compare(heavy[order], learner.weights[order], learner.bound, proof_ticks)
            if comparison is Comparison.AGREES:
                return block.fit(heavy, learner.weights, (0, learner.bound), is_proved=True)
            is_wrong = comparison is Comparison.DIFFERS
            if is_wrong and not learner.learn_from_witness():
                return None
        passed = 0 if is_wrong else passed + 1
        if passed == EXAM:
            return block.fit(heavy, learner.weights, (0, learner.bound), is_proved=False)
        if is_wrong and not learner.guess():
            return None
    return None

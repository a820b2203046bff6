"""Weighted sums, in any encoding that propagates: decision diagrams, weighted counters and generalised totalizers.

Such an encoding does not hold the weights, only what they allow. So they are learnt: a linear program finds the
smallest that explain the sets seen so far, and walks look for a set on which the block and the guess differ.
Floating point only proposes the weights.
"""

from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from rbmsat._imports import load
from rbmsat._native import Comparison
from rbmsat._problem.formula import Array
from rbmsat._reductions.recovery.block import Block, Fit

MOST_INPUTS = 1000  # above this, the linear programs take too long
SIGN_WALKS = 6  # to find the heavy literals of an encoding that has both of each input
LESSONS = 12  # sets that are gathered for each new guess: more need fewer guesses, and make each slower
EXAM = 200  # walks without a mistake, after which a guess is taken, if it cannot be compared in full
MOST_GUESSES = 60
MOST_SCALE = 12  # by which fractional weights are multiplied, to make them whole
ROUGH_SCALE = 1000  # for those that stay fractional
TOLERANCE = 1e-6


def _heavy_literals(block: Block, rng: np.random.Generator) -> Array | None:
    """For each input, the literal that adds to the sum. Only such a literal can be refuted."""
    heavy = 2 * block.inputs + block.input_signs[:, 0]
    is_known = ~block.input_signs.all(1)
    for _ in range(SIGN_WALKS):
        if is_known.all():
            break
        order = np.argsort(rng.random(len(heavy)) - is_known)
        is_known[order[~block.walk(heavy[order])]] = True
        heavy ^= ~is_known
    return heavy if is_known.all() else None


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

    def _note(self, members: Array, is_allowed: bool) -> None:
        columns = np.append(members, len(self._heavy)).astype(np.int32)
        factors = np.append(np.ones(len(members)), -1)
        sides = (-np.inf, 0) if is_allowed else (1, np.inf)
        self._highs.addRow(*sides, len(columns), columns, factors)

    def learn_from(self, order: Array) -> bool:
        """Walks in this order, and notes where the guess is wrong. Returns whether it is."""
        taken = self._block.walk(self._heavy[order])
        weights = self.weights[order]
        sums = np.cumsum(weights * taken)
        is_too_strict = sums[-1] > self.bound
        if is_too_strict:
            self._note(order[taken], is_allowed=True)
        slacks = np.where(taken, -1, self.bound - sums - weights)
        refused = int(slacks.argmax())
        is_too_lax = slacks[refused] >= 0
        if is_too_lax:
            self._note(np.append(order[:refused][taken[:refused]], order[refused]), is_allowed=False)
        return bool(is_too_strict or is_too_lax)

    def learn_from_witness(self) -> bool:
        is_member = np.isin(self._heavy, np.frombuffer(self._block.probe.witness(), np.int32))
        return self.learn_from(np.argsort(self._rng.random(len(is_member)) - is_member))

    def random_orders(self) -> Iterator[Array]:
        """Some begin with the heavy inputs and some with the light ones, as those sets are rare by chance."""
        ranks = np.argsort(np.argsort(self.weights)) / len(self.weights)
        for _ in range(EXAM):
            yield np.argsort(self._rng.random(len(ranks)) + self._rng.normal() * ranks)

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
    if heavy is None or not block.allows(heavy ^ ~block.walk(heavy)):
        return None
    learner = _Learner(block, heavy, rng)
    for _ in range(MOST_GUESSES):
        order = np.argsort(-learner.weights, kind="stable")
        mistakes = 0
        for walk in learner.random_orders():
            mistakes += learner.learn_from(walk)
            if mistakes == LESSONS:
                break
            yield
        if not mistakes:
            comparison = block.probe.compare(heavy[order], learner.weights[order], learner.bound, proof_ticks)
            if comparison is not Comparison.DIFFERS:
                return block.fit(heavy, learner.weights, (0, learner.bound), comparison is Comparison.AGREES)
            if not learner.learn_from_witness():
                return None
        if not learner.guess():
            return None
    return None

"""Cardinality constraints, in any encoding: the block is asked how many of its inputs may be true."""

from bisect import bisect_left
from itertools import product

import numpy as np

from rbmsat._native import Comparison
from rbmsat._problem.formula import Array
from rbmsat._reductions.recovery.block import Block, Fit

TESTS = 12  # random sets for each count that is tested: more catch a wrong guess before a search does
GATE_INPUTS = 3


def _allows(block: Block, literals: Array, count: int) -> bool:
    """With the first so many literals true, and the others false."""
    return block.allows(literals ^ (np.arange(len(literals)) >= count))


def _most(block: Block, literals: Array, allowed: int) -> int:
    if _allows(block, literals, len(literals)):
        return len(literals)
    counts = range(allowed + 1, len(literals))
    return allowed + bisect_left(counts, True, key=lambda count: not _allows(block, literals, count))


def _passes_tests(block: Block, literals: Array, least: int, most: int, rng: np.random.Generator) -> bool:
    for _ in range(TESTS):
        literals = rng.permutation(literals)
        for count in {least - 2, least - 1, least, (least + most) // 2, most, most + 1, most + 2}:
            if 0 <= count <= len(literals) and _allows(block, literals, count) != (least <= count <= most):
                return False
    return True


def _compare(block: Block, literals: Array, most: int, ticks: int) -> Comparison:
    """Some encodings, such as modulo totalizers, forbid what propagation lets pass. That decides nothing."""
    if most == len(literals):
        return Comparison.AGREES
    comparison = block.probe.compare(literals, np.ones(len(literals), np.int64), most, ticks)
    witness = np.frombuffer(block.probe.witness(), np.int32)
    if comparison is Comparison.DIFFERS and len(witness) > most:
        return Comparison.DIFFERS if block.allows(literals ^ ~np.isin(literals, witness)) else Comparison.UNDECIDED
    return comparison


def _is_idle_gate(block: Block) -> bool:
    """Whether it is one gate that allows all values of its inputs, as an adder's sum does if nothing reads it."""
    if len(block.inputs) > GATE_INPUTS or np.count_nonzero(block.is_inner) > 1:
        return False
    return all(block.allows(2 * block.inputs + signs) for signs in product((False, True), repeat=len(block.inputs)))


def fit_count(block: Block, proof_ticks: int, rng: np.random.Generator) -> Fit | None:
    """It counts the literals that the clauses only suffer from, or with two-sided clauses all inputs as they are."""
    is_one_sided = not block.input_signs.all(1).any()
    literals = 2 * block.inputs + (block.input_signs[:, 0] & is_one_sided)
    model = literals ^ 1 if is_one_sided else literals ^ ~block.walk(literals)
    if not block.allows(model):
        return None
    allowed = int(np.count_nonzero(model == literals))
    order = literals[np.argsort(model != literals, kind="stable")]
    most = _most(block, order, allowed)
    least = len(literals) - _most(block, order[::-1] ^ 1, len(literals) - allowed)
    if (least, most) == (0, len(literals)) and not _is_idle_gate(block):
        return None
    if not _passes_tests(block, literals, least, most, rng):
        return None
    upper = _compare(block, literals, most, proof_ticks)
    lower = _compare(block, literals ^ 1, len(literals) - least, proof_ticks)
    if Comparison.DIFFERS in (upper, lower):
        return None
    return block.fit(literals, np.ones(len(literals), np.int64), (least, most), upper is lower is Comparison.AGREES)

"""A formula as a program, with a row in the place of each block of clauses that encodes one."""

from collections.abc import Generator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import Array, Assignment, Formula, offsets
from rbmsat._problem.linear import Linear, narrowed
from rbmsat._problem.program import Program, costs_of
from rbmsat._reductions.recovery.adders import fit_adders
from rbmsat._reductions.recovery.block import Block, Fit
from rbmsat._reductions.recovery.candidates import Candidates
from rbmsat._reductions.recovery.counts import fit_count
from rbmsat._reductions.recovery.pairing import paired
from rbmsat._reductions.recovery.thresholds import fit_threshold
from rbmsat._reductions.reduction import Reduction
from rbmsat._reductions.simplify import tidied

LEAST_SHARE = 0.5  # of the literals, that rows must replace. With fewer, the searches on clauses do better
LEAST_EXPLAINED = 0.8  # of the auxiliary variables, likewise: the searches on rows do badly on those that stay
PATIENCE = 3  # literals of blocks without a row, for each of the formula and of the blocks with one, before it gives up
FIRST_FAILURES = 40  # blocks without one after which it also does, as even the smallest takes time,
FAILURES_PER_ROW = 5  # and so many more for each block with one
PROOF_TICKS = 3_000_000  # for comparing a block with its row in full, while all rows have been proved
CHECK_TICKS = 100_000  # after that, when it only serves to catch a wrong guess


class Found(NamedTuple):
    """A block and its row, under the formula's numbers."""

    clauses: Array
    inputs: Array
    fit: Fit
    size: int  # in literals
    inner: int  # variables


def _linear(found: Sequence[Found], numbers: Array, upper: Array) -> Linear:
    columns = np.concatenate([numbers[block.inputs] for block in found])
    factors = np.concatenate([block.fit.factors for block in found])
    starts = offsets(factors != 0)[offsets(np.array([len(block.inputs) for block in found]))]
    sides = ([block.fit.least for block in found], [block.fit.most for block in found])
    linear = Linear.of(columns[factors != 0], factors[factors != 0], starts, sides, upper)
    lowest, highest = linear.extremes(upper)
    linear = replace(linear, least=np.maximum(linear.least, lowest), most=np.minimum(linear.most, highest))
    can_fail = (linear.least > lowest) | (linear.most < highest)
    return linear.take(np.flatnonzero(can_fail & (linear.lengths > 0)))


class Recovered(Reduction):
    """Its result is `program`, which lacks the inner variables of the blocks.

    It is weaker than other reductions. A model of the program may lift to none, so each has to be checked. And only
    if it `is_proved` does every model of the formula project to one of the program, so that a bound lifts.
    """

    kept: Array

    def __init__(self, formula: Formula, found: Sequence[Found]) -> None:
        self._formula = formula
        self.found = found
        self.is_proved = all(block.fit.is_proved for block in found)
        self._is_replaced = np.zeros(len(formula), np.bool_)
        self._is_replaced[np.concatenate([block.clauses for block in found])] = True
        rest = tidied(formula.select(~self._is_replaced))
        is_kept = np.zeros(formula.variables, np.bool_)
        is_kept[np.concatenate([rest.literals >> 1, *(block.inputs for block in found)])] = True
        self.kept = np.flatnonzero(is_kept)
        numbers = np.cumsum(is_kept) - 1
        rest = rest.renamed(numbers, len(self.kept))
        is_cost = ~rest.hard & (rest.lengths == 1)
        units = rest.select(is_cost)
        costs, self.offset = costs_of(units.literals ^ 1, units.weights, rest.variables)
        upper = np.ones(rest.variables, np.int64)
        self.program = paired(Program(rest.select(~is_cost), _linear(found, numbers, upper), upper, narrowed(costs)))

    @property
    def summary(self) -> str:
        program = self.program
        guessed = "" if self.is_proved else ", some of them guessed"
        return f"recovered {len(program.linear)} rows on {program.variables} variables{guessed}"

    @cached_property
    def _probe(self) -> _native.Probe:
        clauses = tidied(self._formula.select(self._is_replaced))
        return _native.Probe(clauses.rows, clauses.occurrences)

    def lift(self, values: Array) -> Assignment:
        """Sets the decisions, and computes the rest."""
        lifted = np.zeros(self._formula.variables, np.uint8)
        self._probe.complete((2 * self.kept + (values == 0)).astype(np.int32), lifted)
        lifted[self.kept] = values
        return lifted

    def project(self, values: Assignment) -> Assignment:
        projected: Assignment = values[self.kept]
        return projected

    def corrected(self, values: Assignment) -> Generator[None, None, "Recovered | None"]:
        """Gives the blocks their clauses back that do not allow the inputs which they have in these values."""
        found = []
        for block in self.found:
            clauses, variables = tidied(self._formula.take(block.clauses)).compact()
            own = Block(clauses, ~np.isin(variables, block.inputs))
            if own.allows(2 * own.inputs + (values[variables[own.inputs]] == 0)):
                found.append(block)
            yield
        return _if_worthwhile(self._formula, found) if len(found) < len(self.found) else None


def _if_worthwhile(formula: Formula, found: Sequence[Found]) -> Recovered | None:
    if sum(block.size for block in found) <= LEAST_SHARE * formula.size:
        return None
    recovered = Recovered(formula, found)
    program = recovered.program
    is_decision = program.costs != 0
    is_decision[program.linear.columns] = True
    explained = sum(block.inner for block in found)
    is_explained = explained >= LEAST_EXPLAINED * (explained + np.count_nonzero(~is_decision))
    return recovered if len(program.linear) and is_explained else None


def _fit(block: Block, proof_ticks: int, rng: np.random.Generator) -> Generator[None, None, Fit | None]:
    if not len(block.inputs):
        return None
    if fit := fit_adders(block):
        return fit
    yield
    return fit_count(block, proof_ticks, rng) or (yield from fit_threshold(block, proof_ticks, rng))


def recover(formula: Formula, rng: np.random.Generator) -> Generator[None, None, Recovered | None]:
    """None unless rows stand for most of the formula. That should not be simplified, which breaks adders apart."""
    candidates = Candidates(formula)
    yield
    fits: dict[tuple[bytes, ...], Fit | None] = {}  # most programs repeat a few shapes of rows
    found: list[Found] = []
    is_found = np.zeros(candidates.places, np.bool_)
    patience = PATIENCE * formula.size
    failures = 0
    proof_ticks = PROOF_TICKS
    missing = LEAST_SHARE * formula.size
    for tried, ((first, end), size) in enumerate(zip(candidates.runs, candidates.sizes, strict=True)):
        is_hopeless = tried.bit_count() <= 1 and candidates.covered(tried) < missing  # seldom, as it takes a pass
        if is_hopeless or patience < 0 or failures > FIRST_FAILURES + FAILURES_PER_ROW * len(found):
            break
        if is_found[first]:
            continue
        for block, variables in candidates.blocks(first, end):
            shape = (block.clauses.literals.tobytes(), block.clauses.starts.tobytes(), block.inputs.tobytes())
            if shape not in fits:
                fits[shape] = yield from _fit(block, proof_ticks, rng)
            if fit := fits[shape]:
                found.append(Found(candidates.clauses(first, end), variables[block.inputs], fit, size, end - first))
                is_found[first:end] = True
                patience += PATIENCE * size
                missing -= size
                proof_ticks = proof_ticks if fit.is_proved else CHECK_TICKS
                break
        else:
            patience -= size
            failures += 1
        yield
    return _if_worthwhile(formula, found)

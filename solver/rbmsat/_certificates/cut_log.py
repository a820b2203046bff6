"""Logs branch and cut on a program whose variables are Boolean. `branch_and_cut/steps.py` says what the steps mean.

Each of the prover's inequalities is stated as the prover has it, and derived from earlier ones. A closed node becomes
the clause that forbids its decisions, which follows by unit propagation on the reasons along its path.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from rbmsat._certificates.proof import Proof
from rbmsat._problem.formula import Array
from rbmsat._problem.linear import NO_ROWS, Linear
from rbmsat._problem.program import Program
from rbmsat._provers.branch_and_cut.rounding import Measured, round_factors
from rbmsat._provers.branch_and_cut.steps import (
    ROOT,
    Branched,
    Closed,
    Combined,
    Cut,
    Cutoff,
    Inequality,
    Presolved,
    Propagated,
    Rounding,
    Step,
)
from rbmsat._reductions.presolve import Presolve
from rbmsat._reductions.propagation import CROSSED, Box, Tightened, binding_sides

Parts = list[tuple[int, int | str]]  # of a sum: a weight, with a constraint or with a literal that is at least 0


@dataclass
class _Node:
    number: int
    parent: "_Node | None" = None
    clause: list[int] = field(default_factory=list)  # the negations of its decisions
    reasons: list[int] = field(default_factory=list)  # the constraints that have tightened its bounds
    sums: list[int] = field(default_factory=list)  # the numbers of those that only it and the nodes below it use
    closed_child: int = 0  # the constraint of the first


def _side(linear: Linear, side: int) -> Inequality:
    row = side >> 1
    terms = slice(linear.starts[row], linear.starts[row + 1])
    if side & 1:
        return Inequality(linear.columns[terms], -linear.factors[terms], -int(linear.most[row]))
    return Inequality(linear.columns[terms], linear.factors[terms], int(linear.least[row]))


class CutLog:
    def __init__(self, proof: Proof, program: Program) -> None:
        """The prover must not fix variables by dominance, as other provers' constraints may be in the proof."""
        self._proof = proof
        self._given_rows = len(program.linear)
        self._is_first = True  # whether the prover still has the row form of the program
        self._variables = np.arange(program.variables) + 1  # the proof's, for the prover's columns
        self._linear = NO_ROWS
        self._root = Box.up_to(program.upper)
        self._units: dict[int, int] = {}  # the constraint of each literal that the root has fixed
        self._all_units: int | None = None  # one constraint for all of those
        self._constraints: dict[int, int] = {}  # by the numbers of the prover's inequalities
        self._cuts: dict[int, Inequality] = {}
        self._cutoff = Inequality(NO_ROWS.columns, NO_ROWS.factors, 0)
        self._nodes: dict[int, _Node] = {}
        self._cheaper = proof.cheaper  # the constraint of the cutoff, in the prover's present columns

    def __call__(self, step: Step) -> None:
        match step:
            case Presolved(presolve, numbers):
                self._presolved(presolve, numbers)
            case Cutoff(most):  # it is the best model's cost all along, and each presolve restates that
                self._cutoff = self._cutoff._replace(least=-most)
            case Cut():
                self._cut(step)
            case Combined(number, node, (numbers, multipliers), scale):
                parts = self._parts(numbers, multipliers) + [(scale, self._cheaper)] * bool(scale and self._cheaper)
                if parts:
                    self._constraints[number] = self._proof.derive(self._proof.weighted_sum(parts))
                    self._nodes[node].sums.append(number)
                if scale == 1 and not len(numbers):  # the cutoff alone, which a cut may round
                    self._cuts[number] = self._cutoff
            case Propagated(node, bounds) if node == ROOT:
                self._fix(bounds)
            case Propagated(node, bounds):
                self._nodes[node].reasons += map(self._constraints.__getitem__, dict.fromkeys(bounds.reasons.tolist()))
            case Branched(node, column, _, down, up):
                parent = self._nodes[node]
                variable = int(self._variables[column])
                self._nodes[down] = _Node(down, parent, [*parent.clause, variable])
                self._nodes[up] = _Node(up, parent, [*parent.clause, -variable])
            case Closed(node, reason):
                self._close(self._nodes[node], reason)

    def _parts(self, numbers: Array, multipliers: Array) -> Parts:
        constraints = map(self._constraints.__getitem__, numbers.tolist())
        return [part for part in zip(multipliers.tolist(), constraints, strict=True) if part[0]]

    def _text(self, inequality: Inequality, variables: Array) -> str:
        terms = zip(inequality.factors.tolist(), variables[inequality.columns].tolist(), strict=True)
        return self._proof.inequality(terms, inequality.least)

    def _fix(self, bounds: Tightened) -> None:
        variables = self._variables[bounds.columns]
        for literal in np.where(bounds.is_upper, -variables, variables).tolist():
            if literal not in self._units:
                self._units[literal] = self._proof.clause([literal])
        self._root.upper[bounds.columns[bounds.is_upper]] = 0
        self._root.lower[bounds.columns[~bounds.is_upper]] = 1
        self._all_units = None

    def _fixed_terms(self, inequality: Inequality) -> tuple[Parts, Parts]:
        """What cancels the terms of the root's fixed variables: those that are at their lowest, and the others."""
        columns, factors, _ = inequality
        is_fixed = self._root.lower[columns] == self._root.upper[columns]
        literals = np.where(factors > 0, -1, 1) * self._variables[columns]
        lowest: Parts = []
        highest: Parts = []
        for factor, literal in zip(np.abs(factors[is_fixed]).tolist(), literals[is_fixed].tolist(), strict=True):
            if literal in self._units:
                lowest.append((factor, self._units[literal]))
            else:
                highest.append((factor, self._proof.names[literal]))
        return lowest, highest

    def _presolved(self, presolve: Presolve, numbers: Array) -> None:
        for step in presolve.steps:
            assert isinstance(step, Tightened)
            self._fix(step)
        if presolve.conflict is not None:
            return
        variables = self._variables[presolve.kept]
        program = presolve.program
        constraints = {}
        for side in np.flatnonzero(binding_sides(program.linear, program.upper)).tolist():
            former = 2 * int(presolve.rows[side >> 1]) + (side & 1)
            target = _side(program.linear, side)
            if self._is_first and former >> 1 >= self._given_rows:
                constraints[side] = self._counting_row(target, variables)
                continue
            source = _side(presolve.source.linear, former)
            if self._is_first:
                self._constraints[former] = self._proof.given(self._text(source, self._variables))
            constraints[side] = constraint = self._constraints[int(numbers[former])]
            if source.least != target.least or not np.array_equal(source.factors, target.factors):
                rounding = f"s {presolve.divisors[side >> 1]} d"
                constraints[side] = self._restated(constraint, source, rounding, self._text(target, variables))
        if self._cheaper:
            costs = presolve.source.costs
            paying = np.flatnonzero(costs)
            self._cheaper = self._without_fixed(
                self._cheaper, Inequality(paying, -costs[paying], 0), f"{presolve.step} d"
            )

        self._proof.delete(set(self._constraints.values()) - set(constraints.values()))
        self._constraints = constraints
        self._is_first = False
        self._variables = variables
        self._linear = program.linear
        paying = np.flatnonzero(program.costs)
        self._cutoff = Inequality(paying, -program.costs[paying], 0)
        self._root = Box.up_to(program.upper)
        self._units = {}
        self._all_units = None
        self._cuts = {}
        self._nodes = {ROOT: _Node(ROOT)}

    def _counting_row(self, row: Inequality, variables: Array) -> int:
        """What is left of a clause, or of a clique of binary ones."""
        literals = (np.sign(row.factors) * variables[row.columns]).tolist()
        if row.least + np.count_nonzero(row.factors < 0) == 1:
            return self._proof.clause(literals)
        return self._proof.at_most_one([-literal for literal in literals])

    def _without_fixed(self, constraint: int, inequality: Inequality, rounding: str) -> int:
        lowest, highest = self._fixed_terms(inequality)
        return self._proof.derive(self._proof.weighted_sum([(1, constraint), *lowest, *highest]), rounding)

    def _restated(self, constraint: int, source: Inequality, rounding: str, target: str) -> int:
        derived = self._without_fixed(constraint, source, rounding)
        restated = self._proof.add(f"ia {target} : {derived}")
        self._proof.delete([derived])
        return restated

    def _sum(self, terms: Iterable[tuple[int, int]], start: Inequality | None = None) -> Inequality:
        """Of the prover's inequalities, each given by its multiplier and its number."""
        factors = np.zeros(len(self._variables), object)
        least = 0
        parts = [(weight, self._cuts.get(number) or _side(self._linear, number)) for weight, number in terms]
        for weight, part in [*parts, (1, start)] if start else parts:
            factors[part.columns] += weight * part.factors.astype(object)
            least += weight * part.least
        columns = np.flatnonzero(factors)
        return Inequality(columns, factors[columns], least)

    def _cut(self, cut: Cut) -> None:
        plain, slacks = (
            list(zip(part.multipliers.tolist(), part.numbers.tolist(), strict=True))
            for part in (cut.plain, cut.with_slacks)
        )
        inequality = self._sum(plain + slacks)
        source = self._parts(*cut.plain)
        steps = []
        for rounding in cut.roundings:
            stated = cut.inequality if rounding is cut.roundings[-1] else None
            inequality, constraint = self._round(inequality, source, slacks, rounding, stated)
            steps.append(constraint)
            source = [(1, constraint)]
            slacks = []
        self._constraints[cut.number] = steps.pop()
        self._cuts[cut.number] = cut.inequality
        self._proof.delete(steps)

    def _round(
        self, total: Inequality, source: Parts, slacks: list[tuple[int, int]], rule: Rounding, stated: Inequality | None
    ) -> tuple[Inequality, int]:
        """By contradiction, as `Rounding` shows. `total` is the sum of the `source` and of the rows with slacks."""
        proof = self._proof
        flipped, divisor, remainder = rule
        measured = Measured.of(total, np.isin(total.columns, flipped), self._root)
        if stated is None:
            weights = round_factors(np.array([-weight for weight, _ in slacks], object), divisor, remainder)
            rows = zip(weights.tolist(), (number for _, number in slacks), strict=True)
            stated = self._sum(rows, measured.rounded(divisor, remainder)[0])

        literals = np.where(measured.is_flipped, -1, 1) * self._variables[measured.columns]
        rests = zip((measured.factors % divisor).tolist(), literals.tolist(), strict=True)
        small: Parts = [(rest, proof.names[literal]) for rest, literal in rests if 0 < rest < remainder]
        source = source + self._fixed_terms(total)[0]
        for weight, number in slacks:
            rest = -weight % divisor
            if rest >= remainder:
                source.append((divisor - rest, self._constraints[number]))
            elif rest:
                small.append((rest, self._constraints[number]))

        negation = proof.suppose_not(self._text(stated, self._variables))
        if divisor > remainder:
            source.append((divisor - remainder, f"{proof.weighted_sum([(1, negation), *small])} {remainder} d"))
        return stated, proof.refute(proof.derive(proof.weighted_sum([(1, negation), *source])))

    def _close(self, node: _Node, reason: int) -> None:
        """And then each ancestor whose other child is closed. The root needs no clause, as the conclusion finds it."""
        proof = self._proof
        if self._all_units is None:
            self._all_units = proof.add(f"rup {proof.count(list(self._units), len(self._units))}")
        reasons = [] if reason == CROSSED else [self._constraints[reason]]
        ancestor: _Node | None = node
        while ancestor:
            reasons = ancestor.reasons + reasons
            ancestor = ancestor.parent
        spent: list[int] = []
        reasons = [self._all_units, *reasons]
        while node.parent:
            clause = proof.add(f"rup {proof.count(node.clause)} : ~ {' '.join(map(str, reasons))}")
            proof.delete(spent + [self._constraints.pop(number) for number in node.sums])
            del self._nodes[node.number]
            node = node.parent
            if not node.closed_child:
                node.closed_child = clause
                return
            reasons = spent = [node.closed_child, clause]

"""The linear relaxation in HiGHS (Huangfu and Hall, 2018). All of it is in floating point, and none is believed."""

import enum
import math
from collections.abc import Callable, Generator
from typing import Any, NamedTuple

import highspy
import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._problem.linear import Linear
from rbmsat._reductions.propagation import Box

SLICE_SECONDS = 0.03  # of one call of HiGHS, at least. The next call goes on from its basis
SLICE_SECONDS_PER_TERM = 3e-7  # as each call begins with a few passes over the matrix
MOST_ITERATIONS = 50  # for each row and column, after which HiGHS is taken to be going round in circles
STATUS = highspy.HighsModelStatus
OPTIONS: dict[str, Any] = {"output_flag": False, "threads": 1, "presolve": "off"}


class Outcome(enum.Enum):
    SOLVED = enum.auto()
    TOO_DEAR = enum.auto()  # it has stopped at the limit on the objective
    INFEASIBLE = enum.auto()
    FAILED = enum.auto()


class Solution(NamedTuple):
    outcome: Outcome
    duals: Array  # one for each row. If it is infeasible, they are to show that
    point: Array | None = None  # only if it is solved
    value: float = 0


class Relaxation:
    def __init__(self, rows: Linear, costs: Array, upper: Array) -> None:
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._box = Box.up_to(upper)
        self._slice = SLICE_SECONDS + SLICE_SECONDS_PER_TERM * len(rows.columns)
        self._rows = 0
        self.iterations = 0
        self.probe_iterations = 0  # among those
        self._highs.addVars(len(upper), np.zeros(len(upper)), upper.astype(float))
        self._highs.changeColsCost(len(upper), np.arange(len(upper), dtype=np.int32), costs)
        self.add_rows(rows)

    def add_rows(self, rows: Linear) -> None:
        starts = rows.starts[:-1].astype(np.int32)
        self._highs.addRows(len(rows), rows.least, rows.most, len(rows.columns), starts, rows.columns, rows.factors)
        self._rows += len(rows)

    def delete_rows(self, rows: Array) -> None:
        self._highs.deleteRows(len(rows), rows.astype(np.int32))
        self._rows -= len(rows)

    def limit_objective(self, most: float) -> None:
        self._highs.setOptionValue("objective_bound", most)

    def basis(self) -> object:
        return self._highs.getBasis()

    def start_from(self, basis: object) -> None:
        self._highs.setBasis(basis)

    def _move_to(self, box: Box) -> None:
        changed = np.flatnonzero((box.lower != self._box.lower) | (box.upper != self._box.upper)).astype(np.int32)
        if len(changed):
            lower, upper = box.lower[changed].astype(float), box.upper[changed].astype(float)
            self._highs.changeColsBounds(len(changed), changed, lower, upper)
            self._box.bounds[:] = box.bounds

    def _run(self, iterations: int) -> Any:
        highs = self._highs
        highs.setOptionValue("simplex_iteration_limit", min(iterations, 2**31 - 1))
        highs.setOptionValue("time_limit", highs.getRunTime() + self._slice)
        highs.run()
        self.iterations += max(highs.getInfoValue("simplex_iteration_count")[1], 1)
        return highs.getModelStatus()

    def solve(self, box: Box, on_pause: Callable[[Array], None] | None = None) -> Generator[None, None, Solution]:
        """Between its slices, `on_pause` gets the duals so far."""
        highs = self._highs
        self._move_to(box)
        end = self.iterations + MOST_ITERATIONS * (self._rows + len(box.lower))
        while (status := self._run(end - self.iterations)) == STATUS.kTimeLimit and self.iterations < end:
            if on_pause and len(duals := np.array(highs.getSolution().row_dual)) == self._rows:
                on_pause(duals)
            yield None
        if status == STATUS.kInfeasible:
            _, has_ray, ray = highs.getDualRay()
            if has_ray and len(ray) == self._rows:
                return Solution(Outcome.INFEASIBLE, ray)
        elif status in (STATUS.kOptimal, STATUS.kObjectiveBound):
            solution = highs.getSolution()
            duals = np.array(solution.row_dual)
            if len(duals) == self._rows and status == STATUS.kObjectiveBound:
                return Solution(Outcome.TOO_DEAR, duals)
            point = np.array(solution.col_value)
            value = highs.getObjectiveValue()
            if len(duals) == self._rows and len(point) == len(box.lower) and math.isfinite(value + point.sum()):
                return Solution(Outcome.SOLVED, duals, np.clip(point, box.lower, box.upper), value)
        highs.clearSolver()
        return Solution(Outcome.FAILED, np.zeros(self._rows))

    def probe(self, column: int, lower: int, upper: int, iterations: int) -> float:
        """The objective after a few iterations with other bounds on one variable. Infinite if the node would close."""
        highs = self._highs
        highs.changeColBounds(column, lower, upper)
        before = self.iterations
        status = self._run(iterations)
        self.probe_iterations += self.iterations - before
        value: float = math.inf if status in (STATUS.kInfeasible, STATUS.kObjectiveBound) else highs.getObjectiveValue()
        highs.changeColBounds(column, self._box.lower[column], self._box.upper[column])
        return value

    def basic_columns(self) -> Array:
        """For each place in the basis its variable, or a negative number where that is a row's slack."""
        status, columns = self._highs.getBasicVariables()
        return np.asarray(columns if status == highspy.HighsStatus.kOk else [], np.int64)

    def inverse_row(self, place: int) -> Array:
        """The multipliers of the rows whose sum is this row of the tableau."""
        status, row = self._highs.getBasisInverseRow(place)
        return np.asarray(row) if status == highspy.HighsStatus.kOk else np.zeros(self._rows)

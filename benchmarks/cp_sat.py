"""OR-Tools CP-SAT with one worker on an OPB or WBO file: `python -m benchmarks.cp_sat FILE SECONDS`.

It needs `pip install ortools`, and prints each objective with its time.
"""

import sys

from ortools.sat.python import cp_model

from rbmsat._problem.problem import Measure, Problem
from rbmsat._readers.files import read


def model_of(problem: Problem) -> cp_model.CpModel:
    """Its objective is the problem's whole cost."""
    if problem.clauses or not problem.rows:
        raise SystemExit("the file must have constraints, and no products")
    model = cp_model.CpModel()
    variables = [model.new_int_var(lowest, highest, "") for lowest, highest in problem.bounds.T.tolist()]
    whole = problem.objective.whole
    costs = [-whole.lowest]
    for index, (row, measure) in enumerate(zip(problem.linear, problem.measures.items.tolist(), strict=True)):
        total = cp_model.LinearExpr.weighted_sum([variables[v] for v in row.factors], list(row.factors.values()))
        weight = whole.weights.get(~index)
        if measure == Measure.SUM:
            costs.append(weight * total)
            continue
        domain = cp_model.Domain(row.least, row.most)
        allowed = domain.complement() if measure == Measure.OUTSIDE else domain
        constraint = model.add_linear_expression_in_domain(total, allowed)
        if weight is not None:
            fails = model.new_bool_var("")
            constraint.only_enforce_if(~fails)
            costs.append(weight * fails)
    if problem.top is not None:
        model.add(sum(costs) < problem.top)
    model.minimize(sum(costs))
    return model


class Printer(cp_model.CpSolverSolutionCallback):
    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self._problem = problem

    def on_solution_callback(self) -> None:
        cost = self._problem.objective.units.value(round(self.objective_value))
        print(f"o {self._problem.notation.objective_text(cost)} at {self.wall_time:.1f} s", flush=True)


if __name__ == "__main__":
    given, solver = read(sys.argv[1]), cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, float(sys.argv[2])
    print("s", solver.status_name(solver.solve(model_of(given), Printer(given))), f"at {solver.wall_time:.1f} s")

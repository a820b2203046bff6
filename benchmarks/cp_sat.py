"""OR-Tools CP-SAT with one worker on an OPB or WBO file: `python -m benchmarks.cp_sat FILE SECONDS`.

It needs `pip install ortools`, and prints each objective with its time.
"""

import sys
from itertools import pairwise

from ortools.sat.python import cp_model

from rbmsat._problem.formula import HARD
from rbmsat._problem.linear import Relation
from rbmsat._problem.problem import Instance
from rbmsat._readers.files import read

SIGNS = {Relation.BELOW: [cp_model.INT_MIN, -1], Relation.EQUAL: [0, 0], Relation.ABOVE: [1, cp_model.INT_MAX]}


def model_of(instance: Instance) -> cp_model.CpModel:
    model, formula, linear = cp_model.CpModel(), instance.formula, instance.problem.linear
    if linear is None or formula.lengths.max(initial=0) > 1 or linear.terms.lengths.max() > 1:
        raise SystemExit("the file must have constraints, and no products")
    variables = [model.new_bool_var("") for _ in range(formula.variables)]
    false = [literal for variable in variables for literal in (1 - variable, variable)]
    costs = [w * false[x] for w, x in zip(formula.weights.tolist(), formula.literals.tolist(), strict=True)]
    literals, starts = linear.terms.rows
    terms = [
        factor * (false[literals[a]] if a < b else 1)
        for factor, (a, b) in zip(linear.factors.tolist(), pairwise(starts), strict=True)
    ]
    for (a, b), relation, weight in zip(
        pairwise(linear.starts), linear.relations, linear.weights.tolist(), strict=True
    ):
        domain = cp_model.Domain.from_intervals([span for sign, span in SIGNS.items() if sign & int(relation)])
        constraint = model.add_linear_expression_in_domain(cp_model.LinearExpr.sum(terms[a:b]), domain)
        if weight != HARD:
            constraint.only_enforce_if(~(fails := model.new_bool_var("")))
            costs.append(weight * fails)
    if instance.problem.top < HARD:
        model.add(sum(costs) < instance.problem.top)
    model.minimize(sum(costs))
    return model


class Printer(cp_model.CpSolverSolutionCallback):
    def __init__(self, instance: Instance) -> None:
        super().__init__()
        self._instance = instance

    def on_solution_callback(self) -> None:
        print(f"o {self._instance.objective(round(self.objective_value))} at {self.wall_time:.1f} s", flush=True)


if __name__ == "__main__":
    given, solver = read(sys.argv[1]), cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, float(sys.argv[2])
    print("s", solver.status_name(solver.solve(model_of(given), Printer(given))), f"at {solver.wall_time:.1f} s")

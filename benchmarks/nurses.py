"""Races HiGHS and CP-SAT on nurse rostering: `python -m benchmarks.nurses FOLDER`. It needs `pip install pulp`.

The folder has instances of Curtois and Qu's benchmark (schedulingbenchmarks.org). Each is modelled in three styles:
- `pulp`: a Boolean for each nurse, day and shift, and PuLP's default slack variables, written as an MPS file;
- `cpmpy`: the same in CPMpy, with integer slacks;
- `cpmpy-integers`: the model that CPMpy ships, with an integer for each nurse and day.

Each run has a process of its own, on one core. A cell has the cost, which the modelling library has checked.
`--write FOLDER` only writes the MPS files. They lack the objective's constant, as PuLP leaves that out.
"""

import argparse
import multiprocessing
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

STYLES = ("pulp", "cpmpy", "cpmpy-integers")
SOLVERS = ("rbmsat", "highs", "cp-sat")


def rules_of(nurse, rota, instance, new_boolean, total):
    """The hard constraints on one nurse. `rota[day][shift]` is 1 where she works."""
    shifts = instance["shifts"]
    days = range(instance["horizon"])
    works = [total(rota[day].values()) for day in days]
    yield from (works[day] <= 1 for day in days)
    yield from (works[off["DayIndex"]] == 0 for off in instance["days_off"] if off["EmployeeID"] == nurse["ID"])
    for shift, facts in shifts.items():
        yield total(rota[day][shift] for day in days) <= nurse[f"max_shifts_{shift}"]
        for day, barred in product(days[:-1], facts["cannot follow"]):
            yield rota[day][shift] + rota[day + 1][barred] <= 1

    minutes = total(shifts[shift]["Length"] * rota[day][shift] for day in days for shift in shifts)
    yield minutes >= nurse["MinTotalMinutes"]
    yield minutes <= nurse["MaxTotalMinutes"]

    longest = nurse["MaxConsecutiveShifts"]
    yield from (total(works[day : day + longest + 1]) <= longest for day in days[:-longest])
    for length in range(1, nurse["MinConsecutiveShifts"]):
        for day in days[: -length - 1]:
            yield total(works[day + 1 : day + length + 1]) - works[day] - works[day + length + 1] <= length - 1
    for length in range(1, nurse["MinConsecutiveDaysOff"]):
        for day in days[: -length - 1]:
            yield works[day] + works[day + length + 1] - total(works[day + 1 : day + length + 1]) <= 1

    weekends = {sunday: new_boolean(f"weekend_{nurse['ID']}_{sunday}") for sunday in days[6::7]}
    for sunday, weekend in weekends.items():
        yield works[sunday - 1] <= weekend
        yield works[sunday] <= weekend
    yield total(weekends.values()) <= nurse["MaxWeekends"]


def linear_model(path, new_boolean, new_slack, total):
    """The constraints and the objective, in whichever library these three functions come from."""
    from cpmpy.tools.io.nurserostering import parse_scheduling_period

    instance = parse_scheduling_period(str(path))
    rotas = {}
    constraints = []
    for nurse in instance["staff"]:
        rotas[nurse["ID"]] = rota = [
            {shift: new_boolean(f"x_{nurse['ID']}_{day}_{shift}") for shift in instance["shifts"]}
            for day in range(instance["horizon"])
        ]
        constraints += rules_of(nurse, rota, instance, new_boolean, total)

    def asked(request):
        return rotas[request["EmployeeID"]][request["Day"]][request["ShiftID"]]

    costs = [request["Weight"] * (1 - asked(request)) for request in instance["shift_on"]]
    costs += [request["Weight"] * asked(request) for request in instance["shift_off"]]
    for cover in instance["cover"]:
        day, shift = cover["Day"], cover["ShiftID"]
        under = new_slack(f"under_{day}_{shift}", len(rotas))
        over = new_slack(f"over_{day}_{shift}", len(rotas))
        constraints.append(total(rota[day][shift] for rota in rotas.values()) + under - over == cover["Requirement"])
        costs += [cover["Weight for under"] * under, cover["Weight for over"] * over]
    return constraints, total(costs)


def in_pulp(path):
    import pulp

    problem = pulp.LpProblem(path.stem)
    constraints, objective = linear_model(
        path,
        lambda name: pulp.LpVariable(name, cat="Binary"),
        lambda name, _: pulp.LpVariable(name, lowBound=0),
        pulp.lpSum,
    )
    problem.setObjective(objective)
    for constraint in constraints:
        problem += constraint
    return problem


def in_cpmpy(path, style):
    import cpmpy
    from cpmpy.tools.io.nurserostering import load_nurserostering

    if style == "cpmpy-integers":
        return load_nurserostering(str(path))
    constraints, objective = linear_model(
        path,
        lambda name: cpmpy.boolvar(name=name),
        lambda name, highest: cpmpy.intvar(0, highest, name=name),
        lambda terms: cpmpy.sum(list(terms)),
    )
    return cpmpy.Model(constraints, minimize=objective)


def solve_file(file, solver, seconds, seed):
    """The values by name, or None. OR-Tools and highspy each bring a HiGHS, and cannot share a process."""
    if solver == "rbmsat":
        import rbmsat

        return rbmsat.solve(file, time_limit=seconds, threads=1, seed=seed).values
    if solver == "highs":
        import highspy

        highs = highspy.Highs()
        for option, value in {"output_flag": False, "threads": 1, "time_limit": seconds, "random_seed": seed}.items():
            highs.setOptionValue(option, value)
        highs.readModel(file)
        highs.run()
        solution = highs.getSolution()
        return dict(zip(highs.getLp().col_names_, solution.col_value, strict=True)) if solution.value_valid else None
    from ortools.linear_solver.python import model_builder

    model = model_builder.Model()
    model.import_from_mps_file(file)
    sat = model_builder.Solver("sat")
    sat.set_solver_specific_parameters(f"num_workers:1 random_seed:{seed} max_time_in_seconds:{seconds}")
    if sat.solve(model).name not in ("OPTIMAL", "FEASIBLE"):
        return None
    return {variable.name: sat.value(variable) for variable in model.get_variables()}


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def cost_in_pulp(path, solver, seconds, seed):
    problem = in_pulp(path)
    with tempfile.TemporaryDirectory() as folder:
        problem.writeMPS(file := f"{folder}/rota.mps")
        values = apart(solve_file, file, solver, seconds, seed)
    if values is None:
        return None
    problem.assignVarsVals({name: round(value) for name, value in values.items()})
    assert problem.valid()
    return round(problem.objective.value())


def cost_in_cpmpy(path, style, solver, seconds, seed):
    """The limit starts after CPMpy's transformations, as in `Model.solve`."""
    if solver == "highs":
        import highspy  # noqa: F401 (it must load before CPMpy loads OR-Tools)
    from cpmpy.transformations.normalize import toplevel_list

    import rbmsat.cpmpy

    rbmsat.cpmpy.register()
    name, options = {
        "rbmsat": ("rbmsat", {"threads": 1, "seed": seed}),
        "highs": ("highs", {"threads": 1, "random_seed": seed}),
        "cp-sat": ("ortools", {"num_workers": 1, "random_seed": seed}),
    }[solver]
    model = in_cpmpy(path, style)
    if not model.solve(solver=name, time_limit=seconds, **options):
        return None
    assert all(constraint.value() for constraint in toplevel_list(model.constraints))
    return int(model.objective_.value())


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="or one instance")
    parser.add_argument("--styles", nargs="+", choices=STYLES, default=STYLES)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    parser.add_argument("--seconds", type=float, default=10.0)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--write", type=Path, metavar="FOLDER")
    given = parser.parse_args()
    paths = [given.folder] if given.folder.is_file() else given.folder.glob("*.txt")
    paths = sorted(paths, key=lambda path: path.stat().st_size)
    if given.write:
        given.write.mkdir(parents=True, exist_ok=True)
        for path in paths:
            problem = in_pulp(path)
            problem.writeMPS(str(given.write / f"{path.stem}.mps"))
            print(f"{path.stem}: add {problem.objective.constant} to the file's objective")
        return

    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    print(f"| cost | style | {' | '.join(given.solvers)} |\n|---|---|{'---|' * len(given.solvers)}")
    for path, style in product(paths, given.styles):
        costs = [
            cost_in_pulp(path, solver, given.seconds, given.seed)
            if style == "pulp"
            else apart(cost_in_cpmpy, path, style, solver, given.seconds, given.seed)
            for solver in given.solvers
        ]
        cells = ("no model" if cost is None else f"{cost:,}" for cost in costs)
        print(f"| `{path.stem}` | {style} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

"""Values that a program gives to some variables of a problem: a hint, or an earlier plan."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rbmsat._errors import InputError, shown
from rbmsat._problem.formula import Array
from rbmsat._problem.problem import Measure, Problem
from rbmsat._problem.rows import RELATIONS
from rbmsat._readers.stated import integer_named, is_name, whole_number
from rbmsat._readers.values import clause_from, items_of, literals_of_dict


class Variables(NamedTuple):
    numbers: list[int]  # the user's, of Boolean variables
    integers: list[int]  # the problem's variables


class Settings(NamedTuple):
    literals: list[int]  # under the user's numbers, which the problem may not have yet
    integers: dict[int, int]  # by the problem's variable

    def of(self, variables: Variables) -> "Settings":
        numbers = set(variables.numbers)
        integers = {variable: self.integers[variable] for variable in variables.integers if variable in self.integers}
        return Settings([literal for literal in self.literals if abs(literal) in numbers], integers)

    def by_variable(self, problem: Problem) -> dict[int, int]:
        """A number that the problem lacks is passed over, and an integer is brought within its bounds."""
        variables = problem.names.variables
        values = {variables[abs(x)]: int(x > 0) for x in self.literals if abs(x) in variables}
        for variable, value in self.integers.items():
            lowest, highest = problem.domains.get(variable, (0, 1))
            values[variable] = min(max(value, lowest), highest)
        return values


def settings_from(problem: Problem, plan: Any, argument: str) -> Settings:
    """From literals, or from a dict with truth values for numbers and whole values for the names of integers."""
    if not isinstance(plan, Mapping) or items_of(plan) is not None:
        return Settings(clause_from(plan, argument), {})
    truths = {key: value for key, value in plan.items() if not is_name(key)}
    integers = {
        integer_named(problem, key, argument): whole_number(value, f"{argument}: the value of {shown(key)}")
        for key, value in plan.items()
        if key not in truths
    }
    return Settings(literals_of_dict(truths, argument), integers)


def variables_from(problem: Problem, over: Any) -> Variables:
    if (items := items_of(over)) is None:
        raise InputError(f"over: expected a list of variables, not {shown(over)}")
    members = list(items)
    numbers = clause_from([member for member in members if not is_name(member)], "over")
    for number in numbers:
        if number < 0 or not (number in problem.names.variables or number <= problem.names.declared):
            raise InputError(f"over: {number} is no variable of the problem")
    return Variables(numbers, [integer_named(problem, member, "over") for member in members if is_name(member)])


def add_nearness(problem: Problem, settings: Settings) -> list[int]:
    """Constraints whose amounts sum to the distance from these values. They need a weight."""
    constraints = [problem.add_clause([literal]) for literal in dict.fromkeys(problem.names.coded(settings.literals))]
    for variable, value in settings.integers.items():
        constraints += problem.add_row([(1, 2 * variable)], RELATIONS["=="].shifted(value), by_distance=True)
    return constraints


def _values_for_costs(problem: Problem, settings: Settings) -> Array:
    """Refuses settings that leave a cost open."""
    given = settings.by_variable(problem)
    labels = {variable: label for label, variable in problem.names.labels.items()}
    for variable, value in settings.integers.items():
        if given[variable] != value:
            raise InputError(f"plan: {shown(value)} lies outside the bounds of {shown(labels[variable])}")
    for variable in problem.soft_variables().tolist():
        if variable not in given:
            known_as = labels.get(variable, int(problem.names.numbers.items[variable]))
            raise InputError(f"the plan has no value for the variable {shown(known_as)}")
    values: Array = problem.bounds[0].copy()
    values[list(given)] = np.array(list(given.values()), values.dtype)
    return values


def violations(problem: Problem, settings: Settings) -> dict[Hashable, Any]:
    """What the soft constraints that fail cost, by their names. Those without one count under None."""
    objective = problem.objective
    measures = problem.measures.items
    names = {key: name for name, keys in problem.names.constraints.items() for key in keys}
    costs: dict[Hashable, Any] = {}
    for key, amount in problem.amounts(_values_for_costs(problem, settings)).items():
        # The only clauses with a scale are the constants of objectives.
        is_objective = measures[~key] == Measure.SUM if key < 0 else key in objective.scales
        if objective.weights.get(key) and not is_objective:
            name = names.get(key)
            costs[name] = costs.get(name, 0) + objective.weights[key] * objective.scales.get(key, 1) * amount
    in_order = (name for name in (*problem.names.constraints, None) if name in costs)
    return {name: objective.units.number(costs[name]) for name in in_order}

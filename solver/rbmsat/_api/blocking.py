"""The clauses by which an enumeration excludes a model."""

from collections.abc import Hashable, Iterator, Mapping

from rbmsat._problem.problem import Problem


def has_soft_rows(problem: Problem) -> bool:
    objective = problem.objective
    return any(constraint < 0 and constraint not in objective.switched_off for constraint in objective.weights)


def _departures(problem: Problem, values: Mapping[Hashable, int]) -> Iterator[int]:
    """Literals of which one is true wherever some integer has another value."""
    for label, value in values.items():
        variable = problem.names.labels[label]
        lowest, highest = problem.domains.get(variable, (0, 1))
        if value > lowest:
            yield problem.threshold(variable, value) ^ 1
        if value < highest:
            yield problem.threshold(variable, value + 1)


def block(problem: Problem, model: list[int], how: int, values: Mapping[Hashable, int] | None = None) -> None:
    """With 1, some soft clause that the model satisfies must turn false, and with -1 the reverse.

    With 0, a literal of the model must, or else one of the integers must leave its value.
    """
    true = problem.names.coded(model)
    if not how:
        problem.add_clause([*(literal ^ 1 for literal in true), *_departures(problem, values or {})])
        return
    objective = problem.objective
    soft = (problem.clause(index) for index in objective.weights if index not in objective.switched_off)
    true_set = set(true)
    chosen = [clause for clause in soft if true_set.isdisjoint(clause) == (how < 0)]
    if how < 0:
        problem.add_clause([*dict.fromkeys(literal for clause in chosen for literal in clause)])
    else:
        problem.add_clause([problem.product([literal ^ 1 for literal in clause]) for clause in chosen])

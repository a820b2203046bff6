"""`--check`: verify a solver's output against its formula."""

import argparse
from collections.abc import Iterator

import numpy as np

from rbmsat._cli.output import line
from rbmsat._cli.reading import read_input
from rbmsat._errors import within_memory
from rbmsat._problem.formula import Assignment, to_dimacs
from rbmsat._problem.problem import Instance
from rbmsat._readers.answer import faults, read_answer
from rbmsat._result import Status


def _false_lines(instance: Instance, model: Assignment) -> Iterator[str]:
    formula, linear = instance.formula, instance.problem.linear
    if linear and instance.notation:
        weights = instance.exact_weights[len(formula) :]
        for index in np.flatnonzero(linear.unsatisfied(model) & (instance.notation.origins > 0)):
            price = "h" if (exact := weights[index]) is None else exact * instance.step
            yield f"c false constraint {instance.notation.constraint(int(index))}: {price}"
    if not instance.notation:  # or else the clauses are the objective
        for index in np.flatnonzero(formula.unsatisfied(model)):
            literals = formula.literals[formula.starts[index] : formula.starts[index + 1]]
            words = to_dimacs(2 * instance.names[literals >> 1] + (literals & 1)).tolist()
            weight = "h" if formula.hard[index] else formula.weights[index]
            yield " ".join(map(str, [f"c false clause {index + 1}:", weight, *words, 0]))


def _say(text: str) -> None:
    print(b"".join(line(text)).decode(), end="")


def check(arguments: argparse.Namespace) -> int:
    with within_memory():
        instance = read_input(arguments.file, arguments.format)
        answer = read_answer(arguments.check, instance)
    for warning in instance.warnings:
        _say(f"c warning: {warning}")
    if arguments.verbose and answer.model is not None:
        for text in _false_lines(instance, answer.model):
            print(text)
    found = faults(instance, answer)
    for fault in found:
        _say(f"c wrong: {fault}")
    if not found and answer.model is not None:
        kind = "constraint" if instance.notation else "clause"
        cost = instance.exact_cost(answer.model, instance.problem.cost(answer.model))
        value = instance.objective_text(instance.units.value(cost))
        print(f"c right: every hard {kind} holds" + f", and the cost is {value}" * bool(instance.sign))
    if not found and (answer.model is None or answer.status == Status.OPTIMUM):
        _say(f"c not checked: s {answer.status}")
    return int(bool(found))

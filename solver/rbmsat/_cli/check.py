"""`--check`: verify a solver's output against its formula."""

import argparse
from collections.abc import Iterator

from rbmsat._cli.output import line
from rbmsat._cli.reading import read_input
from rbmsat._errors import within_memory
from rbmsat._problem.formula import Array
from rbmsat._problem.problem import Problem
from rbmsat._readers.answer import Answer, faults, read_answer
from rbmsat._result import Status


def _false_lines(problem: Problem, model: Array) -> Iterator[str]:
    numbers = problem.names.numbers.items
    for constraint in problem.amounts(model):
        weight = problem.objective.weight(constraint)
        text = f"c false {problem.notation.title(constraint)}: {'h' if weight is None else weight}"
        if problem.notation.format == "wcnf":
            literals = [-numbers[x >> 1] if x & 1 else numbers[x >> 1] for x in problem.clause(constraint)]
            yield " ".join(map(str, [text, *literals, 0]))
        elif problem.notation.place(constraint) is not None:  # or else it is a part of the objective
            yield text


def _say(text: str) -> None:
    print(b"".join(line(text)).decode(), end="")


def _whole_cost(problem: Problem, answer: Answer) -> int | None:
    """Of the answer's model, if it has one. A cost between two of the problem's counts as the higher."""
    if answer.model is None:
        return None
    own = answer.pinned or problem
    value = own.objective.units.offset + own.objective.units.step * (own.cost(answer.model) or 0)
    return -((problem.objective.units.offset - value) // problem.objective.units.step)


def _check_certificate(arguments: argparse.Namespace, problem: Problem, answer: Answer) -> int:
    """The answer itself is right. The certificate has to be for the whole problem, with no variable pinned."""
    from rbmsat._certificates.checker import check_certificate

    if answer.model is None and answer.status != Status.UNSATISFIABLE:
        _say("c wrong: the output claims nothing that a certificate could show")
        return 1
    cost = _whole_cost(problem, answer)
    objection, is_direct = check_certificate(problem, arguments.file, arguments.certificate, cost)
    if objection:
        _say(f"c wrong: {objection}")
        return 1
    claim = "there is no model" if cost is None else "no model is better"
    _say(f"c right: VeriPB confirms that {claim}" + ", on a plain form of the file" * (not is_direct))
    return 0


def check(arguments: argparse.Namespace) -> int:
    with within_memory():
        stated = read_input(arguments.file, arguments.format)
        answer = read_answer(arguments.check, stated)
    problem = answer.pinned or stated
    for warning in problem.notation.warnings:
        _say(f"c warning: {warning}")
    if arguments.verbose and answer.model is not None:
        for text in _false_lines(problem, answer.model):
            print(text)
    found = faults(problem, answer)
    for fault in found:
        _say(f"c wrong: {fault}")
    if not found and answer.model is not None:
        kind = "clause" if problem.notation.format == "wcnf" else "constraint"
        value = problem.notation.objective_text(problem.objective.units.value(problem.cost(answer.model) or 0))
        print(f"c right: every hard {kind} holds" + f", and the cost is {value}" * bool(problem.notation.sign))
    if not found and arguments.certificate:
        return _check_certificate(arguments, stated, answer)
    if not found and (answer.model is None or answer.status == Status.OPTIMUM):
        _say(f"c not checked: s {answer.status}")
    return int(bool(found))

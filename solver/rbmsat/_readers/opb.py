"""The reader of OPB and WBO, the formats of the Pseudo-Boolean Competition."""

from collections.abc import Iterable

from rbmsat._problem.problem import Instance
from rbmsat._readers.opb_problem import OpbProblem
from rbmsat._readers.opb_statements import Statement
from rbmsat._readers.opb_tokens import tokens
from rbmsat._readers.reading import Reading

BYTES_PER_CHARACTER = 30  # what the text of a statement takes as terms, until the statement ends


def read_opb(text: Iterable[str], reading: Reading) -> Instance:
    """Raises ValueError for the line at hand."""
    problem = OpbProblem(reading)
    statement = Statement(problem.variable)
    size = 0  # of the problem and the statement at hand
    for number, line in reading.lines(text):
        reading.line = number
        for kind, word in tokens(line):
            reading.spend()
            if kind == "comment":
                problem.add_comment(word)
            elif word == ";":
                statement.close()
                problem.add(statement)
                statement = Statement(problem.variable)
                size = problem.size
            else:
                statement.take(kind, word, number)
                if kind == "label" and statement.sense and problem.sense:
                    raise ValueError("this is a second objective, and a file may have only one")
                size += BYTES_PER_CHARACTER * len(word)
            reading.hold(size)
    if statement.line:
        reading.fail("the last statement has no closing ';'; the file may be truncated", statement.line)
    return problem.instance()

"""A formula as a WCNF file, in the format that the MaxSAT Evaluation has had since 2022."""

from collections.abc import Iterator, Sequence
from itertools import chain

from rbmsat._problem.formula import HARD, Formula


def wcnf_lines(formula: Formula, comments: Sequence[str] = ()) -> Iterator[str]:
    """A clause with the weight 0 is left out, as some solvers take it for a hard one. The lines have their ends."""
    yield from (f"c {comment}\n" for comment in comments)
    for weight, clause in zip(formula.weights.tolist(), chain.from_iterable(formula.dimacs()), strict=True):
        if weight:
            yield " ".join(map(str, ["h" if weight == HARD else weight, *clause, "0\n"]))

"""Formulas from Python objects, under the limits of the file format."""

from array import array
from collections.abc import Iterable
from typing import Any

import numpy as np

from rbmsat._errors import InputError
from rbmsat._formula.formula import HARD, Array, Formula, Instance, from_dimacs
from rbmsat._formula.read import MOST_VARIABLES, WEIGHT_LIMIT


def integers(values: Any, name: str) -> Array:
    try:
        return np.array(array("q", iter(values)), np.int64)
    except (TypeError, OverflowError):
        raise InputError(f"{name} must be a list of integer literals") from None


def _weight(weight: Any) -> int:
    if isinstance(weight, str | bytes) or weight != int(weight):
        raise ValueError(f"the weight {weight!r} is not an integer; scale all weights to whole numbers")
    if not 0 <= int(weight) < WEIGHT_LIMIT:
        raise ValueError(f"the weight {weight} is not in [0, 2^63)")
    return int(weight)


def from_lists(hard: Iterable[Any], soft: Iterable[Any], declared: int = 0) -> Instance:
    literals, starts, weights = array("q"), array("q", [0]), array("Q")
    for kind, entries, shape in (("hard", hard, "a list of literals"), ("soft", soft, "a pair (weight, literals)")):
        first = len(weights)
        try:
            for entry in entries:
                weight, clause = (HARD, entry) if kind == "hard" else entry
                literals.extend(iter(clause))
                starts.append(len(literals))
                weights.append(HARD if kind == "hard" else _weight(weight))
        except (TypeError, IndexError, OverflowError, ValueError) as error:
            cause = str(error) if str(error).startswith("the weight") else f"expected {shape}, in integers"
            raise InputError(f"{kind}[{len(weights) - first}]: {cause}") from None
    if sum(weights[first:]) >= HARD:
        raise InputError("the soft weights must sum to less than 2^64 - 1; scale them down")
    signed = np.array(literals, np.int64)
    if (bad := (signed == 0) | (signed > MOST_VARIABLES) | (signed < -MOST_VARIABLES)).any():
        index = int(np.searchsorted(starts, bad.argmax(), "right")) - 1
        place = f"hard[{index}]" if index < first else f"soft[{index - first}]"
        raise InputError(f"{place}: {signed[bad][0]} is no literal; variables count from 1 to 2^28")
    variables = int(np.abs(signed).max(initial=0))
    return Instance.of(
        Formula(variables, from_dimacs(signed), np.array(starts, np.int64), np.array(weights, np.uint64)), declared
    )


def from_pysat(problem: Any) -> Instance:
    """By attributes, so that the caller's process need not import PySAT."""
    if getattr(problem, "atms", None) or getattr(problem, "atmosts", None):
        raise InputError("cardinality constraints must be encoded as clauses, for example with pysat.card")
    if all(hasattr(problem, name) for name in ("hard", "soft", "wght", "nv")):
        if len(problem.soft) != len(problem.wght):
            raise InputError("the WCNF has not one weight for each soft clause")
        return from_lists(problem.hard, zip(problem.wght, problem.soft, strict=True), problem.nv)
    if all(hasattr(problem, name) for name in ("clauses", "nv")):
        return from_lists((), ((1, clause) for clause in problem.clauses), problem.nv)
    raise InputError(
        f"a problem is a path, a WCNF or a CNF, not a {type(problem).__name__}; pass lists as hard= and soft="
    )

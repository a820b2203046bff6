"""An encoder writes an equation as two inequalities, of which one may be a clause. Here they become one row again.

That halves the linear program, and tells the searches on rows which groups have exactly one member.
"""

from dataclasses import replace

import numpy as np

from rbmsat._problem.linear import stacked
from rbmsat._problem.program import Program
from rbmsat._reductions.row_form import counting_rows


def paired(program: Program) -> Program:
    """The clauses must be tidied, and each row must have its variables in order, and at least one."""
    formula = program.formula
    linear = program.linear
    codes = np.random.default_rng(0).integers(2**63, size=program.variables, dtype=np.uint64)
    clauses = np.flatnonzero(formula.hard & np.isin(formula.lengths, linear.lengths))
    rows = stacked([linear, counting_rows(formula.take(clauses), 1)], program.upper)
    hashes = np.add.reduceat(codes[rows.columns], rows.starts[:-1])
    candidates = np.flatnonzero(np.isin(hashes, hashes[: len(linear)]))

    least = rows.least.copy()
    most = rows.most.copy()
    is_merged = np.zeros(len(rows), np.bool_)
    firsts: dict[tuple[tuple[int, ...], ...], tuple[int, int]] = {}  # a row and its sign, by its terms
    for row in candidates.tolist():
        terms = slice(rows.starts[row], rows.starts[row + 1])
        sign = 1 if rows.factors[terms][0] > 0 else -1
        key = (tuple(rows.columns[terms].tolist()), tuple((sign * rows.factors[terms]).tolist()))
        first, first_sign = firsts.setdefault(key, (row, sign))
        low, high = (least[row], most[row]) if sign == first_sign else (-most[row], -least[row])
        if first < min(row, len(linear)) and max(low, least[first]) <= min(high, most[first]):
            least[first] = max(low, least[first])
            most[first] = min(high, most[first])
            is_merged[row] = True

    stays = np.ones(len(formula), np.bool_)
    stays[clauses[is_merged[len(linear) :]]] = False
    merged = replace(rows, least=least, most=most).take(np.flatnonzero(~is_merged[: len(linear)]))
    return replace(program, formula=formula.select(stays), linear=merged)

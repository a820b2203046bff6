"""An inequality as a network of adders and a comparison (Warners, 1998).

Its size is linear in the factors' binary digits, which may be any number. Unlike a library's, it is built in steps.
"""

from collections import deque
from collections.abc import Iterator
from typing import Protocol

from rbmsat._reductions.encoding.inequalities import ClauseSink, Inequality

FULL_ADDER, HALF_ADDER = 50, 19  # literals
STEP = 1000  # adders


class AdderObserver(Protocol):
    """Hears what the new variables mean, before their clauses come."""

    def made_adder(self, inputs: list[int], total: int, carry: int, place: int) -> None: ...

    def made_sum(self) -> None:
        """The comparison with the bound follows."""


def adder_size(row: Inequality) -> int:
    """In literals, at most. A full adder leaves one bit fewer to add, and a column needs one half adder at most."""
    columns = sum(row.factors).bit_length() + 1
    comparison = columns * ((columns + 1) // 2 + 1 + len(row.unless))
    return FULL_ADDER * sum(map(int.bit_count, row.factors)) + HALF_ADDER * columns + comparison


def adder(row: Inequality, clauses: ClauseSink, observer: AdderObserver | None = None) -> Iterator[None]:
    """Adds up the factors of the false literals, a column of digits at a time."""
    digits: list[int] = []  # of the sum: a literal, or 0 for a digit that is never set
    carries, width = deque[int](), max(row.factors).bit_length()
    while carries or len(digits) < width:
        place = len(digits)
        column = deque(-x for factor, x in zip(row.factors, row.literals, strict=True) if factor >> place & 1)
        column += carries
        carries = deque()
        while len(column) > 1:
            total, carry = clauses.fresh(), clauses.fresh()
            a, b = column.popleft(), column.popleft()
            if observer:
                observer.made_adder([a, b, column[0]] if column else [a, b], total, carry, place)
            for clause in _full(a, b, column.popleft(), total, carry) if column else _half(a, b, total, carry):
                clauses.add(clause)
            column.append(total)
            carries.append(carry)
            if len(carries) % STEP == 0:
                yield
        digits.append(column[0] if column else 0)
        yield
    if observer:
        observer.made_sum()
    _at_most(digits, sum(row.factors) - row.least, row.unless, clauses)


def _half(a: int, b: int, total: int, carry: int) -> list[list[int]]:
    parity = [[a, b, -total], [-a, -b, -total], [a, -b, total], [-a, b, total]]
    return [*parity, [a, -carry], [b, -carry], [-a, -b, carry]]


def _full(a: int, b: int, c: int, total: int, carry: int) -> list[list[int]]:
    def one_way(a: int, b: int, c: int, total: int, carry: int) -> list[list[int]]:
        odd = [[-a, -b, -c, total], [-a, b, c, total], [a, -b, c, total], [a, b, -c, total]]
        return [*odd, [-a, -b, carry], [-a, -c, carry], [-b, -c, carry]]

    return one_way(a, b, c, total, carry) + one_way(-a, -b, -c, -total, -carry)


def _at_most(digits: list[int], most: int, unless: tuple[int, ...], clauses: ClauseSink) -> None:
    """Where the sum has a 1 and `most` a 0, the sum must lack one of the higher 1s of `most`."""
    lacking: list[int] = []
    for place, digit in reversed(list(enumerate(digits))):
        if most >> place & 1:
            if not digit:
                return
            lacking.append(-digit)
        elif digit:
            clauses.add([-digit, *lacking, *unless])

"""What the sections of an MPS or LP file say, in exact numbers. Only at its end are the variables' bounds known."""

import functools
import math
from dataclasses import dataclass, field
from fractions import Fraction

from rbmsat._problem.names import Place
from rbmsat._readers.numbers import LARGEST_EXPONENT, Exact, decimal_of
from rbmsat._readers.reading import Reading, check_name, quoted

Limit = Exact | float  # a float is infinite

LONGEST_NUMBER = 1000  # characters. With this exponent too, Python can still print every cost
ITEM_BYTES, ENTRY_BYTES = 400, 80  # what a row or a column takes while the file is read, and a factor
INFINITIES = ("inf", "infinity")


@functools.lru_cache(1 << 12)
def number(word: str) -> Exact:
    """Raises ValueError."""
    if len(word) > LONGEST_NUMBER:
        raise ValueError(f"{quoted(word)} has more than {LONGEST_NUMBER} characters")
    written = decimal_of(word.lower().replace("d", "e"))  # Fortran writes 1d3
    if written is None:
        hint = "; write decimals with a point, and no commas" * (decimal_of(word.replace(",", "")) is not None)
        raise ValueError(f"expected a number, found {quoted(word)}{hint}")
    if abs(written.adjusted()) >= LARGEST_EXPONENT:
        raise ValueError(f"the exponent of {quoted(word)} has more than three digits")
    value = Fraction(written)
    return value.numerator if value.denominator == 1 else value


def limit(word: str) -> Limit:
    """Raises ValueError."""
    return float(word) if word[word.startswith(("+", "-")) :].lower() in INFINITIES else number(word)


def unsupported(what: str) -> str:
    return f"{what} is not supported; RbmSAT takes linear constraints on bounded integers"


@dataclass(eq=False, slots=True)
class Column:
    name: str
    line: int  # of its first use
    integer: bool = False
    binary: bool = False
    used: bool = False  # by a constraint or the objective
    lower: Limit | None = None  # None if the file gives none
    upper: Limit | None = None

    def bound(self, lower: Limit | None = None, upper: Limit | None = None) -> None:
        """Raises ValueError."""
        for side, old, new in (("lower", self.lower, lower), ("upper", self.upper, upper)):
            if old is not None and new is not None and old != new:
                raise ValueError(f"{quoted(self.name)} has two {side} bounds, and either may be meant; remove one")
        self.lower = self.lower if lower is None else lower
        self.upper = self.upper if upper is None else upper


@dataclass(eq=False, slots=True)
class Constraint:
    place: Place
    line: int
    factors: dict[Column, Exact] = field(default_factory=dict)
    constant: Exact = 0
    lower: Limit = -math.inf
    upper: Limit = math.inf
    condition: tuple[Column, int] | None = None  # the row counts only where this binary variable has this value


class Sections:
    """Its methods raise ValueError."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self.size = 0  # bytes
        self.columns: dict[str, Column] = {}
        self.rows: list[Constraint] = []
        self.objective = Constraint("", 0)
        self.sign = 0  # 1 to minimise, -1 to maximise, and 0 without an objective

    def __getstate__(self) -> dict[str, object]:
        """The reading has ended by the time that a problem takes its sections to another process."""
        return self.__dict__ | {"_reading": None}

    def charge(self, size: int) -> None:
        self.size += size
        self._reading.hold(self.size)

    def column(self, name: str, line: int) -> Column:
        if (column := self.columns.get(name)) is None:
            check_name(name)
            self.charge(ITEM_BYTES + len(name))
            column = self.columns[name] = Column(name, line)
        return column

    def add_row(self, place: Place, line: int) -> Constraint:
        check_name(str(place))
        self.charge(ITEM_BYTES + len(str(place)))
        self.rows.append(Constraint(place, line))
        return self.rows[-1]

    def add_term(self, row: Constraint, column: Column, factor: Exact) -> None:
        self.charge(ENTRY_BYTES)
        column.used |= factor != 0
        row.factors[column] = row.factors.get(column, 0) + factor

"""What the sections of an MPS or LP file say, in exact numbers. Only at its end are the variables' bounds known."""

import functools
from collections.abc import Iterable
from fractions import Fraction
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._problem.linear import Sums
from rbmsat._problem.names import Place
from rbmsat._readers.numbers import LARGEST_EXPONENT, Exact, decimal_of
from rbmsat._readers.reading import check_name, quoted

Limit = Exact | float  # a float is infinite

LONGEST_NUMBER = 1000  # characters. With this exponent too, Python can still print every cost
ITEM_BYTES, ENTRY_BYTES = 400, 80  # what a row or a column takes while the file is read, and a factor
INFINITIES = ("inf", "infinity")


@functools.lru_cache(1 << 12)
def number(word: str) -> Exact:
    """Raises ValueError."""
    if len(word) > LONGEST_NUMBER:
        raise ValueError(f"{quoted(word)} has more than {LONGEST_NUMBER} characters")
    if word.isascii() and word.isdigit():
        return int(word)
    written = decimal_of(word.lower().replace("d", "e"))  # Fortran writes 1d3
    if written is None:
        hint = "; write decimals with a point, and no commas" * (decimal_of(word.replace(",", "")) is not None)
        raise ValueError(f"expected a number, found {quoted(word)}{hint}")
    if abs(written.adjusted()) >= LARGEST_EXPONENT:
        raise ValueError(f"the exponent of {quoted(word)} has more than three digits")
    above, below = written.as_integer_ratio()
    return above if below == 1 else Fraction(above, below)


def limit(word: str) -> Limit:
    """Raises ValueError."""
    return float(word) if word[word.startswith(("+", "-")) :].lower() in INFINITIES else number(word)


def unsupported(what: str) -> str:
    return f"{what} is not supported; RbmSAT takes linear constraints on bounded integers"


def objects(items: Iterable[Any]) -> Array:
    return np.fromiter(items, object)


def infinite(limits: Array) -> Array:
    return np.fromiter(map(isinstance, limits, repeat(float)), np.bool_, len(limits))


class Numbers:
    """Those that a file has, by their indices."""

    def __init__(self) -> None:
        self.values: list[Limit] = [1]  # the first is the factor of a term without one

    def finite(self, word: str) -> int:
        """Raises ValueError."""
        self.values.append(number(word))
        return len(self.values) - 1

    def limit(self, word: str) -> int:
        """Raises ValueError."""
        self.values.append(limit(word))
        return len(self.values) - 1

    def signed(self, indices: Array, signs: Array) -> Array:
        """Each is negated only once, as that is slow for a Fraction."""
        signed = objects(self.values)[indices]
        negative = np.flatnonzero(signs < 0)
        distinct, places = np.unique(indices[negative], return_inverse=True)
        signed[negative] = objects(-self.values[index] for index in distinct.tolist())[places]
        return signed


class Columns:
    """The variables, which count from 0. Its methods raise ValueError."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}
        self.names: list[str] = []
        self.lines: list[int] = []  # of each one's first use
        self.integers: set[int] = set()
        self.binaries: set[int] = set()
        self.lower: dict[int, Limit] = {}  # where the file gives one
        self.upper: dict[int, Limit] = {}
        self.size = 0  # in bytes

    def number(self, name: str, line: int) -> int:
        """A name that is new gets one."""
        if (column := self.numbers.get(name)) is None:
            check_name(name)
            column = self.numbers[name] = len(self.names)
            self.names.append(name)
            self.lines.append(line)
            self.size += ITEM_BYTES + len(name)
        return column

    def bound(self, column: int, lower: Limit | None, upper: Limit | None) -> None:
        if lower is not None and self.lower.setdefault(column, lower) != lower:
            raise self._twice(column, "lower")
        if upper is not None and self.upper.setdefault(column, upper) != upper:
            raise self._twice(column, "upper")

    def _twice(self, column: int, side: str) -> ValueError:
        return ValueError(f"{quoted(self.names[column])} has two {side} bounds, and either may be meant; remove one")


class Sections(NamedTuple):
    """The constraints count from 0, and the objective comes after them. The numbers are Python's."""

    columns: Columns
    places: list[Place]  # of the constraints
    lines: Array  # likewise
    sums: Sums
    constants: dict[int, Exact]  # that some sums have
    sides: Array  # the lower one of each constraint, and the upper
    conditions: dict[int, tuple[int, int]]  # a constraint counts only where this binary variable has this value
    sign: int  # 1 to minimise, -1 to maximise, and 0 without an objective

    @property
    def size(self) -> int:
        """In bytes."""
        return self.columns.size + ITEM_BYTES * len(self.places) + ENTRY_BYTES * len(self.sums.columns)

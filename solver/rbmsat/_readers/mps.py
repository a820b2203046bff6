"""The grammar of MPS, in its free and its fixed layout."""

import functools
import itertools
import math
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from rbmsat._errors import InputError
from rbmsat._problem.formula import Array, spans
from rbmsat._problem.growing import Growing
from rbmsat._problem.linear import Sums
from rbmsat._readers.reading import STEP, Reading, check_name, quoted
from rbmsat._readers.sections import (
    ENTRY_BYTES,
    ITEM_BYTES,
    Columns,
    Limit,
    Numbers,
    Sections,
    limit,
    number,
    objects,
    unsupported,
)
from rbmsat._readers.words import LINE_FEED, FirstFault, Meanings, Words, with_plain_spaces

HEADING_EFFORT = 20 * STEP  # each line that may be one interrupts the work on whole arrays
MOST_FIELDS = 8  # more than any line has, so that a huge line is not split

_UNSUPPORTED = {
    **dict.fromkeys(("SOS", "SETS"), "an SOS section"),
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), "a quadratic term"),
    "CSECTION": "a cone",
    "GENCONS": "a general constraint",
    "PWLOBJ": "a piecewise linear objective",
    "USERCUTS": "a user cut",
}
_WITH_ARGUMENT = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "LAZYCONS", "QSECTION", "QCMATRIX", "CSECTION")
_WITH_DATA = ("ROWS", "LAZYCONS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "INDICATORS")
_SIGNS = {"MIN": 1, "MINIMIZE": 1, "MINIMISE": 1, "MAX": -1, "MAXIMIZE": -1, "MAXIMISE": -1}
_BOUNDS_WITH_VALUE, _BOUNDS_WITHOUT = ("UP", "LO", "FX", "UI", "LI"), ("BV", "FR", "MI", "PL")
_FIXED = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12})")
_FIXED_WIDTH = 61
_INNER_SPACE = "\N{NO-BREAK SPACE}"  # stands for one within a name. The text of a file has none left
_PULP_MAXIMISES = re.compile(r"\s*\*SENSE:\s*Max", re.IGNORECASE)


def _fixed_fields(text: str) -> list[str]:
    """Names may hold spaces here."""
    if (match := _FIXED.fullmatch(text.rstrip().ljust(_FIXED_WIDTH))) is None:
        raise ValueError("this line leaves the columns of fixed MPS, which names with spaces need")
    return [field.strip() for field in match.groups() if not field.isspace()]


def _free_fields(text: str) -> list[str]:
    return text.split(maxsplit=MOST_FIELDS)


def _may_be_heading(first_word: str) -> bool:
    """Of a line with more words. A comment counts too."""
    return first_word[0] == "*" or first_word.upper() in _WITH_ARGUMENT


class _Lines(NamedTuple):
    """Lines that are not blank, as words."""

    words: Array
    starts: Array  # the first word of each
    counts: Array
    numbers: Array

    @classmethod
    def of(cls, words: Array, first: int) -> "_Lines":
        ends = np.flatnonzero(words == LINE_FEED)
        counts = np.diff(ends, prepend=-1) - 1
        filled = np.flatnonzero(counts)
        return cls(words, (ends - counts)[filled], counts[filled], filled + first)

    def take(self, chosen: Array | slice) -> "_Lines":
        return _Lines(self.words, self.starts[chosen], self.counts[chosen], self.numbers[chosen])

    def field(self, places: Array | int) -> Array:
        """Of each line. One that is too short gives some other word."""
        indices: Array = self.starts + places
        return self.words.take(indices, mode="clip")


class _Entries(NamedTuple):
    """Pairs of a row and a number."""

    rows: Array
    numbers: Array  # indices
    lines: Array
    columns: Array


class _Reader:
    """Its methods raise ValueError. The long sections, whose lines have pairs, are read as arrays."""

    def __init__(self, reading: Reading, is_fixed: bool) -> None:
        self._reading = reading
        self._is_fixed = is_fixed
        self._section = ""
        self._seen: set[str] = set()
        self._columns = Columns()
        self._rows: dict[str, int] = {}  # the number of each
        self._kinds: list[str] = []  # of the rows
        self._row_lines: list[int] = []
        self._numbers = Numbers()
        self._entries = [_Entries(*np.zeros((4, 0), np.int32))]
        self._sides: dict[str, dict[int, Limit]] = {"RHS": {}, "RANGES": {}}
        self._conditions: dict[int, tuple[int, int]] = {}
        self._vectors: dict[str, str] = {}  # the name of each section's
        self._sign = 0
        self._objective = ""
        self._pulp_line = 0
        self._in_markers = False
        self._marked = Growing(np.zeros(0, np.int8))  # whether each column first stood between markers
        self._size = 0  # in bytes, without the columns
        self._words = Words(reading)
        self._fault = FirstFault(reading)
        self._may_be_heading = self._meanings(_may_be_heading)
        self._may_be_marker = self._meanings(lambda word: word.strip("'\"").upper() == "MARKER")
        self._known_rows = self._meanings(self._known_row)
        self._known_columns = self._meanings(lambda name: self._columns.number(name, reading.line))
        self._known_vectors = {section: self._meanings(self._vector) for section in self._sides}
        self._factors = self._meanings(self._numbers.finite)
        self._limits = self._meanings(self._numbers.limit)
        self._line_readers: dict[str, Callable[[list[str]], None]] = {
            "ROWS": self._row,
            "LAZYCONS": self._row,
            "BOUNDS": self._bound,
            "INDICATORS": self._indicator,
        }

    def _meanings(self, meaning: Callable[[str], int]) -> Meanings:
        if self._is_fixed:
            return Meanings(self._words.texts, lambda word: meaning(word.replace(_INNER_SPACE, " ")), self._fault)
        return Meanings(self._words.texts, meaning, self._fault)

    def _text(self, word: int) -> str:
        return self._words.texts[word].replace(_INNER_SPACE, " ")

    def take(self, block: str, first: int) -> None:
        """Only a few lines need a look to tell whether they hold data."""
        block = with_plain_spaces(block)
        lines = _Lines.of(self._words.cut(block), first)
        texts = functools.cache(lambda: block.split("\n"))

        def take_data(chosen: Array) -> None:
            if len(chosen):
                self._data(lines.take(chosen), lambda line: texts()[line - first], "$" in block)
                self._fault.settle()
                self._reading.hold(self._size + self._columns.size)

        is_special = (lines.counts == 1) | (self._may_be_heading.of(lines.field(0), lines.numbers) == 1)
        is_data = np.ones(len(is_special), np.bool_)
        done = 0
        for at in self._reading.until_stopped(np.flatnonzero(is_special).tolist()):
            line = int(lines.numbers[at])
            text = texts()[line - first]
            if text[0] == "*" or (text.lstrip()[0] == "*" and self._section not in _WITH_DATA):
                self._pulp_line = line if _PULP_MAXIMISES.match(text) else self._pulp_line
                is_data[at] = False
            elif text.lstrip()[0] != "*" or lines.counts[at] == 1:
                take_data(done + np.flatnonzero(is_data[done:at]))
                self._reading.line = line
                self._reading.spend(HEADING_EFFORT)
                done = at + self._heading(text)
        take_data(done + np.flatnonzero(is_data[done:]))
        self._reading.line = int(lines.numbers[-1]) if len(is_data) else self._reading.line

    def _heading(self, text: str) -> bool:
        """Takes any line but one of data, and says whether it did."""
        words = _free_fields(text)
        first = words[0].upper()
        is_section = first in (*_WITH_DATA, *_UNSUPPORTED, *_WITH_ARGUMENT, "ENDATA")
        if self._section == "ENDATA":
            raise ValueError(f"found {quoted(words[0])} after ENDATA; it may belong to the problem, or not")
        if is_section and (len(words) == 1 or self._has_argument(text, words)):
            self._section = first
            self._seen.add(first)
            if len(words) > 1 and first.startswith("OBJ"):
                self._setting(text.split(maxsplit=1)[1].strip())
        elif self._section.startswith("OBJ"):
            self._setting(text.strip())
        elif self._section in _UNSUPPORTED:
            raise ValueError(unsupported(f"{_UNSUPPORTED[self._section]} ({self._section})"))
        elif self._section not in _WITH_DATA:
            raise ValueError(f"expected a section of MPS, such as NAME or ROWS, found {quoted(words[0])}")
        elif len(words) == 1:
            raise ValueError(f"{quoted(words[0])} is no known section, and no whole line of {self._section}")
        else:
            return False
        return True

    def _has_argument(self, text: str, words: list[str]) -> bool:
        """Whether a line that starts with the name of a section is its heading, and no line of data."""
        if words[0].upper() not in _WITH_ARGUMENT or words[0] in self._rows:
            return False
        if words[0].upper() == "LAZYCONS":  # Gurobi adds a level
            return len(words) == 2 and words[1].lstrip("-").isdigit()
        return "ROWS" not in self._seen or (not text[0].isspace() and (len(words) == 2 or words[0] == "CSECTION"))

    def _data(self, lines: _Lines, text_of: Callable[[int], str], has_dollar: bool) -> None:
        reading = self._reading
        if self._section not in _WITH_DATA:
            for reading.line in lines.numbers.tolist():
                self._heading(text_of(reading.line))
            return
        split = _fixed_fields if self._is_fixed else _free_fields
        fields_of = (lambda text: self._without_comment(split(text))) if has_dollar else split
        if read := self._line_readers.get(self._section):
            for reading.line in lines.numbers.tolist():
                read(fields_of(text_of(reading.line)))
            return
        if self._is_fixed or has_dollar:
            lines = self._recut(lines.numbers, lambda line: fields_of(text_of(line)))
        if self._section == "COLUMNS":
            self._add_entries(*self._without_markers(lines))
        else:
            self._add_sides(lines)

    def _recut(self, numbers: Array, fields_of: Callable[[int], list[str]]) -> _Lines:
        """With each field as one word, up to a line that has no such fields."""
        texts = []
        try:
            for line in numbers.tolist():
                texts.append(" ".join(field.replace(" ", _INNER_SPACE) for field in fields_of(line)) + "\n")
        except ValueError as error:
            self._fault.note(line, str(error))
        lines = _Lines.of(self._words.cut("".join(texts)), 0)
        return lines._replace(numbers=numbers[lines.numbers])

    def _without_comment(self, fields: list[str]) -> list[str]:
        for at, field in enumerate(fields[2:], 2):
            if field[0] == "$" and field not in self._rows and field not in self._columns.numbers:
                return fields[:at]
        return fields

    def _setting(self, word: str) -> None:
        if self._objective if self._section == "OBJNAME" else self._sign:
            raise ValueError(f"{self._section} has a second value, {quoted(word)}")
        if self._section == "OBJNAME":
            self._objective = word
        elif word.upper() in _SIGNS:
            self._sign = _SIGNS[word.upper()]
        else:
            raise ValueError(f"expected MIN or MAX after OBJSENSE, found {quoted(word)}")

    def _row(self, fields: list[str]) -> None:
        kind, name = fields[0].upper(), fields[-1]
        if kind == "N" and len(fields) == 6:
            raise ValueError(unsupported("an objective with a priority"))
        if len(fields) != 2 or kind not in ("N", "L", "G", "E"):
            raise ValueError("expected N, L, G or E, and the name of a row")
        if name in self._rows:
            raise ValueError(f"the row {quoted(name)} is declared twice")
        check_name(name)
        self._rows[name] = len(self._kinds)
        self._kinds.append(kind)
        self._row_lines.append(self._reading.line)
        self._size += ITEM_BYTES + len(name)

    def _known_row(self, name: str) -> int:
        if name not in self._rows:
            raise ValueError(f"{quoted(name)} is no row of the section ROWS")
        return self._rows[name]

    def _pairs(self, lines: _Lines, skipped: Array | int) -> tuple[Array, Array, Array]:
        """From the fields after the `skipped`: each pair's row, the word of its number, and its place in `lines`."""
        counts: Array = lines.counts - skipped
        is_bad = (counts != 2) & (counts != 4)
        cause = f"expected a name, and one or two pairs of a row and a number, in {self._section}"
        self._fault.check(is_bad, lines.numbers, lambda _: cause)
        counts[is_bad] = 0
        pairs = lines.words[spans(lines.starts + skipped, counts)]
        owners = np.repeat(np.arange(len(counts)), counts // 2)
        return self._known_rows.of(pairs[::2], lines.numbers[owners]), pairs[1::2], owners

    def _marker(self, word: str) -> None:
        kind = word.upper().strip("'\"")
        if kind.startswith("SOS"):
            raise ValueError(unsupported("an SOS section (SOSORG)"))
        if kind != (expected := "INTEND" if self._in_markers else "INTORG"):
            raise ValueError(f"expected the marker {expected}, found {quoted(kind)}")
        self._in_markers = not self._in_markers

    def _without_markers(self, lines: _Lines) -> tuple[_Lines, Array]:
        """The second result says whether each line stands between markers."""
        seconds = lines.field(lines.counts - 2)
        is_marker = self._may_be_marker.of(seconds, lines.numbers) == 1
        for word in np.unique(seconds[is_marker]).tolist():
            if self._text(word) in self._rows:
                is_marker[seconds == word] = False
        is_inside = (np.cumsum(is_marker) + self._in_markers) % 2
        markers = lines.take(is_marker)
        try:
            for line, word in zip(markers.numbers.tolist(), markers.field(markers.counts - 1).tolist(), strict=True):
                self._reading.line = line
                self._marker(self._text(word))
        except ValueError as error:
            self._fault.note(self._reading.line, str(error))
        return lines.take(~is_marker), is_inside[~is_marker].astype(np.int8)

    def _add_entries(self, lines: _Lines, is_inside: Array) -> None:
        names = self._columns.names
        self._marked.pending.frombytes(bytes(len(names) - len(self._marked)))  # those of an earlier BOUNDS
        columns = self._known_columns.of(lines.field(0), lines.numbers)
        distinct, firsts = np.unique(columns, return_index=True)
        self._marked.pending.frombytes(is_inside[firsts[distinct >= len(self._marked)]].tobytes())
        is_mixed = (np.append(self._marked.items, 0)[columns] != is_inside) & (columns >= 0)
        cause = "stands both inside and outside the markers of integers"
        self._fault.check(is_mixed, lines.numbers, lambda at: f"{quoted(names[columns[at]])} {cause}")
        rows, words, owners = self._pairs(lines, 1)
        numbers = lines.numbers[owners]
        self._entries.append(_Entries(rows, self._factors.of(words, numbers), numbers, columns[owners]))
        self._size += ENTRY_BYTES * len(rows)

    def _vector(self, name: str) -> int:
        if (first := self._vectors.setdefault(self._section, name)) != name:
            raise ValueError(
                f"{self._section} has the vectors {quoted(first)} and {quoted(name)}, "
                "which may be alternatives or both apply; use one name"
            )
        return 0

    def _add_sides(self, lines: _Lines) -> None:
        named = lines.take(lines.counts % 2 == 1)
        self._known_vectors[self._section].of(named.field(0), named.numbers)
        rows, words, owners = self._pairs(lines, lines.counts % 2)
        numbers = lines.numbers[owners]
        indices = self._limits.of(words, numbers)
        self._fault.settle()
        sides = self._sides[self._section]
        for row, index, self._reading.line in zip(rows.tolist(), indices.tolist(), numbers.tolist(), strict=True):
            value = self._numbers.values[index]
            if isinstance(value, float) and self._kinds[row] == "N":
                raise ValueError(f"expected a number, found {quoted(str(value))}")
            if sides.setdefault(row, value) is not value and sides[row] != value:
                raise ValueError(f"the row {quoted([*self._rows][row])} has two values in {self._section}; remove one")

    def _bound(self, fields: list[str]) -> None:
        kind, names = fields[0].upper(), fields[1:]
        if kind in ("SC", "SI"):
            raise ValueError(unsupported(f"a semi-continuous variable ({kind} {quoted(names[len(names) > 2])})"))
        if kind not in _BOUNDS_WITH_VALUE + _BOUNDS_WITHOUT:
            raise ValueError(f"{quoted(fields[0])} is no kind of bound")
        columns = self._columns
        known = columns.numbers
        lacks_vector = len(names) == 2 and names[0] in known and names[1] not in known and names[1][0].isdigit()
        has_idle_value = len(names) == 3 or lacks_vector
        value = limit(names.pop()) if kind in _BOUNDS_WITH_VALUE or has_idle_value else 0
        if len(names) not in (1, 2):
            raise ValueError("expected the kind of a bound, the name of its vector, a variable and a number")
        if len(names) == 2:
            self._vector(names[0])
        column = columns.number(names[-1], self._reading.line)  # OR-Tools names an unused one only here
        if kind == "BV":
            columns.binaries.add(column)
        else:
            lower = value if kind in ("LO", "LI", "FX") else -math.inf if kind in ("FR", "MI") else None
            upper = value if kind in ("UP", "UI", "FX") else math.inf if kind in ("FR", "PL") else None
            columns.bound(column, lower, upper)
        if kind in ("UI", "LI"):
            columns.integers.add(column)
        if column in columns.binaries and columns.upper.get(column) == math.inf:
            raise ValueError(f"{quoted(names[-1])} is binary and unbounded, and either may be meant; remove one")

    def _indicator(self, fields: list[str]) -> None:
        if len(fields) != 4 or fields[0].upper() != "IF" or number(fields[3]) not in (0, 1):
            raise ValueError("expected IF, a row, a variable, and 0 or 1")
        if (row := self._known_row(fields[1])) in self._conditions or self._kinds[row] == "N":
            raise ValueError(f"the row {quoted(fields[1])} has an indicator already, or is no constraint")
        if (column := self._columns.numbers.get(fields[2])) is None:
            raise ValueError(f"{quoted(fields[2])} is no variable of the section COLUMNS")
        self._conditions[row] = column, int(number(fields[3]))

    def _all_sides(self, kinds: Array) -> Array:
        right = objects(map(self._sides["RHS"].get, range(len(kinds)), itertools.repeat(0)))
        sides = np.array([np.where(kinds == "L", -math.inf, right), np.where(kinds == "G", math.inf, right)], object)
        for row, width in self._reading.until_stopped(self._sides["RANGES"].items()):
            side = right[row]
            if isinstance(side, float):
                cause = f"the row {quoted([*self._rows][row])} has a range and an infinite right side"
                self._reading.fail(cause, self._row_lines[row])
            if (kinds[row] == "L" and width > 0) or (kinds[row] == "G" and width < 0):
                width = -width
            other = width if isinstance(width, float) else side + width
            sides[:, row] = (other, side) if width < 0 else (side, other)
        return sides

    def _objective_row(self, free: list[int]) -> int | None:
        if self._pulp_line and not self._sign:
            cause = "this comment of PuLP says to maximise, but MPS without OBJSENSE minimises; add OBJSENSE MAX or MIN"
            self._reading.fail(cause, self._pulp_line)
        if not self._sign and not self._seen.isdisjoint(("OBJSENSE", "OBJSENS")):
            raise ValueError("OBJSENSE is not followed by MIN or MAX")
        if self._objective and self._rows.get(self._objective) not in free:
            raise ValueError(f"OBJNAME names {quoted(self._objective)}, which is no row of the kind N")
        return self._rows.get(self._objective, free[0]) if free else None

    def _sorted_entries(self) -> _Entries:
        """By their rows."""
        entries = _Entries(*map(np.concatenate, zip(*self._entries, strict=True)))
        keys = entries.rows.astype(np.int64) << 32
        ordered = np.sort(keys | entries.columns)
        if (ordered[1:] == ordered[:-1]).any():
            firsts = np.unique(keys | entries.columns, return_index=True)[1]
            at = np.delete(np.arange(len(keys)), firsts)[0]
            self._reading.fail(
                f"{quoted(self._columns.names[entries.columns[at]])} has two factors in the row "
                f"{quoted([*self._rows][entries.rows[at]])}, which may add up or replace each other; write one",
                int(entries.lines[at]),
            )
        order = np.sort(keys | np.arange(len(keys))) & (2**32 - 1)  # far quicker than a stable argsort
        return _Entries(*(part.take(order) for part in entries))

    def _check_bounds(self, used: Array) -> None:
        """Without bounds, an integer is binary to most solvers, but unbounded to others and to people who write one."""
        columns = self._columns
        doubtful = columns.integers.difference(columns.binaries, columns.lower, columns.upper)
        if doubtful and (doubtful := doubtful & {*used.tolist(), *(each for each, _ in self._conditions.values())}):
            name = quoted(columns.names[min(doubtful)])
            cause = f"the integer variable {name} has no bounds, so it may be binary or unbounded"
            self._reading.fail(f"{cause}; give it a bound of the kind BV or UP", columns.lines[min(doubtful)])

    def finish(self) -> Sections:
        entries = self._sorted_entries()
        if self._section != "ENDATA":
            raise ValueError("there is no ENDATA; the file may be truncated")
        kinds = np.array(self._kinds, "U1")
        sides = self._all_sides(kinds)
        objective = self._objective_row(np.flatnonzero(kinds == "N").tolist())
        self._columns.integers.update(np.flatnonzero(self._marked.items).tolist())
        values = objects(self._numbers.values)
        self._check_bounds(entries.columns[values.astype(np.bool_)[entries.numbers]])

        rows = np.flatnonzero(kinds != "N")
        places = np.cumsum(kinds != "N") - 1
        in_objective = np.flatnonzero(entries.rows == objective)
        in_rows = np.flatnonzero((kinds != "N")[entries.rows])
        owners = np.append(places[entries.rows[in_rows]], np.full(len(in_objective), len(rows)))
        terms = np.append(in_rows, in_objective)
        constant = 0 if objective is None else self._sides["RHS"].get(objective, 0)
        assert not isinstance(constant, float)
        return Sections(
            self._columns,
            places=objects(self._rows)[rows].tolist(),
            lines=np.array(self._row_lines, np.int64)[rows],
            sums=Sums.collected(owners, entries.columns[terms], values[entries.numbers[terms]], len(rows) + 1),
            constants={len(rows): -constant},
            sides=sides[:, rows],
            conditions={int(places[row]): condition for row, condition in self._conditions.items()},
            sign=0 if objective is None else self._sign or 1,
        )


def read_mps(text: Iterable[str], reading: Reading) -> Sections:
    """The layouts differ only where names hold spaces. If neither fits, the one that gets further gives the error."""
    errors: list[tuple[int, str]] = []
    for is_fixed, copy in zip((False, True), itertools.tee(text), strict=True):
        reader = _Reader(reading, is_fixed)
        for first, block in reading.blocks(copy):
            try:
                reader.take(block, first)
            except InputError:
                raise
            except ValueError as error:
                errors.append((reading.line, str(error)))
                break
        else:
            return reader.finish()
    reading.line, cause = max(errors, key=lambda error: error[0])
    raise ValueError(cause)

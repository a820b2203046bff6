"""The grammar of MPS, in its free and its fixed layout."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator

from rbmsat._errors import InputError
from rbmsat._readers.reading import Reading, quoted
from rbmsat._readers.sections import Constraint, Limit, Sections, limit, number, unsupported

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
_SIGNS = {"MIN": 1, "MINIMIZE": 1, "MINIMISE": 1, "MAX": -1, "MAXIMIZE": -1, "MAXIMISE": -1}
_BOUNDS_WITH_VALUE, _BOUNDS_WITHOUT = ("UP", "LO", "FX", "UI", "LI"), ("BV", "FR", "MI", "PL")
_FIXED = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12})")
_FIXED_WIDTH = 61
_PULP_MAXIMISES = re.compile(r"\s*\*SENSE:\s*Max", re.IGNORECASE)


def _free_fields(text: str) -> list[str]:
    return text.split(maxsplit=MOST_FIELDS)


def _fixed_fields(text: str) -> list[str]:
    """Names may hold spaces here."""
    if (match := _FIXED.fullmatch(text.rstrip().ljust(_FIXED_WIDTH))) is None:
        raise ValueError("this line leaves the columns of fixed MPS, which names with spaces need")
    return [field.strip() for field in match.groups() if not field.isspace()]


class _Sections:
    """Its methods raise ValueError."""

    def __init__(self, reading: Reading, fields: Callable[[str], list[str]]) -> None:
        self._reading, self._sections, self._fields = reading, Sections(reading), fields
        self._section, self._seen = "", set[str]()
        self._rows: dict[str, Constraint] = {}
        self._kinds: dict[Constraint, str] = {}
        self._sides: dict[str, dict[Constraint, Limit]] = {"RHS": {}, "RANGES": {}}
        self._vectors: dict[str, str] = {}  # the name of each section's
        self._sign, self._objective, self._pulp_line = 0, "", 0
        self._in_markers = False
        self._readers: dict[str, Callable[[list[str]], None]] = {
            "ROWS": self._row,
            "LAZYCONS": self._row,
            "COLUMNS": self._entries,
            "RHS": self._side,
            "RANGES": self._side,
            "BOUNDS": self._bound,
            "INDICATORS": self._indicator,
        }

    def take(self, text: str) -> None:
        words = _free_fields(text)
        if text[0] == "*" or (words[0][0] == "*" and self._section not in self._readers):
            self._pulp_line = self._reading.line if _PULP_MAXIMISES.match(text) else self._pulp_line
            return
        first = words[0].upper()
        is_section = first in self._readers or first in _UNSUPPORTED or first in (*_WITH_ARGUMENT, "ENDATA")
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
        elif self._section not in self._readers:
            raise ValueError(f"expected a section of MPS, such as NAME or ROWS, found {quoted(words[0])}")
        elif len(words) == 1:
            raise ValueError(f"{quoted(words[0])} is no known section, and no whole line of {self._section}")
        else:
            fields = self._fields(text)
            self._readers[self._section](self._without_comment(fields) if "$" in text else fields)

    def _has_argument(self, text: str, words: list[str]) -> bool:
        """Whether a line that starts with the name of a section is its heading, and no line of data."""
        if words[0].upper() not in _WITH_ARGUMENT or words[0] in self._rows:
            return False
        if words[0].upper() == "LAZYCONS":  # Gurobi adds a level
            return len(words) == 2 and words[1].lstrip("-").isdigit()
        return "ROWS" not in self._seen or (not text[0].isspace() and (len(words) == 2 or words[0] == "CSECTION"))

    def _without_comment(self, fields: list[str]) -> list[str]:
        for at, field in enumerate(fields[2:], 2):
            if field[0] == "$" and field not in self._rows and field not in self._sections.columns:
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
        row = self._rows[name] = self._sections.add_row(name, self._reading.line)
        self._kinds[row] = kind

    def _known_row(self, name: str) -> Constraint:
        if name not in self._rows:
            raise ValueError(f"{quoted(name)} is no row of the section ROWS")
        return self._rows[name]

    def _pairs(self, fields: list[str]) -> Iterator[tuple[Constraint, str]]:
        if len(fields) not in (2, 4):
            raise ValueError(f"expected a name, and one or two pairs of a row and a number, in {self._section}")
        return zip(map(self._known_row, fields[::2]), fields[1::2], strict=True)

    def _marker(self, fields: list[str]) -> None:
        kind = fields[-1].upper().strip("'\"")
        if kind.startswith("SOS"):
            raise ValueError(unsupported("an SOS section (SOSORG)"))
        if kind != (expected := "INTEND" if self._in_markers else "INTORG"):
            raise ValueError(f"expected the marker {expected}, found {quoted(kind)}")
        self._in_markers = not self._in_markers

    def _entries(self, fields: list[str]) -> None:
        if fields[-2].upper().strip("'\"") == "MARKER" and fields[-2] not in self._rows:
            self._marker(fields)
            return
        column = self._sections.column(fields[0], self._reading.line)
        if column.line < self._reading.line and column.integer != self._in_markers:
            raise ValueError(f"{quoted(column.name)} stands both inside and outside the markers of integers")
        column.integer = self._in_markers
        for row, word in self._pairs(fields[1:]):
            if column in row.factors:
                raise ValueError(
                    f"{quoted(column.name)} has two factors in the row {quoted(str(row.place))}, "
                    "which may add up or replace each other; write one"
                )
            self._sections.add_term(row, column, number(word))

    def _vector(self, name: str) -> None:
        if (first := self._vectors.setdefault(self._section, name)) != name:
            raise ValueError(
                f"{self._section} has the vectors {quoted(first)} and {quoted(name)}, "
                "which may be alternatives or both apply; use one name"
            )

    def _side(self, fields: list[str]) -> None:
        if named := len(fields) % 2:
            self._vector(fields[0])
        for row, word in self._pairs(fields[named:]):
            value = limit(word) if self._kinds[row] != "N" else number(word)
            if self._sides[self._section].setdefault(row, value) != value:
                raise ValueError(f"the row {quoted(str(row.place))} has two values in {self._section}; remove one")

    def _bound(self, fields: list[str]) -> None:
        kind, names = fields[0].upper(), fields[1:]
        if kind in ("SC", "SI"):
            raise ValueError(unsupported(f"a semi-continuous variable ({kind} {quoted(names[len(names) > 2])})"))
        if kind not in _BOUNDS_WITH_VALUE + _BOUNDS_WITHOUT:
            raise ValueError(f"{quoted(fields[0])} is no kind of bound")
        columns = self._sections.columns
        lacks_vector = len(names) == 2 and names[0] in columns and names[1] not in columns and names[1][0].isdigit()
        has_idle_value = len(names) == 3 or lacks_vector
        value = limit(names.pop()) if kind in _BOUNDS_WITH_VALUE or has_idle_value else 0
        if len(names) not in (1, 2):
            raise ValueError("expected the kind of a bound, the name of its vector, a variable and a number")
        if len(names) == 2:
            self._vector(names[0])
        column = self._sections.column(names[-1], self._reading.line)  # OR-Tools names an unused one only here
        column.integer |= kind in ("UI", "LI")
        column.binary |= kind == "BV"
        lower = {"LO": value, "LI": value, "FX": value, "FR": -math.inf, "MI": -math.inf}.get(kind)
        column.bound(lower, {"UP": value, "UI": value, "FX": value, "FR": math.inf, "PL": math.inf}.get(kind))
        if column.binary and column.upper == math.inf:
            raise ValueError(f"{quoted(column.name)} is binary and unbounded, and either may be meant; remove one")

    def _indicator(self, fields: list[str]) -> None:
        if len(fields) != 4 or fields[0].upper() != "IF" or number(fields[3]) not in (0, 1):
            raise ValueError("expected IF, a row, a variable, and 0 or 1")
        if (row := self._known_row(fields[1])).condition or self._kinds[row] == "N":
            raise ValueError(f"the row {quoted(fields[1])} has an indicator already, or is no constraint")
        if (column := self._sections.columns.get(fields[2])) is None:
            raise ValueError(f"{quoted(fields[2])} is no variable of the section COLUMNS")
        column.used = True
        row.condition = column, int(number(fields[3]))

    def _set_sides(self, row: Constraint, kind: str) -> None:
        side, width = self._sides["RHS"].get(row, 0), self._sides["RANGES"].get(row)
        if width is None:
            width = 0 if kind == "E" else math.inf
        elif isinstance(side, float):
            self._reading.fail(f"the row {quoted(str(row.place))} has a range and an infinite right side", row.line)
        if (kind == "L" and width > 0) or (kind == "G" and width < 0):
            width = -width
        other = width if isinstance(width, float) else side + width
        row.lower, row.upper = (other, side) if width < 0 else (side, other)

    def _set_objective(self) -> None:
        program, free = self._sections, [row for row, kind in self._kinds.items() if kind == "N"]
        if self._pulp_line and not self._sign:
            cause = "this comment of PuLP says to maximise, but MPS without OBJSENSE minimises; add OBJSENSE MAX or MIN"
            self._reading.fail(cause, self._pulp_line)
        if not self._sign and not self._seen.isdisjoint(("OBJSENSE", "OBJSENS")):
            raise ValueError("OBJSENSE is not followed by MIN or MAX")
        if self._objective and self._rows.get(self._objective) not in free:
            raise ValueError(f"OBJNAME names {quoted(self._objective)}, which is no row of the kind N")
        if free:
            program.objective, program.sign = self._rows.get(self._objective, free[0]), self._sign or 1
            constant = self._sides["RHS"].get(program.objective, 0)
            assert not isinstance(constant, float)
            program.objective.constant = -constant

    def _check_bounds(self) -> None:
        """Without bounds, an integer is binary to most solvers, but unbounded to others and to people who write one."""
        for column in self._sections.columns.values():
            if column.integer and column.used and not column.binary and column.lower is None and column.upper is None:
                cause = f"the integer variable {quoted(column.name)} has no bounds, so it may be binary or unbounded"
                self._reading.fail(f"{cause}; give it a bound of the kind BV or UP", column.line)

    def finish(self) -> Sections:
        if self._section != "ENDATA":
            raise ValueError("there is no ENDATA; the file may be truncated")
        for row, kind in self._kinds.items():
            if kind != "N":
                self._set_sides(row, kind)
        self._set_objective()
        self._check_bounds()
        self._sections.rows = [row for row, kind in self._kinds.items() if kind != "N"]
        return self._sections


def read_mps(text: Iterable[str], reading: Reading) -> Sections:
    """The layouts differ only where names hold spaces. If neither fits, the one that gets further gives the error."""
    errors: list[tuple[int, str]] = []
    for fields, copy in zip((_free_fields, _fixed_fields), itertools.tee(text), strict=True):
        sections = _Sections(reading, fields)
        for line, content in reading.lines(copy):
            reading.line = line
            try:
                sections.take(content)
            except InputError:
                raise
            except ValueError as error:
                errors.append((line, str(error)))
                break
        else:
            return sections.finish()
    reading.line, cause = max(errors, key=lambda error: error[0])
    raise ValueError(cause)

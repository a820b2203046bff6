"""The grammar of CPLEX's LP format."""

import math
from collections.abc import Iterable
from typing import NoReturn

from rbmsat._problem.rows import RELATIONS
from rbmsat._readers.lp_tokens import SECTIONS, Lexer, Token
from rbmsat._readers.numbers import Exact
from rbmsat._readers.reading import Reading, quoted
from rbmsat._readers.sections import INFINITIES, Column, Constraint, Limit, Sections, limit, number, unsupported

_OTHER_DIALECT = (
    "; LP as CPLEX defines it has no ';'. This may be lp_solve's format, which is not supported, "
    "or OPB, which needs --format opb"
)


class _Parser:
    """Its methods raise ValueError for the line of the token that they took last."""

    def __init__(self, text: Iterable[str], reading: Reading) -> None:
        self._reading = reading
        self._sections = Sections(reading)
        self._lexer = Lexer(self._sections.columns, reading)
        self._tokens = self._lexer.tokens(text)
        self._next = next(self._tokens)
        self._labels: set[str] = set()

    def _take(self) -> Token:
        token, self._next = self._next, next(self._tokens)
        self._reading.line = token.line
        return token

    def _column(self) -> Column:
        """It is known before the next line is looked at, where its name could be a keyword."""
        if self._next.kind != "name":
            self._expected("a variable")
        self._reading.line = self._next.line
        column = self._sections.column(self._next.word, self._reading.line)
        self._take()
        return column

    def _expected(self, what: str) -> NoReturn:
        kind, word, self._reading.line = self._next
        if not kind:
            raise ValueError(f"expected {what}, but the file ends; it may be truncated")
        if kind == "objectives":
            raise ValueError(unsupported("a list of objectives"))
        if word in ("[", "^", "*"):
            raise ValueError(unsupported("a quadratic term"))
        hint = {";": _OTHER_DIALECT, "/": _OTHER_DIALECT, ",": "; write decimals with a point, and no commas"}
        raise ValueError(f"expected {what}, found {quoted(word + ':' * (kind == 'label'))}{hint.get(word, '')}")

    @property
    def _in_section(self) -> bool:
        return bool(self._next.kind) and self._next.kind not in SECTIONS

    @property
    def _line_goes_on(self) -> bool:
        return bool(self._next.kind) and self._next.line == self._reading.line

    @property
    def _at_limit(self) -> bool:
        return self._next.kind == "number" or (self._next.kind == "name" and self._next.word.lower() in INFINITIES)

    def _sign(self) -> int:
        sign = 1
        while self._next.kind == "sign":
            sign *= 1 if self._take().word == "+" else -1
        return sign

    def _limit(self) -> Limit:
        sign = self._sign()
        if not self._at_limit:
            self._expected("a number")
        return sign * limit(self._take().word)

    def _relation(self) -> int:
        """1 for `>=`, -1 for `<=`, and 0 for `=`. To every solver, `<` means `<=`."""
        if self._next.kind != "relation":
            self._expected("+, - or a relation")
        sides = RELATIONS[self._take().word]
        return (sides.most is None) - (sides.least is None)

    def _after_number(self, row: Constraint, value: Exact) -> None:
        if self._next.word == "*":
            self._take()
        elif self._next.kind != "name":
            row.constant += value
            return
        self._sections.add_term(row, self._column(), value)

    def _term(self, row: Constraint, sign: int) -> None:
        if self._next.kind == "number":
            self._after_number(row, sign * number(self._take().word))
        else:
            self._sections.add_term(row, self._column(), sign)

    def _more_terms(self, row: Constraint) -> None:
        while self._next.kind == "sign":
            self._term(row, self._sign())

    def _objective(self) -> None:
        self._sections.sign = 1 if self._take().kind == "min" else -1
        if self._next.kind == "label":
            self._take()
        if self._in_section:
            self._term(self._sections.objective, self._sign())
            self._more_terms(self._sections.objective)
        if self._in_section:
            self._expected("+, - or 'Subject To'")

    def _range(self, row: Constraint, first: Limit, relation: int) -> None:
        """What follows the first term of `1 <= x + y <= 3`."""
        self._more_terms(row)
        if self._next.kind != "relation" or relation == 0 or self._relation() != relation:
            raise ValueError("variables belong on the left side, or between two '<=' or two '>='")
        last = self._limit()
        row.lower, row.upper = (first, last) if relation < 0 else (last, first)

    def _comparison(self, row: Constraint) -> None:
        left: Limit | None = None
        if self._next.kind != "relation":
            sign = self._sign()
            if self._next.kind == "name" and self._at_limit:
                left = sign * limit(self._take().word)
            else:
                self._term(row, sign)
                self._more_terms(row)
        relation, sign = self._relation(), self._sign()
        right = sign * limit(self._take().word) if self._at_limit else None
        is_range = not row.factors and (right is None or (self._line_goes_on and self._next.kind != "label"))
        if is_range and not isinstance(right, float):
            left, row.constant = row.constant if left is None else left, 0
            if right is None:
                self._term(row, sign)
            else:
                self._after_number(row, right)
            self._range(row, left, relation)
        elif right is None or left is not None:
            self._expected("a number on the right side, and variables on the left")
        else:
            row.lower = -math.inf if relation < 0 else right
            row.upper = math.inf if relation > 0 else right

    def _indicator(self, row: Constraint) -> None:
        """The row holds what stands before the arrow."""
        if self._take().word != "->":
            raise ValueError(unsupported("an equivalence ('<->')"))
        if list(row.factors.values()) != [1] or row.constant or (row.lower, row.upper) not in ((0, 0), (1, 1)):
            raise ValueError("expected 'VARIABLE = 0' or 'VARIABLE = 1' before '->'")
        row.condition = row.factors.popitem()[0], int(row.lower)
        self._comparison(row)

    def _constraint(self) -> None:
        """One whose label is missing or taken goes by its line."""
        line, label = self._next.line, self._take().word if self._next.kind == "label" else ""
        row = self._sections.add_row(label if label and label not in self._labels else line, line)
        self._labels.add(label)
        self._comparison(row)
        if self._next.kind == "arrow":
            self._indicator(row)
        if self._line_goes_on and self._next.kind != "label":
            self._expected("the line to end after the number on the right side")

    def _bound(self) -> None:
        limits: list[tuple[int, Limit]] = []
        if self._next.kind != "name" or self._at_limit:
            value, relation = self._limit(), self._relation()
            limits.append((-relation, value))
        column = self._column()
        if not limits and self._next.word.lower() == "free":
            self._take()
            column.bound(-math.inf, math.inf)
        elif not limits or self._next.kind == "relation":
            limits.append((self._relation(), self._limit()))
            if self._line_goes_on and self._next.kind == "sign":
                self._expected("the line to end after the bound")
        for relation, value in limits:
            column.bound(None if relation < 0 else value, None if relation > 0 else value)

    def _entry(self, section: Token) -> None:
        match section.kind:
            case "constraints" | "lazy":
                self._constraint()
            case "bounds":
                self._bound()
            case "binary":
                self._column().binary = True
            case "general":
                self._column().integer = True
            case "semi":
                raise ValueError(unsupported(f"a semi-continuous variable ({quoted(self._take().word)})"))
            case "sos":
                raise ValueError(unsupported("an SOS section"))
            case _:
                raise ValueError(unsupported(f"the section {quoted(section.word)}"))

    def sections(self) -> Sections:
        if self._next.kind in ("min", "max"):
            self._objective()
        elif self._next.kind != "constraints":
            self._expected("'Minimize' or 'Maximize'")
        while self._next.kind != "end":
            if self._next.kind in ("", "min", "max"):
                self._expected("'End'")
            section = self._take()
            while self._in_section:
                self._entry(section)
        self._take()
        if self._next.kind:
            self._expected("nothing after 'End'")
        for name, (_, word, line) in self._lexer.exponents.items():
            if name in self._sections.columns:
                cause = f"{quoted(word)} may be one number, or a factor and the variable {quoted(name)}"
                self._reading.fail(f"{cause}; put a space between them, or write the number without an exponent", line)
        return self._sections


def read_lp(text: Iterable[str], reading: Reading) -> Sections:
    return _Parser(text, reading).sections()

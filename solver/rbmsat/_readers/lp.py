"""The reader of CPLEX's LP format: from the roles of its tokens to its sections."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._problem.linear import Sums
from rbmsat._problem.names import Place
from rbmsat._readers.lp_statements import START, Role, next_state
from rbmsat._readers.lp_tokens import Lexer
from rbmsat._readers.reading import STEP, Reading, check_name, quoted
from rbmsat._readers.sections import ENTRY_BYTES, ITEM_BYTES, Columns, Numbers, Sections, objects
from rbmsat._readers.tokens import Machine, Parsed
from rbmsat._readers.words import LINE_FEED


class _Reader:
    """Its methods raise ValueError for the line at hand."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._columns = Columns()
        self._numbers = Numbers()
        self._labels: dict[str, int] = {}  # a number for each
        self._size = 0  # in bytes, without the columns

    def _label(self, label: str) -> int:
        check_name(label)
        self._size += len(label)
        return self._labels.setdefault(label, len(self._labels))

    def parse(self, text: Iterable[str]) -> Parsed:
        reading = self._reading
        columns = self._columns
        lexer = Lexer(columns.numbers, reading)
        variables = Role.VARIABLE, Role.SCALED, Role.BOUNDED, Role.BINARY, Role.GENERAL
        meanings: dict[tuple[int, ...], Callable[[str], int]] = {
            (Role.LABEL,): self._label,
            (Role.NUMBER, Role.BOUND): self._numbers.limit,
            variables: lambda name: columns.number(name, reading.line),
        }
        machine = Machine(START, next_state, lexer.lexicon, meanings, reading)
        parts = []
        for first, block in reading.blocks(text):
            for tokens, line in lexer.pieces(block, first):
                parts.append(part := machine.take(tokens, line))
                terms = np.count_nonzero((part.roles == Role.VARIABLE) | (part.roles == Role.SCALED))
                self._size += int(ITEM_BYTES * np.count_nonzero(part.opens) + ENTRY_BYTES * terms)
                reading.hold(self._size + columns.size)
                reading.spend(STEP * int(np.count_nonzero(tokens != LINE_FEED)))
        parts.append(machine.finish())
        for name, (_, word, line) in lexer.exponents.items():
            if name in columns.numbers:
                cause = f"{quoted(word)} may be one number, or a factor and the variable {quoted(name)}"
                reading.fail(f"{cause}; put a space between them, or write the number without an exponent", line)
        return Parsed.joined(parts)

    def _values(self, parsed: Parsed, tokens: Array) -> Array:
        return self._numbers.signed(parsed.values[tokens], parsed.signs[tokens])

    def _declare(self, parsed: Parsed) -> None:
        """What the sections of bounds and of integers say."""
        columns = self._columns
        roles = parsed.roles
        columns.binaries.update(parsed.values[roles == Role.BINARY].tolist())
        columns.integers.update(parsed.values[roles == Role.GENERAL].tolist())
        tokens = np.flatnonzero((roles == Role.BOUND_RELATION) | (roles == Role.FREE))
        is_free = roles[tokens] == Role.FREE
        ahead = np.where(roles[tokens - 1] == Role.BOUNDED, 1, -1)  # from the variable to the number
        directions = parsed.signs[tokens] * ahead
        lower = np.full(len(tokens), -math.inf, object)
        upper = np.full(len(tokens), math.inf, object)
        lower[~is_free] = upper[~is_free] = self._values(parsed, (tokens + ahead)[~is_free])
        lower[(directions < 0) & ~is_free] = None
        upper[(directions > 0) & ~is_free] = None
        bounds = zip(parsed.values[tokens - ahead].tolist(), lower, upper, parsed.lines[tokens].tolist(), strict=True)
        for column, lowest, highest, line in self._reading.until_stopped(bounds):
            self._reading.line = line
            columns.bound(column, lowest, highest)

    def _places(self, parsed: Parsed, starts: Array) -> list[Place]:
        """A constraint whose label is missing or taken goes by its line."""
        places = parsed.lines[starts].astype(object)
        labelled = np.flatnonzero(parsed.roles[starts] == Role.LABEL)
        places[labelled[np.unique(parsed.values[starts[labelled]], return_index=True)[1]]] = objects(self._labels)
        listed: list[Place] = places.tolist()
        return listed

    def _sums(self, parsed: Parsed, roles: Array, owners: Array, count: int) -> tuple[Sums, dict[int, Any]]:
        """Of the tokens that have kept their `roles`. The second result has the constants."""
        is_scaled = roles == Role.SCALED
        terms = np.flatnonzero(is_scaled | (roles == Role.VARIABLE))
        if len(terms) and owners[terms[0]] > owners[terms[-1]]:  # the objective is first in the file
            terms = np.roll(terms, -np.count_nonzero(owners[terms] == owners[terms[0]]))
        has_factor = is_scaled[terms]
        factors = self._numbers.signed(parsed.values[terms - 1] * has_factor, parsed.signs[terms - has_factor])
        constants: dict[int, Any] = {}
        tokens = np.flatnonzero((roles == Role.NUMBER) & ~np.append(is_scaled[1:], False))
        for owner, value in zip(owners[tokens].tolist(), self._values(parsed, tokens), strict=True):
            constants[owner] = constants[owner] + value if owner in constants else value
        return Sums.collected(owners[terms], parsed.values[terms], factors, count), constants

    def _sides(self, parsed: Parsed, roles: Array, owners: Array, count: int) -> Array:
        """Of so many comparisons. Takes the roles from the numbers that are sides."""
        relations = np.flatnonzero(roles == Role.RELATION)
        ranges = np.flatnonzero(roles == Role.RANGE)
        ranged = owners[ranges]
        lasts = relations.copy()
        lasts[ranged] = ranges
        right = self._values(parsed, lasts + 1)
        roles[lasts + 1] = Role.NONE
        directions = parsed.signs[relations]
        sides = np.array(
            [np.where(directions < 0, -math.inf, right), np.where(directions > 0, math.inf, right)], object
        )
        if len(ranges):
            is_left = (roles == Role.NUMBER) & (np.arange(len(roles)) < np.append(relations, 0)[owners])
            is_left &= np.isin(owners, ranged)
            left = self._sums(parsed, roles * is_left, owners, count + 1)[1]
            sides[(directions[ranged] > 0).astype(np.int64), ranged] = objects(
                left.get(at, 0) for at in ranged.tolist()
            )
            roles[is_left] = Role.NONE
        return sides

    def sections(self, parsed: Parsed) -> Sections:
        """An indicator's condition is read as a comparison of its own, and then taken out."""
        self._declare(parsed)
        roles = parsed.roles.copy()
        begins = parsed.opens | (roles == Role.ARROW)
        count = int(np.count_nonzero(begins))
        owners = np.cumsum(begins, dtype=np.int32) - 1
        owners[owners < 0] = count
        sides = self._sides(parsed, roles, owners, count)
        self._reading.spend(0)
        sums, constants = self._sums(parsed, roles, owners, count + 1)

        arrows = np.flatnonzero(roles == Role.ARROW)
        conditions = {}
        for earlier, arrow in enumerate(self._reading.until_stopped(arrows.tolist())):
            before = int(owners[arrow]) - 1
            terms = sums.terms(before)
            if (
                list(terms.values()) != [1]
                or constants.get(before)
                or sides[:, before].tolist() not in ([0, 0], [1, 1])
            ):
                self._reading.fail("expected 'VARIABLE = 0' or 'VARIABLE = 1' before '->'", int(parsed.lines[arrow]))
            conditions[before - earlier] = terms.popitem()[0], int(sides[0, before])
        if conditions:
            kept = np.delete(np.arange(count + 1), owners[arrows] - 1)
            sums = sums.take(kept)
            sides = sides[:, kept[:-1]]
            constants = {row: constants[old] for row, old in enumerate(kept.tolist()) if old in constants}
        starts = np.flatnonzero(parsed.opens)
        sign = int(parsed.signs[roles == Role.SENSE].sum())
        places = self._places(parsed, starts)
        return Sections(self._columns, places, parsed.lines[starts], sums, constants, sides, conditions, sign)


def read_lp(text: Iterable[str], reading: Reading) -> Sections:
    reader = _Reader(reading)
    return reader.sections(reader.parse(text))

"""Writes the lines of a proof, and keeps count of its constraints. A rule that adds one returns its number."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TextIO

import numpy as np

from rbmsat._certificates.statement import Statement
from rbmsat._problem.formula import Array, to_dimacs

Terms = Sequence[tuple[int, int]]  # positive factors, each with its literal


class Names(dict[int, str]):
    """The word for each literal. Those of new variables start with `_`, as no name in a given file does."""

    def __init__(self, variables: list[str]) -> None:
        self._variables = variables

    def __missing__(self, literal: int) -> str:
        variable = abs(literal)
        name = self._variables[variable - 1] if variable <= len(self._variables) else f"_y{variable}"
        self[literal] = name if literal > 0 else f"~{name}"
        return self[literal]


class Definition(NamedTuple):
    """The two constraints that make a new literal equal to an inequality."""

    if_true: int
    if_false: int


class Proof:
    def __init__(self, file: TextIO, statement: Statement) -> None:
        self.write = file.write
        self.names = Names(statement.names())
        self.last = statement.constraints
        self.cheaper = 0  # the constraint that a model is cheaper than the best, if there is one
        self._statement = statement
        self._optimum: int | None = None
        self.write(f"pseudo-Boolean proof version 3.0\nf {self.last};\n")

    def add(self, rule: str) -> int:
        self.write(f"{rule};\n")
        self.last += 1
        return self.last

    def delete(self, constraints: Iterable[int]) -> None:
        if numbers := " ".join(map(str, constraints)):
            self.write(f"deld {numbers};\n")

    def count(self, literals: Sequence[int], least: int = 1) -> str:
        """The words for: at least so many of the literals are true."""
        return f"1 {' 1 '.join(map(self.names.__getitem__, literals))} >= {least}" if literals else f">= {least}"

    def inequality(self, terms: Iterable[tuple[int, int]], least: int) -> str:
        names = self.names
        return " ".join([*[f"{factor} {names[literal]}" for factor, literal in terms], f">= {least}"])

    def clause(self, literals: Sequence[int]) -> int:
        """One that follows by unit propagation."""
        return self.add(f"rup {self.count(literals)}")

    def merge_copies(self) -> None:
        """The checker propagates each copy of a constraint, until a lookup makes it index them."""
        self.add("rup >= 0")
        self.write("e >= 0;\n")

    def derive(self, *words: int | str) -> int:
        """By cutting planes, in reverse Polish notation."""
        return self.add(f"pol {' '.join(map(str, words))}")

    def weighted_sum(self, parts: Iterable[tuple[int, int | str]]) -> str:
        """The words for the sum of constraints, each after its positive weight. There must be one at least.

        It is a balanced tree, as the checker goes through both constraints at each addition.
        """
        words: list[str] = []
        for count, (weight, constraint) in enumerate(parts, 1):
            joins = (count & -count).bit_length() - 1
            words.append((f"{constraint} {weight} *" if weight > 1 else str(constraint)) + " +" * joins)
        return " ".join(words) + " +" * (len(words).bit_count() - 1)

    def define(self, new: int, terms: Terms, least: int) -> Definition:
        """The new literal is true exactly where the terms sum to `least` or more."""
        name = self.names[abs(new)]
        opposite = sum(factor for factor, _ in terms) - least + 1
        negated = [(factor, -literal) for factor, literal in terms]
        if_true = self.add(f"red {self.inequality([(least, -new), *terms], least)} : {name} -> {int(new < 0)}")
        if_false = self.add(f"red {self.inequality([(opposite, new), *negated], opposite)} : {name} -> {int(new > 0)}")
        return Definition(if_true, if_false)

    def given(self, inequality: str) -> int:
        """A side of one of the statement's rows that can fail. The checker looks it up, so its place is no matter."""
        self.write(f"@side e {inequality};\n")
        return self.derive("@side")

    def suppose_not(self, inequality: str) -> int:
        """Begins a proof by contradiction. Returns the negation."""
        self.write(f"pbc {inequality} : subproof\n")
        self.last += 1
        return self.last

    def refute(self, contradiction: int) -> int:
        """Ends it. Only its inequality stays."""
        return self.add(f"qed : {contradiction}")

    def at_most_one(self, literals: Sequence[int]) -> int:
        """Unit propagation from each literal but the last must make all others false.

        Were two of them true, it would thus rule out one after the other.
        """
        negations = [-literal for literal in literals]
        if len(literals) == 2:
            return self.clause(negations)
        self.suppose_not(self.count(negations, len(literals) - 1))
        for negation in negations[:-2]:
            self.clause([negation])
        return self.refute(self.clause([]))

    def best_model(self, values: Array, cost: int) -> None:
        """Logs a model of the statement's program. All that follows is about cheaper ones."""
        statement = self._statement
        literals = to_dimacs(2 * np.arange(len(values)) + 1 - values).tolist()
        words = " ".join(map(self.names.__getitem__, literals))
        self._optimum = statement.value(cost)
        if not statement.wording.has_objective:
            self.write(f"sol {words};\n")
            return
        self.cheaper = self.add(f"soli {words}")
        if statement.fixed_cost > 0:
            self.cheaper = self.derive(self.cheaper, statement.constraints, statement.fixed_cost, "* +")
        elif statement.fixed_cost < 0:
            self.cheaper = self.derive(self.cheaper, statement.fixed_name, "w")
        if statement.wording.step > 1:
            self.cheaper = self.derive(self.cheaper, statement.wording.step, "d")

    def conclude(self) -> None:
        """Unit propagation must by now find a conflict, unless any model is as good as another."""
        if self._statement.wording.has_objective:
            bound = "INF" if self._optimum is None else self._optimum
            conclusion = f"BOUNDS {bound} : {self.clause([])} {bound}"
        else:
            conclusion = f"UNSAT : {self.clause([])}" if self._optimum is None else "SAT"
        self.write(f"output NONE;\nconclusion {conclusion};\nend pseudo-Boolean proof;\n")

"""Tiny integer programs, written as MPS and LP, and their solutions by brute force."""

import itertools
import random
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from linear_problems import models_of
from rbmsat._readers.files import parse

DYADIC = ["1", "2", "3", "-1", "-2", "0.5", "-1.25", "7"]
PLAIN = [*DYADIC, "0.1", "0.2", "0.3"]
# Doubles lose the difference between some of these, and others need the tolerance.
DELICATE = [
    *PLAIN,
    "0",
    "1e-5",
    "-0.333333333333",
    "9007199254740993",
    "-9007199254740992",
    "0.30000000000000000001",
    "2e25",
]


@dataclass
class IntegerProgram:
    """Its numbers are Decimals. A row is (factors, lower, upper), where a side may be None."""

    bounds: dict
    rows: list
    costs: dict
    constant: Decimal
    maximise: bool

    def solutions(self):
        """The objective's value for each feasible point."""

        def total(factors, point):
            return sum(Fraction(factor) * point[name] for name, factor in factors.items())

        def holds(factors, lower, upper, point):
            is_whole = all(Fraction(number or 0).denominator == 1 for number in (*factors.values(), lower, upper))
            value = total(factors, point)
            miss = max(0 if lower is None else Fraction(lower) - value, 0 if upper is None else value - Fraction(upper))
            return miss <= 0 if is_whole else miss < Fraction(1, 10**6)

        domains = [[v for v in range(-9, 10) if lower <= v <= upper] for lower, upper in self.bounds.values()]
        points = (dict(zip(self.bounds, values, strict=True)) for values in itertools.product(*domains))
        return {
            frozenset(point.items()): total(self.costs, point) + Fraction(self.constant)
            for point in points
            if all(holds(*row, point) for row in self.rows)
        }

    def mps(self, rng):
        kinds, sides, ranges = [], [f" rhs cost {self.constant.copy_negate()}"], []
        for index, (_, lower, upper) in enumerate(self.rows):
            kind = "L" if lower is None else "G" if upper is None else "E" if lower == upper else rng.choice("LGE")
            from_upper = kind == "L" or (kind == "E" and rng.random() < 0.5)
            kinds.append(f" {kind} r{index}")
            sides.append(f" rhs r{index} {upper if from_upper else lower}")
            if None not in (lower, upper) and lower != upper:
                sign = rng.choice("+-") if kind != "E" else "-" if from_upper else "+"
                ranges.append(f" rng r{index} {sign}{upper - lower}")
        entries, bounds = [], []
        for name, (lower, upper) in self.bounds.items():
            entries.append(f" {name} cost {self.costs.get(name, 0)}")
            entries += [f" {name} r{index} {row[0][name]}" for index, row in enumerate(self.rows) if name in row[0]]
            bounds += [f" BV b {name}"] if (lower, upper) == (0, 1) else [f" LO b {name} {lower}\n UP b {name} {upper}"]
        head = ["NAME random", "OBJSENSE", " MAX" if self.maximise else " MIN", "ROWS", " N cost", *kinds, "COLUMNS"]
        columns = [" m 'MARKER' 'INTORG'", *entries, " m 'MARKER' 'INTEND'"]
        return "\n".join([*head, *columns, "RHS", *sides, "RANGES", *ranges, "BOUNDS", *bounds, "ENDATA", ""])

    def lp(self, rng):
        def terms(factors):
            return rng.choice([" ", "\n  "]).join(f"{factor:+} {name}" for name, factor in factors.items())

        lines = ["Maximize" if self.maximise else "Minimize", f" {terms(self.costs)} {self.constant:+}", "Subject To"]
        for index, (factors, lower, upper) in enumerate(self.rows):
            start = f"{lower} <= " * (None not in (lower, upper) and lower != upper)
            end = f">= {lower}" if upper is None else f"= {upper}" if lower == upper else f"<= {upper}"
            lines.append(f" {rng.choice([f'r{index}: ', ''])}{start}{terms(factors)} {end}")
        binary = [name for name, bounds in self.bounds.items() if bounds == (0, 1)]
        general = [name for name in self.bounds if name not in binary]
        lines += ["Bounds", *(" {1} <= {0} <= {2}".format(name, *self.bounds[name]) for name in general)]
        return "\n".join([*lines, "Binary", *binary, "General", " ".join(general), "End", ""])


def random_program(seed, numbers):
    rng = random.Random(seed)
    domains = [("0", "1"), ("0", "1"), ("0", "4"), ("-2", "3"), ("-3", "-1"), ("2", "2"), ("-0.5", "2.5")]
    bounds = {name: tuple(map(Decimal, rng.choice(domains))) for name in ["x", "y(1)", "z_2"][: rng.randint(1, 3)]}

    def factors():
        return {name: Decimal(rng.choice(numbers)) for name in rng.sample(list(bounds), rng.randint(1, len(bounds)))}

    rows = []
    for _ in range(rng.randint(0, 3)):
        lower, upper = sorted(Decimal(rng.choice(["0", *numbers[: len(PLAIN)]])) for _ in range(2))
        side = Decimal(rng.choice(numbers))
        rows.append((factors(), *rng.choice([(side, None), (None, side), (lower, upper), (lower, upper), (0, 0)])))
    return IntegerProgram(bounds, rows, factors(), Decimal(rng.choice(numbers)), rng.random() < 0.5)


def instance_of(text, name="f", **how):
    return parse([text.encode()], name, **how)


def solutions_of(problem):
    """As `IntegerProgram.solutions`, from all values of the variables."""
    return {
        frozenset(problem.names.labelled_values(model).items()): Fraction(
            problem.notation.objective_text(problem.objective.units.value(cost))
        )
        for model, cost in models_of(problem)
    }


def values_of_x(text, **how):
    """The objective for each feasible value of x."""
    return {dict(point)["x"]: value for point, value in solutions_of(instance_of(text, **how)).items()}

"""Writes random problems in every accepted style, and reads them and their models back."""

import gzip
import random

import numpy as np
import pytest

from linear_problems import assignments, meaning, models_of, random_constraint, random_terms, value
from rbmsat._readers.answer import read_model
from rbmsat._readers.files import parse
from rbmsat._readers.opb_answer import named_model

NAMES = {
    "numbered": ["x1", "x2", "x30", "x4"],
    "words": ["tent", "x0", "_y", "a.b"],
    "like comments": ["c1", "cc", "cap", "C2"],
    "like answers": ["v", "o", "s", "v1"],
    "like exponents": ["e1", "e2", "E3", "e"],
    "foreign": ["café", "東京", "the\N{COMBINING ACUTE ACCENT}", "हिन्दी"],
    "indexed": ["v[q[0]][b0]", "t[eq-1]", "w_{2}^{3}", "y(1,-2)"],
    "quoted": ['"s[0,0]"', '"a b; c"', '"-1"', '"* >= é:"'],
    "hyphenated": ['"day-1"', '"day-2"', '"new-york"', '"y_ge_-1"'],
}
SPELLINGS = {">=": [">=", "=>", "≥"], "<=": ["<=", "=<", "≤"], "==": ["=", "=="], "!=": ["!=", "<>", "≠"]}
ARROWS = {
    "": lambda _, holds: holds,
    "==>": lambda condition, holds: holds or not condition,
    "<==": lambda condition, holds: condition or not holds,
    "<==>": lambda condition, holds: condition == holds,
}


class Writer:
    def __init__(self, rng, kind):
        self.rng, self.names = rng, NAMES[kind]
        may_be_tight = kind != "like exponents"
        self.style = rng.choice(["competition", "algebra", "stars", *["tight"] * may_be_tight])
        self.numbers = rng.choice(["{}", "{}.0", "{}.0e0"])
        self.numbers = self.numbers if self.style != "tight" else "{}"

    def literal(self, literal):
        return "~" * (literal < 0) + self.names[abs(literal) - 1]

    def term(self, factor, product):
        sign, size, literals = "+-"[factor < 0], self.numbers.format(abs(factor)), [*map(self.literal, product)]
        match self.style:
            case "competition":
                return f"{sign}{size} {' '.join(literals)} "
            case "algebra":
                return f"{sign} {size * (abs(factor) != 1)} {' '.join(literals)} "
            case "stars":
                return f"{sign} {' * '.join([size, *literals])} "
        return f"{' ' * (factor < 0)}{sign}{size}{' '.join(literals)}"  # a minus that touches a name has two readings

    def sum(self, terms):
        return "".join(self.term(*term) + self.rng.choice(["", "", "", "\n"]) for term in terms)

    def constraint(self, constraint, arrow, conditions):
        label = self.rng.choice(["", "", "c1: ", "@c2 ", "row[3] : "])
        weight = "" if constraint.weight is None else f"[{constraint.weight}] "
        before = f"{' '.join(map(self.literal, conditions))} {arrow} " if arrow else ""
        relation = self.rng.choice(SPELLINGS.get(constraint.relation, [constraint.relation]))
        return f"{label}{weight}{before}{self.sum(constraint.terms)}{relation} {self.numbers.format(constraint.bound)};"

    def file(self, statements):
        text = "".join(statement + self.rng.choice(["\n", " ", " * a note;\n", "\n# x\n"]) for statement in statements)
        data = text.replace("\n", self.rng.choice(["\n", "\r\n", "\r"])).encode(self.rng.choice(["utf-8", "utf-16"]))
        return self.rng.choice([data, gzip.compress(data)])


def random_file(rng, kind):
    """Its bytes, and the objective of each model."""
    writer, is_wbo, size = Writer(rng, kind), rng.random() < 0.3, rng.choice((9, 2**62, 10**25))
    costs = {frozenset(true): 0 for true in assignments(4)}
    statements = [writer.sum([(1, [v]) for v in range(1, 5)]) + ">= 0 ;"]
    for _ in range(rng.randint(1, 3)):
        weight, arrow = rng.choice((None, rng.randrange(size))) if is_wbo else None, rng.choice(["", *ARROWS])
        conditions = [rng.choice((1, -1)) * rng.randint(1, 4) for _ in range(rng.randint(1, 1 + (arrow == "==>")))]
        constraint = random_constraint(rng, 4, weight, longest=2)
        statements.append(writer.constraint(constraint, arrow, conditions))
        for true in list(costs):
            if not ARROWS[arrow](true.issuperset(conditions), constraint.holds(true)):
                costs.pop(true) if weight is None else costs.update({true: costs[true] + weight})
    rng.shuffle(statements)
    if is_wbo:
        top = rng.choice([*costs.values(), 0]) + rng.randint(0, 1)
        statements.insert(0, f"soft: {top} ;")
        costs = {true: cost for true, cost in costs.items() if cost < top}
    else:
        objective = random_terms(rng, 4, size, 3)
        statements.insert(rng.randint(0, 1), f"{rng.choice(('min', 'max', 'Minimize '))}: {writer.sum(objective)};")
        costs = {true: value(objective, true) for true in costs}
    return writer.file(statements), {frozenset(writer.names[v - 1] for v in t if v > 0): c for t, c in costs.items()}


@pytest.mark.parametrize("kind", NAMES)
def test_a_problem_in_any_style_reads_back(kind):
    for seed in range(25):
        data, expected = random_file(random.Random(f"{kind} {seed}"), kind)
        assert meaning(data) == expected, seed


@pytest.mark.parametrize(
    ("kind", "start"), [*((kind, b"o 0\ns SATISFIABLE\nv") for kind in NAMES), ("words", b""), ("quoted", b"")]
)
def test_a_model_with_any_names_reads_back(tmp_path, kind, start):
    problem = parse([f"min: {''.join(f'+1 {name} ' for name in NAMES[kind])};".encode()], "f")
    for values, _ in models_of(problem):
        (tmp_path / "said").write_bytes(start + b"".join(named_model(problem.names, values)))
        assert read_model(str(tmp_path / "said"), problem).tolist() == values.tolist()


@pytest.mark.parametrize("declared", [999, 1000, 1999, 12_345])
def test_declared_variables_are_listed_in_order(declared):
    true = {1, 999, declared // 2, declared // 2 + 1, declared}
    problem = parse([f"* #variable= {declared} #constraint= 0\nmin: x{' x'.join(map(str, true))} x7;".encode()], "f")
    words = b"".join(named_model(problem.names, problem.names.numbers.items != 7)).decode().split()
    assert words == [f"{'-' * (v not in true)}x{v}" for v in range(1, declared + 1)]


def test_a_vast_header_lists_only_the_variables_in_use():
    problem = parse([f"* #variable= {2**24 + 1} #constraint= 0\nmin: x7;".encode()], "f")
    assert (problem.names.width, b"".join(named_model(problem.names, np.zeros(1, np.uint8)))) == (7, b" -x7")
    assert "lists only those in use" in problem.notation.warnings[0]

"""Continuous and unbounded variables: what is read keeps its optimum, and the rest is refused by name."""

import itertools
import json
import math
import pickle
import random
import subprocess
import sys
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from ortools.sat.python import cp_model

import rbmsat
from integer_programs import instance_of
from rbmsat import InputError
from rbmsat._readers.answer import faults, read_answer, read_model
from rbmsat._readers.values import model_from

INF = math.inf
WINDOW = 7  # the reference tries an unbounded integer up to this size


def lp(objective, rows, bounds="", integers="", binaries=""):
    rows, bounds = (text.replace("; ", "\n ") for text in (rows, bounds))
    return (
        f"Minimize\n {objective}\nSubject To\n {rows}\nBounds\n {bounds}\nGeneral\n {integers}\nBin\n {binaries}\nEnd\n"
    )


def optimum(problem):
    """The least cost and its values, by CP-SAT. None without a model."""
    model = cp_model.CpModel()
    variables = [model.new_int_var(lowest, highest, "") for lowest, highest in problem.bounds.T.tolist()]
    for index, row in enumerate(problem.linear):
        total = sum(factor * variables[variable] for variable, factor in row.factors.items())
        if (weight := problem.objective.whole.weights.get(~index)) is None:
            model.add(total >= row.least)
            model.add(total <= row.most)
        else:
            model.minimize(weight * total)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    if solver.solve(model) == cp_model.INFEASIBLE:
        return None
    values = np.array([solver.value(variable) for variable in variables], problem.bounds.dtype)
    units = problem.objective.units
    return units.offset + units.step * problem.cost(values), problem.names.labelled_values(values)


def least_last(rows):
    """The least value of the last variable, by Fourier and Motzkin's elimination. A row (b, *a) says a x >= b."""
    while len(next(iter(rows))) > 2:
        pairs = itertools.product((row for row in rows if row[1] > 0), (row for row in rows if row[1] < 0))
        sums = [[-low[1] * h + high[1] * x for h, x in zip(high, low, strict=True)] for high, low in pairs]
        rows = {(row[0], *row[2:]) for row in [*sums, *(row for row in rows if not row[1])]}
    if any(side > 0 and not factor for side, factor in rows):
        return INF
    return max((Fraction(side, factor) for side, factor in rows if factor), default=-INF)


class MixedProgram:
    """Integers, and then continuous variables. A row is its factors, its sign as in `sign * sum >= sign * side`,
    where 0 is an equation, its side, and the value of v0 under which it counts. All numbers count halves."""

    def __init__(self, seed):
        rng = random.Random(seed)
        self.integers = rng.randint(1, 3)
        count = self.integers + rng.randint(0, 3)
        ranges = [(0, INF)] * 5 + [(-INF, INF), (-INF, 2), (-1, 2), (1, 1), (0, 3)]
        self.bounds = [(0, 1)] + [rng.choice(ranges) for _ in range(count - 1)]
        self.costs = [rng.choice([0, 1, 2, 2, 3, 6, -2]) for _ in range(count)]
        sizes = rng.choice([[2], [2], [2, 2, 4], [1, 2, 4, 6]])
        self.rows = []
        for _ in range(rng.randint(1, 4)):
            used = rng.sample(range(count), min(count, rng.choice([2, 2, 3, 4])))
            factors = [rng.choice(sizes) * rng.choice([1, -1]) * (v in used) for v in range(count)]
            self.rows.append(
                (factors, rng.choice([1, 1, -1, 0]), rng.randint(-3, 4) * sizes[0], rng.choice([None] * 8 + [0, 1]))
            )
        if count > 2 and rng.random() < 0.3:  # a pair of slacks
            self.bounds[-2:] = [(rng.randint(0, 1), INF), (0, INF)]
            ratio = rng.choice([1, 1, 2, 3])
            for factors, *_ in self.rows:
                factors[-1] = -ratio * factors[-2]

    def text(self):
        def terms(factors):
            return " ".join(f"{factor / 2:+} v{v}" for v, factor in enumerate(factors))

        rows = [
            f"{'' if when is None else f'v0 = {when} -> '}{terms(factors)} {['=', '>=', '<='][sign]} {side / 2}"
            for factors, sign, side, when in self.rows
        ]
        bounds = [f"{lower} <= v{v} <= {upper}" for v, (lower, upper) in enumerate(self.bounds)]
        return lp(
            terms(self.costs), "; ".join(rows), "; ".join(bounds), " ".join(f"v{v}" for v in range(self.integers))
        )

    def least(self, fixed):
        """The least cost where the first variables have these values."""
        count = len(self.bounds)
        halves = [([-cost for cost in self.costs], 0, 2)]
        for v, (lower, upper) in enumerate(self.bounds):
            for sign, bound in ((1, lower), (-1, upper)):
                halves += [([sign * (v == w) for w in range(count)], sign * bound, 0)] * (abs(bound) < INF)
        for factors, relation, side, when in self.rows:
            for sign in [relation] if relation else [1, -1]:
                halves += [([sign * factor for factor in factors], sign * side, 0)] * (when in (None, fixed[0]))
        rest = slice(len(fixed), None)
        return least_last({(b - sum(map(lambda f, x: f * x, a, fixed)), *a[rest], z) for a, b, z in halves})

    def reference(self, window=WINDOW):
        ranges = [range(max(low, -window), min(high, window) + 1) for low, high in self.bounds[: self.integers]]
        return min(map(self.least, itertools.product(*ranges)))


def check_random_program(seed):
    program = MixedProgram(seed)
    try:
        found = optimum(instance_of(program.text()))
    except InputError as error:
        assert "variable 'v" in str(error), seed
        if "objective is unbounded" not in str(error):
            return "refused"
        near = program.reference(WINDOW)
        assert abs(near) == INF or program.reference(2 * WINDOW) < near, seed
        return "unbounded"
    if found is None:
        assert program.reference() == INF, seed
        return "infeasible"
    cost, values = found
    point = [Fraction(values[f"v{v}"]) for v in range(len(program.bounds))]
    assert all(value.denominator == 1 for value in point[: program.integers]), seed
    assert program.least(point) == cost <= program.reference(), seed
    return "solved"


def test_random_programs_keep_their_optimum():
    outcomes = Counter(map(check_random_program, range(300)))
    assert outcomes["solved"] > 120 and min(outcomes["infeasible"], outcomes["unbounded"]) > 10, outcomes


JOB_SHOP = (
    "a2 - a1 >= 3; b2 - b1 >= 2; z - a2 >= 2; z - b2 >= 4; "
    "b2 - a1 + 99 p >= 3; a1 - b2 - 99 p >= -95; b1 - a2 + 99 q >= 2; a2 - b1 - 99 q >= -97"
)
LOTS = "x1 - s1 = 3; s1 + x2 - s2 = 1.5; s2 + x3 = 4; x1 - 50 y1 <= 0; x2 - 50 y2 <= 0; x3 - 50 y3 <= 0"
SHIPPING = "a1 + a2 + a3 - 5 p <= 0; b1 + b2 + b3 - 5 q <= 0; a1 + b1 = 3; a2 + b2 = 4; a3 + b3 = 1"
SLACKS = lp("9 under + over + x", "2 x + under - over = 4.5", "x <= 3", "x")
THIRDS = lp("z", "3 z - 7 x >= 0; x >= 1", "x <= 3", "x")


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        (lp("z", JOB_SHOP, binaries="p q"), 7),
        (lp("z", JOB_SHOP, integers="a1 a2 b1 b2", binaries="p q"), 7),
        (lp("5 y1 + 5 y2 + 5 y3 + s1 + s2", LOTS, binaries="y1 y2 y3"), Fraction("11.5")),
        (lp("p + q + a1 + 2 a2 + 3 b1 + 3 b2", SHIPPING, binaries="p q"), 15),
        (lp("x + y + z", "x + y >= 1; y + z >= 1; x + z >= 1"), Fraction(3, 2)),
        (lp("x + y + z", "3 x - 5 y + 7 z = 11", integers="x y z"), 5),  # only a first model bounds these
        (lp("- w", "u - 0.5 x = 1; 4 w - u = 0", "x <= 3; w free", "x"), Fraction(-5, 8)),
        (lp("- x", "x <= 4", "x <= 1e30", "x"), -4),
        (lp("z", "z - 0.333333333333 x >= 0", "1 <= x <= 3", "x"), Fraction("0.333333333333")),
        (lp("- x", "0.666666666667 x + s = 2", integers="x"), -3),  # by the tolerance
        (SLACKS, Fraction("4.5")),
        (THIRDS, Fraction(7, 3)),
    ],
)
def test_models_as_people_write_them(text, cost):
    assert optimum(pickle.loads(pickle.dumps(instance_of(text))))[0] == cost


def test_slacks_get_the_bounds_of_their_own_row():
    problem = instance_of(lp("u + o + v + p", "a + b + u - o = 1; a + b + v - p = 5", binaries="a b"))
    assert problem.bounds[1].tolist() == [1, 1, 5, 0, 1, 1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lp("x + y", "2 x + y >= 3; x + 3 y >= 4"), "2: the variable '.' is continuous, .* declare it an integer"),
        (lp("a1", SHIPPING.replace("= 3", "= 3.1"), binaries="p q"), "2: the variable 'a1' is continuous"),
        (lp("y - x", "x + y >= 3"), "2: the objective is unbounded .* 'x' has no upper bound"),
        (lp("u - 2 o", "x + u - o = 3", binaries="x"), "2: the objective is unbounded .* 'o' has no upper bound"),
        (lp("- x", "x - y - z = 3; y - 2 z = 0", integers="x y z"), "2: .*'x' .* the objective may be unbounded"),
        (lp("b", "x - y - z = 3; y - 2 z = 0", "", "x y z", "b"), "4: .*'x' .* give it a finite upper bound"),
        (lp("x", "x >= 3e20", "x <= 2e20", "x"), "2: .*'x' may be unbounded: its upper bound may be a number"),
        (lp("b", "b = 1 -> x >= 1", "b <= 1"), "4: the indicator variable 'b' is not binary"),
    ],
)
def test_the_rest_is_refused_by_name(text, cause):
    with pytest.raises(InputError, match=f"^f:{cause}"):
        instance_of(text)


@pytest.mark.parametrize(
    ("values", "cost", "start"),
    [
        ("x=2 under=0.5 over=0", "6.5", {"x": 2, "under": Decimal("0.5"), "over": 0}),
        ("x=2 under=100.51 over=100.01", "1006.6", {"x": 2, "under": 2, "over": Decimal("1.5")}),
        ("x=3 under=1/3 over=11/6", "7.833333333333333333333333333", {"x": 3, "under": 0, "over": Decimal("1.5")}),
    ],
)
def test_a_right_model_may_ignore_what_was_inferred(values, cost, start, tmp_path):
    problem = instance_of(SLACKS)
    (path := tmp_path / "answer").write_text(f"o {cost}\nv {values}\n")
    assert faults(problem, read_answer(str(path), problem)) == []
    model = read_model(str(path), problem)
    assert problem.cost(model) is not None and problem.names.labelled_values(model) == start


def test_a_wrong_model_stays_wrong(tmp_path):
    problem = instance_of(SLACKS)
    (path := tmp_path / "answer").write_text("v x=2 under=0.51 over=0\n")
    assert faults(problem, read_answer(str(path), problem)) == [
        "1 hard constraints are false, the first being constraint on line 4"
    ]
    with pytest.raises(InputError, match="under is no number within its bounds"):
        model_from({"x": 3, "under": -1.5, "over": 0}, problem)


@pytest.mark.parametrize(
    ("answer", "is_right"),
    [
        ("o 1.3333333\nv y=1.3333333 x=0", True),
        ("o 1.333333333333\nv y=1.3333334 x=0", True),
        ("o 1.33333\nv y=1.33333 x=0", False),
        ("o 1.33333\nv y=1.3333333 x=0", False),
        ("o 2.0000001\nv y=1 x=1", False),
        ("o 1.9999999\nv y=1 x=0.9999999", True),
        ("o 1.9999\nv y=1 x=0.9999999", False),
    ],
)
def test_a_value_may_be_rounded(answer, is_right, tmp_path):
    problem = instance_of(lp("x + y", "3 y + x >= 4", "x <= 2", "x"))
    (path := tmp_path / "answer").write_text(answer)
    assert (faults(problem, read_answer(str(path), problem)) == []) == is_right


@pytest.mark.parametrize("bound", ["x <= 5", "x >= 0"])
def test_a_nearly_whole_value_counts_as_whole_and_is_then_checked_exactly(bound, tmp_path):
    problem = instance_of(lp("x", "10000000 x >= 10000001", bound, "x"))
    for value, is_right in (("1.0000001", False), ("1.9999999", True)):
        (path := tmp_path / "answer").write_text(f"v x={value}")
        assert (faults(problem, read_answer(str(path), problem)) == []) == is_right


def command(*arguments):
    return subprocess.run([sys.executable, "-m", "rbmsat", *map(str, arguments)], capture_output=True, text=True).stdout


def test_fractions_come_back_exactly(tmp_path):
    (path := tmp_path / "f.lp").write_text(THIRDS.replace("x >= 1", "x >= 1\n 4000000 y = 1"))
    assert rbmsat.solve(path).values == {"z": Fraction(7, 3), "x": 1, "y": Decimal("0.00000025")}
    printed = command(path, "--json")
    assert json.loads(printed)["values"]["z"] == "7/3"
    for answer in (printed, "o 2.333333333333333333333333333\nv z=7/3 x=1 y=0.00000025\n"):
        (tmp_path / "answer").write_text(answer)
        assert "c right" in command(path, "--check", tmp_path / "answer")


def test_a_clash_keeps_the_rows_that_gave_a_bound(tmp_path):
    (path := tmp_path / "f.lp").write_text(lp("x", "few: x <= 3; idle: b <= 1; many: x - b >= 5", "", "x", "b"))
    assert "minimal: rows few, many\n" in command(path, "--explain")

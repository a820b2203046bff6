"""What MPS and LP share: the encoding, the answers and the detection."""

import gzip
import random
from decimal import Decimal

import highspy
import pytest

from integer_programs import (
    DELICATE,
    DYADIC,
    PLAIN,
    IntegerProgram,
    instance_of,
    random_program,
    solutions_of,
    values_of_x,
)
from rbmsat import InputError
from rbmsat._readers.answer import faults, read_answer
from rbmsat._readers.files import parse
from rbmsat._readers.program_answer import assignments
from rbmsat._readers.values import model_from

FORMATS = pytest.mark.parametrize("format", ["mps", "lp"])
KNAPSACK = IntegerProgram(
    {"x": (-1, 4), "y": (0, 1)}, [({"x": 2, "y": 3}, None, 7)], {"x": Decimal("1.25"), "y": 2}, Decimal(10), True
)


def written(program, format, seed=1):
    return getattr(program, format)(random.Random(seed))


@FORMATS
def test_random_programs_keep_their_solutions(format):
    feasible = 0
    for seed in range(200):
        program = random_program(seed, DELICATE if seed % 2 else PLAIN)
        expected = program.solutions()
        assert solutions_of(instance_of(written(program, format, seed))) == expected, seed
        feasible += bool(expected)
    assert 80 < feasible < 180


@FORMATS
@pytest.mark.parametrize(
    ("factor", "lower", "upper", "values"),
    [
        ("0.333333333333", "2", None, range(6, 10)),
        ("0.333333333333", "1", "1", [3]),
        ("0.666666666667", None, "2", range(4)),
        ("0.10000000000000001", None, "0.3", range(4)),
        ("1", "2.0000005", None, range(2, 10)),
        ("0.333333", "1", None, range(4, 10)),  # it misses by 1e-6, which is too much for the other solvers too
        ("1000000000", "2000000001", None, range(3, 10)),
    ],
)
def test_a_row_with_fractions_holds_within_the_tolerance(format, factor, lower, upper, values):
    row = {"x": Decimal(factor)}, lower and Decimal(lower), upper and Decimal(upper)
    program = IntegerProgram({"x": (0, Decimal("8.9999999"))}, [row], {"x": 1}, Decimal(0), False)
    assert sorted(values_of_x(written(program, format))) == list(values)


def test_highs_reads_plain_mps_alike_and_its_own_files_are_read(tmp_path):
    for seed in range(30):
        program, highs = random_program(seed, DYADIC), highspy.Highs()
        highs.silent()
        (tmp_path / "ours.mps").write_text(written(program, "mps", seed))
        highs.readModel(str(tmp_path / "ours.mps"))
        for path in (tmp_path / "theirs.mps", tmp_path / "theirs.lp"):
            highs.writeModel(str(path))
            assert solutions_of(instance_of(path.read_text())) == program.solutions(), (seed, path.name)


@FORMATS
@pytest.mark.parametrize(
    "store",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").replace(" ", "\t").encode("utf-8-sig"),
        lambda text: text.replace(" x ", " x" + " " * 9000).rstrip().encode(),
    ],
)
def test_any_way_to_store_and_cut_a_file(format, store):
    data = store(written(KNAPSACK, format))
    assert solutions_of(parse((data[at : at + 7] for at in range(0, len(data), 7)), "f")) == KNAPSACK.solutions()


@FORMATS
def test_a_truncated_file_is_refused(format):
    text = written(KNAPSACK, format).rstrip()
    for end in range(len(text)):
        with pytest.raises(InputError, match=r"^f:\d+: "):
            instance_of(text[:end], format=format)


@FORMATS
def test_memory_and_a_stop_end_the_reading(format):
    wide = IntegerProgram({"x": (0, 10**18)}, [({"x": 1}, None, 5)] * 99, {"x": 1}, Decimal(0), False)
    for memory in (10_000, 100_000):  # the rows, and then their digits
        with pytest.raises(InputError, match="too large"):
            instance_of(written(wide, format), memory=memory)
    asked = []
    instance_of(written(wide, format), cancelled=lambda: asked.append(1))
    for patience in range(len(asked)):
        calls = iter(range(patience, -9, -1))
        with pytest.raises(InputError, match="reading was stopped"):
            instance_of(written(wide, format), cancelled=lambda calls=calls: next(calls) <= 0)


@pytest.mark.parametrize(
    ("text", "name"),
    [("max + min >= 1;", "f"), ("max\n x >= 1;", "f"), ("NAME\nROWS\n>= 1;", "f"), ("* opb\nx >= 1;", "f.lp")],
)
def test_opb_with_the_words_of_other_formats_stays_opb(text, name):
    problem = instance_of(text, name)
    assert problem.names.labels and problem.notation.format == "opb"


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        ("max: 3 x + 2 y;\nc1: x + y <= 4;\n", "f.lp", "lp_solve's format, .* or OPB, which needs --format opb"),
        ("/* plan */\nmax: 3 x;\n", "f.LP.gz", "lp_solve's format"),
        ("plan\nROWS\n", "f.mps.xz", "expected a section of MPS"),
        ("", "f.mps", "no ENDATA"),
    ],
)
def test_the_extension_decides_where_the_content_does_not(text, name, cause):
    with pytest.raises(InputError, match=f"{name}:1: .*{cause}"):
        instance_of(text, name)


def answer_to(problem, text, folder):
    (folder / "answer").write_text(text)
    return read_answer(str(folder / "answer"), problem)


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("o 14.5\ns OPTIMUM FOUND\nv x=2 y=1\n", []),
        ("v x=0 y=0\nv x=2.0\nv y=1e0\n12\ntime=3\n", []),
        ("y=1 x=-1\n", []),
        ("o 14.50001\nv x=2 y=1\n", ["the last o line says 14.50001, but the model costs 14.5"]),
        ("v x=3 y=1\n", ["1 hard constraints are false, the first being constraint r0"]),
    ],
)
def test_answers_are_checked(text, found, tmp_path):
    problem = instance_of(written(KNAPSACK, "mps"))
    assert faults(problem, answer_to(problem, text, tmp_path)) == found


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("v x=5 y=0", "x is no whole number from -1 to 4"),
        ("v x=0.5 y=0", "x is no whole number"),
        ("v x=1", "leaves y unset"),
        ("v x=1 y=0 z=1", "'z', which is no variable"),
        ("v x=1 y=0 y=1", "gives y two values"),
        ("v x -y", "expected NAME=VALUE"),
    ],
)
def test_bad_models_are_refused(text, cause, tmp_path):
    with pytest.raises(InputError, match=f"answer:1: .*{cause}"):
        answer_to(instance_of(written(KNAPSACK, "lp")), text, tmp_path)


def test_a_printed_model_is_read_back_whatever_its_names(tmp_path):
    values = {"a b": 3, '"c': 1, 'd"': 4, "e=1": 0, "-é": 5, "v": 2}
    columns = "".join(f"    {name:8}  cost      1\n" for name in values)
    bounds = "".join(f" UI b         {name:8}  5\n" for name in values)
    problem = instance_of(f"ROWS\n N  cost\nCOLUMNS\n{columns}BOUNDS\n{bounds}ENDATA\n")
    line = b"".join(assignments(problem, model_from(values, problem))).decode()
    assert line == r' "a b"=3 "\"c"=1 d"=4 e=1=0 -é=5 v=2'
    assert problem.names.labelled_values(answer_to(problem, f"v{line}\n", tmp_path).model) == values

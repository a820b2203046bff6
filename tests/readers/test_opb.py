import gzip
import lzma
import random

import pytest

from linear_problems import assignments, meaning, opb, random_constraint, random_terms, value, written
from rbmsat import InputError
from rbmsat._readers import source
from rbmsat._readers.files import parse

PLAIN = "min: +2 x1 -3 x2 +1 x3 ;\n+1 x1 +2 ~x2 >= 1 ;\n-1 x3 +1 x2 <= 0 ;\n"


def test_random_files_mean_what_arithmetic_says():
    for seed in range(150):
        rng = random.Random(seed)
        objective = [*random_terms(rng, 4, 50, 3), (rng.randint(-5, 5), []), *((0, [v]) for v in range(1, 5))]
        constraints = [random_constraint(rng, 4, longest=2) for _ in range(rng.randint(0, 2))]
        models = [true for true in assignments(4) if all(c.holds(true) for c in constraints)]
        expected = {frozenset(f"x{v}" for v in true if v > 0): value(objective, true) for true in models}
        assert meaning(opb(constraints, f"{rng.choice(('min', 'max'))}: {written(objective)};")) == expected


@pytest.mark.parametrize(
    "data",
    [
        "min:2x1-3x2+x3;x1+2~x2>=1;-x3+x2<=0;",
        "* note\nMinimize : 2*x1 + -3 * x2 + 1.0 x3; * note\nc1: x1 + 2e+00 ~x2 > 0;\n@c2 x2\n- x3\n≤\n0\n;;",
        "# note\nmin: 2 x1 \N{MINUS SIGN}3 x2 1 x3 ;\n1 x1 2 ~x2 -1 => +0 ;\n% note\n1 x3 -1 x2 != - 1 ;",
        "+1 x1 +2 ~x2 >= 1 ;\n-1 x3 +1 x2 <= 0 ;\nmin: +2 x1 -3 x2 +1 x3 ;\n",
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(" ", "\t").replace("\n", "\r\n").encode("utf-16"),
        PLAIN.replace(" ", "\u00a0").encode("utf-8-sig"),
        gzip.compress(PLAIN.encode(), mtime=0),
        lzma.compress(PLAIN.encode()),
    ],
)
def test_ways_of_writing_one_file(data):
    assert meaning(data) == meaning(PLAIN)
    assert len(meaning(PLAIN)) == 5


def test_long_lines_may_be_cut_anywhere(monkeypatch):
    text = f"*{' +9 x1' * 2000}\r\nmin:{' +1 * x1 -2 ~x2 x3' * 600} ;\r\n{'+1 x1 ' * 2000}>= 2000 ;\r\n"
    for chunk in (7, 1001):
        monkeypatch.setattr(source, "CHUNK", chunk)
        assert sorted(meaning(text).values()) == [-600, 600, 600, 600]
        with pytest.raises(InputError, match=r"^f:4: "):
            meaning(text + "x1 >> 1 ;")


def test_names_that_look_like_comments_or_indices():
    assert meaning("cat + x[1,2] + y(3) + x0 >= 4;") == {frozenset({"cat", "x[1,2]", "y(3)", "x0"}): 0}


@pytest.mark.parametrize(
    "text", ["c min: x1 >= 1 ;\n3 1 0\n", "3 1 0 c x1 >= 1 ;\n", "p wcnf 1 1\nc x1 >= 1 ;\n3 1 0\n"]
)
def test_a_comment_does_not_make_a_wcnf_file_opb(text):
    assert parse([text.encode()], "f").notation.format == "wcnf"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x1 >= 1", "2: .*no closing ';'"),
        ("x1 >= 1\nx2 >= 1 ;", "3: .*line 2 may lack"),
        ("x1 >= 1\n\N{EM SPACE} x2 >= 1 ;", "3: .*line 2 may lack"),
        ("x1 >= 1 x2 ;", "2: the right side"),
        ("x1 >= x2 ;", "2: the right side"),
        ("x1 >= ;", "2: the right side"),
        ("0 <= x1 <= 1 ;", "2: the right side"),
        ("x1 >> 1 ;", "2: '>>' is no relation"),
        ("x1 + x2 ;", "2: .*no relation"),
        ("x1 + >= 1 ;", "2: expected a term"),
        ("1 000 x1 >= 1 ;", "2: expected a variable"),
        ("1,000 x1 >= 1 ;", "2: .*found ','"),
        ("x1 * 3 >= 1 ;", "2: expected a variable"),
        ("x1 3 >= 1 ;", "2: .*constant needs its sign"),
        ("~ 3 x1 >= 1 ;", "2: expected a variable"),
        ("1.5 x1 >= 1 ;", "2: .*not an integer"),
        ("min: x1\nx1 >= 1 ;", "3: .*lack its closing"),
        ("min: x1 ;\nmax: x1 ;", "3: .*second objective"),
        ("x1 + x2\nmin: x1 ;", "3: .*line 2 may lack"),
        ("[3] x1 >= 1 ;", "2: .*needs 'soft"),
        ("soft: ;\n[-3] x1 >= 1 ;", "3: the weight '-3'"),
        ("soft: ;\n[3 x1 >= 1 ;", "3: "),
        ("soft: ;\n[3] [4] x1 >= 1 ;", "3: .*comes once"),
        ("soft: x1 ;", "2: TOP must be"),
        ("preserved: x1 x2 ;", "2: VeriPB's 'preserved:'"),
        ("preserved: x1 x2\n+1 x1 >= 1 ;", "2: VeriPB's 'preserved:'"),
        ("models: 3 ;", "2: the competition's 'models:'"),
        ("2 x1 ==> x2 >= 1 ;", "2: expected literals and no factor"),
        ("x1 x2 <== x3 >= 1 ;", "2: expected one literal"),
        ("x1 ==> x2 ==> x3 >= 1 ;", "2: '==>' is no relation"),
        ('"a b >= 1 ;', "2: a name lacks its closing"),
        ('"a\x1b[0m" >= 1 ;', "2: .*an invisible character"),
        ("a\N{EN DASH}b >= 1 ;", "2: .*cannot stand in a name"),
        ("café + cafe\N{COMBINING ACUTE ACCENT} >= 1 ;", "2: .*one variable or two"),
        ("* #variable= 3 #constraint= 3\nx1 >= 1 ;", "2: the header declares 3 constraints, but the file has 1"),
        ('a + "a" >= 1 ;', "2: .*one variable or two"),
        ("2\N{VULGAR FRACTION ONE HALF} x1 >= 1 ;", "2: .*cannot start a name"),
        ("x1(1-x2) >= 1 ;", "2: .*found '\\('"),
        ("1e+4000 x1 >= 1 ;", "2: .*more than 4000 digits"),
        (f"x1 >= 1e{'9' * 30} ;", "2: .*more than 4000 digits"),
        pytest.param("a" * 5000 + " >= 1 ;", "2: .*more than 4096 characters", id="long name"),
        pytest.param("a" + "[" * 5000 + " >= 1 ;", "2: .*found '\\['", id="deep index"),
        ("9" * 5000 + " x1 >= 1 ;", "2: .*digits"),
    ],
)
def test_bad_input_names_its_line_and_cause(text, message):
    with pytest.raises(InputError, match=f"^f:{message}"):
        parse([f"* a comment\n{text}\n".encode()], "f")


def test_a_header_that_counts_too_few_gets_a_warning():
    assert parse([b"* #variable= 3 #constraint= 2\n" + PLAIN.encode()], "f").notation.warnings == ()
    assert parse([b"*\n* #variable= 1 #constraint= 0\nx1 + X1 >= 1 ;"], "f").notation.warnings == (
        "f:2: the header declares 1 variables, but the file uses 2",
        "f:2: the header declares 0 constraints, but the file has 1",
    )


def test_the_scaling_comments_of_scip_get_a_warning_unless_they_are_neutral():
    text = "*   Obj. scale       : {}\n*   Obj. offset      : {}\n" + PLAIN
    scale, offset = parse([text.format(-0.1, 0.5).encode()], "f").notation.warnings
    assert scale.startswith("f:1: SCIP's 'Obj. scale'") and offset.startswith("f:2: SCIP's 'Obj. offset'")
    assert parse([text.format(1, 0).encode()], "f").notation.warnings == ()
    assert meaning(text.format(10, 3)) == meaning(PLAIN)


def test_top_counts_even_without_constraints():
    assert (meaning("soft: 0 ;"), meaning("soft: 1 ;")) == ({}, {frozenset(): 0})


def test_a_quoted_name_may_hold_anything_visible():
    assert meaning('+1 "a b ; c d" >= 1 ;') == {frozenset({'"a b ; c d"'}): 0}


def test_long_negative_products_take_linear_space():
    product = " ".join(f"x{v}" for v in range(1, 1001))
    assert parse([f"min: -3 {product} -2 ~{product} ;".encode()], "f").size == 2000
    found = meaning("min: -3 a b c d e f g h ~i +1 a ;")
    assert [true for true, cost in found.items() if cost < 0] == [frozenset("abcdefgh")]
    assert set(found.values()) == {-2, 0, 1}

import pytest

from integer_programs import instance_of, solutions_of, values_of_x
from rbmsat import InputError

SAME = {0: 0, 1: 1, 2: 2}


def lp(objective="x", rows="r: 2 x <= 4", bounds="x <= 5", general="x", more=""):
    return f"Minimize\n obj: {objective}\nSubject To\n {rows}\nBounds\n {bounds}\nGeneral\n {general}\n{more}End\n"


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (lp(rows="2 x + 3 <= 7"), SAME),
        (lp(rows="x + 2x - - x =< 8"), SAME),
        (lp(rows="0.1 x + 0.2 x <= 0.6"), SAME),
        (lp(rows="-inf <= 2 * x <= 4 \\ a note; x >= 9"), SAME),
        (lp(rows="4 >= x + 1 >= 2"), {1: 1, 2: 2, 3: 3}),
        (lp(rows="a: x >= 1 b: x <= 2\n c: x <= +Infinity"), {1: 1, 2: 2}),
        (lp(rows="0 <= 2\n x <= 2"), SAME),
        (lp(rows="empty: >= 1"), {}),
        (lp(rows="x \N{MINUS SIGN} 1 \N{LESS-THAN OR EQUAL TO} 1"), SAME),
        (lp(rows="x >= 1\nLazy Constraints\n x <= 1"), {1: 1}),
        (lp(rows="end: x <= 2\n st : x >= 0"), SAME),
        (lp(objective="1 + 3e1 x + 2e1", bounds="1 >= x"), {0: 21, 1: 51}),
        (lp(objective=""), {0: 0, 1: 0, 2: 0}),
        (lp(objective="x + 5 Constant", bounds="x = 1\n Constant = 1"), {1: 6}),
        (lp(bounds="", more="Binary\n x\nSemi-Continuous\nSOS\n"), {0: 0, 1: 1}),
        ("\\* plan *\\\nMAX x\ns.t. x<=2\nbound -1<=x<=5\ngen x\nEND", {-1: -1, **SAME}),
        (lp(objective="x \\* was *\\ + 2 y"), SAME),
        (lp(rows="x < 2"), SAME),
        (lp(rows="Lazy Constraints 3\n x <= 2"), SAME),
        (lp(rows="x >= 1\nLazy Constraints -1\n x <= 1"), {1: 1}),
        (lp().replace("General", "int"), SAME),
        (lp(objective="multi + x", bounds="x <= 5\n multi = 0"), SAME),
        (lp(bounds="x <= 5\n y <= 4.5\n z free\n 2 <= w"), SAME),
        (lp(bounds="0 <= x <= +inf", more="Binary\n x\n"), {0: 0, 1: 1}),
        ("Minimize:\n x\nSubject To:\n x >= 1\nBinaries:\n x\nEnd", {1: 1}),
    ],
)
def test_a_file_counts_as_written(text, values):
    assert values_of_x(text) == values


def test_an_indicator_switches_its_row():
    text = lp(rows="a: y = 1 -> x = 2\n b: y = 0 -> x >= 4", more="Binary\n y\n")
    assert {(dict(point)["y"], x) for point, x in solutions_of(instance_of(text)).items()} == {(1, 2), (0, 4), (0, 5)}


def test_names_that_look_like_something_else():
    names = ["bin", "end", "inflow", "e1", "x[a-b,1]", "x#2", "y(1,2)", "größe"]
    problem = instance_of(lp(" + 2 ".join(names), "", "", "", "Binary\n " + "\n ".join(names) + "\n"))
    assert list(problem.names.labels) == names and problem.bounds.T.tolist() == [[0, 1]] * len(names)


@pytest.mark.parametrize("name", ["st", "s.t.", "end", "bin", "int", "gen", "max", "bound", "sos"])
@pytest.mark.parametrize("indent", ["", " "])
def test_a_row_may_start_with_a_new_variable_that_is_named_like_a_section(name, indent):
    text = lp(rows=f"x <= 2\n{indent}{name} - x <= 0", bounds=f"x <= 5\n {name} = 1")
    assert values_of_x(text) == {1: 1, 2: 2}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lp(bounds="x free"), "2: the objective is unbounded .* 'x' has no lower bound"),
        (lp(bounds="x <= 5\n x <= 6"), "7: 'x' has two upper bounds"),
        (lp(bounds="x <= 5 + 1"), "6: expected the line to end"),
        (lp(objective="x + [ x ^ 2 ] / 2"), "2: a quadratic term"),
        (lp(rows="x * x <= 4"), "4: a quadratic term"),
        (lp(more="SOS\n s: S1:: x:1\n"), "9: an SOS section"),
        (lp(more="Semi-Continuous\n x\n"), r"10: a semi-continuous variable \('x'\)"),
        (lp(more="General Constraints\n x = MAX ( y , z )\n"), "9: the section 'General Constraints'"),
        (lp(more="Maximize\n x\n"), "9: expected 'End'"),
        (lp(more="End\nx >= 1\n"), "10: expected nothing after 'End'"),
        (lp(more="Binary\n x\n"), "2: 'x' is binary and has wider bounds"),
        (lp(bounds="x >= -1", more="Binary\n x\n"), "2: 'x' is binary and has wider bounds"),
        (lp().replace("Minimize", "Minimize multi-objectives"), "1: a list of objectives"),
        (lp(objective="x + 2\n st"), "4: the constraints begin a second time"),
        (lp(objective="x y"), r"2: expected \+, - or 'Subject To', found 'y'"),
        (lp(objective="1,5 x"), "2: .*write decimals with a point"),
        (lp(rows="x <= 4 - y\n - x >= -3"), "4: expected the line to end"),
        (lp(rows="x <= y"), "4: expected a number on the right side"),
        (lp(rows="1 <= x"), "4: variables belong on the left side"),
        (lp(rows="1 <= x >= 2"), "4: variables belong on the left side"),
        (lp(objective="3e1 + x", general="x e1"), "2: '3e1' may be one number, or a factor and the variable 'e1'"),
        (lp(objective="x + bin", general="x\nbin"), "9: 'bin' may be the variable or start a section"),
    ],
)
def test_refusals_name_their_cause(text, cause):
    with pytest.raises(InputError, match=f"^f:{cause}"):
        instance_of(text)

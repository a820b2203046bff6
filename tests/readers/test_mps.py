from fractions import Fraction

import pytest

from integer_programs import instance_of, values_of_x
from rbmsat import InputError

TEXT = """NAME test
ROWS
 N cost
 L r
COLUMNS
 m 'MARKER' 'INTORG'
 x cost 1 r 2
 m 'MARKER' 'INTEND'
RHS
 rhs r 4
BOUNDS
 UP b x 5
ENDATA
"""
SAME = {0: 0, 1: 1, 2: 2}
SECOND_OBJECTIVE = {" L r": " N other\n L r", " r 2\n": " r 2\n x other 5\n", "r 4": "r 4 other 3"}
WITH_Y = {" r 2\n": " r 2\n y cost 0\n"}


def changed(changes):
    text = TEXT
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    return text


@pytest.mark.parametrize(
    ("changes", "values"),
    [
        ({"r 2": "r 2e-6", "r 4": "r 4D-6"}, SAME),
        ({"r 2": "r 1e20", "r 4": "r 2e20"}, SAME),
        ({"cost 1": "cost 9007199254740993", "x 5": "x 1"}, {0: 0, 1: 2**53 + 1}),
        ({"r 4": "r 1 cost 2.5"}, {0: Fraction(-5, 2)}),
        ({" rhs r 4": " r 4", "UP b x": "UP x"}, SAME),
        ({"\n ": "\n", "rhs": "RHS"}, SAME),
        ({"\n": "\n  ", "ROWS": "rows", " r 2": " r 2 $ a note"}, SAME),
        ({"r 4": "r inf", "x 5": "x 2"}, SAME),
        ({"r 4": "r -inf"}, {}),
        ({" L r": "LAZYCONS\n L r"}, SAME),
        ({" L r": "LAZYCONS 3\n L r"}, SAME),
        (SECOND_OBJECTIVE, SAME),
        (WITH_Y, SAME),
        ({"ENDATA": " BV b spare\n UP b real 2.5\n PL b wide\nENDATA"}, SAME),
        ({" UP b x 5": " LO b x 3\n UP b x 2", "r 4": "r 9"}, {}),
        ({" UP b x 5": " BV b x 1\n FX b x 1"}, {1: 1}),
        ({" m 'MARKER' 'INTORG'\n": "", " m 'MARKER' 'INTEND'\n": "", "UP": "UI"}, SAME),
        ({"ROWS": "OBJNAME\n other\nROWS", **SECOND_OBJECTIVE}, {0: -3, 1: 2, 2: 7}),
        ({"RHS\n": " one cost 7\nRHS\n", "ENDATA": " FX b one 1\nENDATA"}, {0: 7, 1: 8, 2: 9}),
        ({**WITH_Y, "ENDATA": " FX b y 1\nINDICATORS\n IF r y 1\nENDATA"}, SAME),
        ({**WITH_Y, "x 5": "x 3", "ENDATA": " FX b y 1\nINDICATORS\n IF r y 0\nENDATA"}, {**SAME, 3: 3}),
    ],
)
def test_a_file_counts_as_written(changes, values):
    assert values_of_x(changed(changes)) == values


@pytest.mark.parametrize("sense", ["OBJSENSE MAXIMIZE", "OBJSENSE\nmax", "*SENSE:Maximize\nOBJSENSE\n    MAX"])
def test_ways_to_maximise(sense):
    assert instance_of(changed({"ROWS": f"{sense}\nROWS"})).notation.sign == -1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"x 5": "x 5\n MI b x"}, "7: .*'x' has no lower bound.*; give it a finite lower"),
        ({"x 5": "x 5\n LO b x -1e30"}, "7: .*'x' may be unbounded"),
        ({"x 5": "x -2"}, "7: .*may be 0 or minus infinity"),
        ({" L r": " G r", "r 4": "r 6", " UP b x 5\n": ""}, "7: .*'x' has no bounds, so it may be binary or unbounded"),
        ({"x 5": "x 5\n BV b x"}, "7: 'x' is binary and has wider bounds"),
        ({"UP b x 5": "BV b x\n PL b x"}, "13: 'x' is binary and unbounded"),
        ({"r 2": "r 2e-10", "r 4": "r 4e-10"}, "4: all factors of this constraint are within the tolerance"),
        ({"UP": "SC"}, r"12: a semi-continuous variable \(SC 'x'\)"),
        ({"ENDATA": "SOS\n S1 SOS s 1\nENDATA"}, "14: an SOS section"),
        ({"'INTORG'": "'SOSORG'"}, "6: an SOS section"),
        ({"ENDATA": "QUADOBJ\n x x 2\nENDATA"}, "14: a quadratic term"),
        ({"ENDATA": "QCMATRIX r\n x x 2\nENDATA"}, "14: a quadratic term"),
        ({"ENDATA": "ENDATA\nQUADOBJ"}, "14: found 'QUADOBJ' after ENDATA"),
        ({"ENDATA": "PRIORITIES\nENDATA"}, "13: 'PRIORITIES' is no known section"),
        ({"ENDATA": "INDICATORS\n IF r x 1\nENDATA"}, "4: the indicator variable 'x' is not binary"),
        ({" r 2\n": " r 2\n x r 3\n"}, "8: 'x' has two factors in the row 'r'"),
        ({"RHS\n": " x r 3\nRHS\n"}, "9: 'x' stands both inside and outside"),
        ({"r 2": "q 2"}, "7: 'q' is no row"),
        ({"ENDATA": "INDICATORS\n IF r y 1\nENDATA"}, "14: 'y' is no variable"),
        ({" L r": " L r\n G r"}, "5: the row 'r' is declared twice"),
        ({"r 4": "r 4\n rhs r 5"}, "11: the row 'r' has two values in RHS"),
        ({"r 4": "r 4\n other r 5"}, "11: RHS has the vectors 'rhs' and 'other'"),
        ({"x 5": "x 5\n UP b x 3"}, "13: 'x' has two upper bounds"),
        ({"r 2": "r 2,5"}, "7: expected a number, found '2,5'; write decimals with a point"),
        ({"r 2": "r nan"}, "7: expected a number"),
        ({"r 2": "r 1e999999999"}, "7: the exponent"),
        ({"NAME": "*SENSE:Maximize\nNAME"}, "1: this comment of PuLP says to maximise"),
        ({"ROWS": "OBJSENSE\n UP\nROWS"}, "3: expected MIN or MAX"),
        ({" N cost": " N cost 2 1 0 0"}, "3: an objective with a priority"),
    ],
)
def test_refusals_name_their_cause(changes, cause):
    with pytest.raises(InputError, match=f"^f:{cause}"):
        instance_of(changed(changes))

"""The names of a model's values and the places of constraints, in each format."""

import numpy as np
import pytest

from integer_programs import instance_of
from rbmsat._cli.answer import _values

WCNF = "c a note\nh 1 -4 0\n\n3 4 0\r\n2 -1 0\n1e1 1\n -7 0 h 7 0\n% a note\nh 1 4 7 0\nc the end of the file\n"
OPB = "* a note\nmin: 2 a + b ;\na + b\n>= 1 ;\n\na <==> b >= 1 ;\n"
WBO = "soft: 5 ;\n[2] x3 >= 1 ;\nx1 + x3 <= 1 ;\n"
LP = "min\n x\nst\n wide: 1 <= x + y <= 2\n x >= 0\n wide: y <= 1\nbounds\n 1 <= x <= 3\nbin\n y\ngen\n x\nend\n"
MPS = "ROWS\n G low\n N cost\nCOLUMNS\n x cost 1 low 1\nBOUNDS\n LI b x 2\n UI b x 1\nENDATA\n"


def places_of(problem):
    return [problem.notation.place(key) for key in [*range(problem.clauses), *(~row for row in range(problem.rows))]]


@pytest.mark.parametrize(
    ("text", "places", "model", "values"),
    [
        (WCNF, [2, 4, 5, 6, 7, 9], [1, 0, 1], {1: True, 4: False, 7: True}),
        (OPB, [3, 6, 6, None], [0, 1], {"a": False, "b": True}),
        (WBO, [2, 3], [1, 0], {"x1": False, "x3": True}),
        (LP, ["wide", 5, 6, None], [3, 0], {"x": 3, "y": 0}),
        (MPS, ["low", "bounds of x", None], [2], {"x": 2}),
    ],
)
def test_places_and_values(text, places, model, values):
    problem = instance_of(text, places=True)
    assert places_of(problem) == places
    assert repr(_values(problem, np.array(model, np.uint8))) == repr(values)


def test_wcnf_keeps_no_lines_unless_asked():
    problem = instance_of(WCNF)
    assert problem.notation.lines is None and places_of(problem) == [None] * 6

"""The names of a model's values and the places of constraints, in each format."""

import numpy as np
import pytest

from integer_programs import instance_of

WCNF = "c a note\nh 1 -4 0\n\n3 4 0\r\n2 -1 0\n1e1 1\n -7 0 h 7 0\n% a note\nh 1 4 7 0\nc the end of the file\n"
OPB = "* a note\nmin: 2 a + b ;\na + b\n>= 1 ;\n\na <==> b >= 1 ;\n"
WBO = "soft: 5 ;\n[2] x3 >= 1 ;\nx1 + x3 <= 1 ;\n"
LP = "min\n x\nst\n wide: 1 <= x + y <= 2\n x >= 0\n wide: y <= 1\nbounds\n 1 <= x <= 3\nbin\n y\ngen\n x\nend\n"
MPS = "ROWS\n G low\n N cost\nCOLUMNS\n x cost 1 low 1\nBOUNDS\n LI b x 2\n UI b x 1\nENDATA\n"


@pytest.mark.parametrize(
    ("text", "places", "bits", "values"),
    [
        (WCNF, [2, 4, 5, 6, 7, 9], [1, 0, 1], {1: True, 4: False, 7: True}),
        (OPB, [None, None, 3, 6, 6], [0, 1], {"a": False, "b": True}),
        (WBO, [2, 3], [0, 1], {"x1": False, "x3": True}),
        (LP, [None, None, None, "wide", "wide", 5, 6], [1, 1, 0], {"x": 3, "y": 0}),
        (MPS, ["low", "bounds of x"], [], {"x": 2}),
    ],
)
def test_places_and_values(text, places, bits, values):
    instance = instance_of(text, places=True)
    assert instance.places() == places and len(places) == len(instance.problem.weights)
    assert repr(instance.values(np.array(bits, np.uint8))) == repr(values)


def test_wcnf_keeps_no_lines_unless_asked():
    instance = instance_of(WCNF)
    assert instance.lines is None and instance.places() == [None] * 6

"""What Python values mean as clauses, weights, models and options."""

import io
import re
from array import array
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from pysat.formula import CNF

from helpers import random_sat
from rbmsat import InputError, OptionError
from rbmsat._options import Options
from rbmsat._problem.formula import HARD
from rbmsat._readers.lists import BATCH, from_lists
from rbmsat._readers.values import model_from

SIGNED = ["i1", "i2", "i4", "i8", ">i4", "f2", "f4", "f8", "g", "O"]
UNSIGNED = ["u1", "u2", "u4", "u8"]
THREE = from_lists([[1, 2, 3]], [])


def rows(hard=(), soft=()):
    formula = from_lists(hard, soft).adopted
    return list(zip(formula.weights.tolist(), next(formula.dimacs()), strict=True))


@pytest.mark.parametrize(
    "clause",
    [
        (-1, 2),
        {-1, 2},
        range(-1, 3, 3),
        array("b", [-1, 2]),
        memoryview(array("i", [-1, 2])),
        dict.fromkeys([-1, 2]),
        [-1.0, np.uint8(2)],
        *(np.array([-1, 2], dtype) for dtype in SIGNED),
    ],
)
def test_clauses_that_are_taken(clause):
    assert [(weight, sorted(row)) for weight, row in rows([clause], [(3, clause)])] == [(HARD, [-1, 2]), (3, [-1, 2])]


@pytest.mark.parametrize(
    "hard", [dict.fromkeys([(1, 2)]), CNF(from_clauses=[[1, 2]]), *(np.array([[1, 2]], dtype) for dtype in UNSIGNED)]
)
def test_collections_that_are_taken(hard):
    assert rows(hard) == [(HARD, [1, 2])]


@pytest.mark.parametrize(
    ("clause", "words"),
    [
        (b"12", "not .*b'12'"),
        (bytearray(b"12"), "not .*bytearray"),
        (memoryview(b"12"), "not .*<memory"),
        ("", "not .*''"),
        (io.StringIO(), "not .*StringIO"),
        (7, "not .*7"),
        (np.array(7), r"not .*array\(7\)"),
        ({1: 5, 2: -1}, "not .*{1: 5, 2: -1}"),
        ({1: False, 2: True}, "not .*{1: False, 2: True}"),
        ([2, True], "not True"),
        ([True, 2.0], "not True"),
        ([False], "not False"),
        (np.array([True, True]), "not np.True_"),
        ([1.5], "not 1.5"),
        ([float("nan")], "not nan"),
        (np.array([2049], "f2"), "not np.float16"),
        (np.array([1j]), "not np.complex"),
        (np.array([1], "m8[s]"), "not np.timedelta"),
        (np.array(["1"]), "not np.str_"),
        (np.ma.array([1, 2], mask=[0, 1]), "not masked"),
        ([[1, 2]], r"not \[1, 2\]"),
        ([None], "not None"),
        (np.array([2**64 - 1], "u8"), "18446744073709551615 is no literal"),
        ([-(2**63)], "-9223372036854775808 is no literal"),
    ],
)
def test_clauses_that_are_refused(clause, words):
    with pytest.raises(InputError, match=rf"^hard\[1\]: .*{words}"):
        from_lists([[1], clause, [2]], [(1, [1])])
    with pytest.raises(InputError, match=rf"^soft\[1\]: .*{words}"):
        from_lists([[1], []], [(1, [1]), (1, clause)])


@pytest.mark.parametrize("value", ["", b"", 5, {(1, 2): 3}, {3: [1]}, io.StringIO()])
def test_collections_that_are_refused(value):
    for name in ("hard", "soft"):
        with pytest.raises(InputError, match=f"^{name} must be .*, not {re.escape(repr(value))}"):
            rows(**{name: value})


@pytest.mark.parametrize("pair", [([1, 2], 3), [1, 2], (3, 1, 2), 3, None, b"12", (3, "12")])
def test_what_is_no_pair(pair):
    with pytest.raises(InputError, match=f"expected a pair .*, not {re.escape(repr(pair))}"):
        rows(soft=[pair])


@pytest.mark.parametrize("weight", [True, np.True_, 1.0, Fraction(2, 2), Decimal("1.00"), np.uint64(1), np.float16(1)])
def test_weights_that_are_taken(weight):
    assert rows(soft=[(weight, [1])]) == [(1, [1])]


@pytest.mark.parametrize(
    ("weight", "words"),
    [
        (float("inf"), "belongs in hard"),
        (Decimal("Infinity"), "belongs in hard"),
        (-float("inf"), "is not finite"),
        (float("nan"), "cannot be used"),
        (Decimal("NaN"), "cannot be used"),
        (Decimal("1e9999"), "cannot be used"),
        ("3", "pass a number"),
        ("h", "cannot be used"),
        (None, "cannot be used"),
        ([1], "cannot be used"),
    ],
)
def test_weights_that_are_refused(weight, words):
    with pytest.raises(InputError, match=f"the weight {re.escape(repr(weight))} .*{words}"):
        rows(soft=[(weight, [1])])


def test_a_number_too_long_to_print_is_refused_like_any_other():
    for soft in ([([10**5000], [1])], [(1, [10**5000])]):
        with pytest.raises(InputError, match=r"soft\[0\]"):
            rows(soft=soft)


def test_lists_of_several_batches():
    soft = random_sat(50, BATCH // 2).soft
    hard = [clause for _, clause in reversed(soft)]
    assert rows(hard, soft) == [(HARD, clause) for clause in hard] + soft
    with pytest.raises(InputError, match=rf"hard\[{len(hard)}\]: 0 is no literal"):
        from_lists([*hard, [0]], soft)
    with pytest.raises(InputError, match=rf"soft\[{len(soft)}\]: .* not True"):
        from_lists(hard, [*soft, (1, [True]), *soft])


@pytest.mark.parametrize(
    "initial",
    [
        [3, -1, 2],
        {-1, 2, 3},
        dict.fromkeys([-1, 2, 3]),
        {1: False, 2: True, 3: True},
        {3: 1, 2: 1.0, 1: 0},
        {-1: True, 2: True, -3: False},
        [False, True, True],
        [0, 1, 1],
        *(np.array([-1, 2, 3], dtype) for dtype in SIGNED),
        *(np.array([0, 1, 1], dtype) for dtype in ["?", *SIGNED, *UNSIGNED]),
    ],
)
def test_models_that_are_taken(initial):
    assert model_from(initial, THREE).tolist() == [0, 1, 1]


def test_models_of_one_variable_and_with_gaps():
    one, gaps = from_lists([[1, -1]], []), from_lists([[2, 4]], [])
    assert [model_from(initial, one)[0] for initial in ([1], [True], [0], [-1])] == [1, 1, 0, 0]
    assert model_from([1, 0, 0, 1], gaps).tolist() == model_from({2: False, 4: True}, gaps).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("initial", "words"),
    [
        (b"\1\2\3", r"not b'\\x01"),
        (io.StringIO("v 011"), "not .*StringIO"),
        (True, "not True"),
        ([0, 1, 1, 0], r"\[0, 1, 1, 0\] has 4 truth values, but the formula has 3"),
        ([True, False], "has 2 truth values"),
        ([True, 2, 3], "not True"),
        ([-1, 2, 3, 0], "0 is no literal"),
        ([1, -1, 1], r"both ways, in \[1, -1, 1\]"),
        ([0.2, 0.9, 0.9], "not 0.2"),
        ({0: True, 1: True, 2: True}, "the key 0"),
        ({"x1": True}, "the key 'x1'"),
        ({1: -1, 2: 1, 3: 1}, "not -1"),
        ({1: "False", 2: True, 3: True}, "not 'False'"),
        ({1: True, 3: True}, "variable 2 unset"),
        ([1, 2, 3, -(2**63)], "is no literal"),
        (np.ones((3, 2), int), "not array"),
    ],
)
def test_models_that_are_refused(initial, words):
    with pytest.raises(InputError, match=f"^initial.*{words}"):
        model_from(initial, THREE)


def test_a_set_has_no_order_to_be_read_as_truth_values():
    with pytest.raises(InputError, match="0 is no literal"):
        model_from({0, 1}, from_lists([[1, 2]], []))


@pytest.mark.parametrize(
    ("name", "value", "meaning"),
    [
        ("time_limit", "2.5", 2.5),
        ("time_limit", Fraction(5, 2), 2.5),
        ("time_limit", np.float32(2.5), 2.5),
        ("time_limit", timedelta(minutes=1), 60.0),
        ("seed", None, 0),
        ("seed", np.uint64(7), 7),
        ("steps", 1e6, 10**6),
        ("kernel", None, "auto"),
        ("kernel", np.array("vector"), "vector"),
        *(("paper", value, True) for value in (1, 1.0, np.float32(1))),
        ("paper", 0.0, False),
        ("paper", np.False_, False),
        ("paper", None, False),
        ("engines", "sat, local", ("sat", "local")),
        ("engines", np.array(["sat"]), ("sat",)),
    ],
)
def test_options_that_are_taken(name, value, meaning):
    assert repr(getattr(Options(**{name: value}), name)) == repr(meaning)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("time_limit", True),
        ("time_limit", np.True_),
        ("time_limit", np.timedelta64(5, "ns")),
        ("time_limit", Decimal("1e400")),
        ("threads", True),
        ("threads", 1.5),
        ("seed", float("nan")),
        ("paper", "yes"),
        ("paper", 0.5),
        ("paper", 2),
        ("paper", [False]),
        ("paper", np.array([True, False])),
        ("kernel", np.array(["auto", "vector"], object)),
        ("engines", b"sat"),
        ("engines", {"local": True, "sat": False}),
    ],
)
def test_options_that_are_refused(name, value):
    with pytest.raises(OptionError, match=f"^{name.replace('_', ' ')} must be [a-zT].*, not {re.escape(repr(value))}"):
        Options(**{name: value})

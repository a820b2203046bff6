"""Words and lines of OPB that could have two readings. No other line of the file decides between them."""

import pytest

from linear_problems import meaning
from rbmsat import InputError

OTHER_LINES = pytest.mark.parametrize("other", ["", "d + e >= 0 ;", "+1 a +1 b >= 0 ;", "a+b+e1>=0;"])


@OTHER_LINES
@pytest.mark.parametrize(
    ("text", "plainly"),
    [
        ("x1-x2>=0;", "x1 - x2 >= 0;"),
        ("min: 2x1-3x2-4*x3-x4;", "min: 2 x1 - 3 x2 - 4 x3 - x4;"),
        ("b-~a>=0;", "b + a >= 1;"),
        ("row-1: a -b >= 0 ;", "a - b >= 0;"),
        ("min: 1e+03 x1 + 2.5e1 x2; 999 x1 <= 1_000; x2 >= 1e0;", "min: 1000 x1 + 25 x2; x2 >= 1;"),
        ("soft: 1e1 ; [1_000] x1 >= 1;", "soft: 10 ; [1000] x1 >= 1;"),
        ("min: 0x1+2x2;", "min: 0 x1 + 2 x2;"),
        ("c + a >= 2;\nc >= 1;", "1 c 1 a >= 2;"),
        ("a b >= 1;", "1 a 1 b >= 2;"),
    ],
)
def test_one_reading(text, plainly, other):
    assert meaning(f"*\n{text}\n{other}") == meaning(f"*\n{plainly}\n{other}")


@OTHER_LINES
@pytest.mark.parametrize(
    ("text", "word", "reading"),
    [
        ("min: +1 a-b ;", "a-b", "a - b"),
        ("a-b>=0;", "a-b", "a - b"),
        ("+1 day-1 +1 day-2 >= 2 ;", "day-1", "day - 1"),
        ("new-york+los-angeles>=1;", "new-york", "new - york"),
        ("+1 x1-x2 +1 x2-x3 >= 1 ;", "x1-x2", "x1 - x2"),
        ("1  ~x1-x2 >= 1 ;", "x1-x2", "x1 - x2"),
        ("x1-1 + x1-2 >= 1;", "x1-1", "x1 - 1"),
        ("y[1]-y[2] >= 1;", "y[1]-y[2]", "y[1] - y[2]"),
        ("1 a- 1 b >= 1;", "a-", "a -"),
        ("min: 3e1 + 2e2;", "3e1", "3 e1"),
        ("min: 3e1 x1;", "3e1", "3 e1"),
        ("min: 2e+1;", "2e+1", "2 e+1"),
        ("min: 1e3x1;", "1e3x1", "1 e3x1"),
        ("min: 1_000 x1;", "1_000", "1 _000"),
        ("min: 0x10 x1;", "0x10", "0 x10"),
        ("x1 >= 1e3x1;", "1e3x1", "1 e3x1"),
    ],
)
def test_a_refusal_names_both_readings(text, word, reading, other):
    with pytest.raises(InputError) as error:
        meaning(f"*\n{text}\n{other}")
    assert str(error.value).startswith(f"f:2: '{word}' may be") and f"'{reading}'" in str(error.value)


@pytest.mark.parametrize("before", ["", "+1 x2 >= 0 ; ", "+1 x2 \n"])
@pytest.mark.parametrize("line", ["c my notes", "c", "C 3 items", "c - note", "c encodes a >= 1;", "The first rule."])
def test_a_comment_of_dimacs_or_a_title_is_no_product(before, line):
    with pytest.raises(InputError, match=f"^f:[23]: '{line}' may be a comment or a term"):
        meaning(f"min: +1 x1 +1 x2 ;\n{before}{line}\n+1 x1 +1 x2 >= 1 ;\n")

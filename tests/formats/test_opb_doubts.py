import pytest

from linear_problems import meaning
from rbmsat import InputError


def unquoted(models):
    return {frozenset(name.strip('"') for name in true): cost for true, cost in models.items()}


@pytest.mark.parametrize(
    ("text", "plainly"),
    [
        ("+1 day-1 +1 day-2 >= 2 ;", '"day-1" + "day-2" >= 2;'),
        ("min: 2 day-1 + 3 day-2; day-1 + day-2 >= 1;", 'min: 2 "day-1" + 3 "day-2"; "day-1" + "day-2" >= 1;'),
        ("+1 day +1 ~day-off >= 2 ;", 'day + ~"day-off" >= 2;'),
        ("1 x1-1 1 x1-2 >= 2;", '"x1-1" + "x1-2" >= 2;'),
        ("+1 y_ge_-1 +1 a- >= 2 ;", '"y_ge_-1" + "a-" >= 2;'),
        ("+1 a-1 b-2 -1 a-1 >= 0 ;", '"a-1" "b-2" - "a-1" >= 0;'),
        ("min: 2 new-york + rome; new-york + rome >= 1;", 'min: 2 "new-york" + rome; "new-york" + rome >= 1;'),
        ("a-1 ==> +1 b-1 >= 1 ;", '"b-1" - "a-1" >= 0;'),
        ("row-1: +1 a-b +1 b-c >= 1 ;", '"a-b" + "b-c" >= 1;'),
        ("x1-x2>=0;", "x1 - x2 >= 0;"),
        ("min: 1 x1 1 x2; 2 x1-x2 >= 0;", "min: x1 + x2; 2 x1 - x2 >= 0;"),
        ("+2 x1-3 x2 >= 0 ;", "2 x1 - 3 x2 >= 0;"),
        ("x1+x2-1>=0;", "x1 + x2 >= 1;"),
        ("a-b>=0;b-~c>=0;", "a - b >= 0; b + c >= 1;"),
        ("min: 3 y[1]-2 y[2];", "min: 3 y[1] - 2 y[2];"),
        ("min: a-2; a-b>=0;", "min: a - 2; a - b >= 0;"),
        ("min: stove- 3 tent- rope;", "min: stove - 3 tent - rope;"),
        ("min: x1-1e3 x2-2e+1 x3-1_000 x4;", "min: x1 - 1000 x2 - 20 x3 - 1000 x4;"),
        ("min: e1-2e2; e1+e2>=1;", "min: e1 - 2 e2; e1 + e2 >= 1;"),
        ("+1 room-2e1 +1 room-1_0 >= 1;", '"room-2e1" + "room-1_0" >= 1;'),
        ("y[1]-y[2] >= 1;", "y[1] - y[2] >= 1;"),
        ("max: 3tent-2stove; tent+stove>=1;", "max: 3 tent - 2 stove; tent + stove >= 1;"),
        ("min: tent + stove; tent-stove >= 0;", "min: tent + stove; tent - stove >= 0;"),
        ("min: 3e1 + 2e2 + 4e3; e1 + e2 + e3 >= 1;", "min: 3 e1 + 2 e2 + 4 e3; e1 + e2 + e3 >= 1;"),
        ("min: 1e3 e1 + 2E+2 e2; e1 + e2 >= 1e0;", "min: 1000 e1 + 200 e2; e1 + e2 >= 1;"),
        ("min: x1 + 1e3;", "min: x1 + 1000;"),
        ("min: 1_000 x1 + 2_000_000*x2; 999 x1 <= 1_000;", "min: 1000 x1 + 2000000 x2;"),
        ("min: 0x1+2x2;", "min: 0 x1 + 2 x2;"),
        ("models: x1 >= 1;", "x1 >= 1;"),
    ],
)
def test_the_whole_file_decides(text, plainly):
    assert meaning(text) == unquoted(meaning(plainly))


@pytest.mark.parametrize(
    ("text", "word", "other"),
    [
        ("+1 day +1 day-1 >= 1 ;", "day-1", "day - 1"),
        ("+1 a +1 b >= 1 ; +1 a-b >= 1 ;", "a-b", "a - b"),
        ("a + b + a-b >= 2;", "a-b", "a - b"),
        ("min: 2 day + 3 day-1;", "day-1", "day - 1"),
        ("+1 x1-x2 +1 x2-x3 >= 1 ;", "x1-x2", "x1 - x2"),
        ("new-york+los-angeles>=1;", "new-york", "new - york"),
        ("min: tent; tent-pole >= 0;", "tent-pole", "tent - pole"),
        ("+1 a-b >= 1 ;", "a-b", "a - b"),
        ("a-1+b-1>=1;", "a-1", "a - 1"),
        ("min: 3e1 + 2e2;", "3e1", "3 e1"),
        ("min: 2x1+3e1;", "3e1", "3 e1"),
        ("min: 3e1 x1; e1 >= 1;", "3e1", "3 e1"),
        ("min: e1 + 4e3;", "4e3", "4 e3"),
        ("min: 2e+1; e >= 1;", "2e+1", "2 e + 1"),
        ("min: 1e3x1;", "1e3x1", "1 e3x1"),
        ("min: 0x10 x1;", "0x10", "0 x10"),
    ],
)
def test_a_refusal_names_both_readings(text, word, other):
    with pytest.raises(InputError) as error:
        meaning(f"*\n{text}\n* the end\n")
    assert str(error.value).startswith(f"f:2: '{word}' may be") and f"'{other}'" in str(error.value)

import pytest

from rbmsat import InputError
from rbmsat._readers import detection
from rbmsat._readers.files import parse

COMMENT = "c encodes x1 + x2 >= 3;\n"
LONG_SUM = f"{'a' * 400} + " * 200


def format_of(text, name="f", **how):
    data = text.encode()
    problem = parse((data[at : at + 5000] for at in range(0, len(data), 5000)), name, **how)
    return problem.notation.format


@pytest.mark.parametrize("name", ["f", "f.opb", "f.wcnf"])
@pytest.mark.parametrize(
    ("text", "format"),
    [
        (COMMENT + "h 1 0\n", "wcnf"),
        (COMMENT + "3\n1\n0 c x1 >= 1;\n", "wcnf"),
        ("c1: x1 >= 1;\np cnf 1 0\n", "wcnf"),
        pytest.param(COMMENT * 9000 + "3 1 0\n", "wcnf", id="many comments"),
        ("+1 c1 +1 c2 >= 3;", "opb"),
        ("+1\nc1\n>= 1 ;", "opb"),
        ("1 e1 0 e2 >= 1;", "opb"),
        ("c1: 3\nx1 >= 1e3;", "opb"),
        ("h + p >= 1;", "opb"),
        pytest.param(f"cap: {LONG_SUM} b >= 1;\nb >= 1;", "opb", id="long label"),
        pytest.param(f"{LONG_SUM} b >= 1;", "opb", id="long sum"),
    ],
)
def test_content_with_one_reading_needs_no_extension(text, format, name):
    assert format_of(text, name) == format


@pytest.mark.parametrize(
    ("text", "name", "format"),
    [
        ("c1: x1 + x2 >= 1e3;", "f", "opb"),
        ("c + d >= 1;", "f.opb", "opb"),
        pytest.param(f"cap: {LONG_SUM} b >= 1;", "f", "opb", id="long label"),
        (COMMENT, "f.wcnf.gz", "wcnf"),
        pytest.param(f"{COMMENT}h {'1 ' * 50_000}0\n", "f", "wcnf", id="long first clause"),
        ("", "F.OPB", "opb"),
        ("c n = 5\n# x >= 1;\n", "f", "wcnf"),
    ],
)
def test_files_whose_lines_all_start_with_c(text, name, format):
    assert format_of(text, name) == format


@pytest.mark.parametrize(("text", "name"), [("c + d >= 1;", "f"), ("c1: x1 >= 1;", "f.wcnf")])
def test_two_readings_are_refused_until_the_format_is_given(text, name):
    with pytest.raises(InputError, match=f"{name}:1: this may be WCNF .* or OPB .*--format"):
        format_of(text, name)
    assert [format_of(text, name, format=format) for format in ("wcnf", "opb")] == ["wcnf", "opb"]


def test_comments_are_held_back_only_up_to_a_limit(monkeypatch):
    monkeypatch.setattr(detection, "HEAD", 50)
    monkeypatch.setattr(detection, "WINDOW", 50)
    chunks = iter([COMMENT] * 50)
    detection.detect(chunks, "f")
    assert len(list(chunks)) == 45
    assert format_of(COMMENT * 500 + "h 1 0\n") == "wcnf"
    assert format_of("c1: x1 >= 1;\n" * 500 + "min: x1;") == "opb"


@pytest.mark.parametrize("text", ["+1 x2 >= 1\n+1 x1 >= 1\n", "tent >= 1", "c1: a + b >= 1\nc2: a = 1\n", "min: a"])
def test_opb_without_semicolons_is_told_so(text):
    with pytest.raises(InputError, match="';'"):
        format_of(text)

"""What holds for every format: encodings, and the limits on memory and on idle text."""

import gzip
import itertools

import numpy as np
import pytest

from rbmsat import InputError
from rbmsat._readers import reading, words
from rbmsat._readers.answer import read_answer
from rbmsat._readers.files import parse

# The start of a file, its comment, a constraint that may repeat, and its end.
FILES = {
    "wcnf": ("h 1 0\n", "c", "h 1 -2 0\n", ""),
    "opb": ("min: x ;\n", "*", "x + y >= 1 ;\n", ""),
    "lp": ("min\n x\nst\n", "\\", " x + y >= 1\n", "bin\n x y\nend\n"),
    "mps": ("ROWS\n N cost\n", "*", " G r{}\n", "COLUMNS\nENDATA\n"),
}
NAMED = {
    "opb": "* {0}\nmin: 2 {0} + 3 {1} ;\n{0} + {1} >= 1 ;\n",
    "lp": "\\ {0}\nMinimize\n 2 {0} + 3 {1}\nSubject To\n {0}: {0} + {1} >= 1\nBinary\n {0} {1}\nEnd\n",
    "mps": "ROWS\n N c\n G r\nCOLUMNS\n {0} c 2 r 1\n {1} c 3 r 1\nRHS\n r 1\nBOUNDS\n BV b {0}\n BV b {1}\nENDATA\n",
}


@pytest.fixture
def small_limit(monkeypatch):
    monkeypatch.setattr(reading, "IDLE_EFFORT", 2**21)


@pytest.mark.parametrize("format", NAMED)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("names", [("thé", "thè"), ("cœur", "größe")])
def test_names_stay_the_users_in_any_encoding(format, encoding, names):
    data = NAMED[format].format(*names).encode(encoding)
    problem = parse((data[at : at + 1] for at in range(len(data))), "f")
    models = [np.array(bits, np.uint8) for bits in itertools.product((0, 1), repeat=2)]
    assert tuple(problem.names.labels) == names
    assert [problem.cost(model) for model in models] == [None, 3, 2, 5]
    assert list(problem.amounts(models[0])) == problem.hard().tolist()


@pytest.mark.parametrize("format", ["lp", "mps"])
def test_names_that_decoding_would_merge_are_refused(format):
    with pytest.raises(InputError, match="has lost a character"):
        parse([NAMED[format].format("a\x81", "a\x8d").encode("latin-1")], "f")


@pytest.mark.usefixtures("small_limit")
@pytest.mark.parametrize("format", FILES)
@pytest.mark.parametrize("idle", ["\n", " \r\n", "{} a note\n", "{}" + "-" * 500 + "\n", "{} café\n", " "])
@pytest.mark.parametrize("constraints", [0, 1])
def test_endless_idle_text_is_refused(format, idle, constraints):
    start, comment, constraint, _ = FILES[format]
    idle = idle.format(comment)
    chunks = (constraint.format(n) * constraints + idle * (2**16 // len(idle)) for n in itertools.count())
    with pytest.raises(InputError, match=r"^f:\d+: too much of the file adds nothing.*the limit is 512 MiB"):
        parse(map(str.encode, itertools.chain([start], chunks)), "f", format=format)


@pytest.mark.usefixtures("small_limit")
@pytest.mark.parametrize(("format", "start", "idle"), [("opb", "", ";"), ("lp", "min\n", "+ "), ("wcnf", "", "%\n0\n")])
def test_endless_words_that_add_nothing_are_refused(format, start, idle):
    chunks = itertools.chain([start.encode()], itertools.repeat(f"{idle * 999}\n".encode()))
    with pytest.raises(InputError, match="too much of the file adds nothing"):
        parse(chunks, "f", format=format)


@pytest.mark.parametrize("format", FILES)
def test_a_larger_problem_may_have_more_comments(format, monkeypatch):
    monkeypatch.setattr(reading, "IDLE_EFFORT", 2**15)
    start, comment, constraint, end = FILES[format]
    lines = [start, *(f"{comment} {'a note ' * 9}\n{constraint.format(n)}" for n in range(2000)), end]
    problem = parse(map(str.encode, lines), "f", format=format)
    assert problem.clauses + problem.rows >= 2000


@pytest.mark.usefixtures("small_limit")
def test_an_answer_may_hold_many_models_but_not_endless_noise(tmp_path):
    problem, path = parse([b"p cnf 9999 1\n1 0\n"], "f"), tmp_path / "answer"
    path.write_text(f"o 0\nv {'1' * 9999}\n" * 300)
    assert read_answer(str(path), problem).model.tolist() == [1]
    path.write_text("\n" * 10**5)
    with pytest.raises(InputError, match="too much of the file adds nothing"):
        read_answer(str(path), problem)


@pytest.mark.parametrize(
    ("start", "again"), [(b"", b"h 1 2 0\n"), (b"min: 1 ", b"x1 x2\n"), (b"min\n", b"+ x\n"), (b"", b"x >= 1;\n")]
)
def test_an_endless_problem_is_refused(start, again):
    with pytest.raises(InputError, match="the formula is too large"):
        parse(itertools.chain([start], itertools.repeat(again * 12_000)), "f", memory=2**18)


def test_a_line_may_not_outgrow_the_memory():
    with pytest.raises(InputError, match="a line is longer than 1 MiB"):
        parse([gzip.compress(b"c" + b" " * 2**23, 1)], "f", memory=2**20)
    with pytest.raises(InputError, match="f:2: a line is longer than 1 MiB"):
        list(reading.Reading("f", 2**30, lambda: False).lines(["*\n", " " * 2**21 + "\n"], longest=2**20))


@pytest.mark.parametrize("format", FILES)
def test_a_stop_is_heeded_to_the_end(format):
    start, _, constraint, end = FILES[format]
    data, asked = (start + constraint + end).encode(), []
    parse([data], "f", cancelled=lambda: asked.append(1))
    answers = iter([*[False] * (len(asked) - 1), True])
    with pytest.raises(InputError, match="f: reading was stopped"):
        parse([data], "f", cancelled=lambda: next(answers))


@pytest.mark.parametrize("format", NAMED)
def test_a_block_of_many_slices_is_read_and_its_first_fault_counts(format, monkeypatch):
    monkeypatch.setattr(words, "SLICE", 3)
    text = NAMED[format].format("a", "b")
    assert parse([text.encode()], "f").cost(np.array([0, 1], np.uint8)) == 3
    first = text[: text.index(" 2")].count("\n") + 1
    faulty = text.replace(" 2", " " + "2" * 5000).replace("b c 3", "b ? 3").replace(">=", ">= ?")
    with pytest.raises(InputError, match=f"^f:{first}: .*(digits|characters)"):
        parse([faulty.encode()], "f", format=format)

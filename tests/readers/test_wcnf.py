import bz2
import gzip
import lzma
import random

import numpy as np
import pytest
from xopen import xopen

from helpers import awkward_problem
from rbmsat import InputError
from rbmsat._problem.formula import HARD, to_dimacs
from rbmsat._readers import source
from rbmsat._readers.files import parse, read

PLAIN = "h 1 2 0\nh -1 -3 0\n5 -1 0\n7 1 -3 0\n"
CLAUSES = [(HARD, [1, 2]), (HARD, [-1, -3]), (5, [-1]), (7, [1, -3])]


@pytest.fixture
def load(tmp_path):
    def load(data, **how):
        path = tmp_path / "f"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read(str(path), **how)

    return load


def clauses(problem):
    formula = problem.adopted
    literals = to_dimacs(2 * (problem.names.numbers.items[formula.literals >> 1] - 1) + (formula.literals & 1))
    return [
        (int(w), c.tolist()) for w, c in zip(formula.weights, np.split(literals, formula.starts[1:-1]), strict=False)
    ]


FORMS = {
    "plain": PLAIN,
    "header": "p wcnf 3 4 20\n20 1 2 0\n99 -1 -3 0\n5 -1 0\n7 1 -3 0\n",
    "top above 2^64": f"p wcnf 3 4 {10**30}\n" + PLAIN.replace("h", str(10**30)),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(" ", "\t"),
    "no-break spaces": PLAIN.replace(" ", "\u00a0"),
    "no final newline": PLAIN.strip(),
    "one line": PLAIN.replace("\n", " "),
    "one word a line": PLAIN.replace(" ", "\n"),
    "upper case": "C note\n" + PLAIN.upper(),
    "comments": "c{\ncc p cnf 1 1\n" + PLAIN.replace("1 2", "1 2\nc 9 0\n").replace("-3 0", "-3 0 c why"),
    "latin-1 comment": b"c caf\xe9\n" + PLAIN.encode(),
    "whole floats": PLAIN.replace("5 ", "5.00 ").replace("7 ", "0.7e+1 "),
    "utf-8 mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16, big-endian": ("\ufeff" + PLAIN).encode("utf-16-be"),
    "latin-1 no-break spaces": PLAIN.replace(" ", "\u00a0").encode("latin-1"),
    "ctrl-z": PLAIN + "\x1a",
    "trailer": PLAIN + "%\n0\n",
    "trailer with comments": PLAIN + "% end\n\nc 1 0\n 0 \n%\n0",
    "percent comments": "%\n" + PLAIN.replace("5 -1 0", "% preferences\n5 -1 0 % 1 0\n%3 0"),
    "hash comments": "# title\n" + PLAIN.replace("5 -1 0", " #1 0\n5 -1 0 # why"),
    "comment after the header": "p wcnf 3 4 20 c sizes\n" + PLAIN.replace("h", "20"),
    "zero on its own line": PLAIN.replace(" 0", "\n0"),
    "wrapped before a negative literal": PLAIN.replace("1 -3", "1\n-3"),
    "wrapped, and the header agrees": "p wcnf 3 4 20\n20 1\n2 0\n20 -1 -3 0\n5 -1 0\n7\n1 -3 0\n",
    "shared line, and the header agrees": "p wcnf 3 4 20\n20 1 2 0\n20 -1 -3 0\n5 -1 0 7 1 -3 0\n",
    "two clauses a line": "h 1 2 0 h -1 -3 0\n5 -1 0 7 1 -3 0\n",
    "one line with two clauses": "h 1 2 0\nh -1 -3 0\n5 -1 0 7 1 -3 0\n",
    "joined xz streams": lzma.compress(PLAIN[:9].encode()) + lzma.compress(PLAIN[9:].encode()),
    "joined bzip2 streams": bz2.compress(PLAIN[:9].encode()) + bz2.compress(PLAIN[9:].encode()),
    "gzip": gzip.compress(PLAIN.encode()),
    "xz": lzma.compress(PLAIN.encode()),
    "bzip2": bz2.compress(PLAIN.encode("utf-16")),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_formula(load, form):
    problem = load(FORMS[form])
    assert (clauses(problem), problem.names.width, problem.notation.warnings) == (CLAUSES, 3, ())


@pytest.mark.parametrize("form", FORMS)
def test_parse_takes_bytes_that_are_cut_anywhere(form):
    data = FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form]
    for size in (1, 2, 7, len(data)):
        problem = parse([b"", *(data[at : at + size] for at in range(0, len(data), size))], "f")
        assert (clauses(problem), problem.notation.warnings) == (CLAUSES, ())


@pytest.mark.parametrize("suffix", [".gz", ".xz", ".bz2", ".zst"])
def test_the_bytes_tell_the_compression_and_the_name_does_not(tmp_path, suffix):
    packed, plain = tmp_path / f"packed{suffix}", tmp_path / f"plain.wcnf{suffix}"
    with xopen(packed, "w", threads=0) as file:
        file.write(PLAIN)
    plain.write_text(PLAIN)
    assert clauses(read(str(packed.rename(tmp_path / "f.wcnf")))) == clauses(read(str(plain))) == CLAUSES


@pytest.mark.parametrize(
    ("name", "text", "warnings"),
    [
        ("f", "c\np wcnf 1 1 9\n3 2 0\n", ["2: the header declares 1 variables, but the file uses 2"]),
        ("f", "p wcnf 2 1 9\n3 2 0\n9 1 0\n", ["1: the header declares 1 clauses, but the file has 2"]),
        ("f", "", ["1: the file has no clauses"]),
        ("f.cnf", "c h 1 0 3 -1 0\n", ["1: the file has no clauses"]),
        ("f", "p wcnf 0 0 0\n", []),
        ("f", "1 2 0\n", []),
        ("f.cnf", "1 2 0\nh 1 0\n", []),
        ("f.cnf", "p cnf 2 1\n1 2 0\n", []),
        ("f.cnf.wcnf", "1 2 0\n", []),
    ],
)
def test_a_warning_is_for_what_cannot_change_the_answer(name, text, warnings):
    assert parse([text.encode()], name).notation.warnings == tuple(f"{name}:{warning}" for warning in warnings)


@pytest.mark.parametrize("name", ["f.cnf", "f.cnf.gz", "F.CNF.XZ", "f.dimacs"])
def test_a_cnf_file_without_its_header_is_refused(name):
    with pytest.raises(InputError, match=f"^{name}:2: there is no 'p cnf' header"):
        parse([b"c\n1 2 0\n2 -1 0\n"], name)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_slips_are_found_among_plain_lines(load, end):
    many = PLAIN.replace("\n", end) * 5000  # more than one chunk
    with pytest.raises(InputError, match="f:20001: this line may lack its closing 0"):
        load(many + "3 -1\n5 -2 0\n" + many)
    with pytest.raises(InputError, match=r"f:20001: .*variables start at 1"):
        load(many + "3 -1 0 0\n" + many)


def test_empty_clauses_on_their_own_lines_are_legal(load):
    problem = load("h 1 0\nh 0\n4 0 c why\n0 0\n0 1 0\n")
    assert (clauses(problem), problem.notation.warnings) == ([(HARD, [1]), (HARD, []), (4, []), (0, []), (0, [1])], ())


def test_a_percent_line_ends_the_file_only_before_a_lone_zero(load):
    assert clauses(load("1 1 0\n%\n0 -1 0\n%\n0\n")) == [(1, [1]), (0, [-1])]
    assert clauses(load("p cnf 1 1\n1\n%\n0\n")) == [(1, [1])]


@pytest.mark.parametrize("top", [2**63 + 1, 2**64 - 2, 2**64 - 1, 2**64, 10**20, 10**40 + 1])
@pytest.mark.parametrize("spelling", ["{}", "00{}.0", "{}e0"])
def test_a_large_top_is_compared_exactly(load, top, spelling):
    def with_weight(weight):
        return load(f"p wcnf 1 1 {spelling.format(top)}\n{spelling.format(weight)} 1 0\n")

    for weight in (top, top + 1, 10 * top - 11):
        assert clauses(with_weight(weight)) == [(HARD, [1])]
    with pytest.raises(InputError, match=r":2: the weight .* is not below 2\^63; it is below TOP"):
        with_weight(top - 1)


def test_cnf_and_a_header_without_top_are_all_soft(load):
    assert clauses(load("p cnf 2 3\n1 2 0\n-1\n0\n0\n")) == [(1, [1, 2]), (1, [-1]), (1, [])]
    assert clauses(load("p wcnf 2 1\n900 1 0\n")) == [(900, [1])]


def test_wrong_counts_warn_and_the_model_takes_the_larger_width(load):
    small, large = load("p cnf 1 0\n1 4 0\n"), load("p cnf 9 1\n1 4 0\n")
    assert (small.names.width, len(small.notation.warnings), large.names.width, large.notation.warnings) == (
        4,
        2,
        9,
        (),
    )


def test_memory_follows_the_variables_in_use(load):
    problem = load(f"h 7 -{2**28} 0\n")
    assert (problem.adopted.variables, problem.names.width, clauses(problem)) == (2, 2**28, [(HARD, [7, -(2**28)])])


def test_an_empty_file_is_a_formula(load):
    assert (len(load("").adopted), load("").names.width, load("p cnf 2 0").names.width) == (0, 0, 2)


@pytest.mark.parametrize("seed", range(30))
def test_chunks_may_end_anywhere(load, monkeypatch, seed):
    monkeypatch.setattr(source, "CHUNK", random.Random(seed).randint(4, 30))
    problem = awkward_problem(seed)
    text = f"c a long comment 1 2 0 with words\np wcnf 8 0 {2**64}\n{problem.text()}".replace("\n", "\r\n")
    assert clauses(load(text)) == [(HARD, c) for c in problem.hard] + problem.soft
    with pytest.raises(InputError, match=f":{text.count(chr(10)) + 1}: "):
        load(text + "x")


def test_plain_lines_with_numbers_of_every_length(load):
    rng = random.Random(0)

    def number():
        return rng.randrange(1, 10 ** rng.randint(1, 8))

    rows = [(number() - 1, [rng.choice((1, -1)) * number() for _ in range(rng.randrange(5))]) for _ in range(500)]
    text = "p wcnf 0 0 5000\n" + "".join(f"{weight} {' '.join(map(str, [*row, 0]))}\n" for weight, row in rows)
    assert clauses(load(text)) == [(HARD if weight >= 5000 else weight, row) for weight, row in rows]
    with pytest.raises(InputError, match=":502: expected a literal"):
        load(text + "1 2\xe9 3 0\n" + text[16:])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("h 1 0\n2.5 -1 0\n", ":2: the weight '2.5' is not an integer; scale"),
        ("h 1 0\n-3 1 0\n", ":2: the weight '-3' is negative; a CNF file needs its 'p cnf' header"),
        (f"{2**63} 1 0\n", ":1: the weight .* is not below 2\\^63"),
        (f"{2**63 - 1} 1 0\n" * 2 + "1 1 0\n", ":3: the soft weights must sum to less than"),
        ("h 1 x2 0\n", ":1: expected a literal or 0, found 'x2'"),
        ("h 1 2\nh 1 0\n", ":2: .* line 1 may lack its closing 0"),
        ("h 1 0\n4 -2\n\n", ":2: the last clause has no closing 0; the file may be truncated"),
        (f"h {2**28 + 1} 0\n", ":1: the variable .* is above the limit of 2\\^28"),
        (f"p cnf {2**28 + 1} 0\n", ":1: the header declares more than"),
        ("p edge 3 2\n", ":1: the format 'p edge' is not"),
        ("p wcnf 3\n", ":1: expected 'p wcnf VARIABLES CLAUSES TOP'"),
        ("h 1 0\np cnf 1 1\n", ":2: a 'p' line must come once"),
        (b"\x00\x01\xff\n", ":1: expected a weight or 'h'"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], ":1: the compressed data is damaged or truncated"),
        (lzma.compress(PLAIN.encode())[:-9], ":1: the compressed data is damaged or truncated"),
        (lzma.compress(PLAIN.encode()) + PLAIN.encode(), ":1: the compressed data is damaged"),
        (bz2.compress(PLAIN.encode()) + b"BZh9 damaged second stream", ":1: the compressed data is damaged"),
        pytest.param(lzma.compress(PLAIN.encode()) + b"damaged" * 9999, ":1: the compressed data", id="long damage"),
        (gzip.compress(PLAIN.encode(), mtime=0) + PLAIN.encode(), ":1: the compressed data is damaged"),
        (b"PK\x03\x04....", ":1: .*this looks like a zip archive"),
        (PLAIN.encode("utf-32"), ":1: expected a weight or 'h'"),
        ("p wcnf 2 4 9\n9 1 2 0\n1 -1 0\n", ":1: the header declares 4 clauses, but the file has 2; it may be trunc"),
        ("c\np cnf 2 1\n", ":2: the header declares 1 clauses, but the file has 0"),
        ("h 1 2 0\n3 -1\n5 -2 0\n", ":2: this line may lack its closing 0"),
        ("h 1 2 0\r\n3 -1\r\nc note\r\n\r\n5 0\r\n", ":2: this line may lack its closing 0"),
        ("h 1 2\n3 -1\n5 -2\n0\n", ":1: this line may lack its closing 0"),
        ("2\n5 1 0\n3 -1 0\n", ":1: this line may lack its closing 0"),
        ("p cnf 2 2\n1 2\n-1 0\n", ":2: this line may lack its closing 0"),
        ("p cnf 2 0\n1 2\n-1 0\n", ":2: this line may lack its closing 0"),
        ("p wcnf 3 1 9\n9 1 0 2 3 0\n", ":2: this line has several clauses"),
        ("p wcnf 2 2 9\n3 -1 0 0 5 -2 0", ":2: a 0 is doubled"),
        ("p wcnf 1 2 0\n3 1 0\n4 -1 0\n", ":1: a TOP of 0"),
        ("h 1 0\n%\n0\nmade by a script\n", ":4: the '%' and the 0 on line 3 may end the file, but more follows"),
        ("p cnf 1 3\n1 0\n%\n0\n-1 0\n", ":5: the '%' and the 0 on line 4"),
        ("h 1 0\n%\nmade by a script\n", ":3: expected a weight or 'h', found 'made'"),
        ("h 0 1 0\n", ":1: .*variables start at 1"),
        ("h 1 0\n4 0 1 0\n", ":2: .*variables start at 1"),
        ("h 1 0\n4 0 1 2 0\n", ":2: .*variables start at 1"),
        ("h 1 0\n4 1 0 2 0\n", ":2: .*variables start at 1"),
        ("h 1 0\n4 1 0 -2 0\n", ":2: .*variables start at 1"),
        ("h 1 0\n4 1 -0 2 3 0\n", ":2: .*variables start at 1"),
        ("h 1 0\n3 -1 0 0 c why\n5 -2 0\n", ":2: .*variables start at 1"),
        ("h 1 0\n3 -1 0 0", ":2: .*variables start at 1"),
        ("p wcnf 1 1 9\n9 0 0\n", ":2: .*variables start at 1"),
        ("p cnf 1 2\n0 1 0\n", ":2: .*variables start at 1"),
        ("p cnf 1 2\n1 0 0\n", ":2: .*variables start at 1"),
        (f"3 -1\n{10**9} 1 0\n", ":2: .* line 1 may lack its closing 0"),
        ("h 1 0\n% wishes\nx3 -1 0\n", ":3: expected a weight or 'h', found 'x3'"),
        ("h 1 0\n%\nwishes\n\n3 -1 0\n", ":3: expected a weight or 'h', found 'wishes'"),
        ("h 1 0\n%\n3 -1\n", ":3: the last clause has no closing 0"),
        pytest.param("p wcnf 1 1" + " " * 2**18 + "9\n9 1 0\n", ":1: 'p wcnf .* is longer than 4096", id="long header"),
    ],
)
def test_bad_input_gets_one_line_with_its_place(load, data, message):
    with pytest.raises(InputError, match=f"f{message}") as error:
        load(data)
    assert "\n" not in str(error.value)

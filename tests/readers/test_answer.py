"""How other solvers' answers are read and judged."""

import gzip

import pytest

from rbmsat import InputError
from rbmsat._readers import source
from rbmsat._readers.answer import faults, read_answer
from rbmsat._readers.files import parse

FORMULA = "h 1 2 0\n3 -1 0\n5 -2 0\n1 3 0\n"  # the model 011 costs 5
ANSWER = '{"status": "SATISFIABLE", "cost": 5, "values": {"1": false, "2": true, "3": true}, "notes": []}\n'


@pytest.fixture
def judge(tmp_path):
    def judge(output, formula=FORMULA):
        problem, path = parse([formula.encode()], "f"), tmp_path / "answer"
        path.write_bytes(output.encode() if isinstance(output, str) else output)
        answer = read_answer(str(path), problem)
        return None if answer.model is None else answer.model.tolist(), faults(problem, answer)

    return judge


@pytest.mark.parametrize(
    "output",
    [
        "o 5.000000\nv 011\n",
        "o 9\no 0.5E+1\nv 011\n",
        "o 9\no\t+5 0.25\nv 011\n",
        "o 9\no 5 (after 2 s)\nv 011\n",
        "o inf\no 5\nv 011\n",
        "o 5\ns OPTIMUM FOUND\nv 011\nsolved in 2 s\n",
        "version 2\nv1.2.3\nv 011\nverified\nvariables: 3\nsys 0m0.01s\nok\n",
        "v 011\n42\n",
        "v 011\ns OPTIMUM FOUND\n101\n",
        "3 4\nv 011\n",
        "o 5\nv -1\ns OPTIMUM FOUND\nv 2 3 0\n",
        "v -1 2\nv 3\ns OPTIMUM FOUND\nv 0\n",
        "v 01\ns OPTIMUM FOUND\nv 1\n",
        "v 101\ns OPTIMUM FOUND\nv 011\n",
        "v 1 -2 3\ns OPTIMUM FOUND\nv -1 2 3\n",
        "v 1 -2\nv 3 0\nv -1 2\nc note\nv 3 0\n",
        "o 4\nv 10\nv 0\no 5\nv 01\nv 1\n",
        "v 0 1 1\n",
        "[-1, 2, 3]\n",
        "c a note\n-1 2\n3 0\n",
        "011",
        "s  Optimum found\nv 011\n",
        "0.1/0.2\to 5\n0.1/0.2\tv 011\n0.1/0.2\tEOF\n",
        "o 5\r\nv 011\r\n".encode("utf-16"),
        ANSWER,
        ANSWER.replace("5", "5.0").replace("true", "1.0"),
        ANSWER.replace(",", ",\n  ").replace("{", "{\n  "),
    ],
)
def test_right_answers_pass(judge, output):
    assert judge(output) == ([0, 1, 1], [])


@pytest.mark.parametrize("cost", ["3.000000", "3e0", "+3", "-5", "5.5", "5.0000000000000000000000000000001", "3 0.2"])
def test_any_number_on_the_last_o_line_is_compared(judge, cost):
    (fault,) = judge(f"o 5\no {cost}\nv 011\n")[1]
    assert "but the model costs 5" in fault


def test_costs_are_compared_beyond_the_precision_of_doubles(judge):
    formula = f"{2**53 + 1} 1 0\n"
    assert not judge(f"o {2**53 + 1}.0\nv 0\n", formula)[1]
    assert judge(f"o {2**53}.0\nv 0\n", formula)[1]


def test_statuses(judge):
    assert judge("s UNKNOWN\n") == (None, [])
    assert judge("s UNSATISFIABLE\nv 011\n")[1] == ["there is a model, but the status is UNSATISFIABLE"]
    assert judge("s GREAT\nv 011\n")[1] == ["'s GREAT' is no known status"]


def test_products_do_not_make_a_file_without_hard_constraints_unsatisfiable(judge):
    assert judge("s UNSATISFIABLE\n", "soft: ;\n[2] +1 x1 x2 >= 1 ;\n")[1]
    assert not judge("s UNSATISFIABLE\n", "+1 x1 x2 >= 1 ;\n")[1]


def test_json_is_judged_as_lines_are(judge):
    assert judge(ANSWER.replace("5", "4"))[1] == ["the last o line says 4, but the model costs 5"]
    assert "1 hard clauses are false" in judge(ANSWER.replace('"2": true', '"2": false'))[1][0]
    assert judge('{"status": "UNKNOWN", "cost": null, "values": null}') == (None, [])


def test_short_models_of_literals(judge):
    assert judge("v 1 0\n", "p cnf 3 1\n1 0\n") == ([1], [])
    assert judge("v 1 0\n", "p cnf 2 1\n1 2 0\n") == ([1, 0], [])
    assert judge("v\n", "p cnf 0 0\n") == ([], [])


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("v 011\no five\n", "2: expected a cost"),
        ("v 011\no 5,000\n", "2: expected a cost"),
        ("c\nv -1 y2 3\n", "2: expected a literal, found 'y2'"),
        ("v -0 1 2\n", "1: expected a literal, found '0'"),
        (ANSWER[:-9], "1: the JSON is damaged"),
        ('{"cost": 5}', "1: expected the status, the cost and the values"),
        (ANSWER.replace("false", '"no"'), "1: the model's value of '1'"),
        (ANSWER.replace("false", "2"), "1: the model's value of '1'"),
        (ANSWER.replace('"3"', '"4"'), "1: the model sets variable 4, but the formula has 3"),
        ("v -1 2\no 5\nv 3\n", "3: the model leaves variable 1 unset"),
        ("v 011\no 5\nv 01\n", "3: the model has 2 bits"),
        ("v 1 -1 2 3\n", "1: the model gives 1 two values"),
        ("c\r\nc\r\nc\r\nc\r\nv 01\r\n", "5: the model has 2 bits"),
        (gzip.compress(b"o 5\nv 011\n", mtime=0)[:-4], r"\d: the compressed data is damaged"),
    ],
)
def test_an_unreadable_answer_names_its_line(judge, monkeypatch, output, message):
    monkeypatch.setattr(source, "CHUNK", 2)
    with pytest.raises(InputError, match=f"answer:{message}"):
        judge(output)

import json

import pytest

import rbmsat
from helpers import run

BIG = 2**70
# Rounding makes x1 and x2 look equal, and hides x3.
OBJECTIVE = f"max: -{BIG + 1} x1 -{BIG + 2} x2 +1 x3 ;\nx1 + x2 >= 1 ;\n"
SOFT = "soft: {} ;\n" + f"[{BIG + 2}] x1 = 1 ;\n[{BIG + 1}] x1 = 0 ;\n"


def last_lines(done):
    assert "defect" not in done.stdout and "failed" not in done.stdout
    return {line.rpartition(" ")[0]: line.rpartition(" ")[2] for line in done.stdout.splitlines()}


def test_the_command_proves_the_exact_optimum(tmp_path):
    path, trace, said = tmp_path / "f.opb", tmp_path / "trace", tmp_path / "said"
    path.write_text(OBJECTIVE)
    done = run(path, "--trace", trace, "--threads", 1)
    lines = last_lines(done)
    assert (done.returncode, lines["o"], lines["c UB"]) == (30, str(-BIG), str(-BIG))
    entries = [json.loads(line) for line in trace.read_text().splitlines()]
    assert entries[-1]["cost"] == BIG and all(entry["lower_bound"] <= BIG for entry in entries)
    said.write_text(done.stdout)
    assert f"the cost is {-BIG}\n" in run(path, "--check", said).stdout


def test_the_last_bits_are_proved_where_every_model_pays_them(tmp_path):
    path = tmp_path / "f.wbo"
    path.write_text(f"soft: ;\n[{BIG + 1}] x1 >= 1 ;\n[{BIG + 1}] x1 <= 0 ;\n[{BIG}] x2 >= 1 ;\n")
    done = run(path, "--threads", 1)
    assert (done.returncode, last_lines(done)["c LB"]) == (30, str(BIG + 1))


def test_top_is_compared_exactly(tmp_path):
    path, said = tmp_path / "f.wbo", tmp_path / "said"
    path.write_text(SOFT.format(BIG + 1))
    done = run(path, "--competition")
    assert (done.returncode, "o" in last_lines(done)) == (20, False)
    said.write_text("v x1\n")
    assert (
        f"constraint 2: {BIG + 1}\nc wrong: the model's cost is not below TOP"
        in run(path, "--check", said, "--verbose").stdout
    )


@pytest.mark.parametrize(
    ("text", "status", "cost"),
    [
        (OBJECTIVE, "OPTIMUM FOUND", BIG),
        (SOFT.format(BIG + 2), "OPTIMUM FOUND", BIG + 1),
        (SOFT.format(BIG + 1), "UNSATISFIABLE", None),
    ],
)
def test_solve_reads_such_files(tmp_path, text, status, cost):
    (tmp_path / "f").write_text(text)
    result = rbmsat.solve(tmp_path / "f")
    assert (result.status, result.cost) == (status, cost)


@pytest.mark.parametrize("weight", [2**63 - 2, BIG])
def test_solve_takes_such_weights(weight):
    result = rbmsat.solve(soft=[(weight, [1]), (weight + 1, [-1]), (weight, [2])])
    assert (result.status, result.cost, result.model) == ("OPTIMUM FOUND", weight, [-1, 2])

"""The command's other forms of an answer: JSON, a clash, alternatives, and the summary at a terminal."""

import json
import os
import pty
import subprocess

import pytest

from helpers import COMMAND, Problem, random_sat, run, verdict

CLASHING = "h 1 0\nh 3 4 0\nc a comment\n5 -1 0\nh -1 2 0\nh -2 0\n"


def test_json_is_the_whole_output_with_values_failures_and_alternatives():
    done = run("-", "--json", "--alternatives", 5, "--within", 1, input="h 1 2 3 0\n3 -1 0\nc\n4 -2 0\n5 -3 0\n")
    answer = json.loads(done.stdout)
    best = {"cost": 3, "values": {"1": True, "2": False, "3": False}, "failed": [{"line": 2, "cost": 3}]}
    assert (done.returncode, done.stderr, answer["status"], answer["bound"]) == (30, "", "OPTIMUM FOUND", 3)
    assert answer.items() >= best.items() and answer["proof"] and answer["alternatives"][0] == best
    assert [entry["failed"] for entry in answer["alternatives"][1:]] == [[{"line": 4, "cost": 4}]]


@pytest.mark.parametrize(
    "text",
    [
        "p wcnf 9 3 9\n9 1 7 0\n3 -1 0\n4 -7 0\n",
        'max: 3 café - 2 "a b" ;\ncafé + "a b" <= 1 ;\n',
        "max\n 0.1 x - y\nst\n x + y <= 2\nbounds\n x <= 5\n -2 <= y <= 1\ngen\n x y\nend\n",
    ],
)
def test_json_is_read_back_as_an_answer_and_as_a_start(tmp_path, text):
    problem, answer, trace = tmp_path / "problem", tmp_path / "answer", tmp_path / "trace"
    problem.write_text(text)
    answer.write_text(run(problem, "--json", "--threads", 1).stdout)
    checked = run(problem, "--check", answer)
    assert checked.returncode == 0 and f"the cost is {json.loads(answer.read_text())['cost']}\n" in checked.stdout
    run(problem, "--initial", answer, "--trace", trace, "--threads", 1)
    assert [json.loads(line)["engine"] for line in trace.read_text().splitlines()] == ["initial"]


def test_json_has_names_and_exact_decimals_in_the_sign_of_the_file():
    text = "Maximize\n obj: 0.1 x + 0.2 y\nSubject To\n c: x + y <= 3\nBounds\n x <= 2\n y <= 1\nGeneral\n x y\nEnd\n"
    done = run("-", "--json", input=text)
    assert '"cost": 0.4, "bound": 0.4' in done.stdout and json.loads(done.stdout)["values"] == {"x": 2, "y": 1}


def test_a_clash_is_given_by_its_lines():
    assert "c clash, minimal: lines 1, 5, 6\n" in run("-", "--explain", "--competition", input=CLASHING).stdout
    opb = "+1 a +1 b +1 c >= 2 ;\n+1 d +1 a >= 1 ;\n\n+2 a +2 b +2 c <= 3 ;\n"
    answer = json.loads(run("-", "--explain", "--json", input=opb).stdout)
    assert (answer["status"], answer["cost"], answer["clash"]) == (
        "UNSATISFIABLE",
        None,
        {"places": [1, 4], "minimal": True},
    )


def test_a_refutation_by_the_top_cost_blames_no_line():
    done = run("-", "--explain", input="soft: 2 ;\n+1 a >= 1 ;\n[3] +1 a = 0 ;\n")
    assert (done.returncode, "c clash" in done.stdout, "limit on the cost" in done.stdout) == (20, False, True)


def test_a_target_ends_the_run_and_follows_the_sign_of_the_objective(tmp_path):
    problem = random_sat(200, 2000)
    done = run(problem.write(tmp_path), "--target", 150)
    assert verdict(problem, done.stdout, done.returncode) <= ("SATISFIABLE", 150)
    rows = "".join(f"+1 ~x{abs(a)} +1 ~x{abs(b)} >= 1 ;\n" for _, (a, b) in random_sat(400, 8000, size=2).soft)
    done = run("-", "--target", 20, input=f"max: {' '.join(f'+1 x{v}' for v in range(1, 401))};\n{rows}")
    assert done.returncode == 10 and int(done.stdout.rpartition("\no ")[2].split()[0]) >= 20


@pytest.mark.parametrize("words", ["--json --competition", "--within 3", "--gap 5", "--target x", "--alternatives 0"])
def test_bad_usage(words):
    done = run("-", *words.split(), input="")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)


def test_a_terminal_ends_with_a_summary_and_how_to_save_the_model(tmp_path):
    ours, theirs = pty.openpty()
    Problem([], [(1, [-3])]).write(tmp_path)
    subprocess.run([*COMMAND, "problem.wcnf", "9"], cwd=tmp_path, stdout=theirs, stderr=theirs, timeout=60)
    *_, model, summary, advice = os.read(ours, 1 << 16).decode().splitlines()
    os.close(ours), os.close(theirs)
    assert "v 000" in model and summary.startswith("Cost 0") and advice.endswith("rbmsat problem.wcnf 9 > answer.txt")
    assert "\nExample: rbmsat problem.wcnf 60" in run("--help").stdout

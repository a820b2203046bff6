"""The option and the argument `certificate`: their files, their endings, and `--check`."""

import lzma
import os
import resource
import shlex
import subprocess
import sys

import psutil
import pytest

from helpers import COMMAND, Problem, alive, pigeons, random_sat, run, verdict, wait_for
from proof_problems import contested
from rbmsat import MaxSAT, OptionError, Status, solve
from rbmsat._certificates.checker import objection
from rbmsat._certificates.given import given_file
from rbmsat._readers.files import read
from rbmsat._run.solver import Solver

PROBLEM = contested(2)
KNAPSACK = "Maximize\n 5 a + 4 b\nSubject To\n 6 a + 4 b <= 25\nBounds\n a <= 3\n b <= 5\nGeneral\n a b\nEnd\n"


def printed_verdict(veripb, notes):
    """Of the command that the notes give."""
    (words,) = [shlex.split(note.partition(": ")[2]) for note in notes if "check the certificate with" in note]
    return subprocess.run([veripb, *words[1:]], capture_output=True, text=True).stdout.splitlines()[-1]


def bounds(cost):
    return f"s VERIFIED BOUNDS {cost} <= obj <= {cost}"


def check(path, output, proof, **how):
    answer = path.with_name("answer")
    answer.write_text(output)
    return run(path, "--check", answer, "--certificate", proof, **how)


def test_the_command_certifies_the_users_own_file(tmp_path, veripb):
    path = PROBLEM.write(tmp_path)
    proof = tmp_path / "proof"
    result = run(path, "--certificate", proof)
    assert verdict(PROBLEM, result.stdout, result.returncode) == ("OPTIMUM FOUND", PROBLEM.optimum())
    assert sorted(tmp_path.iterdir()) == [path, proof]
    assert printed_verdict(veripb, result.stdout.splitlines()) == bounds(PROBLEM.optimum())
    checked = check(path, result.stdout, proof)
    assert (checked.returncode, checked.stdout.splitlines()[-1]) == (
        0,
        "c right: VeriPB confirms that no model is better",
    )

    bare = {**os.environ, "PATH": "", "CARGO_HOME": str(tmp_path)}
    missing = check(path, result.stdout, proof, env=bare)
    assert missing.returncode == 1 and "cargo install veripb --locked" in missing.stderr


def test_a_check_makes_the_plain_form_anew(tmp_path, veripb):
    path = tmp_path / "problem.wcnf.xz"
    path.write_bytes(lzma.compress(PROBLEM.text().encode()))
    proof = tmp_path / "proof"
    output = run(path, "--certificate", proof).stdout
    assert "translation is not certified" in output
    assert printed_verdict(veripb, output.splitlines()) == bounds(PROBLEM.optimum())
    assert check(path, output, proof).returncode == 0
    relaxed = Problem([[*clause, -clause[0]] for clause in PROBLEM.hard], PROBLEM.soft)
    path.write_bytes(lzma.compress(relaxed.text().encode()))
    assert "c wrong: VeriPB rejects" in check(path, output, proof).stdout


def test_a_check_pins_no_continuous_variable(tmp_path, veripb):
    path = tmp_path / "thirds.lp"
    path.write_text("Minimize\n x + y\nSubject To\n 3 y + x >= 4\nBounds\n x <= 2\nGeneral\n x\nEnd\n")
    proof = tmp_path / "proof"
    assert solve(path, certificate=proof).status is Status.OPTIMUM
    for values, code in ("x=0 y=4/3", 0), ("x=0 y=1.3333333", 0), ("x=0 y=1.4", 1):
        checked = check(path, f"v {values}\n", proof)
        assert (checked.returncode, "the certificate shows BOUNDS" in checked.stdout) == (code, bool(code))


def test_a_check_takes_a_descriptor_and_names_a_missing_proof(tmp_path, veripb):
    path = PROBLEM.write(tmp_path)
    proof = tmp_path / "proof"
    (answer := tmp_path / "answer").write_text(run(path, "--certificate", proof).stdout)
    with open(path) as file:
        assert run("/dev/stdin", "--check", answer, "--certificate", proof, stdin=file).returncode == 0
    missing = run(path, "--check", answer, "--certificate", tmp_path / "missing")
    assert missing.returncode == 1 and "as a plain file" in missing.stderr and "c wrong" not in missing.stdout


def test_a_check_that_is_ended_leaves_no_checker_and_no_file(tmp_path):
    (slow := tmp_path / "veripb").write_text("#!/bin/sh\nexec sleep 60\n")
    slow.chmod(0o700)
    (path := tmp_path / "old.wcnf").write_text("p wcnf 1 1\n1 1 0\n")
    (answer := tmp_path / "answer").write_text("v 1\n")
    variables = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}", "TMPDIR": str(tmp_path)}
    with subprocess.Popen([*COMMAND, path, "--check", answer, "--certificate", answer], env=variables) as command:
        [checker] = wait_for(
            lambda: [each for each in psutil.Process(command.pid).children() if each.name() == "sleep"]
        )
        command.terminate()
    assert wait_for(lambda: not alive(checker), 10)
    assert {*tmp_path.iterdir()} == {slow, path, answer}


def test_the_api_certifies_integers_and_assumptions(tmp_path, veripb):
    path = tmp_path / "knapsack.lp"
    path.write_text(KNAPSACK)
    result = solve(path, certificate=tmp_path / "proof")
    assert (result.status, printed_verdict(veripb, result.log)) == (Status.OPTIMUM, bounds(-22))
    solver = MaxSAT()
    solver.add_linear([(1, 1), (1, 2), (1, 3)], ">=", 2)
    for variable in 1, 2, 3:
        solver.add_clause([-variable], weight=variable)
    for assumptions, status, cost in ([-1], Status.OPTIMUM, 5), ([-1, -2], Status.UNSATISFIABLE, "INF"):
        solver.compute(assumptions=assumptions, certificate=tmp_path / "proof")
        assert (solver.status, printed_verdict(veripb, solver.log)) == (status, bounds(cost))


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ("soli x1; output NONE; conclusion BOUNDS 0 1;", "shows BOUNDS 0 <= obj <= 1"),
        ("output NONE; conclusion NONE;", "shows NO CONCLUSION"),
        ("soli x1; a >= 1; output NONE; conclusion BOUNDS 1 1;", "unchecked assumptions"),
    ],
)
def test_an_exit_code_of_zero_is_no_verdict(tmp_path, veripb, steps, cause):
    path = Problem([], [(1, [-1])]).write(tmp_path)
    proof = tmp_path / "proof"
    proof.write_text(f"pseudo-Boolean proof version 3.0\nf 0;\n{steps}\nend pseudo-Boolean proof;\n")
    assert subprocess.run([veripb, path, proof], capture_output=True).returncode == 0
    assert cause in objection(str(path), "wcnf", str(proof), "BOUNDS 1 <= obj <= 1")


@pytest.mark.parametrize(
    ("data", "is_given"),
    [
        ("c caf\u00e9\r\nh 1\t-2 0\n\n3 2 0".encode(), True),
        ("c caf\u00e9\nh 1 0\n".encode("latin-1"), False),
        (b"c old line ends\rh 1 0\r", False),
        (b"\xef\xbb\xbfh 1 0\n", False),
        (b"p wcnf 1 1 9\n9 1 0\n", False),
        (b"h 01 0\n", False),
        (b"* a comment\nmax: +1 a[1] -2 ~bb ;\n1 a[1] +1 bb = 1;\n", True),
        (b"min: +1 x1 x2 ;\n", False),
        (b"+3*x1 >= 1 ;\n", False),
        (b"+1 x1\n+1 x2 >= 1 ;\n", False),
        (b"+1 a >= 1 ;\n", False),
    ],
)
def test_only_the_plainest_files_go_to_the_checker(tmp_path, data, is_given):
    path = tmp_path / "problem"
    path.write_bytes(data)
    assert bool(given_file(str(path), read(str(path)))) == is_given


def test_no_other_file_is_overwritten(tmp_path):
    path = tmp_path / "problem.opb"
    path.write_text("+3*x1 >= 1 ;\n")
    (tmp_path / "notes").write_text("mine")
    for name, cause in (
        ("problem.opb", "an input"),
        ("problem", "an input"),
        ("notes", "not a cert"),
        ("/dev/null", "plain"),
    ):
        with pytest.raises(OptionError, match=cause):
            solve(path, certificate=tmp_path / name)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {
        "problem.opb": "+3*x1 >= 1 ;\n",
        "notes": "mine",
    }


def test_the_file_that_takes_the_output_is_not_replaced(tmp_path):
    (log := tmp_path / "log").write_text("mine")
    with open(log, "a") as output:
        code = subprocess.call([*COMMAND, PROBLEM.write(tmp_path), "--certificate", "/dev/stdout"], stdout=output)
    assert (code, log.read_text()) == (2, "mine")


def test_a_file_that_takes_the_name_during_the_run_is_not_replaced(tmp_path):
    proof = tmp_path / "proof"
    result = solve(hard=[[1]], soft=[(1, [-1])], certificate=proof, on_improve=lambda _: proof.write_text("mine"))
    assert (result.status, proof.read_text(), [*tmp_path.iterdir()]) == (Status.SATISFIABLE, "mine", [proof])
    assert "it exists and is not a certificate" in result.log[-1]


def test_a_run_without_a_proof_leaves_no_earlier_certificate(tmp_path):
    proof = tmp_path / "proof"
    proof.write_text("pseudo-Boolean proof version 3.0\n")
    problem = random_sat(200, 2000)
    result = solve(soft=problem.soft, certificate=proof, on_improve=lambda _: True)
    assert result.status is Status.SATISFIABLE and "no certificate: the run ended without a proof" in result.log
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("interrupts", [False, True])
def test_an_end_during_the_pass_claims_no_proof(tmp_path, monkeypatch, interrupts):
    def run_task(solver, call, *arguments):
        assert any(tmp_path.iterdir())
        if interrupts:
            raise KeyboardInterrupt
        call.clock.stop()
        real(solver, call, *arguments)

    real = Solver.run_task
    monkeypatch.setattr(Solver, "run_task", run_task)
    result = solve(hard=PROBLEM.hard, soft=PROBLEM.soft, certificate=tmp_path / "proof")
    assert (result.status, result.cost, result.proof) == (Status.SATISFIABLE, PROBLEM.optimum(), None)
    assert "no certificate: the run ended before it was whole" in result.log
    assert not any(tmp_path.iterdir())


def test_a_full_disk_leaves_the_model_and_no_file(tmp_path):
    problem = Problem([[*clause, 57] for clause in pigeons(7).hard], [(1, [-57])])
    path = problem.write(tmp_path)

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    result = run(path, "--certificate", tmp_path / "proof", preexec_fn=limit_files)
    assert "c no certificate: it cannot be written" in result.stdout
    assert (result.returncode, result.stdout.splitlines()[-1]) == (10, "s SATISFIABLE") and "\no 1\nv " in result.stdout
    assert list(tmp_path.iterdir()) == [path]


def test_nothing_is_imported_without_the_option():
    code = "import sys, rbmsat._cli.commands, rbmsat._worker.loop; rbmsat.solve(hard=[[1]]); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "certifi" not in modules
